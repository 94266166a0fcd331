//! Blocks of satellite data on a sphere, and Titan's index of them.
//!
//! Points are unit vectors, so the date line and the poles are no special cases.
//!
//! ```
//! use tilelab_indexes::globe::{Footprint, FootprintIndex, Point, Quadrilateral, Window};
//!
//! let corners = [(175.0, -5.0), (-175.0, -5.0), (-175.0, 5.0), (175.0, 5.0)];
//! let outline = Quadrilateral::new(corners.map(|(lon, lat)| Point::from_degrees(lon, lat)))?;
//! let index = FootprintIndex::new(&[Footprint::new(outline, [0.0, 1.0], 0)]);
//! let window = Window::new([-178.0, -170.0], [0.0, 1.0])?;
//! assert_eq!(index.find(&window, [0.5, 2.0], None), [0]);
//! # Ok::<(), tilelab_engine::Error>(())
//! ```

mod index;
mod point;
mod quadrilateral;
mod window;

pub use index::{Footprint, FootprintIndex};
pub use point::Point;
pub use quadrilateral::Quadrilateral;
pub use window::Window;
