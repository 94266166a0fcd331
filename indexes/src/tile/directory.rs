//! A flat list of the tiles' boxes, sorted along one axis so that a lookup scans one stretch.

use std::sync::Arc;

use tilelab_engine::{MakeTileIndex, Region, Result, TileIndex, TileSet, registry::Strategy};

use super::{ends, meets};

pub(super) const STRATEGY: Strategy<MakeTileIndex> =
    Strategy::new("d_index", "a flat directory, sorted along one axis and scanned", build as _);

struct Directory {
    rank: usize,
    axis: usize,
    /// The tiles, by their low end on `axis`.
    numbers: Vec<u32>,
    /// Their boxes, `rank` pairs each.
    boxes: Vec<[i64; 2]>,
    /// The highest end on `axis` of each entry and those before it.
    reach: Vec<i64>,
}

fn build(tiles: &Arc<TileSet>) -> Result<Box<dyn TileIndex>> {
    let (rank, axis) = (tiles.domain().rank(), most_finely_cut_axis(tiles));
    let mut numbers: Vec<u32> = (0..tiles.len() as u32).collect();
    numbers.sort_by_cached_key(|&tile| tiles.get(tile as usize).lo()[axis]);
    let mut boxes = Vec::with_capacity(rank * numbers.len());
    let (mut reach, mut highest) = (Vec::with_capacity(numbers.len()), i64::MIN);
    for tile in numbers.iter().map(|&tile| tiles.get(tile as usize)) {
        boxes.extend(ends(&tile));
        highest = highest.max(tile.hi()[axis]);
        reach.push(highest);
    }
    Ok(Box::new(Directory { rank, axis, numbers, boxes, reach }))
}

/// The axis on which a cut at a random place meets the fewest tiles.
fn most_finely_cut_axis(tiles: &TileSet) -> usize {
    let domain = tiles.domain();
    let mut lengths = vec![0u128; domain.rank()];
    for tile in tiles.iter() {
        (0..).zip(&mut lengths).for_each(|(axis, sum)| *sum += u128::from(tile.extent(axis)));
    }
    let tiles_met = |&axis: &usize| lengths[axis] / u128::from(domain.extent(axis));
    (0..domain.rank()).min_by_key(tiles_met).unwrap_or(0)
}

impl TileIndex for Directory {
    fn lookup(&self, region: &Region, found: &mut Vec<u32>) {
        if region.rank() != self.rank {
            return;
        }
        let first = self.reach.partition_point(|&reach| reach < region.lo()[self.axis]);
        let boxes = self.boxes[first * self.rank..].chunks_exact(self.rank);
        let stretch = boxes.take_while(|tile| tile[self.axis][0] <= region.hi()[self.axis]);
        let entries = stretch.zip(&self.numbers[first..]);
        found.extend(entries.filter(|(tile, _)| meets(tile, region)).map(|(_, &number)| number));
    }

    fn memory_bytes(&self) -> usize {
        size_of_val(&*self.numbers) + size_of_val(&*self.boxes) + size_of_val(&*self.reach)
    }
}
