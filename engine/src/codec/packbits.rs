//! PackBits: runs of up to 128 equal bytes.

use std::sync::Arc;

use super::{
    Codec, MakeCodec, TileShape,
    input::Input,
    runs::{Stretch, for_each_stretch},
};
use crate::{Result, registry::Strategy};

pub(super) const STRATEGY: Strategy<MakeCodec> = Strategy::new(
    "packbits",
    "stores a run of equal bytes once; wide cells need `shuffle`",
    MakeCodec::compression(|_| Ok(Arc::new(PackBits))),
)
.citing("TIFF 6.0, section 9");

const LONGEST: usize = 128;

#[derive(Debug)]
struct PackBits;

impl Codec for PackBits {
    fn encode(&self, _: TileShape<'_>, cells: &[u8], stored: &mut Vec<u8>) -> Result<()> {
        stored.clear();
        for_each_stretch(cells, 1, 3, |stretch| match stretch {
            Stretch::Literal(bytes) => bytes.chunks(LONGEST).for_each(|piece| {
                stored.push((piece.len() - 1) as u8);
                stored.extend_from_slice(piece);
            }),
            // A last piece of one byte gets the header 0, which is a literal of that byte.
            Stretch::Run(byte, count) => (0..count).step_by(LONGEST).for_each(|done| {
                let piece = LONGEST.min(count - done) as u8;
                stored.extend([1u8.wrapping_sub(piece), byte[0]]);
            }),
        });
        Ok(())
    }

    fn decode(&self, _: TileShape<'_>, stored: &[u8], mut cells: &mut [u8]) -> Result<()> {
        let mut input = Input::new("packbits", stored);
        while !cells.is_empty() {
            let header = input.byte()?.cast_signed();
            let length = u64::from(header.unsigned_abs()) + 1;
            match header {
                i8::MIN => {}
                0.. => input.room(&mut cells, length)?.copy_from_slice(input.take(length)?),
                _ => input.room(&mut cells, length)?.fill(input.byte()?),
            }
        }
        input.finish()
    }
}
