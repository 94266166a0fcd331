//! The edges that the sweep line meets, from the bottom up.

use crate::geometry::Turn;

/// Insertion moves at most twice this many numbers, and seldom the list of blocks.
const BLOCK_EDGES: usize = 256;

/// A B-tree of two levels whose order is the caller's. No block is empty, unless it is the only one.
pub(super) struct Status {
    blocks: Vec<Vec<u32>>,
}

/// The place of a point among the edges. It must be [filled](Status::fill) before the next is opened.
pub(super) struct Gap {
    pub below: Option<u32>,
    pub above: Option<u32>,
    block: usize,
    index: usize,
}

impl Default for Status {
    fn default() -> Self {
        Self { blocks: vec![Vec::new()] }
    }
}

impl Status {
    pub fn clear(&mut self) {
        self.blocks.truncate(1);
        self.blocks[0].clear();
    }

    /// Moves the edges through a point to `through`. `side` tells on which side of an edge it lies.
    pub fn open(&mut self, side: impl Fn(u32) -> Turn, through: &mut Vec<u32>) -> Gap {
        let is_below = |edge: &u32| side(*edge) == Turn::Left;
        let full = &self.blocks[..self.blocks.len() - 1];
        let block = full.partition_point(|edges| edges.last().is_some_and(is_below));
        let index = self.blocks[block].partition_point(is_below);
        let mut end = index;
        let above = loop {
            match self.blocks[block].get(end).copied() {
                Some(edge) if side(edge) == Turn::Straight => end += 1,
                None if block + 1 < self.blocks.len() => {
                    let next = self.blocks.remove(block + 1);
                    self.blocks[block].extend(next);
                }
                above => break above,
            }
        };
        through.clear();
        through.extend(self.blocks[block].drain(index..end));
        let in_block_before = || self.blocks[..block].last()?.last();
        let below = self.blocks[block][..index].last().or_else(in_block_before).copied();
        Gap { below, above, block, index }
    }

    pub fn fill(&mut self, gap: &Gap, edges: &[u32]) {
        let block = &mut self.blocks[gap.block];
        block.splice(gap.index..gap.index, edges.iter().copied());
        if block.len() > 2 * BLOCK_EDGES || (block.is_empty() && gap.block > 0) {
            let pieces: Vec<_> = block.chunks(BLOCK_EDGES).map(Vec::from).collect();
            self.blocks.splice(gap.block..=gap.block, pieces);
        }
    }
}
