//! Wavelet codecs. Each field of a tile is transformed by itself, along all of the tile's axes.

pub(super) mod daubechies;
pub(super) mod haar;
pub(super) mod qhaar;

mod bounded;
mod field;
mod integers;
mod orthogonal;
mod pyramid;
