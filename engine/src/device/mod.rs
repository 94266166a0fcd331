//! The one interface to real and simulated disks: submit reads, then reap them.

mod buffer;
mod counting;
mod disk_file;
mod mmap;
mod pread;
mod transfer;
#[cfg(target_os = "linux")]
mod uring;

use std::{io, time::Duration};

pub use buffer::Bytes;
pub use counting::{Counting, Traffic};
pub use disk_file::DiskFile;

use crate::{
    Result,
    registry::{Family, Strategy},
};

/// The built-in real back ends.
pub fn backends() -> Family<OpenDevice> {
    Family::new("backend", [IO_URING, pread::STRATEGY, mmap::STRATEGY])
}

/// The back end for those who name none: `io-uring`, or `pread` where the system refuses that.
pub fn default_backend() -> Strategy<OpenDevice> {
    if check_io_uring().is_ok() { IO_URING } else { pread::STRATEGY }
}

/// Says why io_uring cannot be used here.
pub fn check_io_uring() -> Result<()> {
    open_io_uring(&[], &DeviceOptions::default()).map(drop)
}

const IO_URING: Strategy<OpenDevice> =
    Strategy::new("io-uring", "many reads in flight; O_DIRECT when cold", open_io_uring);

#[cfg(target_os = "linux")]
use uring::open as open_io_uring;

#[cfg(not(target_os = "linux"))]
fn open_io_uring(_: &[DiskFile], _: &DeviceOptions) -> Result<Box<dyn Device>> {
    Err(crate::Error::invalid("io_uring exists only on Linux")
        .with_help("use the back end `pread`"))
}

/// Makes a device with one file as each disk.
pub type OpenDevice = fn(&[DiskFile], &DeviceOptions) -> Result<Box<dyn Device>>;

/// Where reads find their bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cache {
    /// On the disk: the page cache is bypassed, or emptied by [`Device::evict`].
    Cold,
    /// In the page cache, if they are there.
    #[default]
    Warm,
}

/// How a real device is to be used.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct DeviceOptions {
    /// Whether the page cache serves reads.
    pub cache: Cache,
    /// The most reads that are outstanding on each disk.
    pub queue_depth: usize,
    /// How many threads reap and decode.
    pub threads: usize,
}

impl Default for DeviceOptions {
    fn default() -> Self {
        let threads = std::thread::available_parallelism().map_or(1, usize::from);
        Self { cache: Cache::Warm, queue_depth: 32, threads }
    }
}

/// A set of disks that serves reads, in any order.
///
/// Several threads may reap at once, which is how blocking back ends work in parallel.
pub trait Device: Send + Sync {
    /// Queues reads, in this order, without waiting for them.
    fn submit(&self, requests: &[Request]);

    /// Waits for a read to finish. `None` means that none is outstanding, or that other threads
    /// are already seeing to all that are.
    fn reap(&self) -> Option<Completion>;

    /// On a cold device, empties whatever cache would serve the next query. Not to be timed.
    fn evict(&self) -> io::Result<()> {
        Ok(())
    }

    /// Whether submitted reads go ahead by themselves, so that more threads would only wait for them.
    fn is_asynchronous(&self) -> bool {
        false
    }

    /// How it really reads, for the record of a run: `io-uring, O_DIRECT`.
    fn describe(&self) -> String {
        String::new()
    }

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
