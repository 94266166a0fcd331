//! The result columns of SS-DB. `docs/ssdb.md` defines those that array experiments do not have.

use tilelab_engine::store::{Catalog, QueryCounts};

use crate::{
    results::{Column, Measurement, Show},
    units::Unit,
};

pub const ALL: &[Column] = &[
    Column::new("queries", "queries", Unit::Count, Show::Files),
    Column::new("answer_size", "size of the answers", Unit::Count, Show::Report),
    Column::new("tiles_read", "tiles read", Unit::Count, Show::Terminal),
    Column::new("bytes_wanted", "bytes wanted", Unit::Bytes, Show::Files),
    Column::new("bytes_read", "bytes read", Unit::Bytes, Show::Terminal),
    Column::new("bytes_decoded", "bytes decoded", Unit::Bytes, Show::Files),
    Column::new("requests", "requests", Unit::Count, Show::Files),
    Column::new("seeks", "seeks", Unit::Count, Show::Report),
    Column::new("pool_hits", "pool hits", Unit::Count, Show::Report),
    Column::new("p50_us", "median latency", Unit::Microseconds, Show::Files),
    Column::new("p99_us", "99% latency", Unit::Microseconds, Show::Files),
    Column::new("stored_bytes", "stored", Unit::Bytes, Show::Report),
    Column::new("overlap_bytes", "stored in halos", Unit::Bytes, Show::Report),
    Column::new("source_seconds", "in the source, all threads", Unit::Seconds, Show::Report),
    Column::new("stitched", "objects stitched", Unit::Count, Show::Report),
    Column::new("pixel_sum", "sum of the observations' pixels", Unit::Count, Show::Files),
];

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

/// For the array that a phase made.
pub fn record_store(point: &mut Measurement, catalog: &Catalog) {
    point.set("stored_bytes", catalog.stored_bytes());
    point.set("overlap_bytes", catalog.halo_bytes());
}
