//! Bytes that were once stored must always decode to the same cells. Never regenerate these.

use tilelab_engine::{
    CellType::{self, F64, I16, U8},
    codec::TileShape,
};

use crate::{codec, decoded};

fn bytes(hex: &str) -> Vec<u8> {
    (0..hex.len()).step_by(2).map(|i| u8::from_str_radix(&hex[i..i + 2], 16).unwrap()).collect()
}

/// Decodes a tile of 3 × 5 cells.
fn cells(name: &str, options: &[(&str, f64)], field: CellType, stored: &str) -> Vec<u8> {
    decoded(&*codec(name, options), TileShape::new(&[3, 5], &[field]), &bytes(stored))
}

fn squares() -> Vec<u8> {
    (0..15i16).flat_map(|i| (i * i * 7 % 501 - 200).to_le_bytes()).collect()
}

#[test]
fn rle() {
    let expected = [[7, 1].repeat(200), vec![1, 2, 3, 4]].concat();
    let tile = TileShape::new(&[202], &[I16]);
    assert_eq!(decoded(&*codec("rle", &[]), tile, &bytes("8f0307010201020304")), expected);
}

#[test]
fn packbits() {
    assert_eq!(cells("packbits", &[], U8, "fd610262636480f965"), b"aaaabcdeeeeeeee");
}

#[test]
fn haar() {
    let stored = "021828b52ffd200f790000027043243245548c265ea4bc5b8c8c1828b52ffd200f7900000000000002020000\
        01010102000000";
    assert_eq!(cells("wavelet haar", &[], I16, stored), squares());
}

#[test]
fn tiff() {
    let stored = "49492a00080000000b0000010400010000000500000001010400010000000300000002010300010000001000\
        0000030103000100000008000000060103000100000001000000110104000100000092000000150103000100\
        0000010000001601040001000000030000001701040001000000290000001c01030001000000010000005301\
        0300010000000200000000000000789c011e00e1ff38ff3fff54ff77ffa8ffe7ff34008f00f8007affffff92\
        003effedffaa0022031263";
    assert_eq!(cells("tiff", &[], I16, stored), squares());
}

#[test]
fn qhaar() {
    let stored = "000000000000d83f000000000000e03f011828b52ffd200f790000e8772f260013031f061311030003030118\
        28b52ffd200f790000000004000200000000020000000000080b28b52ffd2002110000007f0b28b52ffd2002\
        11000000e70b28b52ffd200211000000940b28b52ffd2002110000000e0b28b52ffd200211000000c50b28b5\
        2ffd200211000000a10b28b52ffd2002110000f0c40b28b52ffd2002110000ff77";
    let expected = "2818909701d3c0bffdfc0dcd9fe5f53f417f43f367b91540a2bfa1f9b35c2740000000000000f87f80fe86e6\
        cff20f4080fe86e6cff20f40417f43f367b91940a2bfa1f9b35c2740408cb5781daf1544fafc0dcd9fe5f23f\
        3f9fbfa1f9b3ac3ffbfc0dcd9fe5f53f3f7f43f367791440ab35b359a3552740";
    assert_eq!(cells("wavelet qhaar", &[], F64, stored), bytes(expected));
}

#[test]
fn daubechies() {
    let stored = "000000000000d83f000000000000e03f011828b52ffd200f790000e8773126000b27040b010d050009020118\
        28b52ffd200f790000000000000200000000020000000000080b28b52ffd2002110000007f0b28b52ffd2002\
        11000000e70b28b52ffd200211000000940b28b52ffd2002110000000e0b28b52ffd200211000000c50b28b5\
        2ffd200211000000a10b28b52ffd2002110000f0c40b28b52ffd2002110000ff77";
    let expected = "b016e88b58d3c2bf70d26db0dbb7f43f363fe6aa6a891440f0c4357d6ce22740000000000000f87fc4a8ea04\
        b2740e40947d108d5c5b0e401daa11e476b81940d95fffcf90622740408cb5781daf1544ee015ce98f9af23f\
        32c7833939f28ebf09f8bfb0af30f63f62c0230349c21440a835b359a3552740";
    assert_eq!(cells("wavelet daubechies", &[("taps", 6.0)], F64, stored), bytes(expected));
}
