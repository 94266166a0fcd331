//! `tilelab join`

use serde_json::{Value as Json, json};

use crate::workspace::Workspace;

fn layer(geometries: impl IntoIterator<Item = Json>) -> Json {
    let feature = |geometry| json!({ "type": "Feature", "properties": {}, "geometry": geometry });
    let features: Vec<Json> = geometries.into_iter().map(feature).collect();
    json!({ "type": "FeatureCollection", "features": features })
}

fn point(x: u32, y: u32) -> Json {
    json!({ "type": "Point", "coordinates": [x, y] })
}

/// Two squares side by side, and points in the first, nowhere, on the shared edge and 3 beyond.
fn workspace() -> Workspace {
    let square = |x: u32| {
        let ring = [[x, 0], [x + 2, 0], [x + 2, 2], [x, 2], [x, 0]];
        json!({ "type": "Polygon", "coordinates": [ring] })
    };
    let space = Workspace::new();
    space.write("squares.geojson", layer([square(0), square(2)]).to_string());
    let points = [point(1, 1), Json::Null, point(2, 1), point(7, 1)];
    space.write("points.geojson", layer(points).to_string());
    space
}

fn arguments(rest: &str) -> Vec<&str> {
    let start = ["join", "points.geojson", "squares.geojson", "--out", "pairs.csv"];
    start.into_iter().chain(rest.split(' ')).collect()
}

#[test]
fn every_algorithm_writes_the_same_sorted_pairs() {
    let space = workspace();
    for algorithm in space.json(&["list", "join"])["join"].as_array().unwrap() {
        let name = algorithm["name"].as_str().unwrap();
        let report = space.json(&arguments(&format!("--predicate intersects --algorithm {name}")));
        assert_eq!(space.text("pairs.csv"), "left,right\n0,0\n2,0\n2,1\n");
        assert_eq!(report["pairs"], 3);
        assert_eq!(report["algorithm"], if name == "auto" { "nested-loop" } else { name });
        for key in ["load_seconds", "build_seconds", "join_seconds"] {
            assert!(report[key].is_f64(), "{key}");
        }
    }
    assert_eq!(space.list("."), ["pairs.csv", "points.geojson", "squares.geojson"]);
}

#[test]
fn predicates_are_names_patterns_or_distances() {
    let space = workspace();
    let cases = [
        ("within", "0,0\n"),
        ("F0*******", "2,0\n2,1\n"),
        ("disjoint", "0,1\n3,0\n3,1\n"),
        ("within-distance --distance 3", "0,0\n0,1\n2,0\n2,1\n3,1\n"),
        ("within-distance:0.5", "0,0\n2,0\n2,1\n"),
        ("overlaps", ""),
    ];
    for (predicate, pairs) in cases {
        space.ok(&arguments(&format!("--predicate {predicate}")));
        assert_eq!(space.text("pairs.csv"), format!("left,right\n{pairs}"), "{predicate}");
    }
    space.write("points.geojson", layer([]).to_string());
    space.ok(&arguments("--predicate disjoint"));
    assert_eq!(space.text("pairs.csv"), "left,right\n");
}

#[test]
fn settings_reach_the_join_or_are_warned_of() {
    let space = workspace();
    let settings = "--predicate within --algorithm spinoja --tiles 2 --threads 3 --refiner plain";
    let settings = format!("{settings} --metric AreaOfMBR --schedule TileNLJ --json");
    let (report, warnings) = space.expect(0, &arguments(&settings));
    let report: Json = serde_json::from_str(&report).unwrap();
    let keys = ["partitioner", "tiles", "threads", "refiner"].map(|key| report[key].clone());
    assert_eq!(json!(keys), json!(["mod-quadtree", 2, 3, "plain"]));
    assert!(!warnings.contains("ignores"), "{warnings}");
    let (_, warnings) = space.expect(0, &arguments(&format!("{settings} --partitioner grid")));
    assert!(warnings.contains("`spinoja` with `grid` ignores --metric"), "{warnings}");
    let (_, warnings) = space.expect(0, &arguments("--predicate within --refiner boxes"));
    assert!(warnings.contains("inexact"), "{warnings}");
}

#[test]
fn a_self_join_larger_than_the_sort_memory_comes_out_in_order() {
    let space = Workspace::new();
    space.write("p.geojson", layer((0..200).map(|i| point(i % 20, i / 20))).to_string());
    let command = "join p.geojson ./p.geojson --predicate disjoint --out p.csv --sort-memory 1k";
    space.ok(&command.split(' ').collect::<Vec<_>>());
    let others = |a| (0..200).filter(move |&b| b != a).map(move |b| format!("{a},{b}\n"));
    let pairs: String = (0..200).flat_map(others).collect();
    assert!(space.text("p.csv") == format!("left,right\n{pairs}"));
    // Only a layer that is loaded once has each pair tested in one order.
    let command = "join p.geojson ./p.geojson --predicate within-distance:99 --out p.csv";
    let report = space.json(&command.split(' ').collect::<Vec<_>>());
    assert_eq!(json!([report["pairs"], report["candidates"]]), json!([200 * 200, 200 * 201 / 2]));
}

#[test]
fn bad_input_is_refused_and_leaves_the_old_output() {
    let space = workspace();
    space.write("pairs.csv", "old");
    let cases = [
        ("--predicate intersect", "intersects"),
        ("--predicate within-distance", "needs a distance"),
        ("--predicate within-distance --distance -1", "0 or more"),
        ("--predicate within --distance 1", "takes no --distance"),
        ("--predicate within --algorithm spinoza", "spinoja"),
        ("--predicate within --partitioner gird", "grid"),
        ("--predicate within --metric area", "area-of-mbr"),
    ];
    for (rest, message) in cases {
        space.fails(&arguments(rest), &[message]);
    }
    space.expect(2, &arguments("--predicate within --tiles 0"));
    for (out, message) in
        [("points.geojson", "one of the inputs"), (".", "folder"), ("no/p.csv", "no/p.csv")]
    {
        let mut arguments = arguments("--predicate within");
        arguments[4] = out;
        space.fails(&arguments, &[message]);
    }
    let mut projected = layer([point(500_000, 4_000_000)]);
    projected["crs"] = json!({ "type": "name", "properties": { "name": "EPSG:32617" } });
    space.write("points.geojson", projected.to_string());
    space.fails(&arguments("--predicate within"), &["32617", "squares.geojson"]);
    assert_eq!(space.text("pairs.csv"), "old");
}

#[test]
fn a_missing_point_keeps_its_row_and_a_rounded_merge_is_warned_of() {
    let here = Workspace::new();
    here.write(
        "both.csv",
        "wkt\n\"GEOMETRYCOLLECTION(POLYGON((0 0,3 0,0 1,0 0)),POLYGON((1 0,2 0,2 2,1 2,1 0)))\"\n",
    );
    for (name, text) in
        [("xy.csv", "x,y\n9,9\n,\n1.5,1\n"), ("bare.wkt", "None\nPOINT (9 9)\nPOINT (1.5 1)\n")]
    {
        here.write(name, text);
        let (_, warnings) =
            here.expect(0, &["join", name, "both.csv", "--predicate", "within", "--out", "p.csv"]);
        assert_eq!(here.text("p.csv"), "left,right\n2,0\n");
        assert!(warnings.contains("the crossings are rounded"), "{warnings}");
    }
}
