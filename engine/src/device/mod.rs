//! The one interface to real and simulated disks: submit reads, then reap them.

mod buffer;

use std::{io, time::Duration};

pub use buffer::Bytes;

/// A set of disks that serves reads, in any order.
///
/// Several threads may reap at once, which is how blocking back ends work in parallel.
pub trait Device: Send + Sync {
    /// Queues reads, in this order, without waiting for them.
    fn submit(&self, requests: &[Request]);

    /// Waits for a read to finish. `None` means that none is outstanding, or that other threads
    /// are already seeing to all that are.
    fn reap(&self) -> Option<Completion>;

    /// For a simulated device, the time on its own clock: that of the last completion reaped.
    fn simulated_time(&self) -> Option<Duration> {
        None
    }
}

/// One read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Request {
    /// The caller's own mark, which comes back with the completion.
    pub tag: u64,
    /// The disk, from 0.
    pub disk: u32,
    /// The first byte, from the start of that disk's data.
    pub offset: u64,
    /// The number of bytes.
    pub length: u64,
    /// Who asks, where several clients share a simulated farm.
    pub client: u32,
}

impl Request {
    /// A read by client 0.
    pub fn new(tag: u64, disk: u32, offset: u64, length: u64) -> Self {
        Self { tag, disk, offset, length, client: 0 }
    }

    /// The byte after the last.
    pub fn end(&self) -> u64 {
        self.offset + self.length
    }
}

/// A finished read.
#[derive(Debug)]
#[non_exhaustive]
pub struct Completion {
    /// What was asked.
    pub request: Request,
    /// All the bytes asked for (none from a simulated device), or why not.
    pub result: io::Result<Bytes>,
}

impl Completion {
    /// The outcome of `request`.
    pub fn new(request: Request, result: io::Result<Bytes>) -> Self {
        Self { request, result }
    }
}
