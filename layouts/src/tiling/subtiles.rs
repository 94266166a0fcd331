//! The last step of the tilings that make blocks first: cutting each block into tiles.

use std::collections::HashSet;

use tilelab_engine::{MAX_RANK, Region, Result, TileSet};

use super::cells_of;

/// The edges of a tile, padded with ones.
pub(super) type Shape = [u64; MAX_RANK];

/// Cuts each block into tiles of its `shape`. The result is a grid if it can be.
pub(super) fn cut(
    domain: Region,
    blocks: impl Iterator<Item = Region> + Clone,
    shape: impl Fn(&Region) -> Shape,
) -> Result<TileSet> {
    let rank = domain.rank();
    let mut count = 0u128;
    let mut runs = vec![HashSet::new(); rank];
    for block in blocks.clone() {
        let shape = shape(&block);
        count =
            count.saturating_add(cells_of((0..rank).map(|a| block.extent(a).div_ceil(shape[a]))));
        TileSet::check_count(count)?;
        for (axis, runs) in runs.iter_mut().enumerate() {
            runs.insert((block.lo()[axis], block.extent(axis), shape[axis]));
        }
    }
    // Each tile is a whole number of cells of the grid that all cuts span.
    let starts: Vec<Vec<i64>> = runs.iter().map(distinct_starts).collect();
    if cells_of(starts.iter().map(|starts| starts.len() as u64)) == count {
        return TileSet::grid(domain, starts);
    }
    TileSet::from_boxes(domain, blocks.flat_map(|block| block.blocks(&shape(&block))))
}

/// Where tiles start on one axis, from runs of (first cell, length, tile edge).
fn distinct_starts(runs: &HashSet<(i64, u64, u64)>) -> Vec<i64> {
    let starts_of = |&(lo, length, edge): &(i64, u64, u64)| {
        (0..length.div_ceil(edge)).map(move |tile| lo.wrapping_add_unsigned(tile * edge))
    };
    let mut starts: Vec<i64> = runs.iter().flat_map(starts_of).collect();
    starts.sort_unstable();
    starts.dedup();
    starts
}
