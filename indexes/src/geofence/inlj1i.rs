//! INLJ1I: an index finds each track's fixes in the interval, and each is tested against every fence.
//!
//! The thesis asks a TB-tree, by time alone. Tracks that are sorted by object and time answer that
//! by binary search, with nothing to build.

use tilelab_engine::registry::Strategy;

use super::{
    MakeTrackJoin, THESIS,
    nlj::{NestedLoop, Tester},
    runs::look_up,
};

pub const STRATEGY: Strategy<MakeTrackJoin> = Strategy::<MakeTrackJoin>::new(
    "inlj1i",
    "looks each track's interval up, and tests its fixes against every fence",
    |tracks, fences, _| {
        Ok(Box::new(NestedLoop { tracks, tester: Tester::new(fences), select: look_up }))
    },
)
.citing(THESIS);
