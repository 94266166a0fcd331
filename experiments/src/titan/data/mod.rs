//! Satellite data that is computed from a seed: where each reading lies, and what it shows.

mod continents;
mod scene;
mod swath;

pub use scene::{Bands, Scene};
pub use swath::{Block, EDGE, Swath};
