//! Joins of tracks with polygons: which object was in which fence, and when.
//!
//! Everything is judged at the fixes, and a fix on a fence's boundary is inside.
//!
//! ```
//! use tilelab_engine::{geometry::{Geometries, Point}, tracks::Tracks};
//! use tilelab_indexes::geofence::{Fences, Passage, TrackJoinOptions, VisitQuery, track_joins};
//!
//! let (mut tracks, mut polygons) = (Tracks::default(), Geometries::default());
//! tracks.push("van", (0..6).map(|step| (10 * step, Point::new(step as f64, 1.0))))?;
//! polygons.row().shell([[2.0, 0.0], [4.0, 0.0], [4.0, 2.0], [2.0, 2.0]].map(Point::from)).finish()?;
//!
//! let build = track_joins().get("piston")?.make;
//! let join = build(&tracks, Fences::new(&polygons), &TrackJoinOptions::default())?;
//! let visits = join.visits(&VisitQuery::new(Passage::Crosses)).visits;
//! assert_eq!((visits.len(), visits[0].first, visits[0].last), (1, 20, 40));
//! # Ok::<(), tilelab_engine::Error>(())
//! ```

mod fences;
mod inlj1i;
mod inlj2i;
mod inlj2i_tf;
mod nlj;
mod piston;
mod query;
mod runs;

use std::time::Duration;

pub use fences::Fences;
pub use query::{Passage, Visit, VisitQuery, Visits};
use tilelab_engine::{Result, registry::Family, tracks::Tracks};

const THESIS: &str =
    "Ray, High Performance Spatial and Spatio-temporal Data Processing, 2015, chapter 7";

/// Tracks and fences, with whatever indexes an algorithm has built on them.
pub trait TrackJoin: Sync {
    /// Answers a query, on rayon's threads.
    fn visits(&self, query: &VisitQuery) -> Visits;

    /// The size of its indexes so far.
    fn memory_bytes(&self) -> usize {
        0
    }

    /// The time that queries have spent on indexes inside single fences, which are built when they
    /// are first needed. It is summed over threads.
    fn deferred_build_time(&self) -> Duration {
        Duration::ZERO
    }
}

/// Builds an algorithm's indexes.
pub type MakeTrackJoin =
    for<'a> fn(&'a Tracks, Fences<'a>, &TrackJoinOptions) -> Result<Box<dyn TrackJoin + 'a>>;

/// Settings that change no answer. An algorithm ignores those that it has no use for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TrackJoinOptions {
    /// The most cells along a side of the grid of fences. `None` suits it to their number.
    pub grid: Option<usize>,
    /// The number of consecutive fixes that share a box.
    pub chunk_fixes: usize,
}

impl TrackJoinOptions {
    /// The largest `grid`.
    pub const MAX_GRID: usize = 2048;
    /// The largest `chunk_fixes`.
    pub const MAX_CHUNK_FIXES: usize = u64::BITS as usize;
}

impl Default for TrackJoinOptions {
    fn default() -> Self {
        Self { grid: None, chunk_fixes: 16 }
    }
}

/// The built-in algorithms.
pub fn track_joins() -> Family<MakeTrackJoin> {
    Family::new(
        "track-join",
        [piston::STRATEGY, nlj::STRATEGY, inlj1i::STRATEGY, inlj2i::STRATEGY, inlj2i_tf::STRATEGY],
    )
}
