//! Shortest seek time first.

use tilelab_engine::registry::Strategy;

use super::{Drive, QueuePolicy};

pub(super) const STRATEGY: Strategy<QueuePolicy> =
    Strategy::new("sstf", "cached data, then the nearest cylinder", QueuePolicy(pick));

fn pick(drive: &Drive, _now_ms: f64) -> usize {
    drive.first_cached().unwrap_or_else(|| {
        drive.cheapest(|request| request.run.cylinder.abs_diff(drive.arm.cylinder).into())
    })
}
