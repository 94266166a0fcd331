//! `[data]`: the raw images, and where in the world each was taken.

mod files;
mod sky;

use std::ops::Range;

use files::Stack;
use rand::{Rng, RngExt};
use serde_json::{Value as Json, json};
pub(super) use sky::Sky;
use tilelab_engine::{ArraySource, Region, Result, Schema};
use xxhash_rust::xxh3::Xxh3;

use crate::{console, experiment::random, settings::Setting};

/// The world's coordinates run from 0 to this.
pub const WORLD_SIDE: i64 = 100_000_000;
/// The last of every so many images, and of starting points, lies outside the dense region.
const SPARSE_EVERY: usize = 5;
const PAPER_CYCLE: usize = 20;
const HASHED_CELLS: u64 = 4 << 20;

/// A configuration of the generator.
#[derive(Clone, Copy, Debug)]
pub struct Size {
    images: usize,
    cycle: usize,
    side: u64,
    dense_side: i64,
}

const SIZES: [(&str, Size); 5] = [
    ("tiny", Size { images: 10, cycle: 5, side: 500, dense_side: 250 }),
    ("very-small", Size { images: 40, cycle: PAPER_CYCLE, side: 1600, dense_side: 3162 }),
    ("small", Size { images: 160, cycle: PAPER_CYCLE, side: 3750, dense_side: 10_000 }),
    ("normal", Size { images: 400, cycle: PAPER_CYCLE, side: 7500, dense_side: 31_623 }),
    ("large", Size { images: 1000, cycle: PAPER_CYCLE, side: 15_000, dense_side: 100_000 }),
];

impl Size {
    /// The low corner of the image or slab with that number.
    fn draw_corner(&self, number: usize, rng: &mut impl Rng) -> [i64; 2] {
        let dense_start = (WORLD_SIDE - self.dense_side) / 2;
        let range = match (number + 1).is_multiple_of(SPARSE_EVERY) {
            true => 0..WORLD_SIDE - self.side as i64,
            false => dense_start..dense_start + self.dense_side,
        };
        [rng.random_range(range.clone()), rng.random_range(range)]
    }
}

/// An image's number is also its time. Points are `[y, x]`.
pub struct Images {
    /// On the axes image, y and x, all from 0. Cooking looks at the first attribute.
    pub source: Box<dyn ArraySource>,
    /// Where each image's first pixel lies in the world.
    pub origins: Vec<[i64; 2]>,
    pub resolved: Json,
    cycle: usize,
    /// `None` for files.
    size: Option<Size>,
}

impl Images {
    pub fn read(file: &Setting, seed: u64) -> Result<Self> {
        let Some(table) = file.get("data") else { return Self::generated(SIZES[0], seed) };
        table.allow(["size", "images", "variable", "origins", "cycle"])?;
        let chosen = table.one_of(&["size", "images"])?;
        if chosen.key() == "images" {
            return Self::from_files(table, chosen);
        }
        if let Some(stray) = ["variable", "origins", "cycle"].iter().find_map(|key| table.get(key))
        {
            let message = format!("`{}` needs `images`", stray.key());
            return Err(stray.error(message, "a size brings its own: leave this out"));
        }
        Self::generated(chosen.choice(&SIZES.map(|size| (size.0, size)))?, seed)
    }

    fn generated((name, size): (&str, Size), seed: u64) -> Result<Self> {
        let mut rng = random(seed, "origins");
        let origins: Vec<_> = (0..size.images).map(|it| size.draw_corner(it, &mut rng)).collect();
        let source = Box::new(Sky::new(size.side, origins.clone(), seed)?);
        let resolved = json!({ "size": name, "seed": seed, "domain": source.schema().domain, "cycle": size.cycle });
        Ok(Self { source, origins, resolved, cycle: size.cycle, size: Some(size) })
    }

    fn from_files(table: &Setting, files: &Setting) -> Result<Self> {
        let variable = table.optional("variable", Setting::text)?;
        let source = Box::new(Stack::open(files, variable)?);
        let count = files.items()?.len();
        let origins = table.optional("origins", |list| match read_points(list)? {
            origins if origins.len() == count => Ok(origins),
            origins => Err(list.error(
                format!("the number of origins, {}, is not that of images, {count}", origins.len()),
                "give one [y, x] for each image",
            )),
        })?;
        let origins = origins.unwrap_or(vec![[0, 0]; count]);
        let cycle = table.optional("cycle", |cycle| cycle.integer(1..=count))?;
        let cycle = cycle.unwrap_or(PAPER_CYCLE.min(count));
        let resolved = json!({
            "images": files.to_json(), "variable": variable, "domain": source.schema().domain,
            "origins": origins, "cycle": cycle,
        });
        Ok(Self { source, origins, resolved, cycle, size: None })
    }

    pub fn schema(&self) -> &Schema {
        self.source.schema()
    }

    pub fn all(&self) -> Range<usize> {
        0..self.origins.len()
    }

    /// The images of a cycle. Numbers wrap around, and the last cycle may be short.
    pub fn cycle(&self, number: usize) -> Range<usize> {
        let start = number % self.origins.len().div_ceil(self.cycle) * self.cycle;
        start..self.origins.len().min(start + self.cycle)
    }

    /// The height and width of an image.
    pub fn shape(&self) -> [i64; 2] {
        [1, 2].map(|axis| self.schema().domain.extent(axis) as i64)
    }

    /// The box of one image.
    pub fn plane(&self, image: usize) -> Region {
        self.schema().domain.with_axis(0, image as i64, image as i64)
    }

    /// The part of an image that shows a rectangle of the world widened by `margin`.
    pub fn view(&self, image: usize, area: &Region, margin: i64) -> Option<Region> {
        let origin = self.origins[image];
        let wanted = Region::from_fn(3, |axis| match axis.checked_sub(1) {
            None => (image as i64, image as i64),
            Some(a) => (area.lo()[a] - margin - origin[a], area.hi()[a] + margin - origin[a]),
        });
        wanted.intersection(&self.schema().domain)
    }

    /// Where a point of an image lies in the world.
    pub fn in_world(&self, image: usize, point: [i32; 2]) -> [i64; 2] {
        [0, 1].map(|axis| self.origins[image][axis] + i64::from(point[axis]))
    }

    /// Whether it has one of the paper's sizes, for which the paper's slabs are meant.
    pub fn has_paper_size(&self) -> bool {
        self.size.is_some_and(|size| size.side >= SIZES[2].1.side)
    }

    /// The corner of a slab in the world: as in the paper, or for files in an image of the cycle.
    pub fn draw_world_start(&self, number: usize, rng: &mut impl Rng) -> [i64; 2] {
        if let Some(size) = self.size {
            return size.draw_corner(number, rng);
        }
        let origin = self.origins[rng.random_range(self.cycle(number))];
        [0, 1].map(|axis| origin[axis] + rng.random_range(0..=self.shape()[axis] / 2))
    }

    /// A hash of the settings, and of the pixels if they come from files.
    pub fn hash(&self) -> Result<String> {
        let mut hasher = Xxh3::new();
        hasher.update(self.resolved.to_string().as_bytes());
        if self.size.is_none() {
            let domain = self.schema().domain;
            for part in domain.blocks(&domain.slab_shape(&[], HASHED_CELLS)) {
                console::check_interrupt()?;
                let mut cells = vec![0; part.bytes(self.schema().cell_bytes()) as usize];
                self.source.read(0, &part, &mut cells)?;
                hasher.update(&cells);
            }
        }
        Ok(format!("{:032x}", hasher.digest128()))
    }
}

/// A list of points `[y, x]`.
pub fn read_points(list: &Setting) -> Result<Vec<[i64; 2]>> {
    list.each(|point| {
        point.each(|at| at.integer(0..=WORLD_SIDE))?.try_into().map_err(|_| {
            point.error("a point has two numbers, y and x", "for example, [[0, 0], [120, 40]]")
        })
    })
}

/// Every attribute's cells in a box.
pub fn read_columns(source: &dyn ArraySource, region: &Region) -> Result<Vec<Vec<u8>>> {
    let attributes = &source.schema().attributes;
    let mut columns: Vec<Vec<u8>> =
        attributes.iter().map(|it| vec![0; region.bytes(it.cell_type.bytes()) as usize]).collect();
    let mut out: Vec<&mut [u8]> = columns.iter_mut().map(Vec::as_mut_slice).collect();
    source.read_many(&Vec::from_iter(0..attributes.len()), region, &mut out)?;
    Ok(columns)
}
