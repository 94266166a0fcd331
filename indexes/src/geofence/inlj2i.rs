//! INLJ2I: as INLJ1I, but an STR tree finds the fences whose boxes hold each fix.

use std::{ops::Range, time::Duration};

use tilelab_engine::{
    geometry::Rect,
    registry::Strategy,
    tracks::{Track, Tracks},
};

use super::{
    Fences, MakeTrackJoin, THESIS, TrackJoin, VisitQuery, Visits,
    nlj::Tester,
    runs::{self, Runs},
};
use crate::spatial::{PackedTree, Packing};

pub const STRATEGY: Strategy<MakeTrackJoin> = Strategy::<MakeTrackJoin>::new(
    "inlj2i",
    "looks each fix up in an STR tree of the fences",
    |tracks, fences, _| Ok(Box::new(TwoIndexes::new(tracks, fences, |_, _, _| true))),
)
.citing(THESIS);

/// Whether some fixes of a track are worth looking up in the tree.
pub(super) type Filter = fn(&PackedTree, Track<'_>, Range<usize>) -> bool;

/// A search for a point follows few paths, so small nodes test the fewest boxes.
const NODE_SIZE: usize = 8;

pub(super) struct TwoIndexes<'a> {
    tracks: &'a Tracks,
    tree: PackedTree,
    tester: Tester<'a>,
    filter: Filter,
}

impl<'a> TwoIndexes<'a> {
    pub fn new(tracks: &'a Tracks, fences: Fences<'a>, filter: Filter) -> Self {
        let tree = PackedTree::over(fences.polygons(), Packing::Str, NODE_SIZE);
        Self { tracks, tree, tester: Tester::new(fences), filter }
    }

    fn find(&self, track: Track<'_>, fixes: Range<usize>, runs: &mut Runs) {
        if (self.filter)(&self.tree, track, fixes.clone()) {
            for fix in fixes {
                let place = Rect::at(track.positions[fix]);
                self.tree.search(&place, |polygon, _| self.tester.test(track, fix, polygon, runs));
            }
        }
    }
}

impl TrackJoin for TwoIndexes<'_> {
    fn visits(&self, query: &VisitQuery) -> Visits {
        let inputs = (self.tracks, self.tester.fences);
        runs::join(inputs, query, runs::look_up, |track, fixes, runs| self.find(track, fixes, runs))
    }

    fn memory_bytes(&self) -> usize {
        self.tree.memory_bytes() + self.tester.prepared.memory_bytes()
    }

    fn deferred_build_time(&self) -> Duration {
        self.tester.prepared.preparation_time()
    }
}
