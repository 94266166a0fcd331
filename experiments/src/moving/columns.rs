//! The result columns of moving-object experiments.

use crate::{
    results::{Column, Show},
    units::Unit,
};

pub const COLUMNS: &[Column] = &[
    Column::new("fixes", "fixes", Unit::Count, Show::Files),
    Column::new("updates_per_second", "update rate", Unit::Rate, Show::Chart).no_cost(),
    Column::new("bytes_per_fix", "bytes a fix", Unit::Count, Show::Terminal),
    Column::new("memory_bytes", "memory", Unit::Bytes, Show::Files),
    Column::new("bitmap_bytes", "bitmaps", Unit::Bytes, Show::Report),
    Column::new("disk_bytes", "on disk", Unit::Bytes, Show::Report),
    Column::new("imbalance", "busiest thread ÷ mean", Unit::Ratio, Show::Report),
    Column::QUERIES,
    Column::new("matches", "objects found", Unit::Count, Show::Report),
    Column::P50_US.shown(Show::Terminal),
    Column::P99_US.shown(Show::Terminal),
    Column::new("service_us", "mean time in the index", Unit::Microseconds, Show::Report),
    Column::new("lag_seconds", "lag of updates", Unit::Seconds, Show::Report),
    Column::new("build_seconds", "build", Unit::Seconds, Show::Terminal),
    Column::new("join_seconds", "join", Unit::Seconds, Show::Terminal),
    Column::new("visits", "visits", Unit::Count, Show::Report),
    Column::new("point_tests", "point tests", Unit::Count, Show::Terminal),
];
