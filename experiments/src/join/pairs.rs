//! One join on the clock.

use std::{
    sync::{Mutex, PoisonError},
    time::Instant,
};

use tilelab_engine::{Result, geometry::Geometries, predicate::Predicate};
use tilelab_indexes::join::{JoinStats, Pair, TileStats, join};

use super::{choice::Choice, figure, oracle::Digest, workload::Task};
use crate::{console, results::Measurement};

/// A join shorter than this is run again, since it would be swayed by what ran before it.
const WARM_UP_SECONDS: f64 = 0.02;

struct Run {
    stats: JoinStats,
    answer: Digest,
    /// Without the time that hashing the pairs took.
    seconds: f64,
}

/// Whether a join's answer can only be bracketed between the exact one and that of the boxes.
/// SPINOJA filters by the boxes of fragments, so without refinement it gives something in between.
pub fn is_bracketed(choice: &Choice, task: &Task) -> bool {
    matches!(task, Task::Join { predicate, .. } if !predicate.can_hold_apart())
        && !choice.is_exact
        && choice.algorithm.name == "spinoja"
}

/// A join that runs on the current pool. Each run builds its own indexes, tiles and prepared geometries.
pub struct Trial<'a> {
    pub choice: &'a Choice,
    pub sides: [&'a Geometries; 2],
    pub predicate: Predicate,
}

impl Trial<'_> {
    /// If the answer `is_bracketed`, the exact one is `expected`.
    pub fn measure(
        &self,
        expected: Digest,
        is_bracketed: bool,
        keeps_tiles: bool,
    ) -> Result<Measurement> {
        let mut timed = self.run(|_| ())?;
        let first = timed.answer;
        if timed.seconds < WARM_UP_SECONDS {
            timed = self.run(|_| ())?;
        }
        let failure = match is_bracketed {
            _ if first != timed.answer => Some("two runs gave different pairs".into()),
            true => self.check_bracket(first, expected)?,
            false => first.difference(expected, "pairs"),
        };
        Ok(Measurement { failure, ..point(timed, keeps_tiles) })
    }

    fn run(&self, inspect: impl Fn(&[Pair]) + Sync) -> Result<Run> {
        let Self { choice, sides: [left, right], predicate } = *self;
        let answer = Mutex::new(Digest::default());
        let sink = |pairs: &[Pair]| {
            inspect(pairs);
            add(&answer, pairs.iter());
            console::check_interrupt()
        };
        let start = Instant::now();
        let stats = join(&choice.algorithm, left, predicate, right, &choice.join, &sink)?;
        let seconds = (start.elapsed().as_secs_f64() - stats.sink_seconds).max(0.0);
        Ok(Run { stats, answer: total(answer), seconds })
    }

    /// Runs once more, off the clock, to see that the boxes allow each pair, and that those pairs
    /// for which the predicate holds are the `exact` answer.
    fn check_bracket(&self, answer: Digest, exact: Digest) -> Result<Option<String>> {
        let Self { sides: [left, right], predicate, .. } = *self;
        let (allowed, holding) = (Mutex::default(), Mutex::default());
        let is_allowed = |&&(a, b): &&Pair| {
            predicate.allows(&left.bounds(a as usize), &right.bounds(b as usize))
        };
        let holds = |&&(a, b): &&Pair| predicate.holds(left.get(a as usize), right.get(b as usize));
        self.run(|pairs| {
            add(&allowed, pairs.iter().filter(is_allowed));
            add(&holding, pairs.iter().filter(holds));
        })?;
        let beyond_boxes = answer.difference(total(allowed), "pairs");
        Ok(beyond_boxes.or(total(holding).difference(exact, "true pairs")))
    }
}

fn add<'a>(sum: &Mutex<Digest>, pairs: impl Iterator<Item = &'a Pair>) {
    let batch: Digest = pairs.map(|&(left, right)| Digest::of_pair(left, right)).sum();
    let mut sum = tilelab_engine::sync::lock(sum);
    *sum = sum.plus(batch);
}

fn total(sum: Mutex<Digest>) -> Digest {
    sum.into_inner().unwrap_or_else(PoisonError::into_inner)
}

fn point(Run { stats, answer, seconds }: Run, keeps_tiles: bool) -> Measurement {
    let mut point =
        Measurement { seconds, backend_used: "memory".into(), ..Measurement::default() };
    let join_seconds = (seconds - stats.build_seconds).max(0.0);
    point.set("pairs", answer.count);
    point.set("candidates", stats.candidates);
    point.set("build_seconds", stats.build_seconds);
    point.set("preparation_seconds", stats.preparation_seconds);
    point.set("join_seconds", join_seconds);
    point.set("filter_seconds", stats.filter_seconds);
    point.set("refine_seconds", stats.refine_seconds);
    point.set("refine_share", stats.refine_seconds / join_seconds);
    point.set("replication", stats.replication);
    point.set("memory_bytes", stats.memory_bytes);
    point.details.insert("algorithm_used".into(), stats.algorithm.into());
    if !stats.tiles.is_empty() {
        record_tiles(&mut point, &stats.tiles);
        if keeps_tiles {
            figure::record(&mut point, &stats.tiles);
        }
    }
    point
}

/// Tiles with nothing to join are left out of the statistics, since they are never tasks.
fn record_tiles(point: &mut Measurement, tiles: &[TileStats]) {
    let times: Vec<f64> = tiles.iter().map(|tile| tile.seconds).filter(|&s| s > 0.0).collect();
    let mean_of = |sum: f64| sum / times.len() as f64;
    let mean = mean_of(times.iter().sum());
    let longest = times.iter().copied().fold(0.0, f64::max);
    let variance = mean_of(times.iter().map(|time| (time - mean).powi(2)).sum());
    point.set("tiles_made", tiles.len());
    point.set("longest_tile_seconds", longest);
    point.set("tile_skew", longest / mean);
    point.set("tile_deviation_seconds", variance.sqrt());
}
