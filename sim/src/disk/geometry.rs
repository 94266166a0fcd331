//! Where each sector lies: zones, skew, spares, slips and remaps.

use crate::spec::{DiskSpec, Sparing, ZoneSpec};

/// Sectors that follow each other both in number and on one track.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Run {
    pub cylinder: u32,
    pub head: u32,
    /// Where the first one starts, as a share of a revolution.
    pub angle: f64,
    pub sectors: u64,
    pub track_sectors: u64,
    /// How many sectors of the track come before the run.
    pub position: u64,
    /// How many tracks of the cylinder come after this one.
    pub later_tracks: u64,
}

/// A zone's physical sectors are counted in the order in which they would be filled.
pub(crate) struct Zone {
    first_sector: u64,
    first_cylinder: u32,
    sectors: u64,
    heads: u64,
    track: u64,
    /// The sectors that one slip or remap stands for.
    unit: u64,
    /// The sectors that share a set of spares, and how many of them hold data.
    group: u64,
    group_data: u64,
    leading_spares: u64,
    reserved: u64,
    /// Slips that move everything after them, counted without the spares.
    shifting_slips: Vec<u64>,
    /// Slips that use up a spare of their group.
    slips: Vec<u64>,
    remaps: Vec<(u64, u64)>,
    serpentine: bool,
    offset: f64,
    track_skew: f64,
    /// From the first track of one cylinder to that of the next.
    cylinder_stride: f64,
}

impl Zone {
    /// The sectors in one spare, in a group that shares spares, and in the whole zone.
    pub fn sparing_sectors(disk: &DiskSpec, zone: &ZoneSpec) -> (u64, u64, u64) {
        let track = u64::from(zone.sectors_per_track);
        let cylinder = track * u64::from(disk.heads);
        let all = cylinder * u64::from(zone.cylinders);
        match disk.sparing {
            Sparing::PerZone => (1, all, all),
            Sparing::PerTrack => (1, track, all),
            Sparing::PerCylinders(cylinders) => (1, cylinder * u64::from(cylinders), all),
            Sparing::Tracks => (track, all, all),
        }
    }

    pub fn new(disk: &DiskSpec, zone: &ZoneSpec, first_sector: u64, first_cylinder: u32) -> Self {
        let (unit, group, all) = Self::sparing_sectors(disk, zone);
        let spares = zone.spares * unit;
        let leading_spares = if disk.spares_first { spares } else { 0 };
        let mut slips: Vec<u64> = zone.slips.iter().map(|slip| slip * unit).collect();
        slips.sort_unstable();
        slips.dedup();
        let without_spares = |slip: u64| {
            let within = (slip % group).saturating_sub(leading_spares).min(group - spares);
            slip / group * (group - spares) + within
        };
        let shifting_slips: Vec<u64> =
            slips.extract_if(.., |_| disk.slips_shift_all).map(without_spares).collect();
        let mut remaps: Vec<_> = zone.remaps.iter().map(|(a, b)| (a * unit, b * unit)).collect();
        remaps.sort_unstable();
        let lost = all / group * spares + shifting_slips.len() as u64 * unit;
        Self {
            first_sector,
            first_cylinder,
            sectors: all.saturating_sub(lost + zone.reserved_sectors),
            heads: disk.heads.into(),
            track: zone.sectors_per_track.into(),
            unit,
            group,
            group_data: group - spares,
            leading_spares,
            reserved: zone.reserved_sectors,
            shifting_slips,
            slips,
            remaps,
            serpentine: disk.serpentine,
            offset: zone.offset_sectors,
            track_skew: zone.track_skew_sectors,
            cylinder_stride: zone.cylinder_skew_sectors
                + f64::from(disk.heads - 1) * zone.track_skew_sectors,
        }
    }

    pub fn sectors(&self) -> u64 {
        self.sectors
    }

    /// Moves `sector` past the slips at or before it. `room` shrinks to end at the next slip.
    fn slide(&self, slips: &[u64], mut sector: u64, room: &mut u64) -> u64 {
        for &slip in slips {
            if slip > sector {
                *room = (slip - sector).min(*room);
                break;
            }
            sector += self.unit;
        }
        sector
    }

    fn remap(&self, sector: u64, room: &mut u64) -> u64 {
        let next = self.remaps.partition_point(|&(bad, _)| bad + self.unit <= sector);
        match self.remaps.get(next) {
            Some(&(bad, spare)) if bad <= sector => {
                *room = (bad + self.unit - sector).min(*room);
                spare + sector - bad
            }
            Some(&(bad, _)) => {
                *room = (bad - sector).min(*room);
                sector
            }
            None => sector,
        }
    }

    fn locate(&self, sector: u64) -> Run {
        let mut room = self.first_sector + self.sectors - sector;
        let usable = sector - self.first_sector + self.reserved;
        let usable = self.slide(&self.shifting_slips, usable, &mut room);
        let (group_start, within) =
            (usable / self.group_data * self.group, usable % self.group_data);
        room = room.min(self.group_data - within);
        let slips = &self.slips[self.slips.partition_point(|&slip| slip < group_start)..];
        let physical = self.slide(slips, group_start + self.leading_spares + within, &mut room);
        let physical = self.remap(physical, &mut room);

        let (track, position) = (physical / self.track, physical % self.track);
        let (cylinder, track) = (track / self.heads, track % self.heads);
        let later_tracks = self.heads - 1 - track;
        let skew = cylinder as f64 * self.cylinder_stride + track as f64 * self.track_skew;
        let turns = (self.offset + skew + position as f64) / self.track as f64;
        Run {
            cylinder: self.first_cylinder + cylinder as u32,
            head: if self.serpentine && cylinder % 2 == 1 { later_tracks } else { track } as u32,
            angle: turns - (turns as i64) as f64,
            sectors: room.min(self.track - position),
            track_sectors: self.track,
            position,
            later_tracks,
        }
    }
}

pub(crate) struct Geometry {
    zones: Vec<Zone>,
    pub sectors: u64,
    pub cylinders: u32,
}

impl Geometry {
    pub fn new(disk: &DiskSpec) -> Self {
        let mut geometry = Self { zones: Vec::new(), sectors: 0, cylinders: 0 };
        for spec in &disk.zones {
            let zone =
                Zone::new(disk, spec, geometry.sectors, geometry.cylinders + spec.gap_cylinders);
            geometry.sectors += zone.sectors;
            geometry.cylinders += spec.gap_cylinders + spec.cylinders;
            geometry.zones.push(zone);
        }
        geometry
    }

    /// The longest run that starts at `sector`, which must be on the disk.
    pub fn locate(&self, sector: u64) -> Run {
        let after = self.zones.partition_point(|zone| zone.first_sector <= sector);
        self.zones[after - 1].locate(sector)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::spec::SeekCurve;

    /// The physical sector of every logical one on 3 cylinders of 2 tracks of 3 sectors, found
    /// by following the runs.
    fn layout(change: impl Fn(&mut DiskSpec)) -> Vec<u64> {
        let seek = SeekCurve::Points(vec![(1, 1.0)]);
        let mut disk = DiskSpec::new(6000.0, 2, seek, vec![ZoneSpec::new(3, 3)]);
        change(&mut disk);
        disk.validate().unwrap();
        let geometry = Geometry::new(&disk);
        let mut physical = Vec::new();
        while (physical.len() as u64) < geometry.sectors {
            let run = geometry.locate(physical.len() as u64);
            let first = u64::from(run.cylinder * 6 + run.head * 3) + run.position;
            physical.extend(first..first + run.sectors);
        }
        physical
    }

    fn spared(sparing: Sparing, spares: u64, slips: &[u64]) -> impl Fn(&mut DiskSpec) {
        move |disk| {
            disk.sparing = sparing;
            (disk.zones[0].spares, disk.zones[0].slips) = (spares, slips.to_vec());
        }
    }

    #[test]
    fn a_slip_uses_a_spare_of_its_own_group() {
        let per_track = layout(spared(Sparing::PerTrack, 1, &[3]));
        assert_eq!(per_track, [0, 1, 4, 5, 6, 7, 9, 10, 12, 13, 15, 16]);
        let per_cylinder = layout(spared(Sparing::PerCylinders(1), 2, &[1, 2]));
        assert_eq!(per_cylinder, [0, 3, 4, 5, 6, 7, 8, 9, 12, 13, 14, 15]);
        let per_range = layout(spared(Sparing::PerCylinders(2), 8, &[1]));
        assert_eq!(per_range[..7], [0, 2, 3, 4, 12, 13, 14]);
        assert_eq!(layout(spared(Sparing::PerZone, 12, &[4])), [0, 1, 2, 3, 5, 6]);
        assert_eq!(layout(spared(Sparing::Tracks, 3, &[1])), [0, 1, 2, 6, 7, 8, 9, 10, 11]);
    }

    #[test]
    fn a_shifting_slip_moves_data_past_the_spares() {
        let physical = layout(|disk| {
            spared(Sparing::PerCylinders(1), 2, &[3])(disk);
            (disk.spares_first, disk.slips_shift_all) = (true, true);
        });
        assert_eq!(physical, [2, 4, 5, 8, 9, 10, 11, 14, 15, 16, 17]);
    }

    #[test]
    fn reserved_remapped_and_serpentine_sectors() {
        let physical = layout(|disk| {
            disk.serpentine = true;
            let zone = &mut disk.zones[0];
            (zone.spares, zone.reserved_sectors, zone.remaps) = (6, 2, vec![(4, 17)]);
        });
        assert_eq!(physical, [2, 3, 17, 5, 9, 10, 11, 6, 7, 8]);
    }
}
