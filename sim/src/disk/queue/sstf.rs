//! Shortest seek time first.

use tilelab_engine::registry::Strategy;

use super::{Drive, QueuePolicy, Waiting};

pub(super) const STRATEGY: Strategy<QueuePolicy> =
    Strategy::new("sstf", "cached data, then the nearest cylinder", QueuePolicy(cost));

fn cost(drive: &Drive, request: &Waiting, _now_ms: f64) -> f64 {
    if drive.is_at_hand(request) {
        return 0.0;
    }
    1.0 + f64::from(request.run.cylinder.abs_diff(drive.arm.cylinder))
}
