//! What a query sees while other threads insert.

use std::{
    sync::atomic::{AtomicU32, Ordering::SeqCst},
    thread,
};

use tilelab_engine::{
    geometry::{Point, Rect},
    tracks::{Fix, Interval, table_layouts},
};
use tilelab_indexes::moving::{
    MakeMovingIndex, MovingIndex, MovingOptions, Query, balancings, moving_indexes,
};

use super::{SQUARE, build, everywhere};

const WRITERS: u32 = 3;
const OBJECTS_EACH: u32 = 520;
const ROUNDS: u32 = 14;

/// In each round every object jumps to the next stripe, and so to another cell.
fn fix(object: u32, round: u32) -> Fix {
    let position = Point::new(f64::from(round * 7), f64::from((object * 13 + round * 41) % 100));
    Fix::new(object, i64::from(round) * 10, position)
}

fn stripes(first: u32, last: u32) -> Rect {
    Rect::new(f64::from(first * 7), -1.0, f64::from(last * 7), 101.0)
}

/// The rounds, from 1, whose `insert` a writer has begun and has finished.
#[derive(Default)]
struct Progress {
    begun: AtomicU32,
    finished: AtomicU32,
}

struct Trial<'a> {
    name: &'a str,
    make: MakeMovingIndex,
    index: &'a dyn MovingIndex,
    progress: [Progress; WRITERS as usize],
    checks: AtomicU32,
}

impl Trial<'_> {
    fn write(&self, writer: u32, has_readers: impl Fn() -> bool) {
        let progress = &self.progress[writer as usize];
        for round in 1..=ROUNDS {
            let batch: Vec<_> =
                (0..OBJECTS_EACH).map(|n| fix(n * WRITERS + writer, round)).collect();
            let checks = self.checks.load(SeqCst);
            progress.begun.store(round, SeqCst);
            self.index.insert(&batch).unwrap();
            progress.finished.store(round, SeqCst);
            // However the threads are scheduled, the readers get a turn in every round.
            while self.checks.load(SeqCst) == checks && has_readers() {
                thread::yield_now();
            }
        }
    }

    /// Checks that a query has all of a writer's objects if `must`, and none unless `may`. They are
    /// told the round finished before it began, and the round begun before it ended.
    fn check(&self, query: Query, must: impl Fn(u32, u32) -> bool, may: impl Fn(u32, u32) -> bool) {
        if !self.make.answers(query.kind()) {
            return;
        }
        let finished = self.progress.each_ref().map(|progress| progress.finished.load(SeqCst));
        let found = self.index.query(&query).unwrap();
        let begun = self.progress.each_ref().map(|progress| progress.begun.load(SeqCst));
        for (writer, (finished, begun)) in (0..).zip(finished.into_iter().zip(begun)) {
            let count = found.iter().filter(|&object| object % WRITERS == writer).count() as u32;
            let is_right = (count == OBJECTS_EACH || !must(finished, begun))
                && (count == 0 || may(finished, begun));
            assert!(is_right, "{}: {count} in rounds {finished} to {begun}: {query:?}", self.name);
        }
    }

    fn read(&self, round: u32) {
        let (area, time) = (stripes(round, round), i64::from(round) * 10);
        for query in [
            Query::Past { area, during: Interval::ALWAYS },
            Query::Past { area: Rect::PLANE, during: Interval { from: time, to: time } },
        ] {
            self.check(query, |finished, _| finished >= round, |_, begun| begun >= round);
        }
        // No object is lost while it moves.
        for query in everywhere(SQUARE) {
            self.check(query, |finished, _| finished > 0, |_, begun| begun > 0);
        }
        // None is seen where it no longer is.
        for query in everywhere(area).into_iter().skip(1) {
            let may = |finished, begun| (finished..=begun).contains(&round);
            self.check(query, |finished, begun| finished == round && begun == round, may);
        }
        self.checks.fetch_add(1, SeqCst);
    }
}

fn run(name: &str, options: &MovingOptions) {
    let (index, make) = (build(name, options), moving_indexes().get(name).unwrap().make);
    let trial = &Trial { name, make, index: &*index, progress: <_>::default(), checks: 0.into() };
    let (readers, writers) = (&AtomicU32::new(2), &AtomicU32::new(WRITERS));
    thread::scope(|scope| {
        for writer in 0..WRITERS {
            scope.spawn(move || {
                let _leaving = Leaving(writers);
                trial.write(writer, || readers.load(SeqCst) > 0);
            });
        }
        for reader in 0..2 {
            scope.spawn(move || {
                let _leaving = Leaving(readers);
                for turn in (0..).take_while(|_| writers.load(SeqCst) > 0) {
                    // One follows the writers, and the other goes over the intervals that age.
                    let newest = trial.progress[0].begun.load(SeqCst).max(1);
                    trial.read(if reader == 0 { newest } else { 1 + turn % ROUNDS });
                    thread::yield_now();
                }
            });
        }
    });
    (1..=ROUNDS).for_each(|round| trial.read(round));
}

/// Counts a thread out even if it panics, so that a failure cannot leave the others waiting.
struct Leaving<'a>(&'a AtomicU32);

impl Drop for Leaving<'_> {
    fn drop(&mut self) {
        self.0.fetch_sub(1, SeqCst);
    }
}

fn options() -> MovingOptions {
    let mut options = MovingOptions::new(SQUARE);
    (options.cells_per_side, options.interval_us, options.roll_up) = (4, 10, 2);
    (options.fine_horizon_us, options.disk_horizon_us) = (10, Some(30));
    (options.tick_us, options.writers) = (10, 2);
    options
}

#[test]
fn a_query_sees_every_finished_insert_and_nothing_that_has_not_begun() {
    moving_indexes().iter().for_each(|strategy| run(strategy.name, &options()));
}

#[test]
fn the_promise_holds_under_every_balancing_and_table_layout() {
    for (balancing, layout) in balancings().iter().zip(table_layouts().iter()) {
        let mut options = options();
        (options.threads, options.balancing, options.table_layout) =
            (2, balancing.make, layout.make);
        run("pastis", &options);
        run("scan", &options);
    }
}
