//! WKB, FlatGeobuf, GeoParquet and GeoPackage, as other programs write them.

use std::io::Read;

use tilelab_engine::layer::Values;

use super::*;

const POLYGONS: &str = "MULTIPOLYGON (((0 0, 9 0, 9 9), (5 1, 8 4, 8 1)), ((10 0, 11 0, 11 1)))";
const MIXED: [&str; 5] = [
    "POINT (1 2)",
    EMPTY,
    "MULTILINESTRING ((0 0, 1 1), (2 2, 3 3, 4 2))",
    POLYGONS,
    "GEOMETRYCOLLECTION (MULTIPOINT (5 5, 6 6), LINESTRING (0 0, 1 0))",
];

fn geopackage() -> Vec<u8> {
    let (packed, mut bytes) = (fs::File::open(sample("two.gpkg.gz")).unwrap(), Vec::new());
    flate2::read::GzDecoder::new(packed).read_to_end(&mut bytes).unwrap();
    bytes
}

fn named(layer: &str) -> LayerOptions {
    options(|options| options.layer = Some(layer.into()))
}

#[test]
fn every_format_gives_the_same_rows_and_attributes() {
    let packaged = layer::read(&sample("two.gpkg.gz"), &named("mixed")).unwrap();
    let all = [load(&sample("mixed.fgb")), load(&sample("mixed.parquet")), packaged];
    for ((layer, warnings), code) in all.into_iter().zip(["EPSG:32618", "EPSG:4326", "EPSG:32618"])
    {
        assert_rows(&layer, &MIXED);
        assert_eq!(texts(&layer, "name"), ["Zürich", "", "007", "d", "e"]);
        let counts = Values::Integer([1, -2, 3, 4, 1 << 40].map(Some).into());
        assert_eq!(layer.attributes.get("count").unwrap(), &counts);
        assert_eq!(texts(&layer, "share"), ["0.5", "1", "2", "3", "4"]);
        assert_eq!(layer.crs.unwrap().code(), Some(code));
        assert_says(warnings.concat(), &["null or empty", "row 1"]);
    }
}

#[test]
fn parquet_has_dates_and_decimals_but_no_lists() {
    let (layer, warnings) = load(&sample("mixed.parquet"));
    assert_eq!([&texts(&layer, "day")[4], &texts(&layer, "price")[4]], ["2020-02-29", "-1.25"]);
    assert_says(&warnings[0], &["tags", "left out"]);
}

#[test]
fn every_native_encoding_of_geoparquet_is_read() {
    let (line, island) = ("LINESTRING (0 0, 1 1)", "POLYGON ((10 0, 11 0, 11 1))");
    for (encoding, first, last) in [
        ("point", "POINT (1 2)", "POINT (3 4)"),
        ("multipoint", "MULTIPOINT (0 0, 1 1)", "POINT (3 4)"),
        ("linestring", line, "LINESTRING (0 0, 9 0, 9 9, 0 0)"),
        ("multilinestring", "MULTILINESTRING ((0 0, 1 1), (5 1, 8 4, 8 1, 5 1))", line),
        ("polygon", "POLYGON ((0 0, 9 0, 9 9), (5 1, 8 4, 8 1))", island),
        ("multipolygon", POLYGONS, island),
    ] {
        let (layer, _) = load(&sample(&format!("{encoding}.parquet")));
        assert_rows(&layer, &[first, EMPTY, EMPTY, last]);
    }
}

#[test]
fn the_index_of_a_flatgeobuf_is_passed_over() {
    let (layer, _) = load(&sample("indexed.fgb"));
    assert_eq!(layer.geometries.coordinates().iter().map(|point| point.x).sum::<f64>(), 190.0);
}

#[test]
fn a_geopackage_of_several_layers_needs_a_choice() {
    assert_refused("a.gpkg", geopackage(), &["2 layers: mixed, other", "--layer"]);
    assert!(try_file("a #1?.gpkg", geopackage(), &named("OTHER")).unwrap().0.is_in_degrees());
}

/// Each with its options, its number of rows, and a step that makes for a quick test.
fn victims() -> Vec<(&'static str, Vec<u8>, LayerOptions, usize, usize)> {
    let stored = |name, options, rows| (name, fs::read(sample(name)).unwrap(), options, rows, 3);
    vec![
        stored("mixed.fgb", LayerOptions::default(), 5),
        stored("mixed.parquet", LayerOptions::default(), 5),
        stored("multipolygon.parquet", LayerOptions::default(), 4),
        stored("two.zip", named("few"), 2),
        ("a.gpkg", geopackage(), named("mixed"), 5, 509),
    ]
}

#[test]
fn a_file_that_is_cut_short_is_an_error() {
    for (name, bytes, options, _, step) in victims() {
        for length in (0..bytes.len()).rev().step_by(step).chain([4096]) {
            let cut = &bytes[..length.min(bytes.len() - 1)];
            assert_says(try_file(name, cut, &options).unwrap_err(), &[name]);
        }
    }
    let whole = fs::read(sample("mixed.fgb")).unwrap();
    assert_refused("a.fgb", &whole[..whole.len() - 9], &["record 5 (row 4)"]);
}

#[test]
fn a_changed_byte_gives_an_error_or_all_rows() {
    for (name, bytes, options, rows, step) in victims() {
        for at in (0..bytes.len()).step_by(step) {
            let mut changed = bytes.clone();
            changed[at] ^= [0xff, 0x01, 0x80, 0x7e][at % 4];
            match try_file(name, changed, &options) {
                Ok((layer, _)) => assert_eq!(layer.geometries.len(), rows, "{name}, byte {at}"),
                Err(error) => assert_says(error, &[name]),
            }
        }
    }
}

#[test]
fn wkb_comes_back_as_it_was_and_no_part_of_it_passes() {
    let rows = column(&MIXED);
    let mut copy = Geometries::default();
    for wkb in rows.iter().map(|row| row.to_wkb()) {
        assert!((0..wkb.len()).all(|length| copy.row().wkb(&wkb[..length]).is_err()));
        copy.row().wkb(&wkb).unwrap().finish().unwrap();
    }
    assert_eq!(copy, rows);
    assert_eq!([0, 1, 2, 3, 4].map(|row| rows.get(row).to_wkb()[1]), [1, 7, 5, 6, 7]);
    assert!(copy.row().wkb(b"\x01\x02\0\0\0\xff\xff\xff\xff").is_err());
    assert!(copy.row().wkb(&b"\x01\x07\0\0\0\x01\0\0\0".repeat(100_000)).is_err());
}
