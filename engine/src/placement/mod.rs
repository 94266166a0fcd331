//! Which disk holds each block, and in what order.

mod blocks;
mod grid;
mod scheme;

pub use blocks::Blocks;
pub use grid::Grid;
pub use scheme::{Clustering, Declustering, PlacementInput};

use crate::{Error, Result};

/// For each block (a tile, or a free-standing box), its disk and its position on that disk.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Placement {
    /// The blocks of each disk, first position first.
    on_disk: Vec<Vec<u32>>,
}

impl Placement {
    /// The most disks that a placement can have.
    pub const MAX_DISKS: usize = 1 << 16;

    /// Every block on one disk, in input order.
    pub fn single_disk(blocks: usize) -> Self {
        Self { on_disk: vec![(0..blocks as u32).collect()] }
    }

    /// From each disk's blocks in order. Every block from 0 up appears exactly once.
    pub fn new(on_disk: Vec<Vec<u32>>) -> Result<Self> {
        Self::check_disks(on_disk.len())?;
        let placement = Self { on_disk };
        let mut seen = vec![false; placement.blocks()];
        for &block in placement.on_disk.iter().flatten() {
            if seen.get_mut(block as usize).is_none_or(|seen| std::mem::replace(seen, true)) {
                return Err(Error::invalid(format!(
                    "block {block} is placed twice, or does not exist"
                )));
            }
        }
        Ok(placement)
    }

    /// Refuses a number of disks outside 1 to [`Placement::MAX_DISKS`].
    pub fn check_disks(disks: usize) -> Result<()> {
        if (1..=Self::MAX_DISKS).contains(&disks) {
            return Ok(());
        }
        Err(Error::invalid(format!("data cannot be placed on {disks} disks"))
            .with_help(format!("use at least 1 disk, and at most {}", Self::MAX_DISKS)))
    }

    /// The number of disks, empty ones included.
    pub fn disks(&self) -> usize {
        self.on_disk.len()
    }

    /// The number of blocks.
    pub fn blocks(&self) -> usize {
        self.on_disk.iter().map(Vec::len).sum()
    }

    /// The blocks of one disk, first position first.
    pub fn on_disk(&self, disk: usize) -> &[u32] {
        &self.on_disk[disk]
    }

    /// The disk and position of each block.
    pub fn locations(&self) -> Vec<(u32, u32)> {
        let mut locations = vec![(0, 0); self.blocks()];
        for (disk, blocks) in (0..).zip(&self.on_disk) {
            for (position, &block) in (0..).zip(blocks) {
                locations[block as usize] = (disk, position);
            }
        }
        locations
    }
}
