//! Descriptions of the devices that serve many requests at once.

use serde::{Deserialize, Serialize};

use super::check::{Checked, RATE_MB_PER_S, TIME_MS, optional, within};

const MAX_CHANNELS: u32 = 1 << 20;

/// An SSD. A megabyte is 10⁶ bytes, here and in every other description.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct SolidStateSpec {
    /// From the start of a read to its first byte.
    pub latency_us: f64,
    /// The same for a write, if it differs.
    pub write_latency_us: Option<f64>,
    /// How many requests are served at once.
    pub channels: u32,
    /// The bandwidth that all requests share.
    pub total_mb_per_s: f64,
    /// The most that one request gets, if that is less.
    pub channel_mb_per_s: Option<f64>,
    /// The most requests that the controller starts in a second.
    pub requests_per_s: Option<f64>,
    /// Unlimited if left out.
    pub capacity_gb: Option<f64>,
}

impl SolidStateSpec {
    /// A device with no other limits than these.
    pub fn new(latency_us: f64, channels: u32, total_mb_per_s: f64) -> Self {
        Self {
            latency_us,
            write_latency_us: None,
            channels,
            total_mb_per_s,
            channel_mb_per_s: None,
            requests_per_s: None,
            capacity_gb: None,
        }
    }

    pub(super) fn validate(&self) -> Checked {
        let time_us = 0.0..=TIME_MS.end() * 1e3;
        within("latency_us", self.latency_us, time_us.clone())?;
        optional("write_latency_us", self.write_latency_us, time_us)?;
        within("channels", self.channels, 1..=MAX_CHANNELS)?;
        within("total_mb_per_s", self.total_mb_per_s, RATE_MB_PER_S)?;
        optional("channel_mb_per_s", self.channel_mb_per_s, RATE_MB_PER_S)?;
        optional("requests_per_s", self.requests_per_s, 1.0..=1e9)?;
        optional("capacity_gb", self.capacity_gb, 1e-6..=1e9)
    }
}

/// An object store. The time to the first byte is log-normal, and every request is billed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct ObjectStoreSpec {
    /// Half of all requests see their first byte within this time.
    pub median_latency_ms: f64,
    /// And 99 in 100 within this.
    pub p99_latency_ms: f64,
    /// How many requests are served at once.
    pub connections: u32,
    /// The most that one request gets.
    pub connection_mb_per_s: f64,
    /// The bandwidth that all connections share.
    pub total_mb_per_s: f64,
}

impl ObjectStoreSpec {
    /// A store with these figures, in the order of the fields.
    pub fn new(
        median_latency_ms: f64,
        p99_latency_ms: f64,
        connections: u32,
        connection_mb_per_s: f64,
        total_mb_per_s: f64,
    ) -> Self {
        Self { median_latency_ms, p99_latency_ms, connections, connection_mb_per_s, total_mb_per_s }
    }

    pub(super) fn validate(&self) -> Checked {
        within("median_latency_ms", self.median_latency_ms, 0.001..=*TIME_MS.end())?;
        within("p99_latency_ms", self.p99_latency_ms, self.median_latency_ms..=*TIME_MS.end())?;
        within("connections", self.connections, 1..=MAX_CHANNELS)?;
        within("connection_mb_per_s", self.connection_mb_per_s, RATE_MB_PER_S)?;
        within("total_mb_per_s", self.total_mb_per_s, RATE_MB_PER_S)
    }
}
