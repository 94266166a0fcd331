//! A tile as a PNG file.

use std::{borrow::Cow, io::Cursor, sync::Arc};

use png::{BitDepth, ColorType, Decoder, Encoder};

use super::{Image, Limits};
use crate::{
    CellType, Result,
    codec::{Codec, MakeCodec, TileShape},
    registry::Strategy,
};

pub(in crate::codec) const STRATEGY: Strategy<MakeCodec> = Strategy::new(
    PNG.name,
    "exact; 2-D tiles of 1 to 4 attributes of u8 or u16",
    MakeCodec::format(|_| Ok(Arc::new(Png))),
);

const PNG: Limits = Limits {
    name: "png",
    cell_types: &[CellType::U8, CellType::U16],
    holds_channels: |channels| (1..=COLOURS.len()).contains(&channels),
    holds: "1 to 4 attributes, all u8 or all u16",
    longest_side: i32::MAX as u32,
};

const COLOURS: [ColorType; 4] =
    [ColorType::Grayscale, ColorType::GrayscaleAlpha, ColorType::Rgb, ColorType::Rgba];

#[derive(Debug)]
struct Png;

fn pixel(image: Image) -> (ColorType, BitDepth) {
    let depth = if image.cell_type == CellType::U8 { BitDepth::Eight } else { BitDepth::Sixteen };
    (COLOURS[image.channels - 1], depth)
}

/// PNG is big-endian.
fn swap_bytes(samples: &mut [u8]) {
    samples.as_chunks_mut::<2>().0.iter_mut().for_each(|sample| sample.reverse());
}

impl Codec for Png {
    fn encode(&self, tile: TileShape<'_>, cells: &[u8], stored: &mut Vec<u8>) -> Result<()> {
        let image = PNG.image(tile)?;
        let ((colour, depth), mut samples) = (pixel(image), Cow::Borrowed(cells));
        if depth == BitDepth::Sixteen {
            swap_bytes(samples.to_mut());
        }
        stored.clear();
        let mut encoder = Encoder::new(stored, image.width, image.height);
        encoder.set_color(colour);
        encoder.set_depth(depth);
        let written = encoder.write_header().and_then(|mut writer| {
            writer.write_image_data(&samples)?;
            writer.finish()
        });
        written.map_err(|cause| PNG.cannot_encode(cause))
    }

    fn decode(&self, tile: TileShape<'_>, stored: &[u8], cells: &mut [u8]) -> Result<()> {
        let image = PNG.image(tile)?;
        let limits = png::Limits { bytes: 2 * cells.len() + (1 << 20) };
        let decoder = Decoder::new_with_limits(Cursor::new(stored), limits);
        let mut reader = decoder.read_info().map_err(|cause| PNG.cannot_decode(cause))?;
        if reader.info().size() != (image.width, image.height)
            || reader.output_color_type() != pixel(image)
            || reader.info().is_animated()
        {
            return Err(PNG.another_image());
        }
        let read = reader.next_frame(cells).and_then(|_| reader.finish());
        read.map_err(|cause| PNG.cannot_decode(cause))?;
        if image.cell_type == CellType::U16 {
            swap_bytes(cells);
        }
        Ok(())
    }

    fn check(&self, tile: TileShape<'_>) -> Result<()> {
        PNG.image(tile).map(drop)
    }

    fn needs_cells(&self) -> bool {
        true
    }
}
