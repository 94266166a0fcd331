//! Runs of equal whole cells, of any length.

use std::sync::Arc;

use super::{
    Codec, MakeCodec, TileShape,
    input::{Input, put_varint},
    runs::{Stretch, for_each_stretch},
};
use crate::{Result, registry::Strategy};

pub(super) const STRATEGY: Strategy<MakeCodec> = Strategy::new(
    "rle",
    "stores a run of equal cells once; for masks and class maps",
    MakeCodec::compression(|_| Ok(Arc::new(RunLength))),
);

#[derive(Debug)]
struct RunLength;

impl Codec for RunLength {
    fn encode(&self, tile: TileShape<'_>, cells: &[u8], stored: &mut Vec<u8>) -> Result<()> {
        stored.clear();
        let cell_bytes = tile.cell_bytes();
        // A run has to save its own header and that of the literal which it interrupts.
        let shortest_run = if cell_bytes == 1 { 3 } else { 2 };
        for_each_stretch(cells, cell_bytes, shortest_run, |stretch| {
            let (bytes, header) = match stretch {
                Stretch::Literal(cells) => (cells, 2 * (cells.len() / cell_bytes - 1)),
                Stretch::Run(cell, count) => (cell, 2 * (count - 1) + 1),
            };
            put_varint(header as u64, stored);
            stored.extend_from_slice(bytes);
        });
        Ok(())
    }

    fn decode(&self, tile: TileShape<'_>, stored: &[u8], mut cells: &mut [u8]) -> Result<()> {
        let (mut input, cell_bytes) = (Input::new("rle", stored), tile.cell_bytes() as u64);
        while !cells.is_empty() {
            let header = input.varint()?;
            let length = (header / 2 + 1).saturating_mul(cell_bytes);
            let room = input.room(&mut cells, length)?;
            match header % 2 {
                0 => room.copy_from_slice(input.take(length)?),
                _ => repeat(input.take(cell_bytes)?, room),
            }
        }
        input.finish()
    }
}

/// Fills `room` with copies of `cell`, doubling what is there.
fn repeat(cell: &[u8], room: &mut [u8]) {
    if let [byte] = cell {
        return room.fill(*byte);
    }
    let mut filled = cell.len();
    room[..filled].copy_from_slice(cell);
    while filled < room.len() {
        let more = filled.min(room.len() - filled);
        room.copy_within(..more, filled);
        filled += more;
    }
}
