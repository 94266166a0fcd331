//! The refinement step of a join: ways to decide a pair that the filter let through.

mod boxes;
mod exact;
mod geo;

use std::time::Duration;

use super::{Evidence, Fragment, Predicate};
use crate::{
    geometry::{Geometries, Point},
    registry::Family,
};

/// Decides one predicate for pairs of rows from two columns.
///
/// A join that cuts geometries into [`Fragment`]s calls [`gather`](Self::gather) for each pair of
/// fragments that share a tile and whose boxes meet, and then [`conclude`](Self::conclude) for each
/// pair of rows. The left fragments and their boxes come from tiles grown by the predicate's
/// [`reach`](Predicate::reach). By default, fragments only filter, and whole rows decide.
pub trait Refiner: Sync {
    /// Whether the predicate holds for these rows.
    fn holds(&self, left: u32, right: u32) -> bool;

    /// Adds what two fragments of one tile show to what is `known` of their rows.
    fn gather(&self, _left: &Fragment, _right: &Fragment, known: Evidence) -> Evidence {
        known
    }

    /// The answer, if `known` settles it whatever other tiles show.
    fn verdict(&self, _left: u32, _right: u32, _known: Evidence) -> Option<bool> {
        None
    }

    /// The answer from all evidence. `examined` tells whether a point lies in or on a tile that
    /// evidence for these rows was gathered from.
    fn conclude(
        &self,
        left: u32,
        right: u32,
        _known: Evidence,
        _examined: &dyn Fn(Point) -> bool,
    ) -> bool {
        self.holds(left, right)
    }

    /// Whether its answers are meant to be those of the predicate.
    fn is_exact(&self) -> bool {
        true
    }

    /// Whether it keeps a crossing that is within rounding of a vertex as a crossing, and so is to
    /// be checked against answers without the [rule for rounding](crate::predicate).
    fn is_strict(&self) -> bool {
        false
    }

    /// The time spent so far on indexes inside geometries that it keeps, summed over threads.
    fn preparation_time(&self) -> Duration {
        Duration::ZERO
    }

    /// The size of what it keeps.
    fn memory_bytes(&self) -> usize {
        0
    }
}

/// Makes a refiner for a left column, a predicate and a right column.
pub type MakeRefiner =
    for<'a> fn(&'a Geometries, Predicate, &'a Geometries) -> Box<dyn Refiner + 'a>;

/// The built-in refiners.
pub fn refiners() -> Family<MakeRefiner> {
    Family::new("refiner", [exact::PREPARED, exact::PLAIN, exact::STRICT, geo::GEO, boxes::BOXES])
}
