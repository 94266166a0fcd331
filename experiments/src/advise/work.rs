//! Exactly what one query touches under a tiling, counted without making a plan.

use tilelab_engine::{Region, TileIndex, TileSet};

/// Counts are kept as `f64`, since they only ever enter costs.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Work {
    pub tiles: f64,
    /// Stretches of tiles that follow one another in row-major order.
    pub runs: f64,
    /// The cells of those tiles, halos included.
    pub cells: f64,
    /// Those of them in whole planes after the last plane that is wanted.
    pub trailing_cells: f64,
    /// The tiles that have such planes.
    pub trailing_tiles: f64,
    /// The separate copies into the answer.
    pub rows: f64,
    pub answer_cells: f64,
}

/// What a query touches along one axis of a grid.
struct Slices {
    count: u64,
    cells: u64,
    trailing_cells: u64,
    is_all: bool,
}

/// The cells that the slices `first..=last` of width `edge` store, with halos of `margin`.
fn stored_cells(extent: u64, edge: u64, margin: u64, first: u64, last: u64) -> u64 {
    let stored = |slice: u64| {
        (slice + 1).saturating_mul(edge).saturating_add(margin).min(extent)
            - (slice * edge).saturating_sub(margin)
    };
    // Only the slices near either end can be clipped.
    let near = margin / edge + 2;
    if last - first < 2 * near {
        return (first..=last).map(stored).sum();
    }
    let ends: u64 = (first..first + near).chain(last + 1 - near..=last).map(stored).sum();
    ends.saturating_add((last - first + 1 - 2 * near).saturating_mul(edge + 2 * margin))
}

impl Work {
    /// Under a regular grid. With `padded`, edge tiles have the full shape, as in Zarr and HDF5.
    pub fn on_grid(
        domain: &Region,
        shape: &[u64],
        overlap: &[u64],
        padded: bool,
        query: &Region,
    ) -> Self {
        let margin = |axis: usize| overlap.get(axis).copied().unwrap_or(0);
        let ends = |axis: usize| {
            [query.lo()[axis], query.hi()[axis]].map(|at| at.abs_diff(domain.lo()[axis]))
        };
        // The slice whose halo reaches furthest while it still holds the query's start.
        let holder =
            |axis: usize| ((ends(axis)[0] + margin(axis)).min(ends(axis)[1])) / shape[axis];
        let holds = |axis: usize| {
            ends(axis)[1]
                < (holder(axis) + 1).saturating_mul(shape[axis]).saturating_add(margin(axis))
        };
        let from_halo = !overlap.is_empty() && (0..domain.rank()).all(holds);
        let slices = |axis: usize| {
            let ([lo, hi], edge) = (ends(axis), shape[axis]);
            let extent = if padded {
                domain.extent(axis).next_multiple_of(edge)
            } else {
                domain.extent(axis)
            };
            let (first, last) =
                if from_halo { (holder(axis), holder(axis)) } else { (lo / edge, hi / edge) };
            Slices {
                count: last - first + 1,
                cells: stored_cells(extent, edge, margin(axis), first, last),
                trailing_cells: (last + 1)
                    .saturating_mul(edge)
                    .saturating_add(margin(axis))
                    .min(extent)
                    - 1
                    - hi,
                is_all: first == 0 && last == (extent - 1) / edge,
            }
        };

        let mut work = Self {
            tiles: 1.0,
            runs: 1.0,
            cells: 1.0,
            rows: 1.0,
            answer_cells: 1.0,
            ..Self::default()
        };
        let (mut tiles_adjoin, mut rows_fuse) = (true, true);
        for axis in (0..domain.rank()).rev() {
            let (slices, wanted) = (slices(axis), query.extent(axis));
            let count = slices.count as f64;
            if shape[axis] + margin(axis) > 1 {
                work.trailing_cells = work.cells * slices.trailing_cells as f64;
                work.trailing_tiles = if slices.trailing_cells > 0 { work.tiles } else { 0.0 };
            } else {
                (work.trailing_cells, work.trailing_tiles) =
                    (work.trailing_cells * count, work.trailing_tiles * count);
            }
            work.tiles *= count;
            work.cells *= slices.cells as f64;
            work.answer_cells *= wanted as f64;
            work.runs *= if tiles_adjoin { 1.0 } else { count };
            work.rows *= if rows_fuse { count } else { wanted as f64 };
            tiles_adjoin &= slices.is_all;
            rows_fuse &= slices.count == 1 && slices.cells == wanted;
        }
        work
    }

    /// Under any tiles. `found` is scratch space.
    pub fn on_tiles(
        tiles: &TileSet,
        index: &dyn TileIndex,
        query: &Region,
        found: &mut Vec<u32>,
    ) -> Self {
        found.clear();
        index.lookup(query, found);
        found.sort_unstable();
        let runs = found.chunk_by(|a, b| a + 1 == *b).count();
        let mut work = Self {
            tiles: found.len() as f64,
            runs: runs as f64,
            answer_cells: query.cells() as f64,
            ..Self::default()
        };
        for tile in found.iter().map(|&tile| tiles.get(tile as usize)) {
            let Some(part) = tile.intersection(query) else { continue };
            let trailing = tile.cells() - 1 - tile.position_of(part.hi());
            work.cells += tile.cells() as f64;
            work.trailing_cells += trailing as f64;
            work.trailing_tiles += f64::from(trailing > 0);
            work.rows += part.cells() as f64
                / tilelab_engine::rows::Runs::new(&part, &tile, query).run_cells() as f64;
        }
        work
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;

    #[test]
    fn counting_on_a_grid_agrees_with_looking_at_every_tile() {
        let mut rng = crate::experiment::random(1, "work");
        let domain: Region = "[-3:8,0:6,5:24]".parse().unwrap();
        for _ in 0..500 {
            let shape: Vec<u64> =
                (0..3).map(|axis| rng.random_range(1..=domain.extent(axis))).collect();
            let query = Region::from_fn(3, |axis| {
                let lo = rng.random_range(domain.lo()[axis]..=domain.hi()[axis]);
                (lo, rng.random_range(lo..=domain.hi()[axis]))
            });
            let tiles = TileSet::regular(domain, &shape).unwrap();
            let (fast, plain) = (
                Work::on_grid(&domain, &shape, &[], false, &query),
                Work::on_tiles(&tiles, &tiles, &query, &mut Vec::new()),
            );
            assert_eq!(
                (fast.tiles, fast.runs, fast.cells),
                (plain.tiles, plain.runs, plain.cells),
                "{shape:?} {query}"
            );
            assert!(fast.trailing_cells <= plain.trailing_cells);

            let overlap = [1, 0, rng.random_range(0..9)];
            let stored = || tiles.iter().map(|tile| (tile, tile.grown(&overlap, &domain)));
            let haloed = Work::on_grid(&domain, &shape, &overlap, false, &query);
            if stored().any(|(_, stored)| stored.contains(&query)) {
                assert_eq!(haloed.tiles, 1.0, "{shape:?} {overlap:?} {query}");
            } else {
                let cells: u64 = stored()
                    .filter(|(own, _)| own.intersects(&query))
                    .map(|(_, stored)| stored.cells())
                    .sum();
                assert_eq!(haloed.cells, cells as f64);
            }
        }
    }
}
