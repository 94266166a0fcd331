//! Drives in the format of DiskSim 3 and 4 (Bucy, Schindler, Schlosser and Ganger).

mod block;
mod model;
mod syntax;

use std::path::Path;

use block::{Block, Origins};
use tilelab_engine::Result;

use crate::spec::{CacheSpec, DeviceSpec, DiskSpec, Overheads, ReadAhead};

/// A drive that sets no speed of its own leaves it to the bus, which DiskSim describes elsewhere.
/// Such a drive is put on a standard synchronous SCSI bus.
const SCSI_MB_PER_S: f64 = 5.0;

/// Reads a DiskSim `.diskspecs` file, with the `.model` and `.seek` files that it names.
pub fn read_diskspecs(path: &Path) -> Result<DeviceSpec> {
    let (value, origins) = (syntax::parse(path)?, Origins::default());
    let drive = Block::new(&value, "disksim_disk", "disk".into(), &origins)?;
    let mut disk = model::read(&drive.block("Model", "dm_disk")?)?;
    let sector_ms = drive.field("Bulk sector transfer time", "interface_mb_per_s")?.time_ms()?;
    disk.interface_mb_per_s = Some(if sector_ms > 0.0 { 0.512 / sector_ms } else { SCSI_MB_PER_S });
    disk.zero_latency_reads = drive.choice("Immediate buffer read", 0, 2)? > 0;
    disk.zero_latency_writes = drive.choice("Immediate buffer write", 0, 2)? > 0;
    disk.overheads = overheads(&drive)?;
    if drive.choice("Enable caching in buffer", 0, 2)? > 0 {
        disk.cache = cache(&drive, disk.zero_latency_reads)?;
    }
    queue(&drive, &mut disk)?;
    disk.validate().map_err(|bad| origins.blame(bad.under("disk")))?;
    disk.overheads.read_positioning_ms = settling_ms(&disk);
    Ok(DeviceSpec::Disk(Box::new(disk)))
}

/// The time to lock on to a track that a missed read pays even without changing tracks.
///
/// A head switch is measured as what a change of track adds to a command, so it leaves this
/// out. The whole of a switch shows in the skew that the maker allows for it, and is no longer
/// than a seek to the next cylinder.
fn settling_ms(disk: &DiskSpec) -> f64 {
    let skews =
        disk.zones.iter().map(|zone| zone.track_skew_sectors / f64::from(zone.sectors_per_track));
    let skew_ms = skews.fold(f64::INFINITY, f64::min) * 60_000.0 / disk.rpm;
    (skew_ms.min(disk.seek.time_ms(1, 1)) - disk.head_switch_ms).max(0.0)
}

fn queue(drive: &Block, disk: &mut DiskSpec) -> Result<()> {
    disk.queue_depth = drive.field("Max queue length", "queue_depth")?.count::<u32>()?.max(1);
    let policy = drive.block("Scheduler", "disksim_ioqueue")?.get("Scheduling policy")?;
    let name = match policy.count::<u32>()? {
        1 => "fcfs",
        2 | 5 => "elevator",
        4 | 7 => "sstf",
        8 | 9 => "sptf",
        _ if disk.queue_depth == 1 => "fcfs",
        _ => {
            return Err(policy
                .place
                .error("only the policies 1, 2, 4, 5, 7, 8 and 9 are modelled"));
        }
    };
    disk.queue = name.into();
    Ok(())
}

fn cache(drive: &Block, zero_latency: bool) -> Result<CacheSpec> {
    let count = |key, field| drive.field(key, field)?.count::<u32>();
    let segments = count("Number of buffer segments", "cache.segments")?;
    let segment_sectors = count("Segment size (in blks)", "cache.segment_sectors")?;
    let write_segments = count("Maximum number of write segments", "cache.write_segments")?;
    let separate_write_segments = drive.flag("Use separate write segment")? && segments > 1;
    let water_mark = drive.field("High (read) water mark", "cache.send_after_share")?;
    Ok(CacheSpec {
        segments,
        segment_sectors,
        read_ahead: match drive.choice("Buffer continuous read", 0, 4)? {
            0 => ReadAhead::None,
            1 => ReadAhead::Track,
            2 => ReadAhead::Cylinder,
            // Only a drive that reads on arrival works a track at a time.
            4 if zero_latency => ReadAhead::TrackAhead,
            _ => ReadAhead::Segment,
        },
        max_read_ahead_sectors: Some(count(
            "Maximum read-ahead (blks)",
            "cache.max_read_ahead_sectors",
        )?),
        read_ahead_on_hit: drive.flag("Read-ahead on idle hit")?,
        keep_requested: drive.choice("Read-ahead over requested", -1, 1)? == 0,
        read_behind: drive.flag("Read any free blocks")?,
        write_back: drive.choice("Fast write level", 0, 2)? > 0,
        write_segments: if separate_write_segments { 1 } else { write_segments },
        separate_write_segments,
        read_written: drive.flag("Allow read hits on write data")?,
        send_after_share: water_mark.number()?,
    })
}

fn overheads(drive: &Block) -> Result<Overheads> {
    let scale = drive.field("Time scale for overheads", "overheads")?.number()?;
    let time_ms = |key: &str| drive.time_ms(key).map(|time_ms| time_ms * scale);
    let pair_ms = |case: &str| -> Result<[f64; 2]> {
        let after = |previous| time_ms(&format!("{case} over. after {previous}"));
        Ok([after("read")?, after("write")?])
    };
    let preparation_ms = time_ms("Data preparation overhead")?;
    let reconnect_ms = time_ms("First reselect overhead")? + preparation_ms;
    let mut overheads = Overheads {
        command_ms: time_ms("Per-request overhead time")?,
        read_hit_ms: pair_ms("Read hit")?.map(|hit_ms| hit_ms + preparation_ms),
        read_miss_ms: pair_ms("Read miss")?,
        write_hit_ms: pair_ms("Write hit")?,
        write_miss_ms: pair_ms("Write miss")?,
        reconnect_ms,
        write_data_ms: preparation_ms,
        read_positioning_ms: 0.0,
        write_positioning_ms: time_ms("Minimum seek delay")?,
        read_completion_ms: time_ms("Read completion overhead")?,
        write_completion_ms: time_ms("Write completion overhead")?
            + time_ms("Other reselect overhead")?,
    };
    // Some drives leave the bus between a write's command and its data, and seek meanwhile.
    if drive.flag("Extra write disconnect")? {
        let seek_delay_ms = time_ms("Extradisc seek delta")?;
        let away_ms = time_ms("Extradisc disconnect overhead")?
            + time_ms("Extradisc inter-disconnect delay")?;
        overheads.write_miss_ms = [time_ms("Extradisc command overhead")? + seek_delay_ms; 2];
        overheads.write_hit_ms = overheads.write_miss_ms;
        overheads.write_data_ms = (away_ms + reconnect_ms - seek_delay_ms).max(0.0);
    }
    Ok(overheads)
}
