//! A tile as a TIFF file of one deflated strip.
//!
//! The header follows from the tile's shape and the strip's length, so decoding compares it
//! instead of parsing it. Unlike a library's typed encoder, this takes any number of channels.

use std::sync::Arc;

use super::{Image, Limits};
use crate::{
    CellType, Error, Result,
    codec::{
        Codec, CodecChoice, MakeCodec, TileShape,
        zlib::{self, Zlib},
    },
    registry::Strategy,
};

pub(in crate::codec) const STRATEGY: Strategy<MakeCodec> = Strategy::new(
    TIFF.name,
    "exact, deflated; 2-D tiles whose attributes have one type",
    MakeCodec::format(build),
)
.citing("TIFF 6.0")
.with_parameters(zlib::STRATEGY.parameters);

const TIFF: Limits = Limits {
    name: "tiff",
    cell_types: CellType::ALL,
    holds_channels: |channels| (1..=usize::from(u16::MAX)).contains(&channels),
    holds: "attributes of one type",
    longest_side: u32::MAX,
};

/// Offsets have 32 bits, and deflate may add a little.
const LARGEST_TILE_BYTES: u64 = 3 << 30;

#[derive(Debug)]
struct Tiff(Zlib);

fn build(choice: &CodecChoice) -> Result<Arc<dyn Codec>> {
    Ok(Arc::new(Tiff(Zlib::new(choice)?)))
}

/// A directory entry: its tag, type, count and values.
struct Entry(u16, u16, usize, Vec<u8>);

fn shorts(tag: u16, value: u16, count: usize) -> Entry {
    Entry(tag, 3, count, value.to_le_bytes().repeat(count))
}

fn long(tag: u16, value: u32) -> Entry {
    Entry(tag, 4, 1, value.to_le_bytes().to_vec())
}

fn entries(image: Image, strip_start: u32, strip_bytes: u32) -> Vec<Entry> {
    let Image { height, width, channels, cell_type } = image;
    let sample_format = if cell_type.is_float() { 3 } else { 1 + u16::from(cell_type.is_signed()) };
    let entries = [
        long(256, width),
        long(257, height),
        shorts(258, 8 * cell_type.bytes() as u16, channels), // bits per sample
        shorts(259, 8, 1),                                   // deflate
        shorts(262, 1, 1),                                   // black is zero
        long(273, strip_start),
        shorts(277, channels as u16, 1),
        long(278, height), // rows per strip
        long(279, strip_bytes),
        shorts(284, 1, 1),            // channels are interleaved
        shorts(338, 0, channels - 1), // extra samples, of no set meaning
        shorts(339, sample_format, channels),
    ];
    entries.into_iter().filter(|&Entry(_, _, count, _)| count > 0).collect()
}

/// Everything before the strip. Its length does not depend on the last two arguments.
fn header(image: Image, strip_start: usize, strip_bytes: usize) -> Vec<u8> {
    let entries = entries(image, strip_start as u32, strip_bytes as u32);
    let (mut header, mut long_values) = (b"II*\0\x08\0\0\0".to_vec(), Vec::new());
    header.extend((entries.len() as u16).to_le_bytes());
    let directory_end = header.len() + 12 * entries.len() + 4;
    for Entry(tag, kind, count, mut values) in entries {
        if values.len() > 4 {
            let offset = (directory_end + long_values.len()) as u32;
            long_values.append(&mut values);
            values.extend(offset.to_le_bytes());
        }
        values.resize(4, 0);
        header.extend([tag, kind].iter().flat_map(|short| short.to_le_bytes()));
        header.extend((count as u32).to_le_bytes().into_iter().chain(values));
    }
    header.resize(directory_end, 0);
    header.append(&mut long_values);
    header
}

impl Codec for Tiff {
    fn encode(&self, tile: TileShape<'_>, cells: &[u8], stored: &mut Vec<u8>) -> Result<()> {
        self.check(tile)?;
        let image = TIFF.image(tile)?;
        self.0.encode(tile, cells, stored)?;
        stored.splice(..0, header(image, header(image, 0, 0).len(), stored.len()));
        Ok(())
    }

    fn decode(&self, tile: TileShape<'_>, stored: &[u8], cells: &mut [u8]) -> Result<()> {
        let image = TIFF.image(tile)?;
        match stored.split_at_checked(header(image, 0, 0).len()) {
            Some((found, strip)) if found == header(image, found.len(), strip.len()) => {
                self.0.decode(tile, strip, cells)
            }
            _ => Err(TIFF.another_image()),
        }
    }

    fn check(&self, tile: TileShape<'_>) -> Result<()> {
        let Image { height, width, .. } = TIFF.image(tile)?;
        let cells = u64::from(height) * u64::from(width);
        if cells.saturating_mul(tile.cell_bytes() as u64) > LARGEST_TILE_BYTES {
            return Err(Error::invalid("tiff cannot hold a tile of over 3 GiB")
                .with_help("use smaller tiles"));
        }
        Ok(())
    }

    fn needs_cells(&self) -> bool {
        true
    }
}
