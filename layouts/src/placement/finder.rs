//! Finding the blocks that a query meets.

use tilelab_engine::Blocks;

use super::{
    all, curve_order,
    hull_tree::{HullTree, LANES, lanes_where},
    unit_box::{UnitBox, scaled},
};

/// An index of blocks.
pub struct Finder<'a> {
    blocks: &'a Blocks,
    in_slot: Vec<u32>,
    tree: HullTree,
}

impl<'a> Finder<'a> {
    /// Indexes the blocks.
    pub fn new(blocks: &'a Blocks) -> Self {
        let in_slot = curve_order::hilbert(blocks, all(blocks));
        Self { blocks, tree: HullTree::new(blocks, &in_slot), in_slot }
    }

    /// The blocks that share a point with `query`, which has `[lo, hi]` for each of their axes.
    pub fn find(&self, query: &[[f64; 2]]) -> Vec<u32> {
        let mut found = Vec::new();
        // Scaling keeps the order of coordinates, so it may add candidates but loses none.
        self.collect(self.tree.top(), 0, &scaled(query.iter().copied(), self.blocks), &mut found);
        found.retain(|&block| {
            let mut axes = self.blocks.intervals(block as usize).zip(query);
            axes.all(|([lo, hi], asked)| lo <= asked[1] && asked[0] <= hi)
        });
        found
    }

    /// Every block, with neighbours together.
    pub(super) fn curve_order(&self) -> &[u32] {
        &self.in_slot
    }

    fn collect(&self, level: usize, node: usize, query: &UnitBox, found: &mut Vec<u32>) {
        let mut meets = [true; LANES];
        for ([lo, hi], asked) in self.tree.node(level, node).iter().zip(query) {
            for lane in 0..LANES {
                meets[lane] &= (lo[lane] <= asked[1]) & (asked[0] <= hi[lane]);
            }
        }
        for child in lanes_where(|lane| meets[lane]).map(|lane| node * LANES + lane) {
            if level == 0 {
                found.extend(self.in_slot.get(child));
            } else if child * LANES.pow(level as u32) < self.in_slot.len() {
                self.collect(level - 1, child, query, found);
            }
        }
    }
}
