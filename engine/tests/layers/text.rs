//! GeoJSON and delimited text.

use tilelab_engine::layer::Values;

use super::*;

const COLLECTION: &str = r#"{"features": [
  {"properties": {"a": 1, "b": "x\"\u00e9"}, "id": 7, "type": "Feature",
   "geometry": {"coordinates": [[[0, 0, 9], [2e0, 0, 9], [2, 2, 9], [0, 2, 9]]], "type": "Polygon"}},
  {"type": "Feature", "geometry": {"type": "GeometryCollection", "geometries": [
    {"type": "MultiPoint", "coordinates": [[1, 2], [3, 4]]},
    {"type": "MultiLineString", "coordinates": [[[0, 0], [1, 1]], []]}]},
   "properties": {"c": [1, {"d": null}], "a": 2.5, "b": true}, "bbox": [0, 0, 3, 4]}
], "type": "FeatureCollection", "crs": {"type": "name", "properties": {"name": "EPSG:3857"}}}"#;

#[test]
fn geojson_members_come_in_any_order_and_columns_widen() {
    let utf16: Vec<u8> = COLLECTION.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [COLLECTION.into(), format!("\u{feff}{COLLECTION}").into_bytes(), utf16] {
        let (layer, warnings) = file("a.json", bytes);
        let second = "GEOMETRYCOLLECTION (MULTIPOINT (1 2, 3 4), LINESTRING (0 0, 1 1))";
        assert_rows(&layer, &[SQUARE, second]);
        assert_eq!(layer.attributes.get("a").unwrap(), &Values::Real(vec![Some(1.0), Some(2.5)]));
        assert_eq!(texts(&layer, "b"), ["x\"é", "true"]);
        assert_eq!(texts(&layer, "c"), ["", r#"[1,{"d":null}]"#]);
        assert_eq!(texts(&layer, "id"), ["7", ""]);
        assert_eq!((layer.crs.unwrap().code(), warnings), (Some("EPSG:3857"), vec![]));
    }
}

#[test]
fn geojson_may_be_a_bare_feature_or_geometry_or_a_sequence() {
    let point = r#"{"type":"Point","coordinates":[1,2]}"#;
    let feature = format!(r#"{{"type":"Feature","properties":null,"geometry":{point}}}"#);
    for (text, rows) in [
        (point.to_owned(), 1),
        (feature.clone(), 1),
        (format!("{feature}\r\n{point}\r\n"), 2),
        (format!("\x1e{feature}\n\x1e{feature}\n"), 2),
        (format!("[{feature},{feature},{feature}]"), 3),
    ] {
        assert_rows(&file("a.txt", text).0, &vec!["POINT (1 2)"; rows]);
    }
}

#[test]
fn geojson_cut_anywhere_is_an_error() {
    for length in 0..COLLECTION.len() {
        assert_refused("a.geojson", &COLLECTION[..length], &[]);
    }
    assert_refused("a.geojson", &COLLECTION[..300], &["record 2 (row 1)", "line 5", "ends"]);
}

#[test]
fn malformed_geojson_is_an_error() {
    let deep = format!(r#"{{"type":"Point","coordinates":{}"#, "[".repeat(100_000));
    for (text, says) in [
        (r#"{"type":"Polygon","coordinates":[[0,0],[1,0],[1,1]]}"#, "nested 2 deep, not 3"),
        (r#"{"type":"LineString","coordinates":[[0,0],[[1,0]]]}"#, "as deeply"),
        (r#"{"type":"Point","coordinates":[1]}"#, "second coordinate"),
        (r#"{"type":"Point","coordinates":["1","2"]}"#, "a number"),
        (r#"{"type":"Point","coordinates":[1e99,2]}"#, "beyond"),
        (r#"{"type":"Pont","coordinates":[1,2]}"#, "did you mean `Point`"),
        (r#"{"type":"Point"}"#, "no `coordinates`"),
        (r#"{"type":"Topology","objects":{}}"#, "TopoJSON"),
        (r#"{"error":"not found"}"#, "no `type`"),
        (r#"{"type":"FeatureCollection"}"#, "lacks a member"),
        (&deep, "less nesting"),
    ] {
        assert_refused("a.geojson", text, &[says, "record 1"]);
    }
}

#[test]
fn a_column_may_hold_wkt_or_hexadecimal_wkb() {
    let text = "id,location\n1,\"SRID=4326;MULTIPOINT((1 2), (3 4))\"\n2,\n\
        3,0101000020E6100000000000000000F03F0000000000000040\n\
        4,\\x00000003e93ff000000000000040000000000000004008000000000000\n";
    let (layer, _) = file("a.csv", text);
    assert_rows(&layer, &["MULTIPOINT (1 2, 3 4)", EMPTY, "POINT (1 2)", "POINT (1 2)"]);
    assert!(layer.is_in_degrees() && layer.attributes.get("location").is_err());
}

#[test]
fn coordinate_columns_are_found_by_name_and_codes_keep_their_zeros() {
    let text =
        "COUNTY|SOURCE_LAT_DEC|PRIM_LAT_DEC|PRIM_LONG_DEC|ELEV\n017|1|37.5|-80|891\n120||||\n";
    let (layer, _) = file("a.txt", text);
    assert_rows(&layer, &["POINT (-80 37.5)", EMPTY]);
    assert_eq!(texts(&layer, "county"), ["017", "120"]);
    assert_eq!(layer.attributes.get("elev").unwrap(), &Values::Integer(vec![Some(891), None]));
    assert!(layer.is_in_degrees());

    let chosen = options(|o| (o.x, o.y) = (Some("rechts".into()), Some("hoch".into())));
    let (layer, _) = try_file("a.csv", "Hoch;Rechts\n1,5;2,25\n", &chosen).unwrap();
    assert_rows(&layer, &["POINT (2.25 1.5)"]);
    assert_eq!(layer.crs, None);
}

#[test]
fn malformed_delimited_text_is_an_error_at_its_line() {
    let nested = format!("wkt\n{}", "GEOMETRYCOLLECTION (".repeat(10_000));
    for (text, says) in [
        ("id,wkt\n1,POINT (1 2)\n2,POINT (1\n", &["a.csv:3", "a number"][..]),
        ("id,wkt\n1,\"LINESTRING (1 2, 3", &["a.csv:2"]),
        ("id,wkt\n1,POINT (1 2) x\n", &["a.csv:2", "its end"]),
        ("id,wkt\n1,\"CIRCULARSTRING (0 0, 1 1, 2 0)\"\n", &["CONVERT_TO_LINEAR"]),
        ("id,wkt\n1,0101000000\n", &["a.csv:2", "cut short"]),
        ("x,y\n1,2\n3,north\n", &["a.csv:3", "north"]),
        ("a,b\n1,2\n", &["--geometry", "a, b"]),
        ("1\tPOINT (1 2)\n2\tPOINT (3 4)\n", &["no header"]),
        ("POINT (1 2)\nPOINT (3", &["record 2", "line 2"]),
        ("wkt\nSRID=4326;POINT (1 2)\nSRID=3857;POINT (1 2)\n", &["SRID 3857"]),
        ("<?xml version='1.0'?><kml/>", &["XML", "ogr2ogr"]),
        (&nested, &["less deeply"]),
    ] {
        assert_refused("a.csv", text, says);
    }
}
