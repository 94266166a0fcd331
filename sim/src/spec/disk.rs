//! The description of a hard disk's mechanism.

use serde::{Deserialize, Serialize};

use super::{
    CacheSpec, Overheads,
    check::{Checked, RATE_MB_PER_S, TIME_MS, optional, require, within},
};
use crate::disk::{Zone, queue_policies};

const MAX_CYLINDERS: u32 = 10_000_000;

/// A hard disk.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct DiskSpec {
    /// Revolutions a minute.
    pub rpm: f64,
    /// Tracks in a cylinder.
    pub heads: u32,
    /// The unit in which the drive reads.
    #[serde(default = "number::<512>")]
    pub sector_bytes: u32,
    /// The time to change tracks within a cylinder.
    #[serde(default)]
    pub head_switch_ms: f64,
    /// Added to every seek and head switch before a write. It may be negative.
    #[serde(default)]
    pub write_settle_ms: f64,
    /// The speed between the cache and the host. Unlimited if left out.
    pub interface_mb_per_s: Option<f64>,
    /// Whether every second cylinder is filled from the last head to the first.
    #[serde(default)]
    pub serpentine: bool,
    /// Whether a read starts with whichever of its sectors comes under the head first.
    #[serde(default)]
    pub zero_latency_reads: bool,
    /// The same for writes.
    #[serde(default)]
    pub zero_latency_writes: bool,
    /// What each zone's `spares` counts.
    #[serde(default)]
    pub sparing: Sparing,
    /// Whether spare sectors come before the data of their track, cylinder or zone.
    #[serde(default)]
    pub spares_first: bool,
    /// Whether a slip moves all later data along, instead of using up a spare.
    #[serde(default)]
    pub slips_shift_all: bool,
    /// The order of service: one of [`queue_policies`].
    #[serde(default = "first_come")]
    pub queue: String,
    /// Among how many of the oldest requests the policy chooses.
    #[serde(default = "number::<32>")]
    pub queue_depth: u32,
    /// The time to move the arm.
    pub seek: SeekCurve,
    /// The time spent on each command.
    #[serde(default)]
    pub overheads: Overheads,
    /// The cache.
    #[serde(default)]
    pub cache: CacheSpec,
    /// From the outermost, which holds sector 0.
    pub zones: Vec<ZoneSpec>,
}

fn number<const N: u32>() -> u32 {
    N
}

fn first_come() -> String {
    "fcfs".into()
}

impl DiskSpec {
    /// A bare mechanism with sectors of 512 bytes: no cache, overheads, spares or reordering.
    pub fn new(rpm: f64, heads: u32, seek: SeekCurve, zones: Vec<ZoneSpec>) -> Self {
        Self {
            rpm,
            heads,
            sector_bytes: 512,
            head_switch_ms: 0.0,
            write_settle_ms: 0.0,
            interface_mb_per_s: None,
            serpentine: false,
            zero_latency_reads: false,
            zero_latency_writes: false,
            sparing: Sparing::default(),
            spares_first: false,
            slips_shift_all: false,
            queue: first_come(),
            queue_depth: 32,
            seek,
            overheads: Overheads::default(),
            cache: CacheSpec::default(),
            zones,
        }
    }

    pub(crate) fn validate(&self) -> Checked {
        within("rpm", self.rpm, 60.0..=100_000.0)?;
        within("heads", self.heads, 1..=256)?;
        within("sector_bytes", self.sector_bytes, 128..=65_536)?;
        within("head_switch_ms", self.head_switch_ms, TIME_MS)?;
        within("write_settle_ms", self.write_settle_ms, -TIME_MS.end()..=*TIME_MS.end())?;
        optional("interface_mb_per_s", self.interface_mb_per_s, RATE_MB_PER_S)?;
        if let Sparing::PerCylinders(cylinders) = self.sparing {
            within("sparing", cylinders, 1..=MAX_CYLINDERS)?;
        }
        if let Err(unknown) = queue_policies().get(&self.queue) {
            let help = unknown.help().unwrap_or_default();
            require("queue", false, format_args!("is no queue policy: {help}"))?;
        }
        within("queue_depth", self.queue_depth, 1..=4096)?;
        self.seek.validate().map_err(|bad| bad.under("seek"))?;
        self.overheads.validate().map_err(|bad| bad.under("overheads"))?;
        self.cache.validate().map_err(|bad| bad.under("cache"))?;
        require("zones", !self.zones.is_empty(), "must hold at least one zone")?;
        let mut cylinders = 0;
        for (position, zone) in self.zones.iter().enumerate() {
            zone.validate(self).map_err(|bad| bad.under(format_args!("zones.{position}")))?;
            cylinders += zone.gap_cylinders + zone.cylinders;
            let problem = format_args!("must hold at most {MAX_CYLINDERS} cylinders in all");
            require("zones", cylinders <= MAX_CYLINDERS, problem)?;
        }
        Ok(())
    }
}

/// Where spares are set aside.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Sparing {
    /// Sectors in each zone.
    #[default]
    PerZone,
    /// Sectors on each track.
    PerTrack,
    /// Sectors in each group of so many cylinders.
    PerCylinders(u32),
    /// Whole tracks in each zone. Slips and remaps then count tracks too.
    Tracks,
}

/// Neighbouring cylinders whose tracks have the same number of sectors.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct ZoneSpec {
    /// How many there are.
    pub cylinders: u32,
    /// Spare ones included.
    pub sectors_per_track: u32,
    /// How much later than the track before it a track starts.
    #[serde(default)]
    pub track_skew_sectors: f64,
    /// The same for the first track of a cylinder.
    #[serde(default)]
    pub cylinder_skew_sectors: f64,
    /// The angle at which the zone's first track starts.
    #[serde(default)]
    pub offset_sectors: f64,
    /// Unused cylinders before the zone.
    #[serde(default)]
    pub gap_cylinders: u32,
    /// Sectors at its start that the drive keeps for itself.
    #[serde(default)]
    pub reserved_sectors: u64,
    /// See [`Sparing`].
    #[serde(default)]
    pub spares: u64,
    /// Bad sectors that the numbering skips, counted from the start of the zone.
    #[serde(default)]
    pub slips: Vec<u64>,
    /// Bad sectors, each with the one that replaces it.
    #[serde(default)]
    pub remaps: Vec<(u64, u64)>,
}

impl ZoneSpec {
    /// A zone without skew, spares or defects.
    pub fn new(cylinders: u32, sectors_per_track: u32) -> Self {
        Self {
            cylinders,
            sectors_per_track,
            track_skew_sectors: 0.0,
            cylinder_skew_sectors: 0.0,
            offset_sectors: 0.0,
            gap_cylinders: 0,
            reserved_sectors: 0,
            spares: 0,
            slips: Vec::new(),
            remaps: Vec::new(),
        }
    }

    fn validate(&self, disk: &DiskSpec) -> Checked {
        const MAX_SECTORS: u32 = 100_000;
        within("cylinders", self.cylinders, 1..=MAX_CYLINDERS)?;
        within("gap_cylinders", self.gap_cylinders, 0..=MAX_CYLINDERS)?;
        within("sectors_per_track", self.sectors_per_track, 1..=MAX_SECTORS)?;
        let angles = 0.0..=f64::from(MAX_SECTORS);
        within("track_skew_sectors", self.track_skew_sectors, angles.clone())?;
        within("cylinder_skew_sectors", self.cylinder_skew_sectors, angles.clone())?;
        within("offset_sectors", self.offset_sectors, angles)?;
        let (unit, group, all) = Zone::sparing_sectors(disk, self);
        within("spares", self.spares, 0..=group / unit - 1)?;
        within("reserved_sectors", self.reserved_sectors, 0..=all - 1)?;
        self.slips.iter().try_for_each(|&slip| within("slips", slip, 0..=all / unit - 1))?;
        for &(bad, spare) in &self.remaps {
            within("remaps", bad.max(spare), 0..=all / unit - 1)?;
        }
        let problem = "are too few: spares, slips and reserved sectors leave no room for data";
        require("cylinders", Zone::new(disk, self, 0, 0).sectors() > 0, problem)
    }
}

/// The time to move the arm by one cylinder or more.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
#[non_exhaustive]
pub enum SeekCurve {
    /// Measured pairs of distance and milliseconds, joined by straight lines.
    Points(Vec<(u32, f64)>),
    /// The curve of Ruemmler and Wilkes: a + b√d for short seeks and a + bd for long ones.
    TwoPart {
        /// Measured times for the distances 1, 2 and so on, which override the formulas.
        #[serde(default)]
        first_ms: Vec<f64>,
        /// a and b for short seeks.
        short_ms: [f64; 2],
        /// The least distance that is long.
        long_from_cylinders: u32,
        /// a and b for long seeks.
        long_ms: [f64; 2],
    },
    /// The curve a + b√(d − 1) + c(d − 1) that has a data sheet's three figures.
    DataSheet {
        /// To the next cylinder.
        one_ms: f64,
        /// Between two random cylinders.
        mean_ms: f64,
        /// From the first to the last.
        full_ms: f64,
    },
}

impl SeekCurve {
    fn validate(&self) -> Checked {
        let times = |field: &str, times: &[f64]| {
            times.iter().try_for_each(|&time| within(field, time, TIME_MS))
        };
        match *self {
            Self::Points(ref points) => {
                require("points", !points.is_empty(), "must hold a distance and its time")?;
                let mut least = 1;
                for (position, &(distance, time_ms)) in points.iter().enumerate() {
                    let field = format_args!("points.{position}");
                    let problem = format_args!(
                        "must have a distance from {least} to {MAX_CYLINDERS}: distances ascend"
                    );
                    require(field, (least..=MAX_CYLINDERS).contains(&distance), problem)?;
                    within(field, time_ms, TIME_MS)?;
                    least = distance + 1;
                }
                Ok(())
            }
            Self::TwoPart { ref first_ms, short_ms, long_ms, .. } => {
                times("two_part.first_ms", first_ms)?;
                times("two_part.short_ms", &short_ms)?;
                times("two_part.long_ms", &long_ms)
            }
            Self::DataSheet { one_ms, mean_ms, full_ms } => {
                within("data_sheet.one_ms", one_ms, TIME_MS)?;
                within("data_sheet.full_ms", full_ms, one_ms..=*TIME_MS.end())?;
                // Outside these means, some longer seeks would be faster than shorter ones.
                let share = |share: f64| one_ms + share * (full_ms - one_ms);
                within("data_sheet.mean_ms", mean_ms, share(1.0 / 3.0)..=share(11.0 / 15.0))
            }
        }
    }
}
