//! Planar geometry in columns: flat coordinates and offsets, and views of single rows.
//!
//! ```
//! use tilelab_engine::geometry::{Geometries, Point};
//!
//! let mut column = Geometries::default();
//! column.row().line([[0.0, 0.0], [3.0, 4.0]].map(Point::from)).finish()?;
//! assert_eq!(column.get(0).length(), 5.0);
//! # Ok::<(), tilelab_engine::Error>(())
//! ```

mod column;
mod convert;
mod exact;
mod measure;
mod rect;
#[cfg(feature = "formats")]
mod replace;
mod row;
mod view;
pub(crate) mod wkb;
mod wkt;

pub use column::Geometries;
pub use exact::{Turn, turn};
pub use rect::{Point, Rect};
#[cfg(feature = "formats")]
pub(crate) use row::Notes;
pub use row::{MAX_COORDINATE, RowBuilder};
pub use view::{Geometry, Part, PartKind};
