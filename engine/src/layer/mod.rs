//! Geometries with their attributes.

mod attributes;
#[cfg(feature = "formats")]
mod box_tree;
mod crs;
#[cfg(feature = "formats")]
mod read;
mod validity;

pub use attributes::{Attributes, Texts, Values};
pub use crs::{Crs, check_systems};
#[cfg(feature = "formats")]
pub use read::{Invalid, LayerOptions, read};
#[cfg(feature = "formats")]
pub use validity::repaired;
pub use validity::{Fault, FaultKind, find_fault};

use crate::geometry::Geometries;

/// A table with a geometry in each row.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Layer {
    /// The geometry of each row.
    pub geometries: Geometries,
    /// The other columns, each as long as `geometries`.
    pub attributes: Attributes,
    /// The coordinate system, if it is known.
    pub crs: Option<Crs>,
}

impl Layer {
    /// Whether its coordinates are known to be longitude and latitude.
    pub fn is_in_degrees(&self) -> bool {
        self.crs.as_ref().is_some_and(Crs::is_in_degrees)
    }
}

impl From<Geometries> for Layer {
    fn from(geometries: Geometries) -> Self {
        Self { geometries, ..Self::default() }
    }
}
