//! How tilelab finds data: tile directories and spatial indexes.

mod tile;

pub use tile::tile_indexes;
