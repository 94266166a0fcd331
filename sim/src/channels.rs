//! SSDs and object stores: several requests at once, each a wait and then a share of a link.

use std::{collections::VecDeque, f64::consts::TAU};

use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use crate::spec::{ObjectStoreSpec, SolidStateSpec};

/// The 99th percentile of the standard normal distribution.
const NORMAL_P99: f64 = 2.326_347_874;

#[derive(Clone, Default)]
pub(crate) struct Channels {
    pub count: u32,
    pub capacity_bytes: u64,
    pub billed: bool,
    pub waiting: VecDeque<usize>,
    /// The median, for a read and for a write.
    latency_ms: [f64; 2],
    /// The standard deviation of the latency's logarithm.
    spread: f64,
    command_ms: f64,
    channel_bytes_per_ms: f64,
    total_bytes_per_ms: f64,
    controller_free_ms: f64,
    link_free_ms: f64,
}

impl Channels {
    pub fn solid_state(spec: &SolidStateSpec) -> Self {
        let latency_us = [spec.latency_us, spec.write_latency_us.unwrap_or(spec.latency_us)];
        Self {
            count: spec.channels,
            capacity_bytes: spec.capacity_gb.map_or(u64::MAX, |gb| (gb * 1e9).round() as u64),
            latency_ms: latency_us.map(|us| us / 1e3),
            command_ms: spec.requests_per_s.map_or(0.0, |rate| 1e3 / rate),
            channel_bytes_per_ms: spec.channel_mb_per_s.unwrap_or(spec.total_mb_per_s) * 1e3,
            total_bytes_per_ms: spec.total_mb_per_s * 1e3,
            ..Self::default()
        }
    }

    pub fn object_store(spec: &ObjectStoreSpec) -> Self {
        Self {
            count: spec.connections,
            capacity_bytes: u64::MAX,
            billed: true,
            latency_ms: [spec.median_latency_ms; 2],
            spread: (spec.p99_latency_ms / spec.median_latency_ms).ln() / NORMAL_P99,
            channel_bytes_per_ms: spec.connection_mb_per_s * 1e3,
            total_bytes_per_ms: spec.total_mb_per_s * 1e3,
            ..Self::default()
        }
    }

    pub fn reset(&mut self) {
        self.waiting.clear();
        (self.controller_free_ms, self.link_free_ms) = (0.0, 0.0);
    }

    /// When a request that gets a channel at `now_ms` has its first byte.
    pub fn first_byte_ms(&mut self, now_ms: f64, write: bool, random: &mut ChaCha8Rng) -> f64 {
        let start_ms = now_ms.max(self.controller_free_ms);
        self.controller_free_ms = start_ms + self.command_ms;
        let factor = if self.spread > 0.0 { (self.spread * normal(random)).exp() } else { 1.0 };
        start_ms + self.latency_ms[usize::from(write)] * factor
    }

    /// When a request whose first byte is ready at `now_ms` has its last.
    pub fn last_byte_ms(&mut self, now_ms: f64, bytes: u64) -> f64 {
        self.link_free_ms = self.link_free_ms.max(now_ms) + bytes as f64 / self.total_bytes_per_ms;
        self.link_free_ms.max(now_ms + bytes as f64 / self.channel_bytes_per_ms)
    }
}

/// The Box–Muller transform.
fn normal(random: &mut ChaCha8Rng) -> f64 {
    let radius = (-2.0 * (1.0 - random.random::<f64>()).ln()).sqrt();
    radius * (TAU * random.random::<f64>()).cos()
}
