//! The R*-tree of the `rstar` crate, bulk-loaded.
//!
//! Its keys are `f64` distances from the domain's low corner, on which its arithmetic cannot
//! overflow. Past 2^53 they round but keep their order, so the tree finds too many tiles, never too
//! few, and those are checked against their exact boxes.

use std::{ops::ControlFlow, sync::Arc};

use rstar::{
    AABB, RTree,
    primitives::{GeomWithData, Rectangle},
};
use tilelab_engine::{MakeTileIndex, Region, Result, TileIndex, TileSet, registry::Strategy};

use crate::rstar_memory::bytes_below;

pub(super) const STRATEGY: Strategy<MakeTileIndex> =
    Strategy::new("rstar_index", "the rstar crate's R*-tree, bulk-loaded", build as _)
        .citing("Beckmann, Kriegel, Schneider and Seeger, SIGMOD 1990");

type Entry<const N: usize> = GeomWithData<Rectangle<[f64; N]>, u32>;

struct RStar<const N: usize> {
    tiles: Arc<TileSet>,
    /// The array's axis for each of the tree's.
    axes: [usize; N],
    keys_are_exact: bool,
    tree: RTree<Entry<N>>,
}

fn build(tiles: &Arc<TileSet>) -> Result<Box<dyn TileIndex>> {
    // Bulk loading divides every axis, so one that no tile divides would only blur the nodes.
    let domain = tiles.domain();
    let is_cut = |&axis: &usize| tiles.iter().any(|tile| tile.extent(axis) < domain.extent(axis));
    let axes: Vec<usize> = (0..domain.rank()).filter(is_cut).collect();
    Ok(match axes.len() {
        0..=2 => RStar::<2>::boxed(tiles, &axes),
        3 => RStar::<3>::boxed(tiles, &axes),
        4 => RStar::<4>::boxed(tiles, &axes),
        5 => RStar::<5>::boxed(tiles, &axes),
        6 => RStar::<6>::boxed(tiles, &axes),
        7 => RStar::<7>::boxed(tiles, &axes),
        _ => RStar::<8>::boxed(tiles, &axes),
    })
}

impl<const N: usize> RStar<N> {
    fn boxed(tiles: &Arc<TileSet>, axes: &[usize]) -> Box<dyn TileIndex> {
        // The crate needs two axes, so a single one is given twice.
        let axes = std::array::from_fn(|i| axes.get(i).or(axes.first()).copied().unwrap_or(0));
        let keys_are_exact =
            axes.iter().all(|&axis| tiles.domain().extent(axis) <= 1 << f64::MANTISSA_DIGITS);
        let mut index = Self { tiles: Arc::clone(tiles), axes, keys_are_exact, tree: RTree::new() };
        let entry = |(number, tile)| Entry::new(index.key(&tile).into(), number as u32);
        index.tree = RTree::bulk_load(tiles.iter().enumerate().map(entry).collect());
        Box::new(index)
    }

    fn key(&self, region: &Region) -> AABB<[f64; N]> {
        let origin = self.tiles.domain().lo();
        let corner = |at: &[i64]| self.axes.map(|axis| at[axis].abs_diff(origin[axis]) as f64);
        AABB::from_bounds(corner(region.lo()), corner(region.hi()))
    }
}

impl<const N: usize> TileIndex for RStar<N> {
    fn lookup(&self, region: &Region, found: &mut Vec<u32>) {
        let Some(query) = region.intersection(self.tiles.domain()) else { return };
        let _ = self.tree.locate_in_envelope_intersecting_int(self.key(&query), |entry| {
            if self.keys_are_exact || self.tiles.get(entry.data as usize).intersects(&query) {
                found.push(entry.data);
            }
            ControlFlow::<()>::Continue(())
        });
    }

    fn memory_bytes(&self) -> usize {
        bytes_below(self.tree.root())
    }
}
