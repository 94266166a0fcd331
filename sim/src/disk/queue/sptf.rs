//! Shortest positioning time first: seek and rotation together.

use tilelab_engine::registry::Strategy;

use super::{Drive, QueuePolicy, Waiting};

pub(super) const STRATEGY: Strategy<QueuePolicy> =
    Strategy::new("sptf", "cached data, then the least seek plus rotation", QueuePolicy(cost));

fn cost(drive: &Drive, request: &Waiting, now_ms: f64) -> f64 {
    if drive.is_at_hand(request) {
        return 0.0;
    }
    let (mechanism, arm) = (&*drive.mechanism, &drive.arm);
    let overheads = &mechanism.spec.overheads;
    let begin_ms = now_ms + drive.command_ms(overheads.read_miss_ms);
    let arrival_ms = begin_ms.max(arm.free_ms) + arm.positioning_ms(mechanism, &request.run);
    let arrival_ms = arrival_ms.max(begin_ms + overheads.read_positioning_ms);
    arrival_ms + arm.rotation_ms(mechanism, &request.run, arrival_ms) - now_ms
}
