//! Observations and groups as sparse arrays with the images' own axes and tiles.
//!
//! Every attribute holds lists, so empty cells cost nothing, and two objects can share a cell.

use std::ops::Range;

use rayon::prelude::*;
use tilelab_engine::{ArraySource, Attribute, CellType, Error, Lists, Region, Result, Schema};

use super::{
    cook::{Id, Observation},
    group::Sighting,
    images::Images,
};

/// An observation or a group, at a cell `[image, y, x]`.
#[derive(Clone, Debug, Default)]
pub struct Entry {
    pub cell: [i32; 3],
    /// The first pixel of the observation, or of the group's founder; then two floats.
    pub fields: [u64; FIELDS],
    /// The polygon, or the trajectory.
    pub nested: Vec<u64>,
}

const FIELDS: usize = 3;

/// What a query can ask of entries: one of the fields, or the nested list.
pub mod part {
    pub const ID: usize = 0;
    pub const VALUES: [usize; 2] = [1, 2];
    pub const NESTED: usize = 3;
    pub const ALL: [usize; 4] = [0, 1, 2, 3];
}

pub const OBSERVATION_NAMES: [&str; 4] = ["id", "pixel_sum", "average_distance", "polygon"];
pub const GROUP_NAMES: [&str; 4] = ["id", "centre_y", "centre_x", "trajectory"];

fn pack(point: [i32; 2]) -> u64 {
    bytemuck::cast(point)
}

fn unpack(word: u64) -> [i32; 2] {
    bytemuck::cast(word)
}

impl Entry {
    pub fn of_observation(observation: Observation) -> Self {
        let Observation { id, centre: [y, x], pixel_sum, average_distance, polygon } = observation;
        Self {
            cell: [id.image as i32, y, x],
            fields: [pack(id.pixel), pixel_sum.to_bits(), average_distance.to_bits()],
            nested: polygon.into_iter().map(pack).collect(),
        }
    }

    /// A group lies where its founder does, and its floats are the mean of its members' centres.
    pub fn of_group(members: &[Sighting], images: &Images) -> Self {
        let Sighting { id, centre } = members[0];
        let [y, x] =
            [0, 1].map(|axis| (centre[axis] - images.origins[id.image as usize][axis]) as i32);
        let mean = |axis: usize| {
            members.iter().map(|member| member.centre[axis]).sum::<i64>() as f64
                / members.len() as f64
        };
        let words = |it: &Sighting| {
            [it.id.image.into(), pack(it.id.pixel), pack(it.centre.map(|at| at as i32))]
        };
        Self {
            cell: [id.image as i32, y, x],
            fields: [pack(id.pixel), mean(0).to_bits(), mean(1).to_bits()],
            nested: members.iter().flat_map(words).collect(),
        }
    }

    pub fn image(&self) -> usize {
        self.cell[0] as usize
    }

    pub fn id(&self) -> Id {
        Id { image: self.cell[0] as u32, pixel: unpack(self.fields[part::ID]) }
    }

    /// One of [`part::VALUES`].
    pub fn value(&self, part: usize) -> f64 {
        f64::from_bits(self.fields[part])
    }

    /// Where its cell lies in the world.
    pub fn place(&self, images: &Images) -> [i64; 2] {
        images.in_world(self.image(), [self.cell[1], self.cell[2]])
    }

    pub fn polygon(&self) -> &[[i32; 2]] {
        bytemuck::cast_slice(&self.nested)
    }

    pub fn members(&self) -> impl Iterator<Item = Sighting> {
        self.nested.as_chunks().0.iter().map(|&[image, pixel, centre]| Sighting {
            id: Id { image: image as u32, pixel: unpack(pixel) },
            centre: unpack(centre).map(i64::from),
        })
    }

    pub fn to_observation(&self) -> Observation {
        let [pixel_sum, average_distance] = part::VALUES.map(|part| self.value(part));
        let (centre, polygon) = ([self.cell[1], self.cell[2]], self.polygon().to_vec());
        Observation { id: self.id(), centre, pixel_sum, average_distance, polygon }
    }
}

/// The parts that each attribute holds. As in any store, lists of free length are always apart.
fn attributes(separate: bool) -> &'static [Range<usize>] {
    if separate { &[0..1, 1..2, 2..3, 3..4] } else { &[0..3, 3..4] }
}

/// Entries on their way into a store.
pub struct Entries {
    schema: Schema,
    separate: bool,
    /// By cell.
    entries: Vec<Entry>,
}

impl Entries {
    pub fn new(domain: Region, names: [&str; 4], separate: bool, mut entries: Vec<Entry>) -> Self {
        let attribute =
            |parts: &Range<usize>| Attribute::list(names[parts.clone()].join("_"), CellType::U64);
        entries.par_sort_by_key(|entry| entry.cell);
        let schema = Schema::new(domain, attributes(separate).iter().map(attribute).collect());
        Self { schema, separate, entries }
    }
}

impl ArraySource for Entries {
    fn schema(&self) -> &Schema {
        &self.schema
    }

    fn read(&self, _: usize, _: &Region, _: &mut [u8]) -> Result<()> {
        Err(Error::invalid("a sparse array holds only lists"))
    }

    fn read_lists(&self, attribute: usize, region: &Region) -> Result<Lists> {
        let cell = |entry: &Entry| entry.cell.map(i64::from);
        let from = self.entries.partition_point(|entry| cell(entry).as_slice() < region.lo());
        let to = self.entries.partition_point(|entry| cell(entry).as_slice() <= region.hi());
        let parts = &attributes(self.separate)[attribute];
        let (mut lists, mut words) = (Lists::default(), Vec::<u64>::new());
        for in_cell in self.entries[from..to].chunk_by(|a, b| a.cell == b.cell) {
            let cell = cell(&in_cell[0]);
            if !(1..3).all(|axis| (region.lo()[axis]..=region.hi()[axis]).contains(&cell[axis])) {
                continue;
            }
            words.clear();
            for entry in in_cell {
                match entry.fields.get(parts.clone()) {
                    Some(fields) => words.extend(fields),
                    None => words.extend([entry.nested.len() as u64].iter().chain(&entry.nested)),
                }
            }
            lists.push(region.position_of(&cell), bytemuck::cast_slice(&words));
        }
        Ok(lists)
    }
}

/// The entries of these images that lie within `margin` of a rectangle of the world, by cell.
/// Parts that are not `wanted` may be left blank.
pub fn read_near(
    array: &dyn ArraySource,
    images: &Images,
    (numbers, area, margin): (Range<usize>, &Region, i64),
    wanted: &[usize],
) -> Result<Vec<Entry>> {
    let views: Vec<Region> = numbers.filter_map(|image| images.view(image, area, margin)).collect();
    read(array, &views, wanted)
}

/// The entries in each of these boxes.
pub fn read(array: &dyn ArraySource, boxes: &[Region], wanted: &[usize]) -> Result<Vec<Entry>> {
    let separate = array.schema().attributes.len() > FIELDS;
    let read_box = |region: &Region| {
        let mut entries = Vec::new();
        for (attribute, parts) in attributes(separate).iter().enumerate() {
            if wanted.iter().any(|part| parts.contains(part)) {
                fill(&mut entries, region, parts, &array.read_lists(attribute, region)?)
                    .ok_or_else(|| {
                        Error::damaged(format!("the entries in {region} are malformed"))
                    })?;
            }
        }
        Ok(entries)
    };
    let found: Vec<Vec<Entry>> = boxes.par_iter().map(read_box).collect::<Result<_>>()?;
    Ok(found.into_iter().flatten().collect())
}

/// Sets some parts of each entry. The first attribute to be read makes the entries.
fn fill(
    entries: &mut Vec<Entry>,
    region: &Region,
    parts: &Range<usize>,
    lists: &Lists,
) -> Option<()> {
    let mut number = 0;
    for (position, list) in lists.iter() {
        let place = region.cell_at(position);
        let cell = [0, 1, 2].map(|axis| place.lo()[axis] as i32);
        let mut rest = list.as_chunks::<8>().0;
        let word = |bytes: &[u8; 8]| u64::from_le_bytes(*bytes);
        while !rest.is_empty() {
            if number == entries.len() {
                entries.push(Entry { cell, ..Entry::default() });
            }
            let entry = Some(&mut entries[number]).filter(|entry| entry.cell == cell)?;
            if let Some(fields) = entry.fields.get_mut(parts.clone()) {
                let stored = rest.split_off(..fields.len())?;
                fields.iter_mut().zip(stored).for_each(|(field, bytes)| *field = word(bytes));
            } else {
                let length = word(rest.split_off_first()?) as usize;
                entry.nested = rest.split_off(..length)?.iter().map(word).collect();
            }
            number += 1;
        }
    }
    Some(())
}
