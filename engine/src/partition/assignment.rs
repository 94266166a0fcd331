//! The rows of a layer in each tile.

use std::ops::Range;

use rayon::prelude::*;

use super::{Partitioning, check_copies};
use crate::{
    Result,
    geometry::{Geometries, Rect},
};

/// Stand where the tile of a row would, if it had exactly one.
const NO_TILE: u32 = u32::MAX;
const SEVERAL_TILES: u32 = u32::MAX - 1;

/// For each tile, the rows whose boxes meet its territory. Rows clear of the extent are in none.
#[derive(Clone, Debug)]
pub struct Assignment {
    /// Each thread lists a range of rows by itself, so that nothing has to be merged.
    shares: Vec<Share>,
}

#[derive(Clone, Debug)]
struct Share {
    /// Where each tile begins in `rows`, and where the last ends.
    starts: Vec<u32>,
    rows: Vec<u32>,
    distinct_rows: usize,
}

impl Assignment {
    /// Assigns the rows of `column`, with their boxes grown by `margin`.
    pub fn new(partitioning: &Partitioning, column: &Geometries, margin: f64) -> Result<Self> {
        let (rows, tiles) = (column.len(), partitioning.tiles().len());
        let shares = (rows / tiles.max(1024)).clamp(1, 2 * rayon::current_num_threads());
        // A large geometry may be in any share, so each has room for several such.
        let limit = ((1 << 27) / shares + 16 * (rows / shares + tiles)).min(u32::MAX as usize);
        let share = |share: usize| {
            let rows = rows * share / shares..rows * (share + 1) / shares;
            Share::new(partitioning, rows, |row| column.bounds(row).grown(margin), limit)
        };
        Ok(Self { shares: (0..shares).into_par_iter().map(share).collect::<Result<_>>()? })
    }

    /// The rows of a tile, in rising order.
    #[inline]
    pub fn rows(&self, tile: usize) -> impl Iterator<Item = u32> {
        self.shares.iter().flat_map(move |share| share.rows(tile)).copied()
    }

    /// How many rows a tile has.
    #[inline]
    pub fn count(&self, tile: usize) -> usize {
        self.shares.iter().map(|share| share.rows(tile).len()).sum()
    }

    /// The rows of several tiles, such as [a partition's](Partitioning::tiles_in), once each and
    /// in rising order.
    pub fn rows_in(&self, tiles: Range<usize>) -> Vec<u32> {
        let mut rows: Vec<u32> = tiles.flat_map(|tile| self.rows(tile)).collect();
        rows.sort_unstable();
        rows.dedup();
        rows
    }

    /// How many rows are in some tile.
    pub fn distinct_rows(&self) -> usize {
        self.shares.iter().map(|share| share.distinct_rows).sum()
    }

    /// The size of its arrays.
    pub fn memory_bytes(&self) -> usize {
        let bytes = |share: &Share| size_of_val(&share.starts[..]) + size_of_val(&share.rows[..]);
        self.shares.iter().map(bytes).sum()
    }
}

impl Share {
    fn new(
        partitioning: &Partitioning,
        range: Range<usize>,
        bounds: impl Fn(usize) -> Rect,
        limit: usize,
    ) -> Result<Self> {
        let mut starts = vec![0u32; partitioning.tiles().len() + 1];
        // Most rows have one tile, and need not be looked up again.
        let mut homes = vec![NO_TILE; range.len()];
        let (extent, mut copies) = (partitioning.extent(), 0);
        for (row, home) in range.clone().zip(&mut homes) {
            let bounds = bounds(row);
            if bounds.intersects(&extent) && !bounds.is_empty() {
                partitioning.visit(&bounds, |tile| {
                    starts[tile] += 1;
                    copies += 1;
                    *home = if *home == NO_TILE { tile as u32 } else { SEVERAL_TILES };
                });
            }
            if copies > limit {
                break;
            }
        }
        check_copies(copies, limit)?;
        // Each tile's end moves down to its start as the tile fills from the back.
        for tile in 1..starts.len() {
            starts[tile] += starts[tile - 1];
        }
        let mut rows = vec![0; copies];
        for (row, &home) in range.zip(&homes).rev() {
            let mut enter = |tile: usize| {
                starts[tile] -= 1;
                rows[starts[tile] as usize] = row as u32;
            };
            match home {
                NO_TILE => {}
                SEVERAL_TILES => partitioning.visit(&bounds(row), enter),
                tile => enter(tile as usize),
            }
        }
        let distinct_rows = homes.iter().filter(|&&home| home != NO_TILE).count();
        Ok(Self { starts, rows, distinct_rows })
    }

    #[inline]
    fn rows(&self, tile: usize) -> &[u32] {
        &self.rows[self.starts[tile] as usize..self.starts[tile + 1] as usize]
    }
}
