//! Deflate, as one zlib stream.

use std::{cell::RefCell, io::Write, sync::Arc};

use flate2::{Compression, Decompress, FlushDecompress, Status, write::ZlibEncoder};

use super::{Codec, CodecChoice, MakeCodec, TileShape, cannot_encode, check_decoded};
use crate::{
    Result,
    registry::{Parameter, Strategy},
};

pub(super) const STRATEGY: Strategy<MakeCodec> =
    Strategy::new("zlib", "deflate, as in gzip and NetCDF-4", MakeCodec::compression(build))
        .citing("Deutsch and Gailly, RFC 1950")
        .with_parameters(&[Parameter::new("level", "6", "from 0 (stored as is) to 9 (smallest)")]);

thread_local! {
    // A decoder costs more to make than a small tile costs to decode.
    static DECODER: RefCell<Decompress> = RefCell::new(Decompress::new(true));
}

#[derive(Debug)]
pub(super) struct Zlib {
    level: u32,
}

fn build(choice: &CodecChoice) -> Result<Arc<dyn Codec>> {
    Ok(Arc::new(Zlib::new(choice)?))
}

impl Zlib {
    pub(super) fn new(choice: &CodecChoice) -> Result<Self> {
        Ok(Self { level: choice.integer("level", 6, 0..=9)? as u32 })
    }
}

impl Codec for Zlib {
    fn encode(&self, _: TileShape<'_>, cells: &[u8], stored: &mut Vec<u8>) -> Result<()> {
        stored.clear();
        let mut encoder = ZlibEncoder::new(stored, Compression::new(self.level));
        encoder
            .write_all(cells)
            .and_then(|()| encoder.try_finish())
            .map_err(|cause| cannot_encode("zlib", cause))
    }

    fn decode(&self, _: TileShape<'_>, stored: &[u8], cells: &mut [u8]) -> Result<()> {
        let decoded = DECODER.with_borrow_mut(|decoder| {
            decoder.reset(true);
            match decoder.decompress(stored, cells, FlushDecompress::Finish) {
                Ok(Status::StreamEnd) if decoder.total_in() == stored.len() as u64 => {
                    Ok(decoder.total_out() as usize)
                }
                Ok(_) => Err("the stream does not end with the tile".to_owned()),
                Err(cause) => Err(cause.to_string()),
            }
        });
        check_decoded("zlib", decoded, cells.len())
    }
}
