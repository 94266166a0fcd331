//! The result columns of array experiments. `docs/metrics.md` defines each.

use tilelab_engine::store::{Catalog, QueryCounts};

use crate::{
    results::{Column, Measurement, Show},
    units::Unit,
};

pub const ALL: &[Column] = &[
    Column::QUERIES,
    Column::TILES_READ.shown(Show::Terminal),
    Column::BYTES_WANTED,
    Column::BYTES_READ.shown(Show::Report),
    Column::BYTES_DECODED,
    Column::new("read_amplification", "read amplification", Unit::Ratio, Show::Chart),
    Column::REQUESTS.shown(Show::Report),
    Column::SEEKS.shown(Show::Chart),
    Column::new("max_per_disk", "tiles on the busiest disk", Unit::Count, Show::Report),
    Column::P50_US,
    Column::P99_US,
    Column::new("lookup_seconds", "in the index", Unit::Seconds, Show::Report),
    Column::new("read_seconds", "reading", Unit::Seconds, Show::Files),
    Column::STORED_BYTES.shown(Show::Report),
    Column::new("tiles", "tiles", Unit::Count, Show::Files),
    Column::new("index_bytes", "index size", Unit::Bytes, Show::Files),
    Column::new("build_seconds", "build time", Unit::Seconds, Show::Files),
    Column::new("overlap_bytes", "stored in halos", Unit::Bytes, Show::Report),
    Column::new("tiles_saved", "tiles saved by halos", Unit::Count, Show::Report),
    Column::new("sparse_tiles", "sparse tiles", Unit::Count, Show::Report),
    Column::POOL_HITS.shown(Show::Report),
    Column::new("max_error", "largest error", Unit::Count, Show::Report),
    Column::new("rms_error", "RMS error", Unit::Count, Show::Report),
];

/// Fills in the columns that real and simulated runs share.
pub fn record(point: &mut Measurement, queries: usize, counts: &QueryCounts, catalog: &Catalog) {
    record_reads(point, counts);
    record_store(point, catalog);
    let whole_numbers = [
        ("queries", queries as u64),
        ("max_per_disk", counts.max_per_disk),
        ("tiles_saved", counts.tiles_saved),
        ("tiles", catalog.design().tiles.len() as u64),
        ("sparse_tiles", catalog.chunks().iter().filter(|chunk| chunk.is_sparse()).count() as u64),
    ];
    whole_numbers.into_iter().for_each(|(column, value)| point.set(column, value));
    point.set("read_amplification", counts.bytes_read as f64 / counts.bytes_wanted as f64);
}

/// The columns of every kind that reads a store.
pub fn record_reads(point: &mut Measurement, counts: &QueryCounts) {
    let whole_numbers = [
        ("tiles_read", counts.tiles_read),
        ("bytes_wanted", counts.bytes_wanted),
        ("bytes_read", counts.bytes_read),
        ("bytes_decoded", counts.bytes_decoded),
        ("requests", counts.requests),
        ("seeks", counts.seeks),
        ("pool_hits", counts.pool_hits),
    ];
    whole_numbers.into_iter().for_each(|(column, value)| point.set(column, value));
}

/// The columns of every kind that builds one.
pub fn record_store(point: &mut Measurement, catalog: &Catalog) {
    point.set("stored_bytes", catalog.stored_bytes());
    point.set("overlap_bytes", catalog.halo_bytes());
}
