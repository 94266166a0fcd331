//! The settings of a join.

use std::{fmt, str::FromStr};

use tilelab_engine::{
    Error, Result,
    partition::{Partitioner, WorkMetric},
    predicate::{MakeRefiner, refiners},
    registry::{Family, Parameter, Strategy, unknown},
};

pub(super) const TILES: Parameter =
    Parameter::new("tiles", "from the data", "about how many tiles to make");

/// The settings of a join. An algorithm ignores those that are not among its parameters.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct JoinOptions {
    /// What decides the candidates.
    pub refiner: Strategy<MakeRefiner>,
    /// Those that can be named. This crate has none of its own, so the default is empty, which is
    /// enough for `auto` and the joins that make no tiles.
    pub partitioners: Family<&'static dyn Partitioner>,
    /// One of `partitioners`. `None` is the one that the algorithm was published with.
    pub partitioner: Option<String>,
    /// About how many tiles to make. `None` chooses from the data.
    pub tiles: Option<usize>,
    /// The most partitions, for a partitioner that groups its tiles.
    pub partitions: Option<usize>,
    /// For the MOD-Quadtree.
    pub metric: WorkMetric,
    /// For SPINOJA.
    pub schedule: Schedule,
}

impl JoinOptions {
    /// The defaults, with these partitioners to choose from.
    pub fn new(partitioners: Family<&'static dyn Partitioner>) -> Self {
        Self {
            refiner: *refiners().iter().next().expect("a default refiner"),
            partitioners,
            partitioner: None,
            tiles: None,
            partitions: None,
            metric: WorkMetric::default(),
            schedule: Schedule::default(),
        }
    }
}

impl Default for JoinOptions {
    fn default() -> Self {
        Self::new(Family::new("partitioner", []))
    }
}

/// How SPINOJA shares its work between threads, from section 5.2.5 of Ray's thesis.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Schedule {
    /// A task filters a tile by a plane sweep, and refines its candidates.
    #[default]
    TilePs,
    /// A task filters a tile by a nested loop, and refines its candidates.
    TileNlj,
    /// The plane sweeps only queue their candidates, and each batch of those is a task.
    TilePsSepRefine,
}

impl Schedule {
    /// Each of them. The first is the default.
    pub const ALL: &[Self] = &[Self::TilePs, Self::TileNlj, Self::TilePsSepRefine];

    /// As the user writes it.
    pub fn name(self) -> &'static str {
        match self {
            Self::TilePs => "tile-ps",
            Self::TileNlj => "tile-nlj",
            Self::TilePsSepRefine => "tile-ps-sep-refine",
        }
    }
}

impl FromStr for Schedule {
    type Err = Error;

    /// Reads its name, or the thesis's spelling, such as `TilePS_sepRefine`.
    fn from_str(text: &str) -> Result<Self> {
        let plain = |name: &str| name.to_lowercase().replace(['-', '_'], "");
        let mut all = Self::ALL.iter().copied();
        all.find(|schedule| plain(schedule.name()) == plain(text))
            .ok_or_else(|| unknown("schedule", text, Self::ALL.iter().map(|known| known.name())))
    }
}

impl fmt::Display for Schedule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
