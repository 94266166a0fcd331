//! Ordinary input that has broken other tools.

use tilelab_engine::predicate::{Location, Predicate, Prepared, relate};

use super::*;

fn lines(rows: &[&str]) -> Loaded {
    file("a.wkt", rows.join("\n"))
}

/// The named predicates that hold.
fn relations(left: &str, right: &str) -> String {
    let (layer, warnings) = lines(&[left, right]);
    assert_eq!(warnings, [""; 0]);
    let holds =
        |predicate: &Predicate| predicate.holds(layer.geometries.get(0), layer.geometries.get(1));
    Predicate::named().filter(holds).map(|name| name.to_string()).collect::<Vec<_>>().join(" ")
}

#[test]
fn null_empty_and_nan_rows_deep_in_a_file_keep_their_numbers_and_match_nothing() {
    let mut geometries = vec![r#"{"type":"Point","coordinates":[1,1]}"#; 30_000];
    geometries[20_000] = "null";
    geometries[25_000] = r#"{"type":"Polygon","coordinates":[]}"#;
    geometries[29_998] = r#"{"type":"LineString","coordinates":[[1,1],[NaN,2]]}"#;
    let feature = |geometry| format!("{{\"type\":\"Feature\",\"geometry\":{geometry}}}\n");
    let (layer, warnings) = file("a.geojsonl", geometries.iter().map(feature).collect::<String>());
    assert_says(&warnings[0], &["2 rows with a null or empty", "rows 20000, 25000"]);
    assert_says(&warnings[1], &["1 row with", "NaN", "row 29998"]);
    let rows = &layer.geometries;
    assert_eq!((rows.len(), rows.boxes().count()), (30_000, 29_997));
    for row in [20_000, 25_000, 29_998] {
        assert!(Predicate::named().all(|name| !name.holds(rows.get(row), rows.get(0))));
    }
}

#[test]
fn a_layer_may_have_no_rows() {
    let collection = r#"{"type":"FeatureCollection","features":[]}"#;
    for (name, text) in [("a.geojson", collection), ("a.csv", "id,wkt\n"), ("a.geojsonl", "")] {
        assert_eq!(file(name, text).0.geometries.len(), 0);
    }
}

#[test]
fn lines_and_polygons_on_a_boundary_only_touch() {
    let frame = "POLYGON ((-1 -1, 3 -1, 3 3, -1 3, -1 -1), (0 0, 0 2, 2 2, 2 0, 0 0))";
    assert_eq!(relations("LINESTRING (0 4, 4 0)", SQUARE), "intersects touches");
    assert_eq!(relations("LINESTRING (0 0, 0 2)", frame), "intersects touches covered-by");
    assert_eq!(relations(SQUARE, frame), "intersects touches");
}

#[test]
fn winding_negative_zero_and_repeated_vertices_change_nothing() {
    let clean = "POLYGON ((0 0, 9 0, 9 9, 0 0), (5 1, 8 4, 8 1, 5 1))";
    let untidy = "POLYGON ((-0.0 0, 9 -0.0, 9 0, 9 9, 9 9, 0 0), (5 1, 8 1, 8 4, 5 1, 5 1))";
    let (layer, warnings) = lines(&[untidy]);
    assert_rows(&layer, &[clean]);
    assert_eq!(warnings, [""; 0]);
}

#[test]
fn the_point_where_two_parts_meet_is_on_the_boundary() {
    let (layer, warnings) =
        lines(&["MULTIPOLYGON (((0 0, 1 0, 1 1, 0 0)), ((1 1, 2 1, 2 2, 1 1)))"]);
    assert_eq!(warnings, [""; 0]);
    assert_eq!(Prepared::new(&layer.geometries).locate(0, [1.0, 1.0].into()), Location::Boundary);
}

#[test]
fn a_multi_line_contains_its_member() {
    let found = relations("MULTILINESTRING ((0 0, 3 1), (0 1, 3 0))", "LINESTRING (0 0, 3 1)");
    assert_eq!(found, "intersects contains covers");
}

#[test]
fn a_crossed_ring_is_repaired_skipped_or_refused() {
    let rows = [SQUARE, BOW_TIE, "POINT (7 7)", BOW_TIE, SQUARE];
    let halves = "MULTIPOLYGON (((0 0, 1 1, 0 2, 0 0)), ((1 1, 2 0, 2 2, 1 1)))";
    let read = |invalid| try_file("a.wkt", rows.join("\n"), &treating(invalid));
    let (layer, warnings) = read(Invalid::Repair).unwrap();
    assert_rows(&layer, &[SQUARE, halves, rows[2], halves, SQUARE]);
    assert_says(&warnings[0], &["a.wkt: repaired 2 rows", "rows 1, 3"]);
    let (layer, warnings) = read(Invalid::Skip).unwrap();
    assert_eq!(layer.geometries, column(&[SQUARE, EMPTY, rows[2], EMPTY, SQUARE]));
    assert_says(&warnings[0], &["skipped 2 rows", "rows 1, 3"]);
    assert_says(read(Invalid::Refuse).unwrap_err(), &["a.wkt", "(row 1)", "2 rows", "--invalid"]);
}

#[test]
fn z_m_collections_and_mixed_types_are_computed_in_the_plane() {
    let (layer, _) = lines(&[
        "POINT ZM (1 1 5 6)",
        "linestringm(0 0 1,3 3 2)",
        "GEOMETRYCOLLECTION Z (POINT Z (5 5 1), POLYGON Z ((0 0 1, 2 0 2, 2 2 3, 0 2 4, 0 0 1)))",
    ]);
    let both = format!("GEOMETRYCOLLECTION (POINT (5 5), {SQUARE})");
    assert_rows(&layer, &["POINT (1 1)", "LINESTRING (0 0, 3 3)", &both]);
    assert_eq!(relate(layer.geometries.get(0), layer.geometries.get(2)).to_string(), "0FFFFF212");
}

#[test]
fn the_polygons_of_a_collection_may_overlap_or_share_an_edge() {
    for other in ["POLYGON ((2 0, 3 0, 3 2, 2 2, 2 0))", "POLYGON ((1 0, 3 0, 3 2, 1 2, 1 0))"] {
        let both = format!("GEOMETRYCOLLECTION ({SQUARE}, {other})");
        assert_says(relations(&both, "POLYGON ((0 0, 3 0, 3 2, 0 2, 0 0))"), &["equals"]);
        assert!(try_file("a.wkt", both, &treating(Invalid::Refuse)).is_ok());
    }
    let crossed = format!("GEOMETRYCOLLECTION ({SQUARE}, {BOW_TIE})");
    assert!(try_file("a.wkt", crossed, &treating(Invalid::Refuse)).is_err());
}

#[test]
fn collapsed_rings_and_lines_count_as_invalid() {
    let (layer, warnings) = lines(&[
        "POLYGON ((0 0, 1 1, 0 0))",
        "POLYGON ((0 0, 2 0, 2 2, 0 2, 0 0), (1 1, 1 1, 1 1, 1 1))",
        "LINESTRING (3 3, 3 3)",
        "POLYGON ((0 0, 1 0, 2 0, 0 0))",
    ]);
    let flat = "LINESTRING (0 0, 1 0, 2 0, 0 0)";
    assert_rows(&layer, &["LINESTRING (0 0, 1 1, 0 0)", SQUARE, "POINT (3 3)", flat]);
    assert_says(&warnings[0], &["repaired 4 rows", "too few"]);
}
