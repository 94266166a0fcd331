//! Finding a block's readings that fall in a part of the image, by cutting it in four again and
//! again (section 2 of the paper).
//!
//! The paper drops a piece that is wholly outside. That is tested here on its outline and not its
//! corners, which can all be outside a part that the piece crosses.

use std::ops::Range;

use tilelab_indexes::globe::{Quadrilateral, Window};

use super::data::{Block, EDGE};

/// Cutting stops at this many pieces to an edge, which have 12 or 13 readings each way.
const FINEST: usize = 16;

/// Calls `visit` with the scan lines and columns of disjoint pieces that hold every reading in the
/// window, and few others.
pub fn search(block: &Block, window: &Window, mut visit: impl FnMut(Range<usize>, Range<usize>)) {
    let border = |cut: usize| cut * EDGE / FINEST;
    let lines: [_; FINEST + 1] = std::array::from_fn(|cut| block.line_before(border(cut)));
    let mut pieces = vec![(0, 0, FINEST)];
    while let Some((top, left, size)) = pieces.pop() {
        let (bottom, right) = (top + size, left + size);
        let corners = [(top, left), (top, right), (bottom, right), (bottom, left)]
            .map(|(line, column)| lines[line].before(border(column)));
        let is_inside = corners.iter().all(|&corner| window.contains(corner));
        if !is_inside && Quadrilateral::new(corners).is_ok_and(|outline| !window.meets(&outline)) {
            continue;
        }
        if is_inside || size == 1 {
            visit(border(top)..border(bottom), border(left)..border(right));
        } else {
            let half = size / 2;
            let quarters = [(0, 0), (0, half), (half, 0), (half, half)];
            pieces.extend(quarters.map(|(down, across)| (top + down, left + across, half)));
        }
    }
}
