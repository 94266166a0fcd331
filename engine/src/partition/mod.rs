//! Cutting the plane into tiles, so that a join can work on each by itself.
//!
//! A [`Partitioner`] makes a [`Partitioning`]: tiles, and partitions that are runs of tiles. An
//! [`Assignment`] lists the rows whose boxes reach into each tile, and a [`Decomposition`] holds
//! their fragments.

mod assignment;
mod decomposition;
mod partitioning;

use std::{fmt, str::FromStr};

pub use assignment::Assignment;
pub use decomposition::{Decomposition, Fragments};
pub use partitioning::{Axis, Partitioning};

use crate::{
    Error, Result,
    geometry::{Geometries, Rect},
    registry::unknown,
};

/// The most tiles that a partitioner can be asked for.
pub const MAX_PARTITION_TILES: usize = 1 << 20;

/// A way to cut the plane for a join.
pub trait Partitioner: Sync + fmt::Debug {
    /// Cuts `input.extent` into about `input.tiles` tiles.
    fn partition(&self, input: &PartitionInput<'_>) -> Result<Partitioning>;

    /// Cuts the geometries too. A partitioner that makes fragments on its way hands them over here.
    fn decompose(&self, input: &PartitionInput<'_>) -> Result<Decomposition> {
        Decomposition::cut(self.partition(input)?, input)
    }
}

/// What a [`Partitioner`] works from.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct PartitionInput<'a> {
    /// The left layer, whose boxes count as grown by `reach`.
    pub left: &'a Geometries,
    /// The right layer.
    pub right: &'a Geometries,
    /// How far apart the geometries of a pair can be.
    pub reach: f64,
    /// What to cut. It starts as the place where both layers are; rows clear of it are left out.
    pub extent: Rect,
    /// About how many tiles to make.
    pub tiles: usize,
    /// The most partitions, for a partitioner that groups its tiles. `None` leaves it the choice.
    pub partitions: Option<usize>,
    /// For a partitioner that estimates work.
    pub metric: WorkMetric,
}

impl<'a> PartitionInput<'a> {
    /// The input for a join of two layers.
    pub fn new(left: &'a Geometries, right: &'a Geometries, reach: f64, tiles: usize) -> Self {
        let extent = left.extent().grown(reach).intersection(&right.extent());
        Self { left, right, reach, extent, tiles, partitions: None, metric: WorkMetric::default() }
    }

    /// The left and the right layer, each with the margin that its boxes are grown by.
    pub fn sides(&self) -> [(&'a Geometries, f64); 2] {
        [(self.left, self.reach), (self.right, 0.0)]
    }

    /// Fails if the counts are out of range.
    pub fn check(&self) -> Result<()> {
        let counts = [("tiles", self.tiles), ("partitions", self.partitions.unwrap_or(1))];
        match counts.iter().find(|(_, count)| !(1..=MAX_PARTITION_TILES).contains(count)) {
            None => Ok(()),
            Some((what, count)) => Err(Error::invalid(format!("cannot make {count} {what}"))
                .with_help(format!("ask for 1 to {MAX_PARTITION_TILES}"))),
        }
    }

    /// Fails if the tiles hold so many boxes or fragments that they would exhaust memory.
    pub fn check_copies(&self, copies: usize) -> Result<()> {
        check_copies(copies, (1 << 23) + 8 * (self.left.len() + self.right.len()))
    }
}

fn check_copies(copies: usize, limit: usize) -> Result<()> {
    if copies <= limit {
        return Ok(());
    }
    Err(Error::invalid(format!("the tiles would hold more than {limit} copies of rows"))
        .with_help("ask for fewer tiles: the geometries are far larger than these"))
}

/// An estimate of the work in a tile, from chapter 5 of Ray's thesis.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum WorkMetric {
    /// `P log P` for the `P` vertices of its fragments: the cost of a plane sweep.
    #[default]
    PscNumPts,
    /// That, times the number of fragments and the estimated selectivity.
    PscSelectNumPts,
    /// The total area of the fragments' boxes.
    AreaOfMbr,
}

impl WorkMetric {
    /// Each of them. The first is the default.
    pub const ALL: &[Self] = &[Self::PscNumPts, Self::PscSelectNumPts, Self::AreaOfMbr];

    /// As the user writes it.
    pub fn name(self) -> &'static str {
        match self {
            Self::PscNumPts => "psc-num-pts",
            Self::PscSelectNumPts => "psc-select-num-pts",
            Self::AreaOfMbr => "area-of-mbr",
        }
    }
}

impl FromStr for WorkMetric {
    type Err = Error;

    /// Reads its name, or the thesis's spelling, such as `PSC_NumPts`.
    fn from_str(text: &str) -> Result<Self> {
        let plain = |name: &str| name.to_lowercase().replace(['-', '_'], "");
        let mut all = Self::ALL.iter().copied();
        all.find(|metric| plain(metric.name()) == plain(text))
            .ok_or_else(|| unknown("metric", text, Self::ALL.iter().map(|metric| metric.name())))
    }
}

impl fmt::Display for WorkMetric {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
