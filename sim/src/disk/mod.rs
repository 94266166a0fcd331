//! A hard disk, after Ruemmler and Wilkes, "An introduction to disk drive modeling" (1994).
//!
//! A drive serves one request at a time, so each is worked out in full when it starts. What
//! the drive did on its own since the last one (reading ahead) is worked out then too.

mod arm;
mod cache;
mod geometry;
mod queue;
mod read;
mod seek;
mod write;

use std::{collections::VecDeque, ops::Range, sync::Arc};

use arm::Arm;
pub(crate) use arm::Mechanism;
use cache::Cache;
pub(crate) use geometry::Zone;
use queue::Waiting;
pub use queue::{QueuePolicy, queue_policies};

/// How a request's time was spent. Whatever is left over is transfer.
#[derive(Default)]
pub(crate) struct Service {
    pub overhead_ms: f64,
    pub seek_ms: f64,
    pub rotation_ms: f64,
    pub end_ms: f64,
    pub cache_hit: bool,
}

/// Read-ahead in progress. The arm is free when the segment's last sector has been read.
#[derive(Clone, Copy)]
struct ReadingAhead {
    segment: usize,
    end: u64,
}

/// Written sectors that are complete for the host but not yet on the platter.
struct Dirty {
    sectors: Range<u64>,
    clean_ms: f64,
}

/// The request served last.
#[derive(Clone, Copy, Default)]
struct Previous {
    write: bool,
    first: u64,
    end: u64,
    /// Whether it lay before the one served before it.
    descending: bool,
}

pub(crate) struct Drive {
    mechanism: Arc<Mechanism>,
    policy: QueuePolicy,
    waiting: VecDeque<Waiting>,
    arm: Arm,
    cache: Cache,
    ahead: Option<ReadingAhead>,
    dirty: VecDeque<Dirty>,
    previous: Previous,
}

impl Drive {
    pub fn new(mechanism: Arc<Mechanism>, policy: QueuePolicy) -> Self {
        Self {
            cache: Cache::new(&mechanism.spec.cache),
            mechanism,
            policy,
            waiting: VecDeque::new(),
            arm: Arm::default(),
            ahead: None,
            dirty: VecDeque::new(),
            previous: Previous::default(),
        }
    }

    /// Back to time 0 with an empty cache, the arm on cylinder 0 and the platter at `phase`.
    pub fn reset(&mut self, phase: f64) {
        self.waiting.clear();
        self.arm = Arm::new(phase);
        self.empty_cache();
        self.dirty.clear();
        self.previous = Previous::default();
    }

    pub fn empty_cache(&mut self) {
        self.cache.clear();
        self.ahead = None;
    }

    pub fn capacity_bytes(&self) -> u64 {
        self.mechanism.geometry.sectors * u64::from(self.mechanism.spec.sector_bytes)
    }

    pub fn travel_cylinders(&self) -> u64 {
        self.arm.travel_cylinders
    }

    /// Queues a transfer of `bytes`, which are on the disk and not empty.
    pub fn enqueue(&mut self, job: usize, bytes: Range<u64>, write: bool) {
        let sector_bytes = u64::from(self.mechanism.spec.sector_bytes);
        let sectors = bytes.start / sector_bytes..bytes.end.div_ceil(sector_bytes);
        let run = self.mechanism.geometry.locate(sectors.start);
        self.waiting.push_back(Waiting { job, sectors, run, write });
    }

    /// Serves the request that the queue policy picks.
    pub fn serve_next(&mut self, now_ms: f64) -> Option<(usize, Service)> {
        let position = self.choose(now_ms);
        let request = self.waiting.remove(position)?;
        let service =
            if request.write { self.write(&request, now_ms) } else { self.read(&request, now_ms) };
        let Range { start: first, end } = request.sectors;
        let descending = if first == self.previous.first {
            self.previous.descending
        } else {
            first < self.previous.first
        };
        self.previous = Previous { write: request.write, first, end, descending };
        Some((request.job, service))
    }

    /// The overhead of a command whose own share is one of `after_ms`.
    fn command_ms(&self, after_ms: [f64; 2]) -> f64 {
        self.mechanism.spec.overheads.command_ms + after_ms[usize::from(self.previous.write)]
    }
}
