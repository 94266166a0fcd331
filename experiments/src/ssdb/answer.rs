//! What phases and queries deliver. A large answer comes in pieces, so that it need not fit in memory.

use tilelab_engine::Region;

use super::{
    cook::{Id, Observation},
    group::Sighting,
};

pub enum Answer {
    /// NaN if there are no values.
    Mean { count: u64, mean: f64 },
    /// By id.
    Observations(Vec<Observation>),
    /// Each group's members, by id.
    Groups(Vec<Vec<Sighting>>),
    /// Observations, or the founders of groups, in order.
    Ids(Vec<Id>),
    /// The low corners of crowded windows, as disjoint rectangles of the world.
    Windows(Vec<Region>),
    /// Every attribute in a box of one image.
    Cells(Region, Vec<Vec<u8>>),
    /// The same, regridded to `f64`.
    Regridded(Region, Vec<Vec<u8>>),
}

impl Answer {
    /// How many values were averaged, or how many items, windows or cells were found.
    pub fn size(&self) -> u64 {
        match self {
            Self::Mean { count, .. } => *count,
            Self::Observations(observations) => observations.len() as u64,
            Self::Groups(groups) => groups.len() as u64,
            Self::Ids(ids) => ids.len() as u64,
            Self::Windows(corners) => corners.iter().map(Region::cells).sum(),
            Self::Cells(region, _) => region.cells(),
            Self::Regridded(_, columns) => (columns[0].len() / size_of::<f64>()) as u64,
        }
    }
}
