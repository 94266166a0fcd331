//! Indexes that find the tiles of an array.

mod computed;
mod directory;
mod rplus;
mod rstar;

use tilelab_engine::{MakeTileIndex, Region, registry::Family};

/// The built-in tile indexes.
///
/// ```
/// use std::sync::Arc;
/// use tilelab_engine::TileSet;
///
/// let tiles = Arc::new(TileSet::regular("[0:99,0:99]".parse()?, &[10, 10])?);
/// let index = (tilelab_indexes::tile_indexes().get("rpt_index")?.make)(&tiles)?;
/// let mut found = Vec::new();
/// index.lookup(&"[25,38:41]".parse()?, &mut found);
/// found.sort();
/// assert_eq!(found, [23, 24]);
/// # Ok::<(), tilelab_engine::Error>(())
/// ```
pub fn tile_indexes() -> Family<MakeTileIndex> {
    Family::new(
        "index",
        [rplus::STRATEGY, directory::STRATEGY, computed::STRATEGY, rstar::STRATEGY],
    )
}

/// A box's two ends on each axis. Indexes keep these, since a [`Region`] has room for every rank.
fn ends(region: &Region) -> impl Iterator<Item = [i64; 2]> {
    region.lo().iter().zip(region.hi()).map(|(&lo, &hi)| [lo, hi])
}

/// Whether the box with these `ends` shares a cell with `query`.
#[inline]
fn meets(ends: &[[i64; 2]], query: &Region) -> bool {
    ends.iter().zip(self::ends(query)).all(|(&[lo, hi], [from, to])| lo <= to && from <= hi)
}
