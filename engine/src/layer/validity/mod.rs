//! Whether polygons are valid as OGC Simple Features defines it, and how to make them so.
//!
//! Both sweep a line from left to right. It leans by an infinitesimal, so that of two points with
//! one x it meets the lower first, and no segment is parallel to it.

mod check;
#[cfg(feature = "formats")]
mod repair;
mod status;
mod touches;

use std::{cmp::Ordering, fmt};

pub(super) use check::Checker;
#[cfg(feature = "formats")]
pub(super) use repair::repair;

use crate::geometry::{Geometry, Point, Turn, turn};

/// Why a geometry is invalid, and near which point that was found.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fault {
    /// What is wrong.
    pub kind: FaultKind,
    /// A vertex at the fault, or at the start of an edge that takes part in it.
    pub near: Point,
}

/// The ways to be invalid.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FaultKind {
    /// A ring crosses itself or another.
    Crossing,
    /// A ring passes through one point twice.
    SelfTouch,
    /// Rings run along each other, or one along itself.
    SharedEdge,
    /// A hole is not within its shell alone, or polygons overlap.
    Nesting,
    /// Holes cut a polygon's interior in two.
    SplitInterior,
    /// A ring has fewer than three vertices, or a line has no length. Only readers see this.
    Collapse,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let what = match self.kind {
            FaultKind::Crossing => "edges cross",
            FaultKind::SelfTouch => "a ring touches itself",
            FaultKind::SharedEdge => "edges run along each other",
            FaultKind::Nesting => "rings overlap or are wrongly nested",
            FaultKind::SplitInterior => "holes cut the interior in two",
            FaultKind::Collapse => "a ring or line has too few distinct vertices",
        };
        write!(f, "{what} near ({} {})", self.near.x, self.near.y)
    }
}

/// What makes the polygons of a geometry, taken as one multipolygon, invalid. The test is exact.
pub fn find_fault(geometry: Geometry<'_>) -> Option<Fault> {
    Checker::default().check(geometry).err()
}

/// A column of one row: the geometry with its polygons made valid, as the readers do it.
#[cfg(feature = "formats")]
pub fn repaired(geometry: Geometry<'_>) -> crate::Result<crate::geometry::Geometries> {
    repair(geometry, &[])
}

/// A number that grows in the order in which the sweep meets points.
#[inline]
fn sweep_key(point: Point) -> u128 {
    let ordered = |value: f64| {
        let bits = value.to_bits();
        u128::from(bits ^ ((bits as i64 >> 63) as u64 | 1 << 63))
    };
    ordered(point.x) << 64 | ordered(point.y)
}

/// Orders, from the bottom up, the edges that leave `origin` for later points.
fn upwards(origin: Point, a: Point, b: Point) -> Ordering {
    match turn(origin, a, b) {
        Turn::Left => Ordering::Less,
        Turn::Straight => Ordering::Equal,
        Turn::Right => Ordering::Greater,
    }
}

fn are_opposite(first: Turn, second: Turn) -> bool {
    first as i8 * (second as i8) < 0
}
