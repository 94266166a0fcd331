//! How tilelab finds data: tile directories and spatial indexes.
