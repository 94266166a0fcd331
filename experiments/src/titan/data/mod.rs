//! Satellite data that is computed from a seed: where each reading lies, and what it shows.

mod continents;
mod scene;
mod stored;
mod swath;

pub use scene::{Bands, Scene};
pub use stored::{stored_part, stored_reading};
pub use swath::{Block, EDGE, Swath};
