//! What the joins share that work tile by tile.

use tilelab_engine::{
    Result,
    geometry::Rect,
    partition::{Assignment, Partitioner, Partitioning},
    registry::Parameter,
};

use super::{Join, TileStats, Worker, options::TILES};
use crate::spatial::Entry;

const GRID: &str = "grid";

/// Those of a join that replicates boxes.
pub(super) const PARAMETERS: &[Parameter] =
    &[Parameter::new("partitioner", GRID, "what makes the tiles"), TILES];

/// The partitioner that the options name, or else the algorithm's `own`.
pub(super) fn partitioner(join: &Join<'_>, own: &str) -> Result<&'static dyn Partitioner> {
    let options = join.options;
    let chosen = options.partitioners.get(options.partitioner.as_deref().unwrap_or(own))?;
    join.stats().partitioner = Some(chosen.name);
    Ok(chosen.make)
}

/// The tiles of a join that replicates boxes.
pub(super) fn partition(join: &Join<'_>) -> Result<Partitioning> {
    partitioner(join, GRID)?.partition(&join.partition_input())
}

/// Enters the tiles in the statistics. `rows` are in some tile, and `counts` gives a tile's left
/// and right copies of them.
pub(super) fn record(
    join: &Join<'_>,
    partitioning: &Partitioning,
    rows: usize,
    counts: impl Fn(usize) -> [usize; 2],
) {
    let describe = |(tile, &bounds)| {
        let ([left, right], partition) = (counts(tile), partitioning.partition_of(tile));
        TileStats { bounds, partition, left, right, candidates: 0, seconds: 0.0 }
    };
    let mut stats = join.stats();
    stats.tiles = partitioning.tiles().iter().enumerate().map(describe).collect();
    let copies: usize = stats.tiles.iter().map(|tile| tile.left + tile.right).sum();
    stats.replication = if rows == 0 { 1.0 } else { copies as f64 / rows as f64 };
    stats.memory_bytes += partitioning.memory_bytes();
}

/// The boxes in one tile.
pub(super) struct Tile<'a> {
    pub territory: Rect,
    number: usize,
    join: &'a Join<'a>,
    assignments: &'a [Assignment; 2],
}

impl Tile<'_> {
    /// Visits the entries of the left layer (0) or the right (1). Tiles keep only row numbers.
    #[inline]
    pub fn each_entry(&self, side: usize, visit: impl FnMut(Entry)) {
        let (column, margin) = self.join.sides()[side];
        let rows = self.assignments[side].rows(self.number);
        rows.map(|row| (row, column.bounds(row as usize).grown(margin))).for_each(visit);
    }
}

/// Copies each row to the tiles that its box meets, and filters those that have rows of both
/// layers. A partition is a task.
pub(super) fn join_tiles<S: Default + Send>(
    join: &Join<'_>,
    partitioning: &Partitioning,
    filter: impl Fn(&mut Worker<'_>, &mut S, &Tile<'_>) + Sync,
) -> Result<()> {
    let [left, right] =
        join.sides().map(|(column, margin)| move || Assignment::new(partitioning, column, margin));
    let (left, right) = rayon::join(left, right);
    let assignments = &[left?, right?];
    let counts = |tile| assignments.each_ref().map(|side| side.count(tile));
    record(join, partitioning, assignments.iter().map(Assignment::distinct_rows).sum(), counts);
    join.stats().memory_bytes += assignments.iter().map(Assignment::memory_bytes).sum::<usize>();
    let join_partition = |worker: &mut Worker<'_>, state: &mut S, partition| {
        for number in partitioning.tiles_in(partition).filter(|&tile| !counts(tile).contains(&0)) {
            let territory = partitioning.territory(number);
            filter(worker, state, &Tile { territory, number, join, assignments });
            worker.finish_tile(number);
        }
    };
    join.in_parallel(partitioning.partitions(), join_partition).map(drop)
}
