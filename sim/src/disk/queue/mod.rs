//! The order in which a drive serves its queue.

mod elevator;
mod fcfs;
mod sptf;
mod sstf;

use std::{hint::select_unpredictable, ops::Range};

use tilelab_engine::registry::Family;

use super::{Drive, geometry::Run};

pub(super) struct Waiting {
    pub job: usize,
    pub sectors: Range<u64>,
    /// Where its first sector lies.
    pub run: Run,
    pub write: bool,
}

/// Picks the position in a drive's queue to serve next, at a time in milliseconds.
#[derive(Clone, Copy, Debug)]
pub struct QueuePolicy(fn(&Drive, f64) -> usize);

/// The policies that a disk's `queue` can name.
pub fn queue_policies() -> Family<QueuePolicy> {
    Family::new("queue", [fcfs::STRATEGY, sstf::STRATEGY, elevator::STRATEGY, sptf::STRATEGY])
}

impl Drive {
    /// The position in the queue of the request to serve next.
    pub(super) fn choose(&mut self, now_ms: f64) -> usize {
        if self.waiting.len() < 2 {
            return 0;
        }
        self.read_ahead_until(now_ms);
        (self.policy.0)(self, now_ms)
    }

    fn candidates(&self) -> impl Iterator<Item = &Waiting> {
        self.waiting.iter().take(self.mechanism.spec.queue_depth as usize)
    }

    /// The oldest of the requests that cost least.
    fn cheapest(&self, cost: impl Fn(&Waiting) -> f64) -> usize {
        let mut best = (0, f64::INFINITY);
        for (position, request) in self.candidates().enumerate() {
            let cost = cost(request);
            best = select_unpredictable(cost < best.1, (position, cost), best);
        }
        best.0
    }

    /// The oldest read that can start from the cache or the read-ahead.
    fn first_cached(&self) -> Option<usize> {
        let may_hold = self.cache.filter();
        self.candidates().position(|Waiting { sectors, write, .. }| {
            !write && may_hold(sectors.start) && self.find(sectors.start).is_some()
        })
    }
}
