//! Writers that insert fixes as they arrive, readers that ask queries as they fall due, and a log
//! of what overlapped what.

use std::{
    ops::Range,
    sync::atomic::{AtomicU64, AtomicUsize, Ordering::SeqCst},
    thread,
    time::{Duration, Instant},
};

use tilelab_engine::{Error, Result, tracks::Fix};
use tilelab_indexes::moving::{MovingIndex, Query};

use super::{choice::Choice, ranges::Asked};
use crate::console;

/// A sleeper wakes up late, which must not count as latency, so a reader spins for this long.
const SPIN: Duration = Duration::from_micros(300);

/// The turns of a shared counter that were taken just before a call and just after it.
#[derive(Clone, Copy, Debug)]
pub struct Turns {
    pub begin: u64,
    pub end: u64,
}

/// A call of `insert`.
pub struct Insert {
    /// Places in the stream.
    pub fixes: Range<usize>,
    pub turns: Turns,
}

/// A call of `query`.
pub struct Answer {
    pub query: Query,
    pub objects: Vec<u32>,
    pub turns: Turns,
    /// From when it was due.
    pub latency: Duration,
    /// From when it began.
    pub service: Duration,
}

/// An index, and the log of the calls to it.
pub struct Feed<'a> {
    index: &'a dyn MovingIndex,
    stream: &'a [Fix],
    choice: &'a Choice,
    turn: AtomicU64,
    /// In the order of the stream, of which they cover a first part.
    pub inserts: Vec<Insert>,
    pub answers: Vec<Answer>,
}

/// When fixes arrive.
struct Schedule {
    start: Instant,
    /// How many had arrived by then.
    before: usize,
    /// Without one, whatever comes next is due at once.
    rate: Option<f64>,
}

impl Schedule {
    /// Waits until this many fixes have arrived, and tells when that was.
    fn wait(&self, fixes: usize, spin: Duration) -> Result<Instant> {
        const NAP: Duration = Duration::from_millis(50);
        let seconds = self.rate.map(|rate| (fixes - self.before) as f64 / rate);
        let due = seconds.map_or_else(Instant::now, |s| self.start + Duration::from_secs_f64(s));
        loop {
            console::check_interrupt()?;
            match due.saturating_duration_since(Instant::now()) {
                Duration::ZERO => return Ok(due),
                left if left > spin => thread::sleep((left - spin).min(NAP)),
                _ => std::hint::spin_loop(),
            }
        }
    }
}

impl<'a> Feed<'a> {
    pub fn new(index: &'a dyn MovingIndex, stream: &'a [Fix], choice: &'a Choice) -> Self {
        Self { index, stream, choice, turn: 0.into(), inserts: Vec::new(), answers: Vec::new() }
    }

    /// Inserts the stream up to `end` while the queries are asked, and tells how long the inserts took.
    pub fn run(&mut self, end: usize, asked: &[Asked], rate: Option<f64>) -> Result<Duration> {
        const LEAD: Duration = Duration::from_millis(2);
        let before = self.inserts.last().map_or(0, |insert| insert.fixes.end);
        // Nothing falls due while the threads are starting.
        let start = Instant::now() + rate.map_or(Duration::ZERO, |_| LEAD);
        let schedule = Schedule { start, before, rate };
        let (next_fix, next_query) = (AtomicUsize::new(before), AtomicUsize::new(0));
        let write = |_| self.write(&next_fix, end, &schedule);
        let read = |_| self.read(&next_query, asked, &schedule);
        let readers = self.choice.readers.min(asked.len());
        let ((inserts, taken), answers) = thread::scope(|scope| {
            let reading = scope.spawn(|| on_threads(readers, read));
            let inserts = on_threads(self.choice.options.writers, write);
            ((inserts, start.elapsed()), reading.join().unwrap_or_else(|_| Err(crashed())))
        });
        self.inserts.extend(inserts?.into_iter().flatten());
        self.inserts.sort_unstable_by_key(|insert| insert.fixes.start);
        self.answers.extend(answers?.into_iter().flatten());
        Ok(taken)
    }

    fn write(&self, next: &AtomicUsize, end: usize, schedule: &Schedule) -> Result<Vec<Insert>> {
        let (batch, mut inserts) = (self.choice.batch_fixes, Vec::new());
        loop {
            let start = next.fetch_add(batch, SeqCst);
            let fixes = start..end.min(start + batch);
            if fixes.is_empty() {
                return Ok(inserts);
            }
            match schedule.rate {
                Some(_) => schedule.wait(fixes.end, Duration::ZERO).map(drop)?,
                None => console::check_interrupt()?,
            }
            let ((), turns) = self.logged(|| self.index.insert(&self.stream[fixes.clone()]))?;
            inserts.push(Insert { fixes, turns });
        }
    }

    fn read(&self, next: &AtomicUsize, all: &[Asked], schedule: &Schedule) -> Result<Vec<Answer>> {
        let mut answers = Vec::with_capacity(all.len());
        while let Some(&Asked { query, after_fixes }) = all.get(next.fetch_add(1, SeqCst)) {
            let (due, began) = (schedule.wait(after_fixes, SPIN)?, Instant::now());
            let (objects, turns) = self.logged(|| self.index.query(&query))?;
            let done = Instant::now();
            answers.push(Answer {
                query,
                objects,
                turns,
                latency: done - due,
                service: done - began,
            });
        }
        Ok(answers)
    }

    fn logged<T>(&self, call: impl FnOnce() -> Result<T>) -> Result<(T, Turns)> {
        let begin = self.turn.fetch_add(1, SeqCst);
        Ok((call()?, Turns { begin, end: self.turn.fetch_add(1, SeqCst) }))
    }
}

/// What `work` gives on each of `count` new threads.
pub fn on_threads<T: Send>(
    count: usize,
    work: impl Fn(usize) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let work = &work;
    thread::scope(|scope| {
        let threads: Vec<_> = (0..count).map(|number| scope.spawn(move || work(number))).collect();
        let outcomes: Vec<_> = threads.into_iter().map(|thread| thread.join()).collect();
        outcomes.into_iter().map(|outcome| outcome.unwrap_or_else(|_| Err(crashed()))).collect()
    })
}

fn crashed() -> Error {
    Error::invalid("a thread panicked")
}
