//! Where the time went: totals for each disk, and the phases of each request.

use std::time::Duration;

use tilelab_engine::device::Request;

/// What one disk has done since the last reset. Times are summed over its requests.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct DiskStats {
    /// Requests served.
    pub requests: u64,
    /// Those of them that an object store charges for.
    pub billable_requests: u64,
    /// Those that a hard disk served wholly from its cache.
    pub cache_hits: u64,
    /// Bytes asked for.
    pub bytes: u64,
    /// How far the arm has moved, read-ahead included.
    pub arm_travel_cylinders: u64,
    /// The time during which it was serving at least one request.
    pub busy: Duration,
    /// See [`Phase::Queue`].
    pub queue: Duration,
    /// See [`Phase::Overhead`].
    pub overhead: Duration,
    /// See [`Phase::Seek`].
    pub seek: Duration,
    /// See [`Phase::Rotation`].
    pub rotation: Duration,
    /// See [`Phase::Transfer`].
    pub transfer: Duration,
    /// See [`Phase::Delivery`].
    pub delivery: Duration,
}

impl std::iter::Sum for DiskStats {
    fn sum<I: Iterator<Item = Self>>(disks: I) -> Self {
        disks.fold(Self::default(), |a, b| Self {
            requests: a.requests + b.requests,
            billable_requests: a.billable_requests + b.billable_requests,
            cache_hits: a.cache_hits + b.cache_hits,
            bytes: a.bytes.saturating_add(b.bytes),
            arm_travel_cylinders: a.arm_travel_cylinders + b.arm_travel_cylinders,
            busy: a.busy.saturating_add(b.busy),
            queue: a.queue.saturating_add(b.queue),
            overhead: a.overhead.saturating_add(b.overhead),
            seek: a.seek.saturating_add(b.seek),
            rotation: a.rotation.saturating_add(b.rotation),
            transfer: a.transfer.saturating_add(b.transfer),
            delivery: a.delivery.saturating_add(b.delivery),
        })
    }
}

/// A part of a request's life.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Phase {
    /// On the way to the disk, and waiting for it.
    Queue,
    /// A hard disk's command processing; the time to the first byte on other devices.
    Overhead,
    /// Reaching the first track.
    Seek,
    /// Waiting for the first sector.
    Rotation,
    /// Moving the data, changes of track included.
    Transfer,
    /// What the node's bus and the network add.
    Delivery,
}

impl Phase {
    /// All of them, in the order in which they happen.
    pub const ALL: &[Self] =
        &[Self::Queue, Self::Overhead, Self::Seek, Self::Rotation, Self::Transfer, Self::Delivery];

    /// The name in lower case.
    pub fn name(self) -> &'static str {
        ["queue", "overhead", "seek", "rotation", "transfer", "delivery"][self as usize]
    }
}

/// The life of one request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Timeline {
    pub(super) request: Request,
    /// When each phase began, and when the last one ended.
    pub(super) marks_ns: [u64; 7],
}

impl Timeline {
    /// What was asked.
    pub fn request(&self) -> Request {
        self.request
    }

    /// When `phase` began and ended on the farm's clock. It begins where the one before ended.
    pub fn span(&self, phase: Phase) -> std::ops::Range<Duration> {
        let mark = |index: usize| Duration::from_nanos(self.marks_ns[index]);
        mark(phase as usize)..mark(phase as usize + 1)
    }

    pub(super) fn start_ns(&self, phase: Phase) -> u64 {
        self.marks_ns[phase as usize]
    }

    /// Ends `phase`, and for now all later ones, at `time_ns` but not before it began.
    pub(super) fn end(&mut self, phase: Phase, time_ns: u64) {
        let time_ns = time_ns.max(self.start_ns(phase));
        self.marks_ns[phase as usize + 1..].fill(time_ns);
    }

    pub(super) fn add_to(&self, stats: &mut DiskStats) {
        let DiskStats { queue, overhead, seek, rotation, transfer, delivery, .. } = stats;
        let totals = [queue, overhead, seek, rotation, transfer, delivery];
        for (total, marks) in totals.into_iter().zip(self.marks_ns.windows(2)) {
            *total = total.saturating_add(Duration::from_nanos(marks[1] - marks[0]));
        }
        stats.requests += 1;
        stats.bytes = stats.bytes.saturating_add(self.request.length);
    }
}
