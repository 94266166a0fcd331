//! INLJ2I-TF: as INLJ2I, but a trajectory whose box meets no fence's box is dropped first.

use std::ops::{ControlFlow, Range};

use tilelab_engine::{geometry::Rect, registry::Strategy, tracks::Track};

use super::{MakeTrackJoin, THESIS, inlj2i::TwoIndexes};
use crate::spatial::PackedTree;

pub const STRATEGY: Strategy<MakeTrackJoin> = Strategy::<MakeTrackJoin>::new(
    "inlj2i-tf",
    "inlj2i, after dropping the tracks whose boxes meet no fence's",
    |tracks, fences, _| Ok(Box::new(TwoIndexes::new(tracks, fences, meets_a_fence))),
)
.citing(THESIS);

fn meets_a_fence(tree: &PackedTree, track: Track<'_>, fixes: Range<usize>) -> bool {
    let bounds = Rect::around(&track.positions[fixes]);
    tree.try_search(&bounds, |_, _| ControlFlow::Break(())).is_break()
}
