//! The bytes of a block's part on a real disk: the readings by line, column and band, and then
//! each line's places. All are little-endian 16-bit numbers.

use super::{Bands, Block, EDGE, Scene};

/// How many readings of a scan line have their longitude and latitude stored, in hundredths of a degree.
pub const PLACES: usize = 26;

pub fn stored_part(block: &Block, scene: Scene, bands: Bands) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(bands.block_bytes() as usize);
    let lines = || (0..EDGE).map(|line| block.line(line));
    for (line, column) in lines().flat_map(|line| (0..EDGE).map(move |column| (line, column))) {
        let reading = scene.reading(line.reading(column).degrees(), line.day, bands);
        bytes.extend_from_slice(bytemuck::cast_slice(&reading[..bands.count()]));
    }
    for (line, place) in lines().flat_map(|line| (0..PLACES).map(move |place| (line, place))) {
        let degrees = line.reading(place * (EDGE - 1) / (PLACES - 1)).degrees();
        bytes.extend_from_slice(bytemuck::cast_slice(
            &degrees.map(|angle| (angle * 100.0).round() as i16),
        ));
    }
    bytes
}

/// One reading of a whole part.
#[inline]
pub fn stored_reading(part: &[u8], bands: Bands, line: usize, column: usize) -> [u16; 3] {
    let (mut reading, length) = ([0u16; 3], 2 * bands.count());
    let bytes = &part[(line * EDGE + column) * length..][..length];
    bytemuck::bytes_of_mut(&mut reading)[..length].copy_from_slice(bytes);
    reading
}
