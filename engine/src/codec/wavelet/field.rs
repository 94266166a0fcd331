//! One value of every cell of a tile, widened to 64-bit words so that one code serves all types.

use crate::{Cell, CellType, codec::TileShape, with_cell_type};

/// Where a field lies in the cells. In its words, a signed integer is sign-extended, and an unsigned
/// one or the bits of a float are zero-extended.
#[derive(Clone, Copy)]
pub(super) struct Field {
    pub(super) cell_type: CellType,
    /// The word that marks an empty cell.
    pub(super) fill: Option<i64>,
    offset: usize,
    cell_bytes: usize,
}

impl Field {
    pub(super) fn all(tile: TileShape<'_>) -> impl Iterator<Item = Self> {
        let (mut end, cell_bytes) = (0, tile.cell_bytes());
        tile.fields.iter().enumerate().map(move |(i, &cell_type)| {
            let fill = tile.fills.get(i).and_then(Option::as_deref);
            let fill = fill.map(|fill| widen(cell_type, fill));
            end += cell_type.bytes();
            Self { cell_type, fill, offset: end - cell_type.bytes(), cell_bytes }
        })
    }

    pub(super) fn read(self, cells: &[u8]) -> Vec<i64> {
        let cells = cells.chunks_exact(self.cell_bytes);
        with_cell_type!(self.cell_type, T => {
            cells.map(|cell| widen(T::TYPE, &cell[self.offset..][..size_of::<T>()])).collect()
        })
    }

    pub(super) fn write(self, words: &[i64], cells: &mut [u8]) {
        let cells = cells.chunks_exact_mut(self.cell_bytes).zip(words);
        with_cell_type!(self.cell_type, T => cells.for_each(|(cell, word)| {
            let bytes = &word.to_le_bytes()[..size_of::<T>()];
            cell[self.offset..][..size_of::<T>()].copy_from_slice(bytes);
        }))
    }

    #[inline]
    pub(super) fn value(self, word: i64) -> f64 {
        with_cell_type!(self.cell_type, T => {
            bytemuck::pod_read_unaligned::<T>(&word.to_le_bytes()[..size_of::<T>()]).to_f64()
        })
    }

    #[inline]
    pub(super) fn nearest_word(self, value: f64) -> i64 {
        with_cell_type!(self.cell_type, T => widen(T::TYPE, bytemuck::bytes_of(&T::from_f64(value))))
    }

    /// Whether two words' values differ by at most `error`, judged without rounding.
    #[inline]
    pub(super) fn is_within(self, a: i64, b: i64, error: f64) -> bool {
        match self.cell_type {
            // Strictly less, because a greater difference may round down to `error`.
            CellType::F32 | CellType::F64 => (self.value(a) - self.value(b)).abs() < error,
            CellType::U64 => a.cast_unsigned().abs_diff(b.cast_unsigned()) <= error as u64,
            _ => a.abs_diff(b) <= error as u64,
        }
    }
}

#[inline(always)]
fn widen(cell_type: CellType, value: &[u8]) -> i64 {
    let mut word = [0; 8];
    word[..value.len()].copy_from_slice(value);
    let is_extended = cell_type.is_signed() && !cell_type.is_float();
    let spare_bits = if is_extended { 64 - 8 * value.len() } else { 0 };
    i64::from_le_bytes(word) << spare_bits >> spare_bits
}
