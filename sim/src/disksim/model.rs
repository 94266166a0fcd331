//! A `.model` file: the layout and the mechanics, with the `.seek` file that it names.

use tilelab_engine::{Result, registry::unknown, text::content_lines};

use super::{
    block::Block,
    syntax::{Content, Place, Value},
};
use crate::spec::{DiskSpec, SeekCurve, Sparing, ZoneSpec};

pub(super) fn read(model: &Block) -> Result<DiskSpec> {
    let mechanics = model.block("Mechanical Model", "dm_mech_g1")?;
    let layout = model.block("Layout Model", "dm_layout_g1")?;
    let access = &mechanics.get("Access time type")?.place;
    if access.text() != "trackSwitchPlusRotation" {
        return Err(access.error("only `trackSwitchPlusRotation` is modelled"));
    }
    let mut disk = DiskSpec::new(
        mechanics.field("Rotation speed (in rpms)", "rpm")?.number()?,
        model.field("Number of data surfaces", "heads")?.count()?,
        seek_curve(&mechanics, model.get("Number of cylinders")?.count()?)?,
        Vec::new(),
    );
    disk.head_switch_ms = mechanics.time_ms("Head switch time")?;
    disk.write_settle_ms =
        mechanics.field("Add. write settling delay", "write_settle_ms")?.number()?;
    disk.serpentine = layout.choice("LBN-to-PBN mapping scheme", 0, 2)? > 0;

    let scheme = layout.choice("Sparing scheme used", 0, 10)?;
    disk.sparing = match scheme {
        1 => Sparing::Tracks,
        2 | 4..=6 => Sparing::PerCylinders(1),
        3 => Sparing::PerTrack,
        8 => Sparing::PerCylinders(layout.field("Rangesize for sparing", "sparing")?.count()?),
        _ => Sparing::PerZone,
    };
    disk.spares_first = matches!(scheme, 5 | 6);
    disk.slips_shift_all = matches!(scheme, 4 | 6 | 7 | 10);
    let mut next_cylinder = 0;
    for (position, value) in layout.field("Zones", "zones")?.list()?.iter().enumerate() {
        let table = format!("disk.zones.{position}");
        let block = Block::new(value, "dm_layout_g1_zone", table, layout.origins)?;
        let mut zone = zone(&block, &layout, &mut next_cylinder)?;
        // Scheme 0 has no spares, and scheme 7 keeps them behind the last zone.
        zone.spares = if matches!(scheme, 0 | 7) { 0 } else { zone.spares };
        disk.zones.push(zone);
    }
    Ok(disk)
}

fn zone(block: &Block, layout: &Block, next_cylinder: &mut u32) -> Result<ZoneSpec> {
    let first = block.field("First cylinder number", "gap_cylinders")?;
    let last = block.field("Last cylinder number", "cylinders")?;
    let (start, end) = (first.count::<u32>()?, last.count::<u32>()?.saturating_add(1));
    if start < *next_cylinder {
        return Err(first.place.error("this zone starts before the previous one has ended"));
    } else if end <= start {
        return Err(last.place.error("this zone ends before it starts"));
    }
    let sectors = block.field("Blocks per track", "sectors_per_track")?.count()?;
    let mut zone = ZoneSpec::new(end - start, sectors);
    zone.gap_cylinders = start - std::mem::replace(next_cylinder, end);

    let unit = match block.find("Skew units")?.or(layout.find("Skew units")?) {
        Some(unit) if unit.place.text() == "revolutions" => f64::from(sectors),
        Some(unit) if unit.place.text() != "sectors" => {
            return Err(unit.place.error("expected `sectors` or `revolutions`"));
        }
        _ => 1.0,
    };
    let angle = |key, field| block.field(key, field)?.number().map(|angle| angle * unit);
    zone.offset_sectors = angle("Offset of first block", "offset_sectors")?;
    zone.track_skew_sectors = angle("Skew for track switch", "track_skew_sectors")?;
    zone.cylinder_skew_sectors = angle("Skew for cylinder switch", "cylinder_skew_sectors")?;
    zone.reserved_sectors =
        block.field("Empty space at zone front", "reserved_sectors")?.count()?;
    zone.spares = block.field("Number of spares", "spares")?.count()?;
    zone.slips = block.field("slips", "slips")?.list_of(Value::count)?;
    let defects = block.field("defects", "remaps")?;
    let locations: Vec<u64> = defects.list_of(Value::count)?;
    let (pairs, []) = locations.as_chunks() else {
        return Err(defects.place.error("defects come in pairs: a location and its replacement"));
    };
    zone.remaps = pairs.iter().map(|&[bad, spare]| (bad, spare)).collect();
    Ok(zone)
}

fn seek_curve(mechanics: &Block, cylinders: u32) -> Result<SeekCurve> {
    const TYPES: [&str; 6] = ["constant", "linear", "curve", "hpl", "hplplus10", "extracted"];
    let kind = &mechanics.field("Seek type", "seek")?.place;
    let one_ms = || mechanics.time_ms("Single cylinder seek time");
    let mean_ms = || mechanics.time_ms("Average seek time");
    let full_ms = || mechanics.time_ms("Full strobe seek time");
    Ok(match kind.text() {
        "constant" => SeekCurve::Points(vec![(1, mechanics.time_ms("Constant seek time")?)]),
        "linear" => SeekCurve::Points(vec![
            (1, one_ms()?),
            (cylinders / 3, mean_ms()?),
            (cylinders.saturating_sub(1), full_ms()?),
        ]),
        "curve" => {
            SeekCurve::DataSheet { one_ms: one_ms()?, mean_ms: mean_ms()?, full_ms: full_ms()? }
        }
        "hpl" => two_part(mechanics, None)?,
        "hplplus10" => two_part(mechanics, Some(mechanics.get("First ten seek times")?))?,
        "extracted" => measured(mechanics)?,
        other => return Err(kind.blame(unknown("seek type", other, TYPES))),
    })
}

fn two_part(mechanics: &Block, first_ten: Option<&Value>) -> Result<SeekCurve> {
    let values = mechanics.field("HPL seek equation values", "seek.two_part")?;
    let [boundary, a, b, c, d, one_ms] = values.list_of(Value::number)?[..] else {
        return Err(values.place.error("expected six numbers"));
    };
    let first_ms = match first_ten {
        Some(times) => times.list_of(Value::time_ms)?,
        None => Vec::from_iter((one_ms >= 0.0).then_some(one_ms)),
    };
    let long_from_cylinders = boundary as u32;
    Ok(SeekCurve::TwoPart { first_ms, short_ms: [a, b], long_from_cylinders, long_ms: [c, d] })
}

/// Lines of a distance, a time and perhaps a deviation, under an optional line that counts them.
fn measured(mechanics: &Block) -> Result<SeekCurve> {
    const HEADING: &str = "Seek distances measured:";
    let file = mechanics.field("Full seek curve", "seek.points")?.place.open()?;
    let place = |start: usize, length| Place { file: file.clone(), span: start..start + length };
    let word = |start: usize, text: &str| {
        let start = start + text.len() - text.trim_start().len();
        Value { place: place(start, text.trim().len()), content: Content::Word }
    };
    let mut lines = content_lines(&file.text).peekable();
    let heading = lines.next_if(|(_, line)| line.starts_with(HEADING));
    let mut points = Vec::new();
    for (start, line) in lines {
        let ([distance, time] | [distance, time, _]) = line.split(',').collect::<Vec<_>>()[..]
        else {
            return Err(place(start, line.len()).error("expected `distance, milliseconds`"));
        };
        let (distance, time) = (word(start, distance), word(start + distance.len() + 1, time));
        mechanics.origins.note(format!("disk.seek.points.{}", points.len()), &distance.place);
        points.push((distance.count()?, time.time_ms()?));
    }
    if let Some((start, line)) = heading {
        let count = word(start + HEADING.len(), &line[HEADING.len()..]);
        if count.count::<usize>()? > points.len() {
            return Err(count
                .place
                .error(format!("the file holds only {} distances", points.len())));
        }
    }
    Ok(SeekCurve::Points(points))
}
