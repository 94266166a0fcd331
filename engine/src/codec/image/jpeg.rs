//! A tile as a baseline JPEG file.

use std::sync::Arc;

use jpeg_encoder::{ColorType, Encoder, SamplingFactor};
use zune_jpeg::{
    JpegDecoder,
    zune_core::{bytestream::ZCursor, colorspace::ColorSpace, options::DecoderOptions},
};

use super::Limits;
use crate::{
    CellType, Result,
    codec::{Codec, CodecChoice, Loss, MakeCodec, TileShape},
    registry::{Parameter, Strategy},
};

pub(in crate::codec) const STRATEGY: Strategy<MakeCodec> = Strategy::new(
    JPEG.name,
    "lossy with no bound; 2-D tiles of 1 or 3 attributes of u8",
    MakeCodec::format(build),
)
.with_parameters(&[Parameter::new("quality", "90", "from 1 (smallest) to 100 (truest)")]);

const JPEG: Limits = Limits {
    name: "jpeg",
    cell_types: &[CellType::U8],
    holds_channels: |channels| matches!(channels, 1 | 3),
    holds: "1 or 3 attributes of u8",
    longest_side: 65_500,
};

#[derive(Debug)]
struct Jpeg {
    quality: u8,
}

fn build(choice: &CodecChoice) -> Result<Arc<dyn Codec>> {
    Ok(Arc::new(Jpeg { quality: choice.integer("quality", 90, 1..=100)? as u8 }))
}

impl Codec for Jpeg {
    fn encode(&self, tile: TileShape<'_>, cells: &[u8], stored: &mut Vec<u8>) -> Result<()> {
        let image = JPEG.image(tile)?;
        stored.clear();
        let mut encoder = Encoder::new(stored, self.quality);
        // The channels are measurements, so none is given a lower resolution.
        encoder.set_sampling_factor(SamplingFactor::R_4_4_4);
        let colour = if image.channels == 1 { ColorType::Luma } else { ColorType::Rgb };
        encoder
            .encode(cells, image.width as u16, image.height as u16, colour)
            .map_err(|cause| JPEG.cannot_encode(cause))
    }

    fn decode(&self, tile: TileShape<'_>, stored: &[u8], cells: &mut [u8]) -> Result<()> {
        let image = JPEG.image(tile)?;
        let (width, height) = (image.width as usize, image.height as usize);
        let colour = if image.channels == 1 { ColorSpace::Luma } else { ColorSpace::RGB };
        let options = DecoderOptions::default()
            .set_strict_mode(true)
            .set_max_width(width)
            .set_max_height(height)
            .jpeg_set_out_colorspace(colour);
        let mut decoder = JpegDecoder::new_with_options(ZCursor::new(stored), options);
        decoder.decode_headers().map_err(|cause| JPEG.cannot_decode(cause))?;
        let channels = decoder.info().map(|info| usize::from(info.components));
        if decoder.dimensions() != Some((width, height)) || channels != Some(image.channels) {
            return Err(JPEG.another_image());
        }
        if !stored.ends_with(&[0xff, 0xd9]) {
            return Err(JPEG.cannot_decode("it has no end marker"));
        }
        decoder.decode_into(cells).map_err(|cause| JPEG.cannot_decode(cause))
    }

    fn check(&self, tile: TileShape<'_>) -> Result<()> {
        JPEG.image(tile).map(drop)
    }

    fn loss(&self) -> Loss {
        Loss::Unbounded
    }

    fn needs_cells(&self) -> bool {
        true
    }
}
