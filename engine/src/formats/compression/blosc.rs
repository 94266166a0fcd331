//! Blosc 1: blocks that are shuffled, perhaps split by byte, and compressed one by one.

use super::{Decompress, fastlz::blosclz, undecodable};
use crate::{Error, Result, codec::shuffle::unshuffle, formats::input::unsigned};

const HEADER_BYTES: usize = 16;
const BYTE_SHUFFLE: u8 = 0x01;
const UNCOMPRESSED: u8 = 0x02;
const BIT_SHUFFLE: u8 = 0x04;
const UNSPLIT: u8 = 0x10;

pub fn blosc(stored: &[u8], limit: usize) -> Result<Vec<u8>> {
    let [1 | 2, _, flags, width @ 1..=255, ..] = *stored else {
        return Err(undecodable("blosc", "its header is not that of Blosc 1"));
    };
    let (width, total, block_bytes) = (usize::from(width), word(stored, 4)?, word(stored, 8)?);
    if total > limit || block_bytes == 0 {
        return Err(undecodable("blosc", "its sizes are wrong"));
    }
    if flags & UNCOMPRESSED != 0 {
        return slice(stored, HEADER_BYTES, total).map(<[u8]>::to_vec);
    }
    let decompress = compressor(flags >> 5)?;
    let splits = flags & UNSPLIT == 0 && width <= 16 && block_bytes / width >= 128;
    let (mut out, mut block) = (vec![0; total], Vec::new());
    for (number, target) in out.chunks_mut(block_bytes).enumerate() {
        let streams = if splits && target.len() == block_bytes { width } else { 1 };
        let mut at = word(stored, HEADER_BYTES + 4 * number)?;
        block.clear();
        for _ in 0..streams {
            let stream = slice(stored, at + 4, word(stored, at)?)?;
            match target.len() / streams {
                length if length == stream.len() => block.extend_from_slice(stream),
                length => block.extend(decompress(stream, length)?),
            }
            at += 4 + stream.len();
        }
        if block.len() != target.len() {
            return Err(undecodable("blosc", "a block is too short"));
        }
        match flags {
            _ if flags & BYTE_SHUFFLE != 0 => unshuffle(width, &block, target),
            _ if flags & BIT_SHUFFLE != 0 => unshuffle_bits(width, &block, target),
            _ => target.copy_from_slice(&block),
        }
    }
    Ok(out)
}

fn compressor(code: u8) -> Result<Decompress> {
    match code {
        0 => Ok(blosclz),
        1 => Ok(super::lz4),
        3 => Ok(super::zlib),
        4 => Ok(super::zstd),
        _ => Err(Error::invalid(format!("Blosc's compressor number {code} is not supported"))
            .with_help("write it with blosclz, lz4, lz4hc, zlib or zstd")),
    }
}

fn slice(stored: &[u8], at: usize, length: usize) -> Result<&[u8]> {
    stored.get(at..at + length).ok_or_else(|| undecodable("blosc", "it is cut short"))
}

fn word(stored: &[u8], at: usize) -> Result<usize> {
    Ok(unsigned(slice(stored, at, 4)?, false) as usize)
}

/// Turns a row for each bit of the cells back into cells.
fn unshuffle_bits(width: usize, rows: &[u8], out: &mut [u8]) {
    let cells = rows.len() / width;
    // Blosc leaves other blocks as they are.
    if cells == 0 || !cells.is_multiple_of(8) {
        return out.copy_from_slice(rows);
    }
    let mut planes = rows.to_vec();
    for (plane, rows) in planes.chunks_exact_mut(cells).zip(rows.chunks_exact(cells)).take(width) {
        for (group, bytes) in plane.as_chunks_mut().0.iter_mut().enumerate() {
            let bits = std::array::from_fn(|bit| rows[bit * (cells / 8) + group]);
            *bytes = transpose_bits(u64::from_le_bytes(bits)).to_le_bytes();
        }
    }
    unshuffle(width, &planes, out);
}

/// Transposes eight rows of eight bits, by swapping ever larger squares across the diagonal.
fn transpose_bits(mut square: u64) -> u64 {
    for (shift, mask) in [(7, 0x00aa_00aa_00aa_00aa), (14, 0xcccc_0000_cccc), (28, 0xf0f0_f0f0)] {
        let changes = (square ^ square >> shift) & mask;
        square ^= changes ^ changes << shift;
    }
    square
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A frame of one block, whose `streams` are compressed with LZ4.
    fn frame(flags: u8, streams: &[&[u8]]) -> Vec<u8> {
        let total = streams.concat().len() as u32;
        let mut frame = vec![2, 1, 1 << 5 | flags, 2];
        frame.extend([total, total, 0, 20].map(u32::to_le_bytes).concat());
        for stream in streams.iter().map(|stream| lz4_flex::block::compress(stream)) {
            frame.extend((stream.len() as u32).to_le_bytes());
            frame.extend(stream);
        }
        frame
    }

    #[test]
    fn split_byte_planes_are_joined() {
        let stored = frame(BYTE_SHUFFLE, &[&[1; 128], &[2; 128]]);
        assert_eq!(blosc(&stored, 256).unwrap(), [1, 2].repeat(128));
        assert!(blosc(&stored, 255).is_err());
        assert!((0..stored.len()).all(|length| blosc(&stored[..length], 256).is_err()));
    }

    #[test]
    fn bit_rows_are_joined() {
        let cells: Vec<u16> = (0..24_u16).map(|i| i.wrapping_mul(40_503)).collect();
        let mut rows = [0; 48];
        for (i, bit) in (0..24).flat_map(|i| (0..16).map(move |bit| (i, bit))) {
            rows[bit * 3 + i / 8] |= ((cells[i] >> bit & 1) as u8) << (i % 8);
        }
        let decoded = blosc(&frame(BIT_SHUFFLE, &[&rows]), 48).unwrap();
        assert_eq!(decoded, bytemuck::cast_slice::<_, u8>(&cells));
    }
}
