//! Exact spatial predicates: the DE-9IM matrix, the relations named after it, and distance.
//!
//! Every entry of the matrix is witnessed at a
//! place where the two geometries meet, or at an end of one of their parts. Each such place is
//! judged from the segments through it alone, by orientation tests on the original vertices. The
//! evidence only grows, so a test stops once its answer is known, and evidence from fragments adds
//! up to the answer for the whole. Deciding locally follows Davis's RelateNG, in JTS 1.20.
//!
//! No point is ever computed, and only one thing depends on rounding: two segments whose crossing
//! has one of their ends as its nearest float meet at that end, much as in GEOS. Real maps have lines
//! that end a last bit past their node. The refiner `strict` does without this rule.
//!
//! Polygons must be valid, and the polygons of one row must share neither area nor an edge.
//!
//! ```
//! use tilelab_engine::{geometry::{Geometries, Point}, predicate::{Predicate, relate}};
//!
//! let mut column = Geometries::default();
//! column.row().line([[0.0, 4.0], [4.0, 0.0]].map(Point::from)).finish()?;
//! column.row().shell([[0.0, 0.0], [2.0, 0.0], [2.0, 2.0], [0.0, 2.0]].map(Point::from)).finish()?;
//! assert!(Predicate::Touches.holds(column.get(0), column.get(1)));
//! assert_eq!(relate(column.get(0), column.get(1)).to_string(), "F01FF0212");
//! # Ok::<(), tilelab_engine::Error>(())
//! ```

mod contacts;
#[cfg(feature = "formats")]
mod crossing;
mod distance;
mod expansion;
mod fragment;
mod inquiry;
mod locate;
mod matrix;
mod named;
mod prepared;
mod question;
mod refiner;
mod runs;
mod segment;
mod shape;
mod star;

pub use fragment::Fragment;
pub use inquiry::Evidence;
pub use matrix::{Location, Matrix, Pattern};
pub use named::Predicate;
pub use prepared::Prepared;
pub use refiner::{MakeRefiner, Refiner, refiners};
pub use segment::Segment;

use crate::geometry::Geometry;

/// The full matrix of two geometries.
pub fn relate(left: Geometry<'_>, right: Geometry<'_>) -> Matrix {
    let slots = <[shape::Slot; 2]>::default();
    inquiry::relate(&shape::Shape::once(left, &slots[0]), &shape::Shape::once(right, &slots[1]))
}
