//! TOUCH's tree. With two children to a node, rows sink furthest.

use tilelab_engine::{geometry::Rect, partition::Axis};

use crate::spatial::Entry;

const LEAF_ENTRIES: usize = 32;
/// Fewer entries than this are arranged by one thread.
const SHARED_ENTRIES: usize = 4096;

/// A complete binary tree. The root is node 1, and the children of `n` are `2n` and `2n + 1`.
pub(super) struct Tree {
    entries: Vec<Entry>,
    boxes: Vec<Rect>,
}

impl Tree {
    pub fn new(mut entries: Vec<Entry>) -> Self {
        let leaves = entries.len().div_ceil(LEAF_ENTRIES).next_power_of_two();
        let leaf_size = entries.len().div_ceil(leaves);
        let mut boxes = vec![Rect::EMPTY; 2 * leaves];
        arrange(&mut entries, leaf_size, &mut boxes[leaves..]);
        for node in (1..leaves).rev() {
            boxes[node] = boxes[2 * node].union(&boxes[2 * node + 1]);
        }
        Self { entries, boxes }
    }

    /// One more than the last node's number.
    pub fn nodes(&self) -> usize {
        self.boxes.len()
    }

    pub fn leaves(&self) -> usize {
        self.boxes.len() / 2
    }

    pub fn leaf(&self, leaf: usize) -> (Rect, &[Entry]) {
        let mut all = self.entries.chunks(self.entries.len().div_ceil(self.leaves()).max(1));
        (self.boxes[self.leaves() + leaf], all.nth(leaf).unwrap_or_default())
    }

    /// The nodes from a leaf up to the root.
    pub fn path(&self, leaf: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(self.leaves() + leaf), |&node| (node > 1).then_some(node / 2))
    }

    /// The lowest node under which lie all leaves that `bounds` meets, if it can meet any.
    #[inline]
    pub fn sink(&self, bounds: &Rect) -> Option<usize> {
        let mut node = 1;
        while node < self.leaves() {
            let meets = |child: usize| self.boxes[2 * node + child].intersects(bounds);
            let (lower, upper) = (meets(0), meets(1));
            if lower == upper {
                return lower.then_some(node);
            }
            node = 2 * node + usize::from(upper);
        }
        self.boxes[node].intersects(bounds).then_some(node)
    }

    pub fn memory_bytes(&self) -> usize {
        size_of_val(&self.entries[..]) + size_of_val(&self.boxes[..])
    }
}

/// Halves the entries across their longer side until they fit the leaves, and gives those boxes.
fn arrange(entries: &mut [Entry], leaf_size: usize, leaves: &mut [Rect]) {
    if let [leaf] = leaves {
        *leaf = entries.iter().map(|entry| entry.1).collect();
        return;
    }
    let centres: Rect = entries.iter().map(|entry| Rect::at(entry.1.centre())).collect();
    let axis = if centres.width() >= centres.height() { Axis::X } else { Axis::Y };
    let key = |entry: &Entry| axis.of(entry.1.min) + axis.of(entry.1.max);
    let (count, middle) = (entries.len(), entries.len().min(leaves.len() / 2 * leaf_size));
    if middle < count {
        entries.select_nth_unstable_by(middle, |a, b| key(a).total_cmp(&key(b)));
    }
    let (lower, upper) = entries.split_at_mut(middle);
    let (lower_leaves, upper_leaves) = leaves.split_at_mut(leaves.len() / 2);
    let mut lower = || arrange(lower, leaf_size, lower_leaves);
    let mut upper = || arrange(upper, leaf_size, upper_leaves);
    if count < SHARED_ENTRIES {
        lower();
        upper();
    } else {
        rayon::join(lower, upper);
    }
}
