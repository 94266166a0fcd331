//! `tilelab tracks join`

use tilelab_engine::text::time;
use tilelab_indexes::geofence::track_joins;

use crate::workspace::{Workspace, outside_data};

/// Row 0 is the square from 2 to 4, row 1 is empty, and row 2 runs from 4 to 9.
const ZONES: &str = r#"{"type": "FeatureCollection", "features": [
{"type": "Feature", "properties": {"opened": null, "closed": "2024-05-01T00:03:30Z"},
 "geometry": {"type": "Polygon", "coordinates": [[[2,0],[4,0],[4,2],[2,2],[2,0]]]}},
{"type": "Feature", "properties": {}, "geometry": null},
{"type": "Feature", "properties": {"opened": "2024-05-01 02:05+02:00", "closed": ""},
 "geometry": {"type": "Polygon", "coordinates": [[[4,0],[9,0],[9,2],[4,2],[4,0]]]}}]}"#;

/// Object 10 passes both zones, object 9 steps out of the first and back, and the last has one fix.
pub fn write_inputs(here: &Workspace) {
    let walks =
        [("10", &[0, 1, 2, 3, 4, 5, 6][..]), ("\"=cmd,\"\"x\"", &[3]), ("9", &[3, 3, 0, 3])];
    let mut text = "id,time,x,y\n".to_owned();
    for (id, walk) in walks {
        for (minute, x) in walk.iter().enumerate().rev() {
            text += &format!("{id},2024-05-01 00:0{minute}:00,{x},1\n");
        }
    }
    here.write("fixes.csv", text);
    here.write("zones.geojson", ZONES);
}

const JOIN: [&str; 6] = ["tracks", "join", "fixes.csv", "zones.geojson", "--out", "v.csv"];

/// The rows, with each time cut down to its minute.
fn visits(here: &Workspace, predicate: &str, options: &[&str]) -> Vec<String> {
    let json = here.json(&[&JOIN[..], &["--predicate", predicate], options].concat());
    let text = here.text("v.csv").replace("2024-05-01T00:0", "").replace(":00Z", "");
    let rows: Vec<_> = text.strip_prefix("object,polygon,first,last\n").unwrap().lines().collect();
    assert_eq!(json["visits"], rows.len());
    for key in ["load_seconds", "build_seconds", "join_seconds"] {
        assert!(json[key].as_f64().unwrap() >= 0.0);
    }
    rows.into_iter().map(String::from).collect()
}

#[test]
fn every_algorithm_writes_the_sorted_visits_of_each_predicate() {
    let here = Workspace::new();
    write_inputs(&here);
    let all = ["9,0,0,1", "9,0,3,3", "10,0,2,4", "10,2,4,6", "\"'=cmd,\"\"x\",0,0,0"];
    for algorithm in track_joins().iter() {
        assert_eq!(visits(&here, "visits", &["--algorithm", algorithm.name]), all);
    }
    assert_eq!(visits(&here, "enters", &[]), all[1..4]);
    assert_eq!(visits(&here, "leaves", &[]), [all[0], all[2]]);
    assert_eq!(visits(&here, "crosses", &[]), [all[2]]);
}

#[test]
fn the_interval_the_least_duration_and_lifespans_bound_visits() {
    let here = Workspace::new();
    write_inputs(&here);
    let between = ["--from", "2024-05-01T00:02:00Z", "--to", "2024-05-01T01:04:00+01:00"];
    assert_eq!(visits(&here, "enters", &between), ["9,0,3,3", "10,2,4,4"]);
    for least in ["120", "2m", "61s", "00:02:00"] {
        assert_eq!(visits(&here, "visits", &["--min-duration", least]), ["10,0,2,4", "10,2,4,6"]);
    }
    assert!(visits(&here, "visits", &["--min-duration", "1d"]).is_empty());
    let lifespans = ["--valid-from", "opened", "--valid-to", "closed"];
    assert_eq!(visits(&here, "visits", &lifespans)[2..4], ["10,0,2,3", "10,2,5,6"]);
    assert_eq!(visits(&here, "enters", &lifespans), ["9,0,3,3", "10,0,2,3"]);
    here.write("zones.geojson", r#"{"type": "FeatureCollection", "features": []}"#);
    assert!(visits(&here, "visits", &lifespans).is_empty());
}

#[test]
fn bad_input_is_refused_with_its_place_and_a_remedy() {
    let here = Workspace::new();
    write_inputs(&here);
    let fails = |options: &[&str], parts: &[&str]| {
        here.fails(&[&JOIN[..], &["--predicate", "enters"], options].concat(), parts);
    };
    here.fails(&[&JOIN[..], &["--predicate", "cross"]].concat(), &["did you mean `crosses`"]);
    fails(&["--algorithm", "pistol"], &["did you mean `piston`"]);
    for least in ["-5", "nan", "1 month"] {
        fails(&["--min-duration", least], &["--min-duration", "like 90s"]);
    }
    fails(&["--valid-from", "open"], &["zones.geojson", "did you mean `opened`"]);
    let lifespans = ["--valid-from", "opened", "--valid-to", "closed"];
    for (closed, parts) in [
        ("soon", ["zones.geojson: row 2, `closed`", "soon"]),
        ("2020-01-01", ["zones.geojson: row 2 ends", "other way round"]),
        ("01/02/2025", ["zones.geojson", "--valid-format dmy"]),
    ] {
        here.write(
            "zones.geojson",
            ZONES.replace(r#""closed": """#, &format!(r#""closed": "{closed}""#)),
        );
        fails(&lifespans, &parts);
    }
}

#[test]
fn degrees_against_a_projection_are_refused_and_data_that_lie_apart_get_a_warning() {
    let (here, join) = (Workspace::new(), [&JOIN[..], &["--predicate", "visits"]].concat());
    write_inputs(&here);
    let utm = r#"{"type": "FeatureCollection",
        "crs": {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32618"}},
        "features": [{"type": "Feature", "properties": {}, "geometry": {"type": "Polygon",
        "coordinates": [[[500000,4500000],[600000,4500000],[500000,4600000],[500000,4500000]]]}}]}"#;
    here.write("zones.geojson", utm);
    here.fails(&join, &["zones.geojson", "32618", "fixes are in degrees", "ogr2ogr"]);
    let (_, warnings) = here.expect(0, &[&join[..], &["--ignore-crs"]].concat());
    assert!(warnings.contains("no fix lies in the box of the polygons"), "{warnings}");

    here.write("fixes.csv", "id,time,x,y\na,2024-05-01 00:00:00,510000,4510000\n");
    assert_eq!(visits(&here, "visits", &[]), ["a,0,0,0"]);
    here.write("zones.geojson", ZONES);
    here.fails(&join, &["zones.geojson", "fixes are projected"]);
}

#[test]
fn the_ends_of_the_interval_are_read_in_the_light_of_the_tracks() {
    let (here, join) = (Workspace::new(), [&JOIN[..], &["--predicate", "visits"]].concat());
    write_inputs(&here);
    for digits in ["2025", "202405", "2024050100"] {
        here.fails(&[&join[..], &["--from", digits]].concat(), &["--from", "looks like a date"]);
    }
    for end in ["9999-12-31", "infinity", "1714522000"] {
        assert_eq!(visits(&here, "visits", &["--from", "0", "--to", end]).len(), 5);
    }
    let (_, warnings) = here.expect(0, &[&join[..], &["--from", "2025-01-01"]].concat());
    assert!(warnings.contains("the interval misses the tracks"), "{warnings}");
    assert!(visits(&here, "visits", &["--min-duration", "1.5d"]).is_empty());
    for end in ["9999-12-31", "infinity"] {
        here.write("zones.geojson", ZONES.replace("2024-05-01T00:03:30Z", end));
        assert_eq!(visits(&here, "visits", &["--valid-to", "closed"])[2], "10,0,2,4");
    }
    here.write("fixes.csv", "id,time_ms,x,y\na,1000,3,1\na,3000,5,1\n");
    let late = visits(&here, "visits", &["--from", "2021"]);
    assert!(late.len() == 1 && late[0].starts_with("a,2,"), "{late:?}");
}

#[test]
fn a_location_table_is_joined_and_no_input_is_overwritten() {
    let here = Workspace::new();
    write_inputs(&here);
    here.ok(&["tracks", "store", "fixes.csv", "table"]);
    let join = |tracks, out| {
        ["tracks", "join", tracks, "zones.geojson", "--predicate", "visits", "--out", out]
    };
    here.ok(&join("fixes.csv", "a.csv"));
    here.ok(&join("table", "b.csv"));
    assert_eq!(here.text("a.csv"), here.text("b.csv"));
    for (tracks, out) in
        [("fixes.csv", "./fixes.csv"), ("table", "zones.geojson"), ("table", "table/names")]
    {
        here.fails(&join(tracks, out), &["one of the inputs"]);
    }
}

/// The count and the FNV-1a hash of the rows, as `shapely_visits.py` prints them.
fn digest(here: &Workspace) -> (usize, u64) {
    let rows = here.rows("v.csv");
    let line = |row: &crate::workspace::Row| {
        let [first, last] = ["first", "last"].map(|end| time::parse(&row[end], None).unwrap());
        format!("{},{},{first},{last}\n", row["object"], row["polygon"]).into_bytes()
    };
    let mix = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    (rows.len(), rows.iter().flat_map(line).fold(0xcbf2_9ce4_8422_2325, mix))
}

fn join_outside(here: &Workspace, tracks: &str, polygons: &str, options: &[&str]) {
    let tracks = outside_data(&format!("trajectories/{tracks}"));
    let inputs = ["tracks", "join", tracks.to_str().unwrap(), polygons, "--out", "v.csv"];
    here.ok(&[&inputs, options].concat());
}

#[test]
#[ignore = "needs TILELAB_TEST_DATA"]
fn the_visits_of_a_week_of_ships_are_those_that_shapely_finds() {
    let here = Workspace::new();
    for (layer, by_predicate) in [
        (
            "nyharbor_counties.geojson",
            [
                ("visits", 7693, 0xb9a9d26a27701ba3_u64),
                ("enters", 7246, 0x85b44c72d3081b8e_u64),
                ("leaves", 7263, 0x6056da18982345d4_u64),
                ("crosses", 6826, 0xcbb7f97b346e620f_u64),
            ],
        ),
        (
            "nyc_arealm.shp",
            [
                ("visits", 841, 0x89b4155a42e38d53_u64),
                ("enters", 709, 0xc37b1ea18e32b3b0_u64),
                ("leaves", 711, 0xe024cb298caf6124_u64),
                ("crosses", 579, 0xbca9caf41db1b88d_u64),
            ],
        ),
    ] {
        let layer = outside_data(&format!("trajectories/{layer}"));
        let others = ["enters", "leaves", "crosses"].map(|predicate| (predicate, "piston"));
        let all = track_joins().iter().map(|join| ("visits", join.name)).collect::<Vec<_>>();
        for (predicate, algorithm) in others.into_iter().chain(all) {
            let options = ["--object", "trip", "--predicate", predicate, "--algorithm", algorithm];
            join_outside(&here, "ais_nyharbor_2020-12_week.csv", layer.to_str().unwrap(), &options);
            let (_, count, hash) =
                by_predicate.iter().find(|pinned| pinned.0 == predicate).unwrap();
            assert_eq!(digest(&here), (*count, *hash), "{predicate} by {algorithm}");
        }
    }
}

#[test]
#[ignore = "needs TILELAB_TEST_DATA"]
fn the_buses_make_the_same_visits_in_csv_and_gpx() {
    let here = Workspace::new();
    let zone = |step: i32| {
        let (x, y) = (-3.0 + f64::from(step % 12) * 0.01, 53.4 + f64::from(step / 12) * 0.01);
        let ring = [[x, y], [x + 0.012, y], [x + 0.006, y + 0.012], [x, y]];
        format!(
            r#"{{"type": "Feature", "geometry": {{"type": "Polygon", "coordinates": [{ring:?}]}}}}"#
        )
    };
    let zones = (0..96).map(zone).collect::<Vec<_>>().join(",");
    here.write(
        "zones.geojson",
        format!(r#"{{"type": "FeatureCollection", "features": [{zones}]}}"#),
    );
    for predicate in ["enters", "leaves", "crosses"] {
        let answer = |file: &str, options: &[&str]| {
            let options = [&["--predicate", predicate], options].concat();
            join_outside(
                &here,
                &format!("liverpool_route14_outbound.{file}"),
                "zones.geojson",
                &options,
            );
            here.text("v.csv")
        };
        let from_csv = answer("csv", &["--object", "vehicle_id,trip_id"]);
        assert!(from_csv.lines().count() > 50);
        assert_eq!(answer("gpx", &[]), from_csv);
    }
}
