//! What a query cost.

use std::{ops::AddAssign, time::Duration};

use crate::device::Traffic;

/// The work of one query, or the sum over several.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct QueryCounts {
    /// The distinct tiles needed. Each attribute that is stored apart counts.
    pub tiles_read: u64,
    /// The tiles that would have been needed besides, if a halo had not held the query.
    pub tiles_saved: u64,
    /// The needed tiles that were found in the buffer pool.
    pub pool_hits: u64,
    /// The needed tiles on the busiest disk.
    pub max_per_disk: u64,
    /// The size of the answer.
    pub bytes_wanted: u64,
    /// The bytes asked of the device.
    pub bytes_read: u64,
    /// The size of the tiles that were read, before compression.
    pub bytes_decoded: u64,
    /// The reads issued.
    pub requests: u64,
    /// The reads that did not begin where the query's last read on that disk ended.
    pub seeks: u64,
    /// The real time spent in the tile index.
    pub lookup_time: Duration,
}

impl QueryCounts {
    pub(super) fn with_traffic(self, traffic: Traffic) -> Self {
        Self { bytes_read: traffic.bytes, requests: traffic.requests, seeks: traffic.seeks, ..self }
    }
}

impl AddAssign for QueryCounts {
    fn add_assign(&mut self, other: Self) {
        self.tiles_read += other.tiles_read;
        self.tiles_saved += other.tiles_saved;
        self.pool_hits += other.pool_hits;
        self.max_per_disk += other.max_per_disk;
        self.bytes_wanted = self.bytes_wanted.saturating_add(other.bytes_wanted);
        self.bytes_read = self.bytes_read.saturating_add(other.bytes_read);
        self.bytes_decoded = self.bytes_decoded.saturating_add(other.bytes_decoded);
        self.requests += other.requests;
        self.seeks += other.seeks;
        self.lookup_time += other.lookup_time;
    }
}
