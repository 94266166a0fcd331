//! The settings of a reader, real or simulated.

use std::ops::Range;

use crate::{
    device::{DeviceOptions, OpenDevice, Request},
    store::{MakeEviction, pool::DEFAULT_EVICTION},
};

/// How queries are carried out. None of it changes an answer.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The real back end; `None` is [`default_backend`](crate::device::default_backend).
    pub backend: Option<OpenDevice>,
    /// The cache, queue depth and threads.
    pub device: DeviceOptions,
    /// Chunks at most this far apart on a disk are fetched by one read.
    pub merge_gap_bytes: u64,
    /// Merging stops at this length, so that decoding starts while later reads are pending.
    pub max_request_bytes: u64,
    /// Whether only the needed blocks of uncompressed tiles are read.
    pub partial_reads: bool,
    /// Whether decoding stops after the last needed byte, where the codec can.
    pub early_stop: bool,
    /// The size of the pool of decoded chunks; 0 switches it off.
    pub buffer_pool_bytes: u64,
    /// Which chunks leave that pool.
    pub eviction: MakeEviction,
}

impl ReadOptions {
    /// The default of [`ReadOptions::max_request_bytes`].
    pub const MAX_REQUEST_BYTES: u64 = 512 << 10;

    /// The defaults, but with the tile as the unit of reading, as in the papers and in other stores.
    pub fn whole_tiles() -> Self {
        Self { partial_reads: false, ..Self::default() }
    }

    /// Whether `request` is to be lengthened to take in an `extent` of `disk` that is needed next.
    #[inline]
    pub fn merges(&self, request: &Request, disk: u32, extent: &Range<u64>) -> bool {
        let gap = extent.start.checked_sub(request.end());
        request.disk == disk
            && gap.is_some_and(|gap| gap <= self.merge_gap_bytes)
            && extent.end - request.offset <= self.max_request_bytes
    }
}

impl Default for ReadOptions {
    fn default() -> Self {
        Self {
            backend: None,
            device: DeviceOptions::default(),
            merge_gap_bytes: 0,
            max_request_bytes: Self::MAX_REQUEST_BYTES,
            partial_reads: true,
            early_stop: true,
            buffer_pool_bytes: 0,
            eviction: DEFAULT_EVICTION,
        }
    }
}
