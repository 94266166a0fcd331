//! Where the samples of one image lie. Strips and tiles are both called segments here.

use super::{
    decode::Decoder,
    directory::{Directory, Tag},
};
use crate::{
    CellType, Error, Result, Schema,
    formats::{
        damaged,
        input::{Input, check_piece},
        record::{self, unsupported_type},
    },
};

const IMAGE_WIDTH: Tag = Tag(256, "ImageWidth");
const IMAGE_LENGTH: Tag = Tag(257, "ImageLength");
const BITS_PER_SAMPLE: Tag = Tag(258, "BitsPerSample");
const STRIP_OFFSETS: Tag = Tag(273, "StripOffsets");
const SAMPLES_PER_PIXEL: Tag = Tag(277, "SamplesPerPixel");
const ROWS_PER_STRIP: Tag = Tag(278, "RowsPerStrip");
const STRIP_BYTE_COUNTS: Tag = Tag(279, "StripByteCounts");
const PLANAR_CONFIGURATION: Tag = Tag(284, "PlanarConfiguration");
const TILE_WIDTH: Tag = Tag(322, "TileWidth");
const TILE_LENGTH: Tag = Tag(323, "TileLength");
const TILE_OFFSETS: Tag = Tag(324, "TileOffsets");
const TILE_BYTE_COUNTS: Tag = Tag(325, "TileByteCounts");
const SAMPLE_FORMAT: Tag = Tag(339, "SampleFormat");
const IMAGE_DEPTH: Tag = Tag(32997, "ImageDepth");

/// An uncompressed segment is read in parts of about this size, since it may be the whole image.
const PART_BYTES: u64 = 64 << 10;

/// What images must share to be stacked. Shapes are rows, then columns.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Form {
    pub shape: [u64; 2],
    pub chunk_shape: [u64; 2],
    pub cell_type: CellType,
    pub bits: usize,
    pub bands: usize,
    /// How many bands a segment holds: all, or one.
    pub interleaved: usize,
}

impl Form {
    /// The size of a segment's row before it is compressed.
    pub fn row_bytes(&self) -> u64 {
        (self.chunk_shape[1] * (self.interleaved * self.bits) as u64).div_ceil(8)
    }
}

pub(super) struct Image {
    pub form: Form,
    segment_rows: u64,
    /// The offset and size of each segment: by plane, then row, then column.
    segments: Vec<(u64, u64)>,
    decoder: Decoder,
}

impl Image {
    pub fn read(input: &Input, tags: &Directory<'_>) -> Result<Self> {
        let (mut form, tiled) = (form(tags)?, tags.has(TILE_WIDTH));
        let offsets = tags.integers(if tiled { TILE_OFFSETS } else { STRIP_OFFSETS })?;
        let sizes = tags.integers(if tiled { TILE_BYTE_COUNTS } else { STRIP_BYTE_COUNTS })?;
        let segments: Vec<_> = offsets.into_iter().zip(sizes).collect();
        let [down, across] = [0, 1].map(|axis| form.shape[axis].div_ceil(form.chunk_shape[axis]));
        let needed = (down * across).saturating_mul((form.bands / form.interleaved) as u64);
        if segments.len() as u64 != needed {
            let found = segments.len();
            return Err(damaged(format!("it has {found} strips or tiles instead of {needed}")));
        }
        segments.iter().try_for_each(|&(offset, size)| input.check(offset, size))?;
        let (decoder, segment_rows) = (Decoder::new(tags, &form)?, form.chunk_shape[0]);
        if decoder.is_uncompressed() {
            let most = (PART_BYTES / form.row_bytes()).min(segment_rows);
            let fits = |&rows: &u64| down == 1 || segment_rows.is_multiple_of(rows);
            form.chunk_shape[0] = (1..=most).rev().find(fits).unwrap_or(1);
        }
        check_piece(form.row_bytes().saturating_mul(form.chunk_shape[0]))?;
        Ok(Self { form, segment_rows, segments, decoder })
    }

    /// The little-endian samples of a chunk, or `None` if GDAL left it out as empty.
    pub fn load(&self, input: &Input, plane: usize, y: u64, x: u64) -> Result<Option<Vec<u8>>> {
        let Form { shape, chunk_shape, .. } = self.form;
        let (down, across) =
            (shape[0].div_ceil(self.segment_rows), shape[1].div_ceil(chunk_shape[1]));
        let first_row = y * chunk_shape[0];
        let number = (plane as u64 * down + first_row / self.segment_rows) * across + x;
        let (offset, size) = self.segments[number as usize];
        if size == 0 {
            return Ok(None);
        }
        let row_bytes = self.form.row_bytes();
        let needed = chunk_shape[0].min(shape[0] - first_row) * row_bytes;
        let stored = if self.decoder.is_uncompressed() {
            let skipped = (first_row % self.segment_rows).saturating_mul(row_bytes).min(size);
            input.bytes(offset + skipped, needed.min(size - skipped))?
        } else {
            input.bytes(offset, size)?
        };
        self.decoder.decode(stored, &self.form, needed as usize).map(Some)
    }
}

/// The form of an image whose chunks are its segments.
fn form(tags: &Directory<'_>) -> Result<Form> {
    if tags.integer(IMAGE_DEPTH)?.is_some_and(|depth| depth > 1) {
        return Err(Error::invalid("volumes with an ImageDepth are not supported")
            .with_help("save each slice as a page"));
    }
    let shape = [tags.length(IMAGE_LENGTH)?, tags.length(IMAGE_WIDTH)?];
    let chunk_shape = match tags.integer(ROWS_PER_STRIP)? {
        _ if tags.has(TILE_WIDTH) => [tags.length(TILE_LENGTH)?, tags.length(TILE_WIDTH)?],
        Some(rows @ 1..) => [rows.min(shape[0]), shape[1]],
        _ => shape,
    };
    let bands = tags.integer(SAMPLES_PER_PIXEL)?.unwrap_or(1) as usize;
    if !(1..=Schema::MAX_ATTRIBUTES).contains(&bands) {
        return Err(Error::invalid(format!("it has {bands} bands, and 1 to 4096 are supported")));
    }
    let interleaved = if tags.integer(PLANAR_CONFIGURATION)? == Some(2) { 1 } else { bands };
    let bits = of_every_band(tags, BITS_PER_SAMPLE)? as usize;
    let cell_type = match (of_every_band(tags, SAMPLE_FORMAT)?, bits) {
        (1 | 4, 1..=16) => record::cell_type('u', bits.div_ceil(8)),
        _ if !bits.is_multiple_of(8) => Err(unsupported_type(&format!("{bits}-bit number"))),
        (1 | 4, _) => record::cell_type('u', bits / 8),
        (2, _) => record::cell_type('i', bits / 8),
        (3, _) => record::cell_type('f', bits / 8),
        _ => Err(unsupported_type("complex")),
    }?;
    Ok(Form { shape, chunk_shape, cell_type, bits, bands, interleaved })
}

fn of_every_band(tags: &Directory<'_>, tag: Tag) -> Result<u64> {
    let mut values = tags.integers(tag)?;
    values.dedup();
    match values[..] {
        [] => Ok(1),
        [value] => Ok(value),
        _ => Err(Error::invalid(format!("its bands differ in {}", tag.1))
            .with_help("convert them to one type")),
    }
}
