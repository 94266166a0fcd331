//! Files as Python's libraries write them.

use serde_json::json;

use crate::{form, open, refusal, sample, values};

/// The file, the variable, the form and the chunk shape of each array that holds the pattern.
pub const PATTERNS: &[(&str, &str, &str, &[u64])] = &[
    ("stored.npz", "a", "[5, 6, 7] u16", &[5, 6, 7]),
    ("stored.npz", "b", "[5, 6, 7] f32", &[5, 6, 7]),
    ("deflated.npz", "", "[5, 6, 7] i64", &[5, 6, 7]),
    ("cdf1.nc", "", "[5, 6, 7] i16", &[5, 6, 7]),
    ("cdf2.nc", "", "[5, 6, 7] i16", &[5, 6, 7]),
    ("cdf5.nc", "heat", "[5, 6, 7] i16", &[5, 6, 7]),
    ("netcdf4.nc", "", "[5, 6, 7] i16", &[2, 4, 4]),
    ("earliest.h5", "/outer/inner/plain", "[5, 6, 7] i32", &[5, 6, 7]),
    ("earliest.h5", "bounded", "[5, 6, 7] u8", &[2, 4, 4]),
    ("earliest.h5", "growing", "[5, 6, 7] f64", &[2, 4, 4]),
    ("latest.h5", "plain", "[5, 6, 7] i32", &[5, 6, 7]),
    ("latest.h5", "bounded", "[5, 6, 7] u8", &[2, 4, 4]),
    ("latest.h5", "growing", "[5, 6, 7] f64", &[2, 4, 4]),
    ("latest.h5", "unbounded", "[5, 6, 7] u16", &[4, 4, 4]),
    ("plain.tif", "", "[18, 21] u8 u8", &[4, 21]),
    ("lzw.tif", "", "[18, 21] i16 i16", &[5, 21]),
    ("deflate.tif", "", "[18, 21] f32 f32", &[16, 16]),
    ("packbits.tif", "", "[18, 21] u16 u16", &[16, 16]),
    ("twelve_bits.tif", "", "[18, 21] u16 u16", &[18, 21]),
    ("palette.tif", "", "[18, 21] u8", &[18, 21]),
    ("stack.tif", "", "[5, 6, 7] u32", &[1, 6, 7]),
    ("stack.tif", "0", "[6, 7] u32", &[6, 7]),
    ("image.fits", "", "[5, 6, 7] i16", &[5, 6, 7]),
    ("image.fits", "sci", "[5, 6, 7] i16", &[5, 6, 7]),
    ("image.fits", "2", "[5, 6, 7] i16", &[5, 6, 7]),
    ("v2.zarr", "blosc", "[5, 6, 7] i32", &[5, 6, 7]),
    ("v2.zarr/zlib", "", "[5, 6, 7] u16", &[3, 6, 7]),
    ("v3.zarr", "inner/sharded", "[5, 6, 7] f32", &[2, 3, 4]),
];

#[test]
fn every_sample_holds_the_pattern() {
    for &(file, variable, expected_form, chunk_shape) in PATTERNS {
        let source = open(&sample(file), variable);
        assert_eq!(form(&*source), expected_form, "{file} {variable}");
        assert_eq!(source.chunk_shape().unwrap(), chunk_shape, "{file} {variable}");
        let found = values(&*source);
        let pattern: Vec<_> = (0..found.len()).map(|i| (i * 7 % 251) as f64).collect();
        assert_eq!(found, pattern, "{file} {variable}");
    }
}

#[test]
fn the_format_is_recognised_whatever_the_name() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("misnamed.npy");
    for &(file, variable, expected_form, _) in PATTERNS.iter().filter(|p| sample(p.0).is_file()) {
        std::fs::copy(sample(file), &path).unwrap();
        assert_eq!(form(&*open(&path, variable)), expected_form);
    }
}

#[test]
fn netcdf_metadata_is_the_same_in_every_version() {
    for file in ["cdf1.nc", "cdf2.nc", "cdf5.nc", "netcdf4.nc"] {
        let source = open(&sample(file), "");
        let heat = &source.schema().attributes[0];
        assert_eq!(source.schema().axis_names, ["time", "y", "x"]);
        assert_eq!((&*heat.name, heat.units.as_deref()), ("heat", Some("K")));
        assert_eq!((heat.scale, heat.offset), (Some(0.5), Some(270.0)));
        assert_eq!(heat.fill, Some(vec![0xff, 0xff]));
        assert_eq!(json!(heat.metadata), json!({"valid_range": [0, 250]}));
    }
}

#[test]
fn cells_that_were_never_written_hold_the_fill_value() {
    let found = |file, variable| values(&*open(&sample(file), variable));
    assert_eq!(found("earliest.h5", "holes"), [9.0, 9.0, 1.0, 2.0]);
    assert_eq!(found("latest.h5", "holes"), [9.0, 9.0, 1.0, 2.0]);
    assert_eq!(found("v3.zarr", "holes"), [9.0, 9.0, 1.0, 9.0, 9.0, 9.0, 9.0, 9.0]);
    for file in ["cdf1.nc", "netcdf4.nc"] {
        assert_eq!(found(file, "periods"), [&[1.0, 2.0, 3.0, 4.0][..], &[-32767.0; 6]].concat());
    }
}

#[test]
fn geotiff_bands_keep_their_nodata_scale_and_place() {
    let source = open(&sample("plain.tif"), "");
    let [first, second] = &source.schema().attributes[..] else { panic!("there are two bands") };
    assert_eq!((&*first.name, first.scale, &first.fill), ("band1", None, &Some(vec![255])));
    assert_eq!((&*second.name, second.scale), ("band2", Some(0.25)));
    assert_eq!(second.metadata["crs"], "EPSG:32618");
    assert_eq!(second.metadata["geotransform"], json!([1000.0, 30.0, 0.0, 5000.0, 0.0, -20.0]));
}

#[test]
fn fits_scaling_is_metadata() {
    let source = open(&sample("image.fits"), "");
    let image = &source.schema().attributes[0];
    assert_eq!((image.scale, image.offset), (Some(0.5), Some(10.0)));
    assert_eq!((image.units.as_deref(), &image.fill), (Some("Jy/beam"), &Some(vec![0xff, 0xff])));
    assert_eq!(image.metadata["OBSERVER"], "O'Hara ".repeat(12) + "x");
}

#[test]
fn zarr_v2_axes_are_named_as_xarray_does() {
    let source = open(&sample("v2.zarr"), "blosc");
    assert_eq!(source.schema().axis_names, ["t", "y", "x"]);
    assert_eq!(json!(source.schema().attributes[0].metadata), json!({"missing_value": "NaN"}));
}

#[test]
fn a_missing_or_wrong_choice_is_explained() {
    for (file, variable, words) in [
        ("stored.npz", "", "\n  a      u16  [5, 6, 7]\n  b      f32  [5, 6, 7]\n  label  text []"),
        ("stored.npz", "", "`--variable a` (`variable` in an experiment file)"),
        ("latest.h5", "", "outer/inner/plain  i32  [5, 6, 7]"),
        ("v3.zarr", "", "inner/sharded  f32  [5, 6, 7]"),
        ("cdf1.nc", "haet", "did you mean `heat`?"),
        ("netcdf4.nc", "height", "variable `height`: it is a single value"),
        ("image.fits", "1", "holds no image"),
        ("v2.zarr/zlib", "zlib", "leave out `--variable`"),
    ] {
        let error = refusal(&sample(file), variable);
        assert!(error.contains(words), "{error}");
    }
}
