//! Grouping tiles into boxes that are read from the source at once.

use std::ops::Range;

use crate::{Region, store::Design};

/// Consecutive tiles, and the box around their stored cells.
#[derive(Clone, Debug)]
pub(super) struct Batch {
    pub tiles: Range<usize>,
    pub region: Region,
}

/// Cuts `tiles` into batches of at most `max_cells`, or of one tile.
pub(super) fn batches(design: &Design, tiles: &[u32], max_cells: u64) -> Vec<Batch> {
    // Each tile in a batch has bookkeeping that the cells do not count.
    let max_tiles = (max_cells / 64).max(1) as usize;
    let mut batches = Vec::new();
    let mut start = 0;
    while start < tiles.len() {
        let mut hull = design.tiles.get(tiles[start] as usize);
        let mut cells = hull.cells();
        let (mut longest, mut snug) = ((start + 1, hull), (start + 1, hull));
        for (place, &tile) in tiles.iter().enumerate().take(start + max_tiles).skip(start + 1) {
            let tile = design.tiles.get(tile as usize);
            hull = hull.hull(&tile);
            if hull.grown(&design.overlap, design.tiles.domain()).cells() > max_cells {
                break;
            }
            cells += tile.cells();
            longest = (place + 1, hull);
            if cells == hull.cells() {
                snug = longest;
            }
        }
        // A box that its tiles fill wastes no reading, and leaves the next one a clean start.
        let (end, hull) = if snug.1.cells() >= cells / 4 { snug } else { longest };
        batches.push(Batch {
            tiles: start..end,
            region: hull.grown(&design.overlap, design.tiles.domain()),
        });
        start = end;
    }
    batches
}

/// How many cells the source must read for each that the batches want, given its chunks.
pub(super) fn amplification(batches: &[Batch], domain: &Region, chunk_shape: &[u64]) -> f64 {
    let touched = |region: &Region| -> f64 {
        let along = |(axis, &edge): (usize, &u64)| {
            let from_start = |at: i64| at.abs_diff(domain.lo()[axis]) / edge;
            let end =
                (from_start(region.hi()[axis]) + 1).saturating_mul(edge).min(domain.extent(axis));
            (end - from_start(region.lo()[axis]) * edge) as f64
        };
        chunk_shape.iter().enumerate().map(along).product()
    };
    let wanted: f64 = batches.iter().map(|batch| batch.region.cells() as f64).sum();
    batches.iter().map(|batch| touched(&batch.region)).sum::<f64>() / wanted
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::TileSet;

    #[test]
    fn time_series_from_maps_read_every_map_for_each_batch() {
        let domain = Region::from_shape(&[100, 40, 40]).unwrap();
        let design = Design::new(TileSet::regular(domain, &[100, 4, 4]).unwrap());
        let batches = batches(&design, &(0..100).collect::<Vec<_>>(), 40_000);
        assert_eq!(batches[0].region.to_string(), "[0:99,0:7,0:39]");
        assert_eq!(amplification(&batches, &domain, &[1, 40, 40]), 5.0);
        assert_eq!(amplification(&batches, &domain, &[100, 2, 2]), 1.0);
    }
}
