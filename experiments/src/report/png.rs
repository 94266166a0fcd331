//! The simplest PNG file: 8-bit colour with no filter.

use std::io::Write;

use flate2::{Compression, Crc, write::ZlibEncoder};

/// From rows of `columns` colours.
pub fn encode(columns: usize, pixels: &[[u8; 3]]) -> Vec<u8> {
    let size = [columns, pixels.len() / columns].map(|edge| (edge as u32).to_be_bytes());
    let header = [size.as_flattened(), &[8, 2, 0, 0, 0]].concat();
    let rows: Vec<u8> =
        pixels.chunks(columns).flat_map(|row| [&[0], row.as_flattened()].concat()).collect();
    let mut zlib = ZlibEncoder::new(Vec::new(), Compression::default());
    let data =
        zlib.write_all(&rows).and_then(|()| zlib.finish()).expect("a vector takes any bytes");
    let mut file = b"\x89PNG\r\n\x1a\n".to_vec();
    for (name, body) in [(b"IHDR", &header[..]), (b"IDAT", &data), (b"IEND", &[])] {
        let mut crc = Crc::new();
        crc.update(name);
        crc.update(body);
        file.extend(
            [&(body.len() as u32).to_be_bytes(), name, body, &crc.sum().to_be_bytes()].concat(),
        );
    }
    file
}
