//! Storing integers that are mostly near zero: signs folded in, then a zstd frame per byte plane.

use crate::{
    CellType, Result,
    codec::{
        Codec, TileShape,
        input::{Input, put_varint},
        zstd::Zstd,
    },
};

/// Higher levels look harder for repeats, of which coefficients have few.
const ZSTD: Zstd = Zstd { level: 1 };

pub(super) fn put(integers: &[i64], stored: &mut Vec<u8>) -> Result<()> {
    let folded = || integers.iter().map(|&n| ((n << 1) ^ (n >> 63)).cast_unsigned());
    let planes = 8 - folded().fold(0, |bits, n| bits | n).leading_zeros() / 8;
    stored.push(planes as u8);
    let (mut plane, mut frame) = (Vec::new(), Vec::new());
    for byte in 0..planes {
        plane.clear();
        plane.extend(folded().map(|n| (n >> (8 * byte)) as u8));
        ZSTD.encode(TileShape::new(&[plane.len() as u64], &[CellType::U8]), &plane, &mut frame)?;
        put_varint(frame.len() as u64, stored);
        stored.extend_from_slice(&frame);
    }
    Ok(())
}

pub(super) fn take(input: &mut Input<'_>, count: usize) -> Result<Vec<i64>> {
    let planes = input.byte()?;
    if planes > 8 {
        return Err(input.damaged("its integers have more than 8 bytes"));
    }
    let (mut folded, mut plane) = (vec![0u64; count], vec![0; count]);
    for byte in 0..planes {
        let length = input.varint()?;
        let frame = input.take(length)?;
        ZSTD.decode(TileShape::new(&[count as u64], &[CellType::U8]), frame, &mut plane)?;
        folded.iter_mut().zip(&plane).for_each(|(n, &part)| *n |= u64::from(part) << (8 * byte));
    }
    Ok(folded.into_iter().map(|n| (n >> 1).cast_signed() ^ -(n & 1).cast_signed()).collect())
}
