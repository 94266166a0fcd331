//! Compression of one tile.

#[cfg(feature = "formats")]
mod image;
mod input;
mod lz4;
mod none;
mod packbits;
mod rle;
mod runs;
pub mod shuffle;
mod wavelet;
mod zlib;
mod zstd;

use std::{collections::BTreeMap, fmt, sync::Arc};

use serde::{Deserialize, Serialize};

use crate::{
    CellType, Error, Result,
    registry::{self, Family},
};

/// The built-in codecs.
pub fn codecs() -> Family<MakeCodec> {
    Family::new(
        "codec",
        [
            none::STRATEGY,
            zstd::STRATEGY,
            lz4::STRATEGY,
            zlib::STRATEGY,
            rle::STRATEGY,
            packbits::STRATEGY,
            wavelet::haar::STRATEGY,
            wavelet::qhaar::STRATEGY,
            wavelet::daubechies::STRATEGY,
            #[cfg(feature = "formats")]
            image::png::STRATEGY,
            #[cfg(feature = "formats")]
            image::tiff::STRATEGY,
            #[cfg(feature = "formats")]
            image::jpeg::STRATEGY,
        ],
    )
}

/// Turns a tile's cells into stored bytes and back. Neither side is aligned.
pub trait Codec: fmt::Debug + Send + Sync {
    /// Replaces the contents of `stored` with the encoded `cells`.
    fn encode(&self, tile: TileShape<'_>, cells: &[u8], stored: &mut Vec<u8>) -> Result<()>;

    /// Fills all of `cells`. Bytes that `encode` did not make may give an error, never a panic.
    fn decode(&self, tile: TileShape<'_>, stored: &[u8], cells: &mut [u8]) -> Result<()>;

    /// Fills at least the first `needed` bytes of `cells`, which has room for all of them.
    fn decode_start(
        &self,
        tile: TileShape<'_>,
        stored: &[u8],
        cells: &mut [u8],
        _needed: usize,
    ) -> Result<()> {
        self.decode(tile, stored, cells)
    }

    /// In what steps [`Codec::decode_start`] can stop, if it does less than `decode` at all.
    fn stop_step_bytes(&self) -> Option<usize> {
        None
    }

    /// Says why tiles of this kind cannot be stored, before anything is written.
    fn check(&self, _tile: TileShape<'_>) -> Result<()> {
        Ok(())
    }

    /// How far decoded values may be from the originals.
    fn loss(&self) -> Loss {
        Loss::Exact
    }

    /// Whether it treats a tile as an array of numbers. If not, it is also given bytes that have
    /// another form (shuffled, sparse or variable-length cells), described as a row of `u8`.
    fn needs_cells(&self) -> bool {
        false
    }

    /// Whether stored bytes are the cells themselves, so that reads can skip decoding.
    fn is_identity(&self) -> bool {
        false
    }
}

/// The form of the cells that a [`Codec`] is given.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct TileShape<'a> {
    /// The number of cells along each axis. They come in C order.
    pub extents: &'a [u64],
    /// The values in each cell, packed without padding.
    pub fields: &'a [CellType],
    /// Each field's fill value, or nothing if no field has one. Only encoders may depend on it.
    pub fills: &'a [Option<Vec<u8>>],
}

impl<'a> TileShape<'a> {
    /// Describes a tile.
    pub fn new(extents: &'a [u64], fields: &'a [CellType]) -> Self {
        Self { extents, fields, fills: &[] }
    }

    /// Adds the fill values, which a codec of bounded loss keeps apart from all other values.
    #[must_use]
    pub fn with_fills(self, fills: &'a [Option<Vec<u8>>]) -> Self {
        Self { fills, ..self }
    }

    /// The size of one cell.
    pub fn cell_bytes(&self) -> usize {
        self.fields.iter().map(|field| field.bytes()).sum()
    }
}

/// What a [`Codec`] may do to values.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Loss {
    /// Every bit comes back.
    Exact,
    /// No finite value moves by more than this, and other values come back as they were, as do
    /// the [`TileShape::fills`].
    Within(f64),
    /// There is no promise.
    Unbounded,
}

/// How a codec is named in a layout, and how to make it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct MakeCodec {
    /// Whether it is written `storage NAME`, not `storage array compression NAME`.
    pub is_format: bool,
    build: BuildCodec,
}

/// Makes a codec, or says which option is out of range.
pub type BuildCodec = fn(&CodecChoice) -> Result<Arc<dyn Codec>>;

impl MakeCodec {
    /// A codec written `storage array compression NAME`.
    pub const fn compression(build: BuildCodec) -> Self {
        Self { is_format: false, build }
    }

    /// A codec written `storage NAME`.
    pub const fn format(build: BuildCodec) -> Self {
        Self { is_format: true, build }
    }
}

/// A codec's name and the options given to it, as a layout and a store record them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CodecChoice {
    /// The registered name, which may be several words.
    pub name: String,
    /// Numbers by the name of a parameter: `level 3`.
    pub options: BTreeMap<String, f64>,
}

impl Default for CodecChoice {
    fn default() -> Self {
        Self::new(Self::NONE)
    }
}

impl CodecChoice {
    /// The name of the default, which stores cells as they are.
    pub const NONE: &str = none::STRATEGY.name;

    /// A codec with its default options.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), options: BTreeMap::new() }
    }

    /// Sets an option.
    #[must_use]
    pub fn with(mut self, option: &str, value: f64) -> Self {
        self.options.insert(option.to_owned(), value);
        self
    }

    /// Makes the codec.
    pub fn build(&self, codecs: &Family<MakeCodec>) -> Result<Arc<dyn Codec>> {
        let strategy = codecs.get(&self.name)?;
        let known = || strategy.parameters.iter().map(|parameter| parameter.name);
        match self.options.keys().find(|option| known().all(|name| name != *option)) {
            Some(option) => {
                Err(registry::unknown(&format!("{} option", self.name), option, known()))
            }
            None => (strategy.make.build)(self),
        }
    }

    /// The value of an option that is a whole number in `range`.
    pub fn integer(
        &self,
        option: &str,
        default: i32,
        range: std::ops::RangeInclusive<i32>,
    ) -> Result<i32> {
        let Some(&value) = self.options.get(option) else {
            return Ok(default);
        };
        if f64::from(value as i32) == value && range.contains(&(value as i32)) {
            return Ok(value as i32);
        }
        Err(Error::invalid(format!("{} has no {option} {value}", self.name)).with_help(format!(
            "give a whole number from {} to {}",
            range.start(),
            range.end()
        )))
    }
}

/// Checks that a decoder produced exactly the bytes of the tile.
fn check_decoded(
    codec: &str,
    decoded: Result<usize, impl fmt::Display>,
    expected: usize,
) -> Result<()> {
    match decoded {
        Ok(length) if length == expected => Ok(()),
        Ok(length) => {
            Err(Error::damaged(format!("{codec} gave {length} bytes instead of {expected}")))
        }
        Err(cause) => Err(cannot_decode(codec, cause)),
    }
}

fn cannot_encode(codec: &str, cause: impl fmt::Display) -> Error {
    Error::invalid(format!("{codec} cannot encode it: {cause}"))
}

fn cannot_decode(codec: &str, cause: impl fmt::Display) -> Error {
    Error::damaged(format!("{codec} cannot decode it: {cause}"))
}
