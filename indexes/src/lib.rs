//! How tilelab finds data: tile directories and spatial indexes.

pub mod geofence;
pub mod globe;
pub mod join;
pub mod moving;
pub mod spatial;

mod rstar_memory;
mod tile;

pub use tile::tile_indexes;
