//! What a join cost.

use tilelab_engine::geometry::Rect;

/// What a join did and cost. Its times are shares of the wall time, which is `build_seconds` plus
/// `join_seconds`. Where threads did several things in one stage, its wall time is divided in the
/// ratio of their time on each.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct JoinStats {
    /// The algorithm that ran. For `auto`, the one that it chose.
    pub algorithm: &'static str,
    /// Why `auto` chose it.
    pub reason: Option<String>,
    /// What made the tiles, if there were any.
    pub partitioner: Option<&'static str>,
    /// Whether the refiner's answers are meant to be those of the predicate.
    pub is_exact: bool,
    /// The pairs of the answer.
    pub pairs: u64,
    /// The pairs of rows, or for SPINOJA of fragments, that the filter passed to the refiner. A
    /// self-join with a symmetric predicate passes each in one order only.
    pub candidates: u64,
    /// Every index and partition, with those inside single geometries.
    pub build_seconds: f64,
    /// The part of `build_seconds` that the refiner spent inside single geometries.
    pub preparation_seconds: f64,
    /// The sum of the next three.
    pub join_seconds: f64,
    /// Finding the candidates, each once.
    pub filter_seconds: f64,
    /// Deciding them.
    pub refine_seconds: f64,
    /// Waiting for the sink.
    pub sink_seconds: f64,
    /// The mean number of tiles that hold a row, among the rows in any tile. 1 without tiles.
    pub replication: f64,
    /// The size of the indexes, tiles, fragments and queues, and of what the refiner kept.
    pub memory_bytes: usize,
    /// The size of the pool.
    pub threads: usize,
    /// Each tile, in order. Empty for an algorithm that makes none.
    pub tiles: Vec<TileStats>,
}

impl JoinStats {
    /// The wall time.
    pub fn seconds(&self) -> f64 {
        self.build_seconds + self.join_seconds
    }

    /// The time that the tiles of each partition took together.
    pub fn partition_seconds(&self) -> Vec<f64> {
        let partitions = self.tiles.chunk_by(|a, b| a.partition == b.partition);
        partitions.map(|tiles| tiles.iter().map(|tile| tile.seconds).sum()).collect()
    }
}

/// One tile of a partitioned join.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TileStats {
    /// Its box.
    pub bounds: Rect,
    /// The partition that it is in.
    pub partition: usize,
    /// Its rows or fragments from the left layer.
    pub left: usize,
    /// Those from the right.
    pub right: usize,
    /// The candidates that it gave.
    pub candidates: u64,
    /// The threads' time on its filter and refinement, with the preparation that it set off.
    pub seconds: f64,
}
