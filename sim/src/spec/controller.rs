//! The description of a hard disk's electronics: its cache and its command overheads.

use serde::{Deserialize, Serialize};

use super::check::{Checked, TIME_MS, optional, within};

/// The drive's cache. The default is to have none.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct CacheSpec {
    /// How many runs of consecutive sectors it holds. The least recently used one is replaced.
    pub segments: u32,
    /// The length of each.
    pub segment_sectors: u32,
    /// Where reading on after a request stops.
    pub read_ahead: ReadAhead,
    /// A further limit on that.
    pub max_read_ahead_sectors: Option<u32>,
    /// Whether a request served wholly from the cache starts the read-ahead again.
    pub read_ahead_on_hit: bool,
    /// Whether read-ahead stops before it would overwrite the sectors just asked for.
    pub keep_requested: bool,
    /// Whether the sectors of the track that lie before a request are cached too.
    pub read_behind: bool,
    /// Whether a write is complete as soon as it is in the cache.
    pub write_back: bool,
    /// How many segments may hold written data.
    pub write_segments: u32,
    /// Whether those segments are closed to reads.
    pub separate_write_segments: bool,
    /// Whether a read can be served from written data.
    pub read_written: bool,
    /// The share of a read that must be in the cache before any is sent to the host.
    pub send_after_share: f64,
}

impl Default for CacheSpec {
    fn default() -> Self {
        Self {
            segments: 1,
            segment_sectors: 0,
            read_ahead: ReadAhead::Segment,
            max_read_ahead_sectors: None,
            read_ahead_on_hit: true,
            keep_requested: false,
            read_behind: false,
            write_back: false,
            write_segments: 1,
            separate_write_segments: false,
            read_written: true,
            send_after_share: 0.0,
        }
    }
}

impl CacheSpec {
    pub(super) fn validate(&self) -> Checked {
        const MAX_SECTORS: u32 = 1 << 20;
        let reserved = u32::from(self.separate_write_segments);
        within("segments", self.segments, 1 + reserved..=1024)?;
        within("segment_sectors", self.segment_sectors, 0..=MAX_SECTORS)?;
        optional("max_read_ahead_sectors", self.max_read_ahead_sectors, 0..=MAX_SECTORS)?;
        within("write_segments", self.write_segments, 1..=self.segments - reserved)?;
        within("send_after_share", self.send_after_share, 0.0..=1.0)
    }
}

/// Where read-ahead stops, unless a request for other sectors stops it first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum ReadAhead {
    /// There is none.
    None,
    /// At the end of the track.
    Track,
    /// At the end of the track, or of the next one while the reads are sequential.
    TrackAhead,
    /// At the end of the cylinder.
    Cylinder,
    /// When the segment is full.
    Segment,
}

/// The controller's time for each command. A pair is the time after a read, then after a write.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct Overheads {
    /// Before every command, on top of the others.
    pub command_ms: f64,
    /// Before a read whose first sector is cached.
    pub read_hit_ms: [f64; 2],
    /// Before any other read.
    pub read_miss_ms: [f64; 2],
    /// Before a write that is complete once it is cached.
    pub write_hit_ms: [f64; 2],
    /// Before any other write.
    pub write_miss_ms: [f64; 2],
    /// Between a missed read's data being ready and being sent.
    pub reconnect_ms: f64,
    /// Before the data of a write starts to arrive. The arm moves meanwhile.
    pub write_data_ms: f64,
    /// The least time between a missed read's overhead and its first sector.
    pub read_positioning_ms: f64,
    /// The same for a write, unless it continues the one before.
    pub write_positioning_ms: f64,
    /// After a read.
    pub read_completion_ms: f64,
    /// After a write.
    pub write_completion_ms: f64,
}

impl Overheads {
    pub(super) fn validate(&self) -> Checked {
        let times: [(&str, &[f64]); 11] = [
            ("command_ms", &[self.command_ms]),
            ("read_hit_ms", &self.read_hit_ms),
            ("read_miss_ms", &self.read_miss_ms),
            ("write_hit_ms", &self.write_hit_ms),
            ("write_miss_ms", &self.write_miss_ms),
            ("reconnect_ms", &[self.reconnect_ms]),
            ("write_data_ms", &[self.write_data_ms]),
            ("read_positioning_ms", &[self.read_positioning_ms]),
            ("write_positioning_ms", &[self.write_positioning_ms]),
            ("read_completion_ms", &[self.read_completion_ms]),
            ("write_completion_ms", &[self.write_completion_ms]),
        ];
        times.iter().try_for_each(|(field, values)| {
            values.iter().try_for_each(|&value| within(field, value, TIME_MS))
        })
    }
}
