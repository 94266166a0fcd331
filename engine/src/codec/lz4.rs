//! LZ4, as one block without a frame.

use std::sync::Arc;

use lz4_flex::block;

use super::{Codec, MakeCodec, TileShape, cannot_encode, check_decoded};
use crate::{Result, registry::Strategy};

pub(super) const STRATEGY: Strategy<MakeCodec> = Strategy::new(
    "lz4",
    "fastest to decode, with modest savings",
    MakeCodec::compression(|_| Ok(Arc::new(Lz4))),
)
.citing("Collet, LZ4 block format");

#[derive(Debug)]
struct Lz4;

impl Codec for Lz4 {
    fn encode(&self, _: TileShape<'_>, cells: &[u8], stored: &mut Vec<u8>) -> Result<()> {
        stored.resize(block::get_maximum_output_size(cells.len()), 0);
        let length =
            block::compress_into(cells, stored).map_err(|cause| cannot_encode("lz4", cause))?;
        stored.truncate(length);
        Ok(())
    }

    fn decode(&self, _: TileShape<'_>, stored: &[u8], cells: &mut [u8]) -> Result<()> {
        check_decoded("lz4", block::decompress_into(stored, cells), cells.len())
    }
}
