//! A throw-away tree of boxes, for the rings or edges of one geometry.

use crate::geometry::Rect;

const LEAF_ENTRIES: usize = 8;

/// Entries are halved at the median, so node `n` has the children `2n + 1` and `2n + 2`.
pub(super) struct BoxTree {
    entries: Vec<(Rect, usize)>,
    nodes: Vec<Rect>,
}

impl BoxTree {
    /// The boxes are numbered from 0.
    pub fn new(boxes: impl Iterator<Item = Rect>) -> Self {
        let mut entries: Vec<_> = boxes.zip(0..).collect();
        let leaves = entries.len().div_ceil(LEAF_ENTRIES).next_power_of_two();
        let mut nodes = vec![Rect::EMPTY; 2 * leaves];
        build(&mut entries, 0, &mut nodes);
        Self { entries, nodes }
    }

    /// Visits the number of each box that meets `window`.
    pub fn search(&self, window: &Rect, mut visit: impl FnMut(usize)) {
        self.descend(&self.entries, 0, window, &mut visit);
    }

    fn descend(
        &self,
        entries: &[(Rect, usize)],
        node: usize,
        window: &Rect,
        visit: &mut impl FnMut(usize),
    ) {
        if !self.nodes[node].intersects(window) {
            return;
        }
        if entries.len() <= LEAF_ENTRIES {
            let found = entries.iter().filter(|(bounds, _)| bounds.intersects(window));
            return found.for_each(|&(_, number)| visit(number));
        }
        let (low, high) = entries.split_at(entries.len() / 2);
        self.descend(low, 2 * node + 1, window, visit);
        self.descend(high, 2 * node + 2, window, visit);
    }
}

fn build(entries: &mut [(Rect, usize)], node: usize, nodes: &mut [Rect]) {
    nodes[node] = entries.iter().map(|(bounds, _)| *bounds).collect();
    if entries.len() <= LEAF_ENTRIES {
        return;
    }
    let centres: Rect = entries.iter().map(|(bounds, _)| Rect::at(bounds.centre())).collect();
    let is_wide = centres.width() > centres.height();
    let key = |b: &Rect| if is_wide { b.min.x + b.max.x } else { b.min.y + b.max.y };
    let half = entries.len() / 2;
    entries.select_nth_unstable_by(half, |a, b| key(&a.0).total_cmp(&key(&b.0)));
    let (low, high) = entries.split_at_mut(half);
    build(low, 2 * node + 1, nodes);
    build(high, 2 * node + 2, nodes);
}
