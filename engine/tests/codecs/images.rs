//! What is particular to the image formats.

use tilelab_engine::{
    CellType::{self, F32, U8, U16},
    codec::TileShape,
};

use crate::{codec, decoded, encoded};

#[test]
fn a_tile_that_is_no_image_is_refused_with_what_to_use() {
    let cases: [(&str, &[u64], &[CellType], &str); 7] = [
        ("png", &[2, 3, 4], &[U8], "1 cell thick"),
        ("png", &[3, 4], &[F32], "storage tiff"),
        ("png", &[3, 4], &[U8; 5], "separate"),
        ("tiff", &[3, 4], &[U8, U16], "separate"),
        ("tiff", &[1 << 16, 1 << 16], &[U8], "smaller"),
        ("jpeg", &[3, 4], &[U8; 2], "separate"),
        ("jpeg", &[3, 70_000], &[U8], "65500"),
    ];
    for (name, extents, fields, remedy) in cases {
        let error = codec(name, &[]).check(TileShape::new(extents, fields)).unwrap_err();
        assert!(error.help().unwrap().contains(remedy), "{error}");
    }
}

#[test]
fn an_image_of_another_shape_is_not_taken_for_the_tile() {
    for codec in ["png", "tiff", "jpeg"].map(|name| codec(name, &[])) {
        let stored = encoded(&*codec, TileShape::new(&[1, 4, 1, 6], &[U8]), &[9; 24]);
        assert_eq!(decoded(&*codec, TileShape::new(&[4, 6], &[U8]), &stored), [9; 24]);
        assert!(codec.decode(TileShape::new(&[6, 4], &[U8]), &stored, &mut [0; 24]).is_err());
    }
}

#[test]
fn jpeg_is_truer_and_larger_at_a_higher_quality() {
    for fields in [&[U8][..], &[U8; 3]] {
        let (tile, channels) = (TileShape::new(&[37, 53], fields), fields.len());
        let value = |i: usize| i / channels % 53 * 2 + i / channels / 53 + 40 * (i % channels);
        let cells: Vec<u8> = (0..37 * 53 * channels).map(|i| value(i) as u8).collect();
        let [low, high] = [10.0, 95.0].map(|quality| {
            let codec = codec("jpeg", &[("quality", quality)]);
            let stored = encoded(&*codec, tile, &cells);
            let errors = decoded(&*codec, tile, &stored).into_iter().zip(&cells);
            (stored.len(), errors.map(|(a, &b)| a.abs_diff(b)).max().unwrap())
        });
        assert!(low.0 < high.0 && low.1 > high.1 && high.1 <= 4, "{low:?} {high:?}");
    }
}
