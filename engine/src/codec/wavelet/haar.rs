//! The reversible Haar transform, or S-transform: each pair becomes its rounded mean and its
//! difference. Both steps undo exactly in wrapping arithmetic, so no value is too large.

use std::sync::Arc;

use super::{
    field::Field,
    integers,
    pyramid::{self, Filters},
};
use crate::{
    Result,
    codec::{Codec, MakeCodec, TileShape, input::Input},
    registry::Strategy,
};

pub(in crate::codec) const STRATEGY: Strategy<MakeCodec> = Strategy::new(
    "wavelet haar",
    "exact integer wavelet; floats go by their bit patterns",
    MakeCodec::compression(|_| Ok(Arc::new(Haar))),
);

#[derive(Debug)]
struct Haar;

impl Filters for Haar {
    type Value = i64;

    #[inline(always)]
    fn split(&self, width: usize, signal: &[i64], low: &mut [i64], high: &mut [i64]) {
        let halves = low.chunks_exact_mut(width).zip(high.chunks_exact_mut(width));
        for (pair, (low, high)) in signal.chunks_exact(2 * width).zip(halves) {
            for i in 0..width {
                high[i] = pair[width + i].wrapping_sub(pair[i]);
                low[i] = pair[i].wrapping_add(high[i] >> 1);
            }
        }
        low[high.len()..].copy_from_slice(&signal[2 * high.len()..]);
    }

    #[inline(always)]
    fn join(&self, width: usize, low: &[i64], high: &[i64], signal: &mut [i64]) {
        let halves = low.chunks_exact(width).zip(high.chunks_exact(width));
        for (pair, (low, high)) in signal.chunks_exact_mut(2 * width).zip(halves) {
            for i in 0..width {
                pair[i] = low[i].wrapping_sub(high[i] >> 1);
                pair[width + i] = pair[i].wrapping_add(high[i]);
            }
        }
        signal[2 * high.len()..].copy_from_slice(&low[high.len()..]);
    }
}

impl Codec for Haar {
    fn encode(&self, tile: TileShape<'_>, cells: &[u8], stored: &mut Vec<u8>) -> Result<()> {
        stored.clear();
        Field::all(tile).try_for_each(|field| {
            let mut words = field.read(cells);
            pyramid::forward(self, tile.extents, &mut words);
            integers::put(&words, stored)
        })
    }

    fn decode(&self, tile: TileShape<'_>, stored: &[u8], cells: &mut [u8]) -> Result<()> {
        let mut input = Input::new(STRATEGY.name, stored);
        for field in Field::all(tile) {
            let mut words = integers::take(&mut input, cells.len() / tile.cell_bytes())?;
            pyramid::inverse(self, tile.extents, &mut words);
            field.write(&words, cells);
        }
        input.finish()
    }

    fn needs_cells(&self) -> bool {
        true
    }
}
