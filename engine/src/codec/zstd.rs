//! Zstandard, as one frame.

use std::{cell::RefCell, sync::Arc};

use zstd::zstd_safe::{
    CCtx, CParameter, DCtx, DParameter, InBuffer, OutBuffer, ResetDirective, SafeResult,
    compress_bound, get_error_name,
};

use super::{Codec, CodecChoice, MakeCodec, TileShape, cannot_encode, check_decoded};
use crate::{
    Result,
    registry::{Parameter, Strategy},
};

pub(super) const STRATEGY: Strategy<MakeCodec> =
    Strategy::new("zstd", "good savings at high speed", MakeCodec::compression(build))
        .citing("Collet and Kucherawy, RFC 8878")
        .with_parameters(&[Parameter::new("level", "3", "from -100 (fastest) to 22 (smallest)")]);

/// Decoding can stop only between the blocks of a frame, which are otherwise 128 KiB long.
const BLOCK_BYTES: usize = 32 << 10;

thread_local! {
    // A context costs more to make than a small tile costs to decode.
    static ENCODER: RefCell<CCtx<'static>> = RefCell::new(CCtx::create());
    static DECODER: RefCell<DCtx<'static>> = RefCell::new(DCtx::create());
}

#[derive(Debug)]
pub(super) struct Zstd {
    pub(super) level: i32,
}

fn build(choice: &CodecChoice) -> Result<Arc<dyn Codec>> {
    Ok(Arc::new(Zstd { level: choice.integer("level", 3, -100..=22)? }))
}

impl Codec for Zstd {
    fn encode(&self, _: TileShape<'_>, cells: &[u8], stored: &mut Vec<u8>) -> Result<()> {
        stored.clear();
        stored.reserve(compress_bound(cells.len()));
        ENCODER
            .with_borrow_mut(|encoder| {
                encoder.reset(ResetDirective::SessionOnly)?;
                encoder.set_parameter(CParameter::CompressionLevel(self.level))?;
                encoder.set_parameter(CParameter::MaxBlockSize(BLOCK_BYTES as u32))?;
                encoder.compress2(stored, cells)
            })
            .map(drop)
            .map_err(|code| cannot_encode("zstd", get_error_name(code)))
    }

    fn decode(&self, _: TileShape<'_>, stored: &[u8], cells: &mut [u8]) -> Result<()> {
        let decoded = DECODER.with_borrow_mut(|decoder| decoder.decompress(cells, stored));
        check_decoded("zstd", decoded.map_err(get_error_name), cells.len())
    }

    fn decode_start(
        &self,
        tile: TileShape<'_>,
        stored: &[u8],
        cells: &mut [u8],
        needed: usize,
    ) -> Result<()> {
        if needed.next_multiple_of(BLOCK_BYTES) >= cells.len() {
            return self.decode(tile, stored, cells);
        }
        let decoded =
            DECODER.with_borrow_mut(|decoder| decode_blocks(decoder, stored, cells, needed));
        check_decoded(
            "zstd",
            decoded.map(|length| length.min(needed)).map_err(get_error_name),
            needed,
        )
    }

    fn stop_step_bytes(&self) -> Option<usize> {
        Some(BLOCK_BYTES)
    }
}

/// Feeds the decoder one block at a time until `needed` bytes are out, and says how many are.
fn decode_blocks(
    decoder: &mut DCtx<'_>,
    mut stored: &[u8],
    cells: &mut [u8],
    needed: usize,
) -> SafeResult {
    decoder.reset(ResetDirective::SessionOnly)?;
    // Straight into `cells`, not through a window of the decoder's own.
    decoder.set_parameter(DParameter::StableOutBuffer(true))?;
    let mut out = OutBuffer::around(cells);
    // After each step the decoder says how long the next header or block is.
    let mut step = 1;
    while out.pos() < needed && step > 0 && !stored.is_empty() {
        let mut input = InBuffer::around(&stored[..step.min(stored.len())]);
        step = decoder.decompress_stream(&mut out, &mut input)?;
        stored = &stored[input.pos()..];
    }
    Ok(out.pos())
}
