//! The order in which a drive serves its queue.

mod elevator;
mod fcfs;
mod sptf;
mod sstf;

use std::ops::Range;

use tilelab_engine::registry::Family;

use super::{Drive, geometry::Run};

pub(super) struct Waiting {
    pub job: usize,
    pub sectors: Range<u64>,
    /// Where its first sector lies.
    pub run: Run,
    pub write: bool,
}

/// Gives each waiting request a cost at a time in milliseconds. The cheapest is served next,
/// and the oldest of equally cheap ones.
#[derive(Clone, Copy, Debug)]
pub struct QueuePolicy(fn(&Drive, &Waiting, f64) -> f64);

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
        let candidates = self.waiting.iter().take(self.mechanism.spec.queue_depth as usize);
        let mut best = (0, f64::INFINITY);
        for (position, request) in candidates.enumerate() {
            let cost = (self.policy.0)(self, request, now_ms);
            if cost <= 0.0 {
                return position;
            } else if cost < best.1 {
                best = (position, cost);
            }
        }
        best.0
    }

    /// Whether `request` can start without moving the arm away from what it is doing.
    fn is_at_hand(&self, request: &Waiting) -> bool {
        !request.write && self.find(request.sectors.start).is_some()
    }
}
