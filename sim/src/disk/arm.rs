//! The moving parts: where the heads are, and when a sector passes under them.

use super::geometry::{Geometry, Run};
use crate::spec::DiskSpec;

/// A sector missed by less than this many revolutions was missed by a rounding error.
const SLACK: f64 = 1e-5;

/// What never changes about a drive, shared by all that have one description.
pub(crate) struct Mechanism {
    pub spec: DiskSpec,
    pub geometry: Geometry,
    revolution_ms: f64,
    revolutions_per_ms: f64,
    /// The time to pass one sector to or from the host.
    pub interface_ms: f64,
}

impl Mechanism {
    pub fn new(spec: &DiskSpec) -> Self {
        let interface_ms = |mb_per_s: f64| f64::from(spec.sector_bytes) / (mb_per_s * 1e3);
        Self {
            spec: spec.clone(),
            geometry: Geometry::new(spec),
            revolution_ms: 60_000.0 / spec.rpm,
            revolutions_per_ms: spec.rpm / 60_000.0,
            interface_ms: spec.interface_mb_per_s.map_or(0.0, interface_ms),
        }
    }

    pub fn sector_ms(&self, run: &Run) -> f64 {
        self.revolution_ms / run.track_sectors as f64
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Arm {
    pub cylinder: u32,
    head: u32,
    /// When it finishes what it has begun.
    pub free_ms: f64,
    /// The angle under the heads at time 0.
    phase: f64,
    pub travel_cylinders: u64,
}

/// The heads' passage over a run.
pub(super) struct Pass {
    /// When the first sector to be transferred comes under the head.
    pub start_ms: f64,
    /// When the run's own first sector does.
    pub first_ms: f64,
    /// How many sectors at the run's end were transferred before its first.
    pub early_sectors: u64,
}

impl Arm {
    pub fn new(phase: f64) -> Self {
        Self { phase, ..Self::default() }
    }

    pub fn idle_until(&mut self, time_ms: f64) {
        self.free_ms = self.free_ms.max(time_ms);
    }

    /// The time to reach the track of `run`.
    #[inline]
    pub fn positioning_ms(&self, mechanism: &Mechanism, run: &Run) -> f64 {
        let switch_ms = f64::from(u8::from(run.head != self.head)) * mechanism.spec.head_switch_ms;
        match run.cylinder.abs_diff(self.cylinder) {
            0 => switch_ms,
            distance => mechanism
                .spec
                .seek
                .time_ms(distance, mechanism.geometry.cylinders - 1)
                .max(switch_ms),
        }
    }

    /// How long after `time_ms` the start of `run` comes round.
    #[inline]
    pub fn rotation_ms(&self, mechanism: &Mechanism, run: &Run, time_ms: f64) -> f64 {
        let turned = time_ms * mechanism.revolutions_per_ms + self.phase;
        // Two more keep it positive, so that a cast, which is faster than `floor`, rounds down.
        let past = turned + 2.0 - run.angle - SLACK;
        (1.0 - (past - (past as i64) as f64) - SLACK) * mechanism.revolution_ms
    }

    /// Moves to the track of `run`, taking `settle_ms` longer unless it is already there.
    pub fn move_to(&mut self, mechanism: &Mechanism, run: &Run, settle_ms: f64) {
        if (run.cylinder, run.head) != (self.cylinder, self.head) {
            self.free_ms += (self.positioning_ms(mechanism, run) + settle_ms).max(0.0);
            self.travel_cylinders += u64::from(run.cylinder.abs_diff(self.cylinder));
            (self.cylinder, self.head) = (run.cylinder, run.head);
        }
    }

    /// Transfers `run`, which is on the present track.
    pub fn pass(&mut self, mechanism: &Mechanism, run: &Run, zero_latency: bool) -> Pass {
        let sector_ms = mechanism.sector_ms(run);
        let wait_ms = self.rotation_ms(mechanism, run, self.free_ms);
        let first_ms = self.free_ms + wait_ms;
        let missed = ((mechanism.revolution_ms - wait_ms) / sector_ms - SLACK).ceil() as u64;
        let early_sectors = if zero_latency { run.sectors.saturating_sub(missed) } else { 0 };
        self.free_ms = first_ms + (run.sectors - early_sectors) as f64 * sector_ms;
        let start_ms =
            if early_sectors > 0 { self.free_ms - mechanism.revolution_ms } else { first_ms };
        Pass { start_ms, first_ms, early_sectors }
    }
}
