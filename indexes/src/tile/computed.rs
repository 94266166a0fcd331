//! Tile numbers worked out by division, with nothing stored.

use std::sync::Arc;

use tilelab_engine::{
    Error, MakeTileIndex, Region, Result, TileIndex, TileSet, registry::Strategy, rows::Runs,
};

pub(super) const STRATEGY: Strategy<MakeTileIndex> =
    Strategy::new("rc_index", "computes tile numbers; for regular grids only", build as _);

struct Computed {
    domain: Region,
    shape: Vec<u64>,
    /// A cell for each tile.
    grid: Region,
}

fn build(tiles: &Arc<TileSet>) -> Result<Box<dyn TileIndex>> {
    let (domain, shape) = (*tiles.domain(), tiles.get(0).shape());
    if tiles.regular_shape().is_none() && !tiles.iter().eq(domain.blocks(&shape)) {
        return Err(Error::invalid("rc_index needs a regular grid, and these tiles are not one")
            .with_help("use `index rpt_index`, `d_index` or `rstar_index`, or `tiling regular`"));
    }
    let last = |axis: usize| ((domain.extent(axis) - 1) / shape[axis]) as i64;
    let grid = Region::from_fn(domain.rank(), |axis| (0, last(axis)));
    Ok(Box::new(Computed { domain, shape, grid }))
}

impl TileIndex for Computed {
    fn lookup(&self, region: &Region, found: &mut Vec<u32>) {
        let Some(query) = region.intersection(&self.domain) else { return };
        let block = Region::from_fn(query.rank(), |axis| {
            let slice = |at: i64| (at.abs_diff(self.domain.lo()[axis]) / self.shape[axis]) as i64;
            (slice(query.lo()[axis]), slice(query.hi()[axis]))
        });
        let runs = Runs::new(&block, &self.grid, &block);
        runs.for_each(|first, _| found.extend(first as u32..(first + runs.run_cells()) as u32));
    }
}
