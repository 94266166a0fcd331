//! The result columns of SS-DB. `docs/ssdb.md` defines those that array experiments do not have.

use crate::{
    results::{Column, Show},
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
