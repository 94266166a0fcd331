//! How long a device takes for a batch of reads, as a table that the search can afford to consult.

use std::sync::Arc;

use tilelab_engine::{
    Error, Result,
    device::{Device, DeviceOptions, Request},
    store::ReadOptions,
};
use tilelab_sim::{DeviceSpec, Farm, FarmSpec};

use crate::experiment::random;

/// Batches of 1 to 2^7 runs, each of 2^9 to 2^24 bytes.
const COUNTS: usize = 8;
const SIZES: usize = 16;
const SMALLEST_LOG2: usize = 9;

#[derive(Clone)]
pub(super) struct ReadTimes(Arc<[[f64; SIZES]; COUNTS]>);

impl ReadTimes {
    /// Simulates batches at random places in an array of `span_bytes`.
    pub fn of(device: &DeviceSpec, span_bytes: u64) -> Result<Self> {
        use rand::RngExt;
        let farm = Farm::new(&FarmSpec::new(device.clone(), 1), 1)?;
        let span_bytes = (0..64)
            .map(|halvings| span_bytes >> halvings)
            .find(|&span| farm.check_fits(0, span).is_ok())
            .unwrap_or(0);
        let mut rng = random(1, "read times");
        let mut table = [[0.0; SIZES]; COUNTS];
        for (count_log2, row) in table.iter_mut().enumerate() {
            for (size_log2, seconds) in (SMALLEST_LOG2..).zip(row) {
                let (runs, bytes) = (1u64 << count_log2, 1u64 << size_log2);
                let trials = (32 / runs).max(1);
                let start = farm.now();
                for _ in 0..trials {
                    // Each run lies in its own share of the array, as a query's do.
                    let share = (span_bytes / runs).max(bytes);
                    let offsets: Vec<u64> = (0..runs)
                        .map(|run| run * share + rng.random_range(0..=share - bytes))
                        .collect();
                    let last_start = span_bytes.saturating_sub(bytes);
                    read_batch(
                        &farm,
                        offsets.into_iter().map(|offset| offset % (last_start + 1)),
                        bytes,
                    )?;
                }
                *seconds = (farm.now() - start).as_secs_f64() / trials as f64;
            }
        }
        Ok(Self(Arc::new(table)))
    }

    /// The time for `runs` separate stretches of `bytes` each.
    pub fn seconds(&self, runs: f64, bytes: f64) -> f64 {
        let by_size = |row: &[f64; SIZES]| {
            interpolate(row.len(), bytes / (1 << SMALLEST_LOG2) as f64, |size| row[size])
        };
        interpolate(COUNTS, runs, |count| by_size(&self.0[count]))
    }
}

/// A function known at the first `len` powers of two: linear between them, and beyond the last.
pub(super) fn interpolate(len: usize, at: f64, value: impl Fn(usize) -> f64) -> f64 {
    let at = at.max(1.0);
    let below = ((at as u64).ilog2() as usize).min(len - 2);
    let (from, to) = (value(below), value(below + 1));
    let share = at / (1u64 << below) as f64 - 1.0;
    if share > 1.0 { to * (share + 1.0) / 2.0 } else { from + (to - from) * share }
}

/// Reads the runs as the planner would: cut into requests, with a queue depth of them in flight.
fn read_batch(farm: &Farm, offsets: impl Iterator<Item = u64>, bytes: u64) -> Result<()> {
    let step = bytes.min(ReadOptions::MAX_REQUEST_BYTES);
    let mut requests = offsets.flat_map(|offset| {
        (0..bytes / step).map(move |part| Request::new(0, 0, offset + part * step, step))
    });
    drop(farm.evict());
    farm.submit(&requests.by_ref().take(DeviceOptions::default().queue_depth).collect::<Vec<_>>());
    while let Some(completion) = farm.reap() {
        completion.result.map_err(|cause| {
            Error::invalid(format!("the device cannot hold the array: {cause}"))
        })?;
        farm.submit(requests.next().as_slice());
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_channel_takes_its_latency_and_transfer_for_every_run() {
        let device = crate::devices::parse(
            "[solid_state]\nlatency_us = 100\nchannels = 1\ntotal_mb_per_s = 1000",
        )
        .unwrap();
        let times = ReadTimes::of(&device, 1 << 30).unwrap();
        for (runs, bytes) in [(1.0, 4096.0), (5.0, 100_000.0), (3000.0, 7000.0)] {
            let expected = runs * (100e-6 + bytes / 1e9);
            assert!((times.seconds(runs, bytes) / expected - 1.0).abs() < 0.01, "{runs} × {bytes}");
        }
    }
}
