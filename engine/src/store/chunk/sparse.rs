//! The plain bytes of chunks that leave out their empty cells.
//!
//! Both forms start with the number of cells, then how many empty cells come before each, as `u32`s.
//! Sparse chunks go on with the cells; list chunks with each list's length in bytes, then the lists.

use crate::{Error, Lists, Result};

const WORD: usize = size_of::<u32>();

/// The sparse form of `cells`, if it is at most half as long.
pub fn pack_cells(cells: &[u8], fill: &[u8]) -> Option<Vec<u8>> {
    let most = (cells.len() / 2).checked_sub(WORD)? / (WORD + fill.len());
    let is_present = |cell: &[u8]| !cell.iter().eq(fill);
    let present = || (0..).zip(cells.chunks_exact(fill.len())).filter(|(_, cell)| is_present(cell));
    let count = present().take(most + 1).count();
    (count <= most).then(|| {
        let mut plain = pack_positions(count, present().map(|(position, _)| position));
        present().for_each(|(_, cell)| plain.extend_from_slice(cell));
        plain
    })
}

pub fn pack_lists(lists: &Lists) -> Vec<u8> {
    let mut plain = pack_positions(lists.iter().len(), lists.iter().map(|(position, _)| position));
    lists.iter().for_each(|(_, list)| plain.extend((list.len() as u32).to_le_bytes()));
    lists.iter().for_each(|(_, list)| plain.extend_from_slice(list));
    plain
}

fn pack_positions(count: usize, positions: impl Iterator<Item = u64>) -> Vec<u8> {
    let mut plain = (count as u32).to_le_bytes().to_vec();
    let mut next = 0;
    for position in positions {
        plain.extend(((position - next) as u32).to_le_bytes());
        next = position + 1;
    }
    plain
}

/// Each present cell's position among `cells`, and its bytes.
pub fn unpack_cells(
    plain: &[u8],
    cells: u64,
    cell_bytes: usize,
) -> Result<impl Iterator<Item = (u64, &[u8])>> {
    let (positions, values) = unpack_positions(plain, cells)?;
    if values.len() != positions.len() * cell_bytes {
        return Err(malformed());
    }
    Ok(positions.zip(values.chunks_exact(cell_bytes)))
}

pub fn unpack_lists(plain: &[u8], cells: u64) -> Result<Lists> {
    let (positions, rest) = unpack_positions(plain, cells)?;
    let (lengths, mut values) =
        rest.split_at_checked(positions.len() * WORD).ok_or_else(malformed)?;
    let mut lists = Lists::default();
    for (position, length) in positions.zip(words(lengths)) {
        lists.push(position, values.split_off(..length as usize).ok_or_else(malformed)?);
    }
    if values.is_empty() { Ok(lists) } else { Err(malformed()) }
}

fn unpack_positions(
    plain: &[u8],
    cells: u64,
) -> Result<(impl ExactSizeIterator<Item = u64>, &[u8])> {
    let (count, rest) = plain.split_first_chunk().ok_or_else(malformed)?;
    let count = u32::from_le_bytes(*count) as usize;
    let (gaps, rest) = rest.split_at_checked(count * WORD).ok_or_else(malformed)?;
    if words(gaps).sum::<u64>() + count as u64 > cells {
        return Err(malformed());
    }
    let mut next = 0;
    let positions = words(gaps).map(move |gap| {
        next += gap + 1;
        next - 1
    });
    Ok((positions, rest))
}

fn words(bytes: &[u8]) -> impl ExactSizeIterator<Item = u64> {
    bytes.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word).into())
}

fn malformed() -> Error {
    Error::damaged("its list of cells is malformed")
}
