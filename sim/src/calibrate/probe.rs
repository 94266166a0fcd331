//! A few short read patterns, timed on any device.

use std::{
    fmt,
    time::{Duration, Instant},
};

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tilelab_engine::{
    Error, Result,
    device::{Device, Request},
};

/// The least data on which a device can be measured.
pub const MIN_SPAN_BYTES: u64 = 8 << 20;
const MAX_READS: usize = 50_000;

/// A pattern of reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Probe {
    /// The size of each.
    pub bytes: u64,
    /// How many are in flight.
    pub depth: usize,
    /// Whether each follows the last, instead of lying anywhere.
    pub sequential: bool,
}

impl Probe {
    pub(super) const SMALL: Self = Self::random(4 << 10, 1);
    pub(super) const SMALL_DEEP: Self = Self::random(4 << 10, 32);
    pub(super) const LARGE: Self = Self::random(1 << 20, 1);
    pub(super) const LARGE_DEEP: Self = Self::random(1 << 20, 8);
    pub(super) const STREAM: Self = Self { sequential: true, ..Self::random(1 << 20, 4) };
    /// The last two set no parameter, so they show how well a model interpolates.
    const ALL: [Self; 7] = [
        Self::SMALL,
        Self::SMALL_DEEP,
        Self::LARGE,
        Self::LARGE_DEEP,
        Self::STREAM,
        Self::random(64 << 10, 1),
        Self::random(64 << 10, 8),
    ];

    const fn random(bytes: u64, depth: usize) -> Self {
        Self { bytes, depth, sequential: false }
    }

    fn time(self, device: &dyn Device, span_bytes: u64, length: Duration) -> Result<Timing> {
        let failed =
            |cause| Error::invalid(format!("a read of the probe `{self}` failed: {cause}"));
        device.evict().map_err(failed)?;
        let mut random = ChaCha8Rng::seed_from_u64(self.bytes + self.depth as u64);
        let places = span_bytes / self.bytes;
        let mut submit = |tag: u64| {
            let place = if self.sequential { tag % places } else { random.random_range(0..places) };
            device.submit(&[Request::new(tag, 0, place * self.bytes, self.bytes)]);
        };
        let (wall_start, simulated_start) = (Instant::now(), device.simulated_time());
        let elapsed = || match device.simulated_time().zip(simulated_start) {
            Some((now, start)) => now - start,
            None => wall_start.elapsed(),
        };

        (0..self.depth as u64).for_each(&mut submit);
        let (mut gaps, mut last) = (Vec::new(), Duration::ZERO);
        while let Some(completion) = device.reap() {
            completion.result.map_err(failed)?;
            let now = elapsed();
            gaps.push(now - last);
            last = now;
            if now < length && gaps.len() < MAX_READS {
                submit((gaps.len() + self.depth - 1) as u64);
            }
        }
        gaps.sort();
        let percentile_ms = |percent: usize| {
            gaps.get(gaps.len() * percent / 100).map_or(0.0, |gap| gap.as_secs_f64() * 1e3)
        };
        Ok(Timing {
            probe: self,
            read_ms: (last.as_secs_f64() * 1e3 / gaps.len() as f64).max(1e-6),
            range_ms: (percentile_ms(95) - percentile_ms(20)) / 0.75,
        })
    }
}

impl fmt::Display for Probe {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let order = if self.sequential { "sequential" } else { "random" };
        write!(f, "{order} {} KiB, depth {}", self.bytes >> 10, self.depth)
    }
}

/// What one probe found.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Timing {
    /// The pattern.
    pub probe: Probe,
    /// The whole time over the number of reads.
    pub read_ms: f64,
    /// The width of the times between completions, were they spread evenly. The fastest fifth
    /// is left out, since a cache may have served it.
    pub(super) range_ms: f64,
}

/// What every probe found on one device.
#[derive(Clone, Debug, PartialEq)]
pub struct Measurements {
    pub(super) span_bytes: u64,
    pub(super) probe_length: Duration,
    timings: [Timing; Probe::ALL.len()],
}

impl Measurements {
    /// One for each probe, always in the same order.
    pub fn timings(&self) -> &[Timing] {
        &self.timings
    }

    pub(super) fn of(&self, probe: Probe) -> Timing {
        self.timings[Probe::ALL.iter().position(|&other| other == probe).unwrap_or_default()]
    }
}

/// Runs each of seven probes for about `probe_length` on the first `span_bytes` of disk 0.
/// A simulated device is timed on its own clock.
pub fn measure(
    device: &dyn Device,
    span_bytes: u64,
    probe_length: Duration,
) -> Result<Measurements> {
    if span_bytes < MIN_SPAN_BYTES {
        return Err(Error::invalid("a device cannot be measured on less than 8 MiB"));
    }
    let mut timings = Probe::ALL.map(|probe| Timing { probe, read_ms: 0.0, range_ms: 0.0 });
    for timing in &mut timings {
        *timing = timing.probe.time(device, span_bytes, probe_length)?;
    }
    Ok(Measurements { span_bytes, probe_length, timings })
}
