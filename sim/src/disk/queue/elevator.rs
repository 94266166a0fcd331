//! The elevator (LOOK): on in one direction while there is work, then back.

use tilelab_engine::registry::Strategy;

use super::{Drive, QueuePolicy, Waiting};

pub(super) const STRATEGY: Strategy<QueuePolicy> =
    Strategy::new("elevator", "sweeps up and down the sector numbers", QueuePolicy(cost));

// By sector rather than by the arm's cylinder, which read-ahead may have carried past a request.
fn cost(drive: &Drive, request: &Waiting, _now_ms: f64) -> f64 {
    let (from, to) = (drive.previous.first, request.sectors.start);
    let turns = to != from && (to < from) != drive.previous.descending;
    (to.abs_diff(from) + if turns { drive.mechanism.geometry.sectors } else { 0 }) as f64
}
