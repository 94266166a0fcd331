//! A join of tracks with fences, on the clock.

use std::time::Instant;

use tilelab_engine::{Result, tracks::Tracks};
use tilelab_indexes::geofence::{Fences, MakeTrackJoin, TrackJoinOptions, VisitQuery, Visits};

pub struct TimedJoin {
    pub found: Visits,
    /// For every index, those that were built during the join too.
    pub build_seconds: f64,
    pub join_seconds: f64,
    pub memory_bytes: usize,
}

/// Builds an algorithm's indexes, and asks it once.
pub fn timed_join(
    build: MakeTrackJoin,
    tracks: &Tracks,
    fences: Fences<'_>,
    options: &TrackJoinOptions,
    query: &VisitQuery,
) -> Result<TimedJoin> {
    let start = Instant::now();
    let join = build(tracks, fences, options)?;
    let built = start.elapsed();
    let found = join.visits(query);
    let joining = start.elapsed() - built;
    // Threads build side by side, so each is taken to have done an equal share.
    let deferred = (join.deferred_build_time() / rayon::current_num_threads() as u32).min(joining);
    Ok(TimedJoin {
        found,
        build_seconds: (built + deferred).as_secs_f64(),
        join_seconds: (joining - deferred).as_secs_f64(),
        memory_bytes: join.memory_bytes(),
    })
}
