//! What stays the same under every strategy: boxes, cell types, the strategy traits, and the
//! array store with its codecs, devices and read path.

#[cfg(target_endian = "big")]
compile_error!("tilelab keeps cells in little-endian order, in memory as on disk");

pub mod codec;
pub mod curve;
pub mod device;
#[cfg(feature = "formats")]
pub mod formats;
pub mod geometry;
pub mod host;
pub mod layer;
pub mod operator;
pub mod partition;
pub mod predicate;
pub mod registry;
pub mod rows;
pub mod schedule;
pub mod store;
pub mod sync;
pub mod text;
pub mod tracks;

mod cell;
mod error;
mod index;
mod path;
mod placement;
mod region;
mod schema;
mod source;
mod storage;
mod tiles;

pub use cell::{Cell, CellType};
pub use error::{Error, ErrorKind, IoContext, Result};
pub use index::{MakeTileIndex, TileIndex};
pub use placement::{Blocks, Clustering, Declustering, Grid, Placement, PlacementInput};
pub use region::{Bounds, MAX_RANK, Region};
pub use schema::{Attribute, Schema};
pub use source::{ArraySource, Lists, MemoryArray};
pub use storage::{Sparsity, Storage};
pub use tiles::{MAX_TILES, TileSet, Tiling, TilingInput};
