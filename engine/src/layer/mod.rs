//! Geometries with their attributes.

mod attributes;

pub use attributes::{Attributes, Texts, Values};

use crate::geometry::Geometries;

/// A table with a geometry in each row.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Layer {
    /// The geometry of each row.
    pub geometries: Geometries,
    /// The other columns, each as long as `geometries`.
    pub attributes: Attributes,
}

impl From<Geometries> for Layer {
    fn from(geometries: Geometries) -> Self {
        Self { geometries, ..Self::default() }
    }
}
