//! Finding the tiles that a box touches.

use std::sync::Arc;

use crate::{Region, Result, TileSet};

/// A directory of tiles.
pub trait TileIndex: Send + Sync {
    /// Appends the number of each tile that shares a cell with `region`, once, in any order.
    fn lookup(&self, region: &Region, found: &mut Vec<u32>);

    /// The memory that it takes beyond the [`TileSet`].
    fn memory_bytes(&self) -> usize {
        0
    }
}

/// Builds an index, or says why it does not suit these tiles.
pub type MakeTileIndex = fn(&Arc<TileSet>) -> Result<Box<dyn TileIndex>>;

/// A tile set finds its own tiles by looking at each, for work that visits them all anyway.
impl TileIndex for TileSet {
    fn lookup(&self, region: &Region, found: &mut Vec<u32>) {
        found.extend(
            (0..).zip(self.iter()).filter(|(_, tile)| tile.intersects(region)).map(|(i, _)| i),
        );
    }
}
