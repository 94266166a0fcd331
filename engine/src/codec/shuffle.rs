//! Transposes cells into byte planes: every cell's first byte, then every second byte, and so on.
//!
//! Neighbouring numbers tend to share their high bytes, so the planes compress better than cells.

/// Cells of an unusual size move in blocks of this many, so that a block stays in the cache.
const BLOCK_CELLS: usize = 512;

/// Writes the byte planes of `cells` to `out`, which is as long. Bytes after the last whole cell
/// stay where they are.
pub fn shuffle(cell_bytes: usize, cells: &[u8], out: &mut [u8]) {
    let Some((cells, out)) = whole_cells(cell_bytes, cells, out) else { return };
    match cell_bytes {
        2 => split(cells, out, |cell| u64::from(u16::from_le_bytes(cell))),
        4 => split(cells, out, |cell| u64::from(u32::from_le_bytes(cell))),
        8 => split(cells, out, u64::from_le_bytes),
        _ => for_each_byte(cell_bytes, cells.len(), |cell, plane| out[plane] = cells[cell]),
    }
}

/// The inverse of [`shuffle`].
pub fn unshuffle(cell_bytes: usize, planes: &[u8], out: &mut [u8]) {
    let Some((planes, out)) = whole_cells(cell_bytes, planes, out) else { return };
    match cell_bytes {
        2 => join::<2>(planes, out),
        4 => join::<4>(planes, out),
        8 => join::<8>(planes, out),
        _ => for_each_byte(cell_bytes, planes.len(), |cell, plane| out[cell] = planes[plane]),
    }
}

/// Copies the bytes that do not move, and returns the others if there are any.
fn whole_cells<'a>(
    cell_bytes: usize,
    from: &'a [u8],
    to: &'a mut [u8],
) -> Option<(&'a [u8], &'a mut [u8])> {
    let moving = if cell_bytes > 1 { from.len() - from.len() % cell_bytes } else { 0 };
    to[moving..].copy_from_slice(&from[moving..]);
    (moving > 0).then(|| (&from[..moving], &mut to[..moving]))
}

/// Shifting a whole word compiles to vector packs; picking single bytes does not.
fn split<const N: usize>(cells: &[u8], out: &mut [u8], word: impl Fn([u8; N]) -> u64) {
    let cells = cells.as_chunks::<N>().0;
    for (block, first) in cells.chunks(BLOCK_CELLS).zip((0..).step_by(BLOCK_CELLS)) {
        for byte in 0..N {
            let plane = &mut out[byte * cells.len() + first..][..block.len()];
            for (to, &cell) in plane.iter_mut().zip(block) {
                *to = (word(cell) >> (8 * byte)) as u8;
            }
        }
    }
}

fn join<const N: usize>(planes: &[u8], out: &mut [u8]) {
    let cells = out.as_chunks_mut::<N>().0;
    let count = cells.len();
    let planes: [&[u8]; N] = std::array::from_fn(|byte| &planes[byte * count..][..count]);
    for (i, cell) in cells.iter_mut().enumerate() {
        let word = (0..N).fold(0, |word, byte| word | u64::from(planes[byte][i]) << (8 * byte));
        cell.copy_from_slice(&word.to_le_bytes()[..N]);
    }
}

/// Calls `visit` with each byte's position among the cells and among the planes.
fn for_each_byte(cell_bytes: usize, total_bytes: usize, mut visit: impl FnMut(usize, usize)) {
    let count = total_bytes / cell_bytes;
    for first in (0..count).step_by(BLOCK_CELLS) {
        for byte in 0..cell_bytes {
            for cell in first..count.min(first + BLOCK_CELLS) {
                visit(cell * cell_bytes + byte, byte * count + cell);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn planes_hold_one_byte_of_every_cell_and_transpose_back() {
        for cell_bytes in 1..=12 {
            for length in [0, 1, 7, 48, 9001] {
                let cells: Vec<u8> = (0..length).map(|i| (i * 31 % 251) as u8).collect();
                let (whole, rest) = cells.split_at(length - length % cell_bytes);
                let plane = |byte| whole.iter().skip(byte).step_by(cell_bytes);
                let expected: Vec<u8> =
                    (0..cell_bytes).flat_map(plane).chain(rest).copied().collect();
                let (mut planes, mut back) = (vec![0; length], vec![0; length]);
                shuffle(cell_bytes, &cells, &mut planes);
                unshuffle(cell_bytes, &planes, &mut back);
                assert_eq!((planes, back), (expected, cells), "{cell_bytes}-byte cells");
            }
        }
    }
}
