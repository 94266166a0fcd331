//! The elevator (LOOK): on in one direction while there is work, then back.

use tilelab_engine::registry::Strategy;

use super::{Drive, QueuePolicy};

pub(super) const STRATEGY: Strategy<QueuePolicy> =
    Strategy::new("elevator", "sweeps up and down the sector numbers", QueuePolicy(pick));

// By sector rather than by the arm's cylinder, which read-ahead may have carried past a request.
fn pick(drive: &Drive, _now_ms: f64) -> usize {
    drive.cheapest(|request| {
        let (from, to) = (drive.previous.first, request.sectors.start);
        let turns = to != from && (to < from) != drive.previous.descending;
        (to.abs_diff(from) + if turns { drive.mechanism.geometry.sectors } else { 0 }) as f64
    })
}
