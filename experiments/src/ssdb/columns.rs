//! The result columns of SS-DB. `docs/ssdb.md` defines those that array experiments do not have.

use crate::{
    results::{Column, Show},
    units::Unit,
};

pub const ALL: &[Column] = &[
    Column::QUERIES,
    Column::new("answer_size", "size of the answers", Unit::Count, Show::Report),
    Column::TILES_READ.shown(Show::Terminal),
    Column::BYTES_WANTED,
    Column::BYTES_READ.shown(Show::Terminal),
    Column::BYTES_DECODED,
    Column::REQUESTS,
    Column::SEEKS.shown(Show::Report),
    Column::POOL_HITS.shown(Show::Report),
    Column::P50_US,
    Column::P99_US,
    Column::STORED_BYTES.shown(Show::Report),
    Column::new("overlap_bytes", "stored in halos", Unit::Bytes, Show::Report),
    Column::new("source_seconds", "in the source, all threads", Unit::Seconds, Show::Report),
    Column::new("stitched", "objects stitched", Unit::Count, Show::Report),
    Column::new("pixel_sum", "sum of the observations' pixels", Unit::Count, Show::Files),
];
