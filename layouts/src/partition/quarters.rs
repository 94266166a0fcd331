//! Quartering the tile with the most work, again and again.

use std::collections::BinaryHeap;

use rayon::prelude::*;
use tilelab_engine::{
    Result,
    curve::hilbert_key,
    geometry::Rect,
    partition::{Axis, PartitionInput, Partitioning},
};

/// A heap of equal points would be quartered for ever. The Hilbert curve has a level more.
const MAX_DEPTH: u32 = 31;

/// What a tile holds.
pub(super) trait Contents: Sized + Send + Sync {
    /// Its share of each of these tiles.
    fn shares(&self, input: &PartitionInput<'_>, tiles: &[Rect]) -> Vec<Self>;

    /// How many boxes or fragments there are.
    fn copies(&self) -> usize;

    /// The work, which is not negative, and a count that breaks ties. None if cutting is no use.
    fn work(&self, input: &PartitionInput<'_>, tile: &Rect) -> Option<(f64, usize)>;
}

struct Tile<C> {
    bounds: Rect,
    depth: u32,
    contents: C,
    /// Orders as the work does. None if the tile stays whole.
    urgency: Option<(u64, usize)>,
    /// Worked out ahead of its turn.
    quarters: Option<Vec<Tile<C>>>,
}

impl<C: Contents> Tile<C> {
    fn new(input: &PartitionInput<'_>, bounds: Rect, depth: u32, contents: C) -> Self {
        let can_be_cut = depth < MAX_DEPTH && cuts(&bounds).next().is_some();
        let work = contents.work(input, &bounds).filter(|_| can_be_cut);
        let urgency = work.map(|(work, count)| (work.abs().to_bits(), count));
        Self { bounds, depth, contents, urgency, quarters: None }
    }

    fn quarter(&self, input: &PartitionInput<'_>) -> Vec<Self> {
        let mut tiles = vec![self.bounds];
        for (axis, at) in cuts(&self.bounds) {
            tiles = tiles.iter().flat_map(|tile| axis.halves(tile, at)).collect();
        }
        let shares = self.contents.shares(input, &tiles).into_iter().zip(tiles);
        shares.map(|(share, tile)| Self::new(input, tile, self.depth + 1, share)).collect()
    }
}

/// The cuts through a tile's centre. A flat tile has one, and a point none.
fn cuts(tile: &Rect) -> impl Iterator<Item = (Axis, f64)> {
    let through_centre = [Axis::X, Axis::Y].map(|axis| (axis, axis.of(tile.centre())));
    through_centre
        .into_iter()
        .filter(|&(axis, at)| axis.of(tile.min) < at && at < axis.of(tile.max))
}

/// Tiles in Hilbert order, and their contents. Threads quarter tiles ahead of their turn, but the
/// cuts are made strictly in order of work, so the result is the same for any number of them.
pub(super) fn quarter_busiest<C: Contents>(
    input: &PartitionInput<'_>,
    all: C,
) -> Result<(Partitioning, Vec<C>)> {
    let mut partitioning = Partitioning::whole(input.extent);
    let mut copies = all.copies();
    let root = Tile::new(input, input.extent, 0, all);
    let mut queue: BinaryHeap<_> = root.urgency.map(|urgency| (urgency, 0)).into_iter().collect();
    let mut tiles = vec![root];
    while let Some(&(_, busiest)) = queue.peek().filter(|_| tiles.len() < input.tiles) {
        let Some(quarters) = tiles[busiest].quarters.take() else {
            work_ahead(input, &mut queue, &mut tiles);
            continue;
        };
        queue.pop();
        let mut numbers = vec![busiest];
        for (axis, at) in cuts(&tiles[busiest].bounds) {
            numbers = numbers.iter().flat_map(|&n| [n, partitioning.split(n, axis, at)]).collect();
        }
        copies -= tiles[busiest].contents.copies();
        let mut quarters: Vec<_> = numbers.into_iter().zip(quarters).collect();
        quarters.sort_by_key(|(number, _)| *number);
        for (number, quarter) in quarters {
            copies += quarter.contents.copies();
            queue.extend(quarter.urgency.map(|urgency| (urgency, number)));
            match tiles.get_mut(number) {
                Some(tile) => *tile = quarter,
                None => tiles.push(quarter),
            }
        }
        input.check_copies(copies)?;
    }
    let mut tiles: Vec<_> = tiles.into_iter().enumerate().collect();
    tiles.par_sort_by_cached_key(|(_, tile)| curve_position(&tile.bounds, &input.extent));
    partitioning.reorder(&tiles.iter().map(|(number, _)| *number).collect::<Vec<_>>());
    Ok((partitioning, tiles.into_iter().map(|(_, tile)| tile.contents).collect()))
}

/// Quarters the busiest tiles in parallel, but no more of them than can still be cut.
fn work_ahead<C: Contents>(
    input: &PartitionInput<'_>,
    queue: &mut BinaryHeap<((u64, usize), usize)>,
    tiles: &mut [Tile<C>],
) {
    let wanted = (16 * (rayon::current_num_threads() - 1)).min((input.tiles - tiles.len()) / 3);
    let next: Vec<_> = std::iter::from_fn(|| queue.pop()).take(wanted.max(1)).collect();
    let due = next.iter().map(|&(_, number)| number).filter(|&n| tiles[n].quarters.is_none());
    let due: Vec<usize> = due.collect();
    let done: Vec<_> = due.par_iter().map(|&number| tiles[number].quarter(input)).collect();
    for (number, quarters) in due.into_iter().zip(done) {
        tiles[number].quarters = Some(quarters);
    }
    queue.extend(next);
}

fn curve_position(tile: &Rect, extent: &Rect) -> u64 {
    let cell = |axis: Axis| {
        let (from, to) = (axis.of(extent.min), axis.of(extent.max));
        ((axis.of(tile.centre()) - from) / (to - from) * 2f64.powi(32)) as u32
    };
    hilbert_key(&[cell(Axis::X), cell(Axis::Y)], 32) as u64
}
