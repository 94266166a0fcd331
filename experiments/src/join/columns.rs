//! The result columns of join experiments. `docs/join-experiments.md` defines each.

use crate::{
    results::{Column, Show},
    units::Unit,
};

pub const ALL: &[Column] = &[
    Column::QUERIES,
    Column::new("pairs", "pairs", Unit::Count, Show::Report),
    Column::new("candidates", "candidates", Unit::Count, Show::Terminal),
    Column::new("build_seconds", "build time", Unit::Seconds, Show::Terminal),
    Column::new("preparation_seconds", "preparing geometries", Unit::Seconds, Show::Files),
    Column::new("join_seconds", "time without building", Unit::Seconds, Show::Chart),
    Column::new("filter_seconds", "filter", Unit::Seconds, Show::Report),
    Column::new("refine_seconds", "refinement", Unit::Seconds, Show::Report),
    Column::new("refine_share", "refinement's share", Unit::Count, Show::Files),
    Column::new("replication", "replication", Unit::Ratio, Show::Report),
    Column::new("memory_bytes", "memory", Unit::Bytes, Show::Report),
    Column::new("tiles_made", "tiles made", Unit::Count, Show::Files),
    Column::new("longest_tile_seconds", "longest tile", Unit::Seconds, Show::Report),
    Column::new("tile_skew", "longest ÷ mean tile", Unit::Ratio, Show::Report),
    Column::new("tile_deviation_seconds", "deviation of tiles", Unit::Seconds, Show::Files),
    Column::new("nodes_visited", "nodes visited", Unit::Count, Show::Chart),
    Column::new("kth_distance", "distance of the last neighbour", Unit::Count, Show::Files),
    Column::P50_US,
    Column::P99_US,
    Column::new("pages_read", "pages read", Unit::Count, Show::Report),
    Column::BYTES_READ.shown(Show::Report),
    Column::REQUESTS.shown(Show::Report),
    Column::SEEKS.shown(Show::Chart),
    Column::new("max_per_disk", "pages on the busiest disk", Unit::Count, Show::Report),
    Column::STORED_BYTES,
];
