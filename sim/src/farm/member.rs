//! One disk of a farm: a device model on a clock that may run slow.

use std::{ops::Range, sync::Arc, time::Duration};

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use tilelab_engine::Result;

use super::{DiskStats, FarmSpec, Phase, Timeline, simulation::Job};
use crate::{
    DeviceSpec,
    channels::Channels,
    disk::{Drive, Mechanism, queue_policies},
};

enum Model {
    Drive(Drive),
    Channels(Channels),
}

/// What happens next to a request that has started, and when.
pub(super) enum Started {
    FirstByte(u64),
    LastByte(u64),
}

pub(super) struct Member {
    model: Model,
    /// The farm's nanoseconds in one of the model's milliseconds.
    ns_per_ms: f64,
    serving: u32,
    busy_since_ns: u64,
    pub stats: DiskStats,
}

impl Member {
    pub fn all(spec: &FarmSpec) -> Result<Vec<Self>> {
        let makers = spec.devices.iter().map(Self::maker).collect::<Result<Vec<_>>>()?;
        let member = |model| Self {
            model,
            ns_per_ms: 1e6,
            serving: 0,
            busy_since_ns: 0,
            stats: DiskStats::default(),
        };
        let mut members: Vec<Self> =
            makers.iter().cycle().take(spec.disks as usize).map(|make| member(make())).collect();
        for &(disk, factor) in &spec.slow_disks {
            members[disk as usize].ns_per_ms = 1e6 * factor;
        }
        Ok(members)
    }

    fn maker(device: &DeviceSpec) -> Result<Box<dyn Fn() -> Model + '_>> {
        Ok(match device {
            DeviceSpec::Disk(disk) => {
                let mechanism = Arc::new(Mechanism::new(disk));
                let policy = queue_policies().get(&disk.queue)?.make;
                Box::new(move || Model::Drive(Drive::new(mechanism.clone(), policy)))
            }
            DeviceSpec::SolidState(spec) => {
                Box::new(|| Model::Channels(Channels::solid_state(spec)))
            }
            DeviceSpec::ObjectStore(spec) => {
                Box::new(|| Model::Channels(Channels::object_store(spec)))
            }
        })
    }

    pub fn reset(&mut self, random: &mut ChaCha8Rng) {
        match &mut self.model {
            Model::Drive(drive) => drive.reset(random.random()),
            Model::Channels(channels) => channels.reset(),
        }
        (self.serving, self.stats) = (0, DiskStats::default());
    }

    pub fn empty_cache(&mut self) {
        if let Model::Drive(drive) = &mut self.model {
            drive.empty_cache();
        }
    }

    pub fn capacity_bytes(&self) -> u64 {
        match &self.model {
            Model::Drive(drive) => drive.capacity_bytes(),
            Model::Channels(channels) => channels.capacity_bytes,
        }
    }

    pub fn enqueue(&mut self, job: usize, bytes: Range<u64>, write: bool) {
        match &mut self.model {
            Model::Drive(drive) => drive.enqueue(job, bytes, write),
            Model::Channels(channels) => channels.waiting.push_back(job),
        }
    }

    /// Starts a waiting request, if there is one and the device has room for it.
    pub fn start(
        &mut self,
        now_ns: u64,
        jobs: &mut [Job],
        random: &mut ChaCha8Rng,
    ) -> Option<(usize, Started)> {
        let now_ms = now_ns as f64 / self.ns_per_ms;
        let to_ns = |time_ms: f64| ((time_ms * self.ns_per_ms + 0.5) as u64).max(now_ns);
        let started = match &mut self.model {
            Model::Drive(drive) if self.serving == 0 => {
                let (job, service) = drive.serve_next(now_ms)?;
                let (timeline, end_ns) = (&mut jobs[job].timeline, to_ns(service.end_ms));
                timeline.end(Phase::Queue, now_ns);
                let mut time_ms = now_ms;
                for (phase, length_ms) in [
                    (Phase::Overhead, service.overhead_ms),
                    (Phase::Seek, service.seek_ms),
                    (Phase::Rotation, service.rotation_ms),
                ] {
                    time_ms += length_ms;
                    timeline.end(phase, to_ns(time_ms).min(end_ns));
                }
                self.stats.cache_hits += u64::from(service.cache_hit);
                self.stats.arm_travel_cylinders = drive.travel_cylinders();
                (job, Started::LastByte(end_ns))
            }
            Model::Channels(channels) if self.serving < channels.count => {
                let job = channels.waiting.pop_front()?;
                let first_ns = to_ns(channels.first_byte_ms(now_ms, jobs[job].write, random));
                jobs[job].timeline.end(Phase::Queue, now_ns);
                jobs[job].timeline.end(Phase::Overhead, first_ns);
                self.stats.billable_requests += u64::from(channels.billed);
                (job, Started::FirstByte(first_ns))
            }
            _ => return None,
        };
        if self.serving == 0 {
            self.busy_since_ns = now_ns;
        }
        self.serving += 1;
        Some(started)
    }

    /// When the last of `bytes` follows a first one that is ready now.
    pub fn last_byte_ns(&mut self, now_ns: u64, bytes: u64) -> u64 {
        let Model::Channels(channels) = &mut self.model else {
            return now_ns;
        };
        (channels.last_byte_ms(now_ns as f64 / self.ns_per_ms, bytes) * self.ns_per_ms + 0.5) as u64
    }

    pub fn finish(&mut self, now_ns: u64, timeline: &mut Timeline) {
        timeline.end(Phase::Transfer, now_ns);
        self.serving -= 1;
        self.stats.busy += Duration::from_nanos(now_ns - self.busy_since_ns);
        self.busy_since_ns = now_ns;
    }
}
