//! Shortest positioning time first: seek and rotation together.

use tilelab_engine::registry::Strategy;

use super::{Drive, QueuePolicy};

pub(super) const STRATEGY: Strategy<QueuePolicy> =
    Strategy::new("sptf", "cached data, then the least seek plus rotation", QueuePolicy(pick));

fn pick(drive: &Drive, now_ms: f64) -> usize {
    let (mechanism, arm) = (&*drive.mechanism, &drive.arm);
    let overheads = &mechanism.spec.overheads;
    let begin_ms = now_ms + drive.command_ms(overheads.read_miss_ms);
    let (leaving_ms, earliest_ms) =
        (begin_ms.max(arm.free_ms), begin_ms + overheads.read_positioning_ms);
    drive.first_cached().unwrap_or_else(|| {
        drive.cheapest(|request| {
            let arrival_ms =
                earliest_ms.max(leaving_ms + arm.positioning_ms(mechanism, &request.run));
            arrival_ms + arm.rotation_ms(mechanism, &request.run, arrival_ms)
        })
    })
}
