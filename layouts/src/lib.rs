//! Where data goes: the layout language and its tilings.

pub mod check;

mod language;
mod tiling;

pub use language::{Layout, Overlap, Tokens, Vocabulary};
pub use tiling::{DEFAULT_TILE_BYTES, ParseTiling, tilings};
