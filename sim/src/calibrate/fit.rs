//! From measurements to a model: derive one of each kind, probe them, and keep the closest.

use tilelab_engine::Result;

use super::probe::{Measurements, Probe, measure};
use crate::{
    DeviceSpec, Farm, FarmSpec,
    spec::{DiskSpec, SeekCurve, SolidStateSpec, ZoneSpec},
};

const USUAL_RPM: [f64; 5] = [4200.0, 5400.0, 7200.0, 10_000.0, 15_000.0];

/// A model, and how it does on the probes.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fit {
    /// The model.
    pub device: DeviceSpec,
    /// The probes, run on it.
    pub simulated: Measurements,
    /// The mean over the probes of how far it is from the measured time, as a share of that.
    pub mean_error: f64,
}

/// The solid-state or rotating model that comes closest to `measured`. A rotating one holds
/// `capacity_bytes`. The same measurements always give the same model.
pub fn fit(measured: &Measurements, capacity_bytes: u64) -> Result<Fit> {
    let mut best = judge(DeviceSpec::SolidState(solid_state(measured)), measured)?;
    for queue in ["fcfs", "sptf"] {
        let Some(mut disk) = rotating(measured, capacity_bytes) else { break };
        disk.queue = queue.into();
        let fit = judge(DeviceSpec::Disk(Box::new(disk)), measured)?;
        if fit.mean_error < best.mean_error {
            best = fit;
        }
    }
    Ok(best)
}

fn judge(device: DeviceSpec, measured: &Measurements) -> Result<Fit> {
    let farm = Farm::new(&FarmSpec::new(device.clone(), 1), 0)?;
    let simulated = measure(&farm, measured.span_bytes, measured.probe_length)?;
    let pairs = simulated.timings().iter().zip(measured.timings());
    let errors = pairs.map(|(model, real)| (model.read_ms / real.read_ms - 1.0).abs());
    let mean_error = errors.sum::<f64>() / measured.timings().len() as f64;
    Ok(Fit { device, simulated, mean_error })
}

fn mb_per_s(measured: &Measurements, probe: Probe) -> f64 {
    probe.bytes as f64 / measured.of(probe).read_ms / 1e3
}

fn solid_state(measured: &Measurements) -> SolidStateSpec {
    let rates = [Probe::LARGE, Probe::LARGE_DEEP, Probe::STREAM].map(|p| mb_per_s(measured, p));
    let total = rates.into_iter().fold(0.0, f64::max);
    // A line through the times of the small and the large read that were alone.
    let (small_us, large_us) =
        (measured.of(Probe::SMALL).read_ms * 1e3, measured.of(Probe::LARGE).read_ms * 1e3);
    let extra_bytes = (Probe::LARGE.bytes - Probe::SMALL.bytes) as f64;
    let channel = (extra_bytes / (large_us - small_us).max(0.0)).min(total);
    let latency_us = (small_us - Probe::SMALL.bytes as f64 / channel).max(0.0);
    let channels = Probe::SMALL_DEEP.depth as u32;
    let requests_per_s = 1e3 / measured.of(Probe::SMALL_DEEP).read_ms.min(small_us / 1e3);
    SolidStateSpec {
        channel_mb_per_s: Some(rounded(channel)),
        requests_per_s: Some(rounded(requests_per_s).max(1.0)),
        ..SolidStateSpec::new(rounded(latency_us), channels, rounded(total))
    }
}

/// `None` if the measurements cannot be a spinning disk's.
fn rotating(measured: &Measurements, capacity_bytes: u64) -> Option<DiskSpec> {
    const HEADS: u32 = 8;
    const SECTOR_BYTES: u32 = 4096;
    /// A small file shows only short seeks. The longest is taken to add this many revolutions.
    const STROKE_REVOLUTIONS: f64 = 1.75;

    // Seeks within a small file are much alike, so the spread of the times is the rotation.
    let small = measured.of(Probe::SMALL);
    let off = |rpm: &f64| (small.range_ms * rpm / 60_000.0).ln().abs();
    let rpm = USUAL_RPM.into_iter().min_by(|a, b| off(a).total_cmp(&off(b)))?;
    let revolution_ms = 60_000.0 / rpm;
    if off(&rpm) > 2f64.ln() || small.read_ms < revolution_ms / 4.0 {
        return None;
    }
    let span_bytes = measured.span_bytes as f64;
    let capacity_bytes = (capacity_bytes as f64).max(span_bytes);
    // Between two random places, the root of the distance averages 8/15 of that of the span.
    let stroke_ms = STROKE_REVOLUTIONS * revolution_ms;
    let moving_ms = stroke_ms * 8.0 / 15.0 * (span_bytes / capacity_bytes).sqrt();
    let settle_ms = rounded((small.read_ms - revolution_ms / 2.0 - moving_ms).max(0.0));

    // A stream passes one track and its skew for each track of data.
    let switch_ms = settle_ms.min(revolution_ms / 8.0);
    let sectors_per_ms = mb_per_s(measured, Probe::STREAM) * 1e3 / f64::from(SECTOR_BYTES);
    let sectors = (sectors_per_ms * (revolution_ms + switch_ms)).round().max(1.0);
    let cylinders = (capacity_bytes / (sectors * f64::from(HEADS * SECTOR_BYTES))).ceil();
    let mut zone = ZoneSpec::new(cylinders as u32, sectors as u32);
    zone.track_skew_sectors = (switch_ms / revolution_ms * sectors).ceil();
    zone.cylinder_skew_sectors = zone.track_skew_sectors;

    let seek = SeekCurve::TwoPart {
        first_ms: vec![rounded(switch_ms)],
        short_ms: [settle_ms, rounded(stroke_ms / cylinders.sqrt())],
        long_from_cylinders: zone.cylinders,
        long_ms: [rounded(settle_ms + stroke_ms), 0.0],
    };
    let mut disk = DiskSpec::new(rpm, HEADS, seek, vec![zone]);
    (disk.sector_bytes, disk.head_switch_ms) = (SECTOR_BYTES, rounded(switch_ms));
    (disk.cache.segments, disk.cache.segment_sectors) = (4, sectors as u32);
    disk.validate().is_ok().then_some(disk)
}

/// To four significant digits, which is more than any measurement here deserves.
fn rounded(value: f64) -> f64 {
    format!("{value:.3e}").parse().unwrap_or(value)
}
