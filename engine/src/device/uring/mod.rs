//! Reads through io_uring.
//!
//! Direct reads go to the kernel at once, through one ring. A read from the page cache is a copy
//! made inside the system call, so those are issued a few at a time, by each thread through a ring
//! of its own: the copies run in parallel, and their bytes are decoded while still in the CPU's cache.

mod ring;

use std::{
    collections::VecDeque,
    io,
    sync::{Arc, Mutex, MutexGuard},
};

use ring::Ring;

use super::{
    Completion, Device, DeviceOptions, DiskFile, Request, buffer::Buffers, disk_file::Disks,
    transfer::Transfer,
};
use crate::{
    Error, Result,
    sync::{lock, try_lock},
};

const MAX_RING_ENTRIES: usize = 4096;
/// Bounds the memory of reads in flight, whatever the queue depth and tile size.
const MAX_BYTES_IN_FLIGHT: u64 = 256 << 20;
const CACHED_BATCH_BYTES: u64 = 128 << 10;

struct Uring {
    /// Before `disks`, so that reads in flight are waited for while their files are still open.
    rings: Vec<Mutex<Ring>>,
    disks: Disks,
    direct: bool,
    waiting: Mutex<VecDeque<Request>>,
    buffers: Arc<Buffers>,
}

pub(super) fn open(files: &[DiskFile], options: &DeviceOptions) -> Result<Box<dyn Device>> {
    let disks = Disks::new(files, options.cache);
    let direct = disks.are_direct();
    let entries = options.queue_depth.saturating_mul(files.len()).clamp(1, MAX_RING_ENTRIES);
    let rings = (0..if direct { 1 } else { options.threads.max(1) })
        .map(|_| Ring::new(entries).map(Mutex::new))
        .collect::<io::Result<_>>()
        .map_err(|cause| {
            Error::invalid(format!("io_uring is not available: {cause}")).with_help(
                "use the back end `pread`, or allow io_uring in the container's seccomp profile",
            )
        })?;
    Ok(Box::new(Uring { rings, disks, direct, waiting: Mutex::default(), buffers: Arc::default() }))
}

impl Uring {
    /// The rings that no other thread is using.
    fn free_rings(&self) -> impl Iterator<Item = MutexGuard<'_, Ring>> {
        self.rings.iter().filter_map(try_lock)
    }

    /// Moves waiting requests into the ring. True if it stopped with room for more of them.
    fn feed(&self, ring: &mut Ring) -> bool {
        let mut waiting = lock(&self.waiting);
        let mut batch_bytes = 0;
        while ring.has_room() && ring.bytes_in_flight() < MAX_BYTES_IN_FLIGHT {
            if !self.direct && batch_bytes >= CACHED_BATCH_BYTES {
                return !waiting.is_empty();
            }
            let Some(request) = waiting.pop_front() else { break };
            batch_bytes += request.length;
            match self.disks.holding(&request) {
                Ok(disk) => ring.start(
                    disk.file(),
                    Transfer::new(request, disk.direct_alignment(), &self.buffers),
                ),
                Err(error) => ring.fail(request, error),
            }
        }
        false
    }

    fn reap_from(&self, ring: &mut Ring) -> Option<Completion> {
        loop {
            // Direct reads that were submitted while this ring was busy should not wait for a decode.
            if self.direct {
                self.feed(ring);
                ring.enter(false);
            }
            if let Some(completion) = ring.take() {
                return Some(completion);
            }
            let has_more = self.feed(ring);
            if ring.is_idle() {
                return None;
            }
            ring.enter(!has_more);
        }
    }
}

impl Device for Uring {
    fn submit(&self, requests: &[Request]) {
        lock(&self.waiting).extend(requests);
        if self.direct
            && let Some(mut ring) = self.free_rings().next()
        {
            self.feed(&mut ring);
            ring.enter(false);
        }
    }

    fn reap(&self) -> Option<Completion> {
        self.free_rings().find_map(|mut ring| self.reap_from(&mut ring))
    }

    fn evict(&self) -> io::Result<()> {
        self.disks.evict()
    }

    fn is_asynchronous(&self) -> bool {
        self.direct
    }

    fn describe(&self) -> String {
        self.disks.describe("io-uring")
    }
}
