//! One thread's part in a join. It filters and refines by turns, a batch at a time, so that the
//! clock is read for each batch and not for each pair.

use std::time::Instant;

use super::{Join, Pair};
use crate::spatial::Entry;

/// The most candidates that wait for refinement.
pub(super) const CANDIDATE_BATCH: usize = 1024;
/// The most pairs that wait for the sink, but for one mirror image.
const PAIR_BATCH: usize = 8192;

/// What one thread has done.
#[derive(Default)]
pub(super) struct Tally {
    pub filter_seconds: f64,
    pub refine_seconds: f64,
    pub sink_seconds: f64,
    pub candidates: u64,
    pub pairs: u64,
    /// A tile, with its candidates and seconds.
    pub tiles: Vec<(usize, u64, f64)>,
}

/// Takes one thread's candidates, refines them, and passes the pairs to the sink.
pub struct Worker<'a> {
    join: &'a Join<'a>,
    candidates: Vec<Pair>,
    pairs: Vec<Pair>,
    tally: Tally,
    last_lap: Instant,
    /// The candidates and seconds that earlier tiles account for.
    charged: (u64, f64),
}

impl<'a> Worker<'a> {
    pub(super) fn new(join: &'a Join<'a>) -> Self {
        let (candidates, pairs, tally) = Default::default();
        Self { join, candidates, pairs, tally, last_lap: Instant::now(), charged: (0, 0.0) }
    }

    /// Takes a left and a right row whose boxes meet, the left grown by the predicate's reach.
    #[inline]
    pub fn offer(&mut self, left: &Entry, right: &Entry) {
        if self.join.is_wanted(left, right) {
            self.candidates.push((left.0, right.0));
            if self.candidates.len() >= CANDIDATE_BATCH {
                self.refine_waiting();
            }
        }
    }

    /// Charges all work since the last call to one of the tiles in the [statistics](Join::stats).
    pub fn finish_tile(&mut self, tile: usize) {
        self.refine_waiting();
        let Tally { filter_seconds, refine_seconds, candidates, .. } = self.tally;
        let seconds = filter_seconds + refine_seconds;
        self.tally.tiles.push((tile, candidates - self.charged.0, seconds - self.charged.1));
        self.charged = (candidates, seconds);
    }

    /// Adds a pair to the answer.
    #[inline]
    pub(super) fn accept(&mut self, left: u32, right: u32) {
        self.pairs.push((left, right));
        if self.join.is_mirrored && left != right {
            self.pairs.push((right, left));
        }
        if self.pairs.len() >= PAIR_BATCH {
            self.deliver();
        }
    }

    /// Counts the time so far as filtering, and that of `refine` as refinement.
    pub(super) fn refining(&mut self, candidates: usize, refine: impl FnOnce(&mut Self)) {
        self.tally.filter_seconds += self.lap();
        self.tally.candidates += candidates as u64;
        if !self.join.has_failed() {
            refine(self);
            self.tally.refine_seconds += self.lap();
        }
    }

    pub(super) fn finish(mut self) -> Tally {
        self.refine_waiting();
        self.deliver();
        self.tally
    }

    #[inline(never)]
    fn refine_waiting(&mut self) {
        if self.candidates.is_empty() {
            self.tally.filter_seconds += self.lap();
            return;
        }
        let mut candidates = std::mem::take(&mut self.candidates);
        self.refining(candidates.len(), |worker| {
            for &(left, right) in &candidates {
                if worker.join.refiner.holds(left, right) {
                    worker.accept(left, right);
                }
            }
        });
        candidates.clear();
        self.candidates = candidates;
    }

    #[inline(never)]
    fn deliver(&mut self) {
        if !self.pairs.is_empty() && !self.join.has_failed() {
            let start = Instant::now();
            if let Err(error) = (self.join.sink)(&self.pairs) {
                self.join.failure.get_or_init(|| error);
            }
            let spent = start.elapsed();
            self.last_lap += spent;
            self.tally.sink_seconds += spent.as_secs_f64();
            self.tally.pairs += self.pairs.len() as u64;
        }
        self.pairs.clear();
    }

    fn lap(&mut self) -> f64 {
        let now = Instant::now();
        (now - std::mem::replace(&mut self.last_lap, now)).as_secs_f64()
    }
}

/// How many of `items` make a task, so that each thread gets many tasks but none is tiny.
pub(super) fn task_size(items: usize, most: usize) -> usize {
    (items / (64 * rayon::current_num_threads())).clamp(1, most)
}
