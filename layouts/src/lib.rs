//! Where data goes: the layout language, tilings, and the placement of blocks on disks.

pub mod check;
pub mod partition;
pub mod schedule;

mod language;
mod placement;
mod tiling;

pub use language::{Layout, Overlap, Tokens, Vocabulary};
pub use placement::{Finder, Score, clusterings, declusterings, place, proximity, score};
pub use tiling::{DEFAULT_TILE_BYTES, ParseTiling, tilings};
