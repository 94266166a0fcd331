//! Shapefiles, written here byte by byte.

use tilelab_engine::{geometry::Point, layer::Values};

use super::*;

const OUTER: &[[f64; 2]] = &[[0.0, 0.0], [0.0, 9.0], [9.0, 9.0], [9.0, 0.0], [0.0, 0.0]];
const LAKE: &[[f64; 2]] = &[[1.0, 1.0], [8.0, 1.0], [8.0, 8.0], [1.0, 1.0]];
const ISLAND: &[[f64; 2]] = &[[5.0, 2.0], [7.0, 4.0], [7.0, 2.0], [5.0, 2.0]];
const APART: &[[f64; 2]] = &[[20.0, 0.0], [21.0, 1.0], [21.0, 0.0], [20.0, 0.0]];

fn point(x: f64) -> Vec<u8> {
    [&1_u32.to_le_bytes()[..], bytemuck::bytes_of(&Point::new(x, 0.0))].concat()
}

fn paths(code: u32, paths: &[&[[f64; 2]]]) -> Vec<u8> {
    let vertices = paths.concat();
    let mut numbers = vec![code, 0, 0, 0, 0, 0, 0, 0, 0, paths.len() as u32, vertices.len() as u32];
    numbers.extend((0..paths.len()).map(|part| paths[..part].concat().len() as u32));
    let z_or_m = vec![0x40; if code > 10 { 16 + 8 * vertices.len() } else { 0 }];
    [bytemuck::cast_slice(&numbers), bytemuck::cast_slice(&vertices), &z_or_m[..]].concat()
}

/// The `.shp` and the `.shx`.
fn shapes(records: &[Vec<u8>]) -> [Vec<u8>; 2] {
    let words = |bytes: usize| (bytes as u32 / 2).to_be_bytes();
    let [mut shp, mut shx] = [vec![0; 100], vec![0; 100]];
    for (number, record) in (1_u32..).zip(records) {
        shx.extend([words(shp.len()), words(record.len())].concat());
        shp.extend([&number.to_be_bytes()[..], &words(record.len()), record].concat());
    }
    [shp, shx].map(|mut file| {
        let length = words(file.len());
        file[..4].copy_from_slice(&9994_u32.to_be_bytes());
        file[24..28].copy_from_slice(&length);
        file
    })
}

/// Each record is a mark of deletion, a NAME of six bytes and a COUNT of three.
fn table(records: &[&[u8; 10]]) -> Vec<u8> {
    let mut dbf = vec![0; 97];
    (dbf[0], dbf[4], dbf[8], dbf[10], dbf[96]) = (3, records.len() as u8, 97, 10, 0x0d);
    dbf[32..49].copy_from_slice(b"NAME\0\0\0\0\0\0\0C\0\0\0\0\x06");
    dbf[64..81].copy_from_slice(b"COUNT\0\0\0\0\0\0N\0\0\0\0\x03");
    records.iter().for_each(|record| dbf.extend(*record));
    dbf
}

/// Reads the first of these files.
fn read(files: &[(&str, &[u8])], options: &LayerOptions) -> Result<Loaded> {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, bytes)| fs::write(folder.path().join(name), bytes).unwrap());
    layer::read(&folder.path().join(files[0].0), options)
}

fn geometries(records: &[Vec<u8>]) -> Layer {
    read(&[("a.shp", &shapes(records)[0])], &treating(Invalid::Refuse)).unwrap().0
}

#[test]
fn holes_are_assigned_by_containment_whatever_their_order_and_winding() {
    let expected = "MULTIPOLYGON (((5 2, 7 2, 7 4)), ((0 0, 9 0, 9 9, 0 9), (1 1, 8 8, 8 1)), \
                    ((20 0, 21 0, 21 1)))";
    let turned = |ring: &[[f64; 2]]| ring.iter().rev().copied().collect::<Vec<_>>();
    let layer = geometries(&[
        paths(5, &[ISLAND, OUTER, APART, LAKE]),
        paths(5, &[LAKE, ISLAND, OUTER, APART]),
        paths(5, &[ISLAND, OUTER, &turned(LAKE), APART]),
        paths(5, &[&turned(ISLAND), &turned(OUTER), &turned(APART), &turned(LAKE)]),
    ]);
    assert_rows(&layer, &[expected; 4]);
}

#[test]
fn z_and_m_are_left_out_and_null_shapes_keep_their_rows() {
    let layer = geometries(&[paths(15, &[APART]), vec![0; 4], paths(23, &[&APART[..2]])]);
    assert_rows(&layer, &["POLYGON ((20 0, 21 0, 21 1))", EMPTY, "LINESTRING (20 0, 21 1)"]);
    assert_eq!(geometries(&[]).geometries.len(), 0);
}

#[test]
fn code_pages_are_obeyed_and_names_may_be_in_capitals() {
    let [shp, shx] = shapes(&[point(1.0)]);
    let dbf = table(&[b" caf\xe9   12"]);
    let labels = [
        ("WINDOWS-1252", "café"),
        ("latin1\r\n", "café"),
        ("ANSI 1251", "cafй"),
        ("88591", "café"),
        ("OEM 850", "cafÚ"),
    ];
    for (label, name) in labels {
        let files =
            [("A.SHP", &shp[..]), ("A.SHX", &shx), ("a.DBF", &dbf), ("A.CPG", label.as_bytes())];
        let (layer, warnings) = read(&files, &LayerOptions::default()).unwrap();
        assert_eq!((texts(&layer, "name"), warnings), (vec![name.to_owned()], vec![]));
    }
    let (layer, warnings) =
        read(&[("a.shp", &shp), ("a.dbf", &dbf)], &LayerOptions::default()).unwrap();
    assert_eq!(texts(&layer, "name"), ["café"]);
    assert_says(&warnings[0], &["Windows-1252", ".cpg"]);
}

#[test]
fn deleted_records_keep_their_rows_even_without_attributes() {
    let [shp, _] = shapes(&[point(1.0), point(2.0), point(3.0)]);
    let dbf = table(&[b" 007     1", b"*b       2", b" c     ***"]);
    let files = [("a.shp", &shp[..]), ("a.dbf", &dbf)];
    let (layer, warnings) = read(&files, &LayerOptions::default()).unwrap();
    assert_rows(&layer, &["POINT (1 0)", EMPTY, "POINT (3 0)"]);
    assert_eq!(texts(&layer, "NAME"), ["007", "", "c"]);
    assert_eq!(layer.attributes.get("COUNT").unwrap(), &Values::Integer(vec![Some(1), None, None]));
    assert_says(&warnings[0], &["deletion", "row 1"]);
    let (bare, _) = read(&files, &options(|options| options.skip_attributes = true)).unwrap();
    assert_eq!(bare, Layer::from(layer.geometries));
}

#[test]
fn the_index_says_where_an_edited_record_went() {
    let [shp, mut shx] = shapes(&[point(1.0), point(2.0), point(3.0)]);
    shx.copy_within(116..124, 100);
    shx.truncate(116);
    shx[27] -= 4;
    let (layer, _) = read(&[("a.shp", &shp), ("a.shx", &shx)], &LayerOptions::default()).unwrap();
    assert_rows(&layer, &["POINT (3 0)", "POINT (2 0)"]);
}

#[test]
fn any_of_its_files_cut_anywhere_is_an_error() {
    let [shp, shx] = shapes(&[point(1.0), paths(5, &[OUTER, LAKE])]);
    let dbf = table(&[b" a       1", b" b       2"]);
    let whole = [("a.shp", &shp[..]), ("a.shx", &shx), ("a.dbf", &dbf)];
    for (cut, files) in [(0, 1), (0, 3), (1, 3), (2, 3)] {
        for length in 0..whole[cut].1.len() {
            let mut parts = whole;
            parts[cut].1 = &parts[cut].1[..length];
            assert_says(read(&parts[..files], &LayerOptions::default()).unwrap_err(), &["a.shp"]);
        }
    }
    assert_refused("a.shp", &shp[..128], &["record 2 (row 1)"]);
    for records in [&[b" a       1"][..], &[b" a       1"; 3]] {
        let uneven = read(&[whole[0], ("a.dbf", &table(records))], &LayerOptions::default());
        assert_says(uneven.unwrap_err(), &["record", ".dbf"]);
    }
}

#[test]
fn no_changed_byte_makes_the_reader_panic() {
    let [shp, _] = shapes(&[paths(5, &[OUTER, LAKE, ISLAND])]);
    let dbf = table(&[b" a       1"]);
    for at in 0..shp.len() + dbf.len() {
        for byte in [0x01, 0x7f, 0xff] {
            let mut both = [&shp[..], &dbf].concat();
            both[at] = byte;
            let (shp, dbf) = both.split_at(shp.len());
            match read(&[("a.shp", shp), ("a.dbf", dbf)], &LayerOptions::default()) {
                Ok((layer, _)) => assert_eq!(layer.geometries.len(), 1),
                Err(error) => assert!(!error.message().contains("gave up"), "byte {at}"),
            }
        }
    }
}

#[test]
fn a_zip_archive_may_hold_several() {
    let read =
        |name: &str| layer::read(&sample("two.zip"), &options(|o| o.layer = Some(name.into())));
    let (layer, warnings) = read("few").unwrap();
    assert_rows(&layer, &["POINT (0 0)", "POINT (1 0)"]);
    assert_eq!((texts(&layer, "n"), warnings), (vec!["0".into(), "1".into()], vec![]));
    assert_eq!(layer.crs.unwrap().unit(), Some("metre"));
    assert_says(read("mony").unwrap_err(), &["did you mean `many`"]);
    assert_refused(
        "two.zip",
        fs::read(sample("two.zip")).unwrap(),
        &["2 layers: few, many", "--layer"],
    );
}
