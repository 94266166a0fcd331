//! Zstandard, as one frame.

use std::{cell::RefCell, sync::Arc};

use zstd::zstd_safe::{CCtx, DCtx, compress_bound, get_error_name};

use super::{Codec, CodecChoice, MakeCodec, TileShape, check_decoded};
use crate::{
    Error, Result,
    registry::{Parameter, Strategy},
};

pub(super) const STRATEGY: Strategy<MakeCodec> =
    Strategy::new("zstd", "good savings at high speed", MakeCodec::compression(build))
        .citing("Collet and Kucherawy, RFC 8878")
        .with_parameters(&[Parameter::new("level", "3", "from -100 (fastest) to 22 (smallest)")]);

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
            .with_borrow_mut(|encoder| encoder.compress(stored, cells, self.level))
            .map(drop)
            .map_err(|code| {
                Error::invalid(format!("zstd cannot encode it: {}", get_error_name(code)))
            })
    }

    fn decode(&self, _: TileShape<'_>, stored: &[u8], cells: &mut [u8]) -> Result<()> {
        let decoded = DECODER.with_borrow_mut(|decoder| decoder.decompress(cells, stored));
        check_decoded("zstd", decoded.map_err(get_error_name), cells.len())
    }
}
