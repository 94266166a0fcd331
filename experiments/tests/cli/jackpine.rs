//! Jackpine without a server.

use std::{collections::BTreeSet, net::TcpListener};

use tilelab::Registry;

use crate::{
    jackpine_data::{FLOYD_WORKLOADS, floyd_county, floyd_waters, read, section},
    workspace::{Row, Workspace, number},
};

const START: &str = "kind = 'jackpine'\nrepeats = 1\n";
const TINY: &str = "[data]\nscale = 0.0002\n";

/// Two streets and three streams in metres, under other names than TIGER's.
const STREETS: &str = "\
wkt,street,zip,low,high,wet
\"LINESTRING(1000 0,1100 0)\",O'Hara St,111,2,2,N
\"LINESTRING(1050 -10,1050 10)\",,,,,N
\"LINESTRING(0 500,0 600)\",,,,,Y
\"LINESTRING(0 600,0 40000)\",,,,,Y
\"LINESTRING(0 40000,0 41000)\",,,,,Y
";
const MAPPED: &str = "[data.edges]\npath = 'streets.csv'\n[data.edges.columns]
name = 'street'\nwater = 'wet'\nzip_left = 'zip'\nfrom_left = 'low'\nto_left = 'high'
zip_right = 'zip'\nfrom_right = 'low'\nto_right = 'high'\n";

fn table(space: &Workspace, title: &str) -> Vec<Vec<String>> {
    let all = space.results("out");
    let table = all["tables"].as_array().unwrap().iter().find(|table| table["title"] == title);
    serde_json::from_value(table.unwrap()["rows"].clone()).unwrap()
}

fn count(rows: &[Row], workload: &str) -> f64 {
    number(rows.iter().find(|row| row["workload"] == workload).unwrap(), "results")
}

#[test]
fn every_index_answers_all_38_workloads_and_no_query_is_empty() {
    let space = Workspace::new();
    let indexes: Vec<_> = Registry::default().spatial_indexes.iter().map(|it| it.name).collect();
    let rows = space.run(&format!("{START}{TINY}[sweep]\nindex = {indexes:?}"));
    assert_eq!(rows.len(), 38 * indexes.len());
    for row in space.results("out")["rows"].as_array().unwrap() {
        for (query, rows) in row["results_by_query"].as_object().unwrap() {
            assert!(rows.as_u64() > Some(0), "{} is empty: {query}", row["workload"]);
        }
    }
}

#[test]
fn every_join_algorithm_gives_the_same_answers() {
    let joins: Vec<_> = Registry::default().joins.iter().map(|join| join.name).collect();
    let workloads = "workloads = ['area-disjoint-area', 'point-within-area', 'land-information']";
    let text = format!("{START}seed = 2\n{workloads}\n{TINY}[sweep]\njoin = {joins:?}");
    assert_eq!(Workspace::new().run(&text).len(), 3 * joins.len());
}

#[test]
fn the_score_is_the_geometric_mean_against_the_reference() {
    let space = Workspace::new();
    let workloads = "workloads = ['total-area', 'envelope', 'geocoding']\nreference = 'grid'";
    let rows = space.run(&format!("{START}{workloads}\n{TINY}[sweep]\nindex = ['str', 'grid']"));
    let ratios: Vec<_> =
        (0..3).map(|at| number(&rows[3 + at], "seconds") / number(&rows[at], "seconds")).collect();
    let expected =
        [(ratios[0] * ratios[1]).sqrt(), ratios[2], ratios.iter().product::<f64>().cbrt()];
    let scores = table(&space, "Jackpine score");
    for (shown, expected) in scores[0][1..4].iter().zip(expected) {
        assert!((shown.parse::<f64>().unwrap() / expected - 1.0).abs() < 0.01, "{scores:?}");
    }
    assert_eq!(scores[1], ["grid", "1.00", "1.00", "1.00", "3 of 3"]);
}

#[test]
fn answers_from_boxes_alone_are_caught() {
    let space = Workspace::new();
    let workloads = "workloads = 'point-intersects-area'";
    space.write("e.toml", format!("{START}{workloads}\n{TINY}[sweep]\nrefiner = 'boxes'"));
    space.fails(&["run", "e.toml"], &["is not verified", "should not be there"]);
}

#[test]
fn a_users_table_is_mapped_and_what_is_missing_is_named() {
    let space = Workspace::new();
    space.write("streets.csv", STREETS);
    let rows = space.run(&format!("{START}{MAPPED}"));
    assert_eq!(count(&rows, "line-crosses-line"), 2.0);
    assert_eq!(count(&rows, "geocoding"), 50.0);
    let skipped = table(&space, "Skipped workloads");
    assert_eq!(rows.len() + skipped.len(), 38);
    let why = |name| &skipped.iter().find(|row| row[0] == name).unwrap()[1];
    assert_eq!(why("buffer"), "the table `arealm` is missing");
    assert!(why("reverse-geocoding").contains("no column `road` or `ROADFLG`"));

    // The third stream begins more than 20 miles away.
    let rows =
        space.run(&format!("{START}workloads = 'toxic-spill'\n[data]\nspill_row = 2\n{MAPPED}"));
    assert_eq!(count(&rows, "toxic-spill"), 1.0 + 2.0);

    let fails = |set, parts: &[&str]| space.fails(&["check", "e.toml", "--set", set], parts);
    fails("data.edges.columns.name=stret", &["unknown column `stret`", "`street`"]);
    fails("data.edges.columns.nmae=street", &["unknown key `nmae`"]);
    fails("workloads=reverse-geocoding", &["no column `road`", "columns = { road"]);
    fails("workloads=bufer", &["did you mean `buffer`"]);
    fails("data.spill_row=0", &["row 0 is no waterway"]);
    fails("data.arealm.path=streets.csv", &["`arealm` needs polygons, but has lines"]);
    fails("data.units=degrees", &["too large for degrees"]);
    fails("data.scale=0", &["above 0"]);
    fails("reference=nobody", &["unknown variant `nobody`"]);
}

#[test]
fn twenty_miles_are_twenty_miles_in_degrees_and_in_feet() {
    // From the start of the first, the third stream is 19.3 miles away and the fourth 20.7.
    for (units, step) in [("degrees", 0.01), ("feet", 3640.0)] {
        let space = Workspace::new();
        let ends = [0.0, 1.0, 28.0, 30.0, 31.0].map(|steps| 40.0 + steps * step);
        let lines =
            ends.windows(2).map(|ends| format!("\"LINESTRING(9 {},9 {})\"\n", ends[0], ends[1]));
        space.write("rivers.csv", format!("wkt\n{}", lines.collect::<String>()));
        let data = format!("[data]\nunits = '{units}'\nspill_row = 0\nrivers.path = 'rivers.csv'");
        assert_eq!(count(&space.run(&format!("{START}{data}")), "toxic-spill"), 1.0 + 3.0);
    }
}

#[test]
fn a_server_that_is_silent_or_not_named_is_skipped_and_the_rest_is_kept() {
    let (space, silent) = (Workspace::new(), TcpListener::bind("127.0.0.1:0").unwrap());
    let address = silent.local_addr().unwrap();
    let url = format!("postgresql://me:hunter2@{address}/gis?connect_timeout=1");
    let sweep = format!("[sweep]\npostgis = ['', '{url}', 'env:TILELAB_NO_SUCH_VARIABLE']");
    space.write("e.toml", format!("{START}workloads = 'dimension'\n{TINY}{sweep}"));
    let (out, errors) = space.expect(0, &["run", "e.toml", "--out", "out"]);
    assert!(errors.contains(&format!("cannot connect to PostGIS at {address}/gis")), "{errors}");
    assert!(errors.contains("TILELAB_NO_SUCH_VARIABLE is not set"), "{errors}");
    assert_eq!(space.rows("out/results.csv").len(), 1);
    assert!(!(out + &errors + &space.all_text("out")).contains("hunter2"));
}

#[test]
fn no_error_quotes_a_password() {
    let space = Workspace::new();
    let url = "postgresql://me:hunter2@127.0.0.1:1/gis";
    let mistakes = [
        format!("postgis = '{url}"),
        format!("postgis = {url}"),
        format!("postgres = '{url}'"),
        format!("index = '{url}'"),
        format!("postgis = ['{url}', 7]"),
        format!("postgis = '{url}?colour=red'"),
        "postgis = 'postgresql://me:x@hunter2@127.0.0.1:1/gis'".into(),
        "postgis = 'me:hunter2@127.0.0.1:1/gis'".into(),
        "postgis = 'password=hunter2 user=me'".into(),
        "password = 'hunter2'".into(),
    ];
    for mistake in mistakes {
        space.write("e.toml", format!("{START}[sweep]\n{mistake}"));
        let (_, errors) = space.expect(1, &["check", "e.toml"]);
        assert!(!errors.contains("hunter2"), "{errors}");
    }
    for set in [url.into(), format!("{url}?a=b"), format!("index={url}"), "password=hunter2".into()]
    {
        let (_, errors) = space.expect(1, &["check", "jackpine", "--set", &set]);
        assert!(!errors.contains("hunter2"), "{errors}");
    }
}

#[test]
#[ignore = "needs TILELAB_TEST_DATA"]
fn floyd_county_runs_under_tigers_own_names() {
    let space = Workspace::new();
    let rows = space.run(&format!("{START}{FLOYD_WORKLOADS}{}", floyd_county(&space)));
    let skipped: Vec<_> =
        table(&space, "Skipped workloads").into_iter().map(|r| r[0].clone()).collect();
    assert_eq!(skipped, ["flood-risk", "land-information"]);
    // The faces are a partition, and the edges are its borders.
    assert_eq!(count(&rows, "area-equals-area"), 3086.0);
    assert_eq!(count(&rows, "area-overlaps-area") + count(&rows, "line-crosses-area"), 0.0);
    assert_eq!(count(&space.run(&format!("{START}{}", floyd_waters())), "buffer"), 174.0);
}

#[test]
#[ignore = "needs TILELAB_TEST_DATA"]
fn a_spill_follows_the_node_numbers_of_a_real_network() {
    let network = read("vectors/rivers/new_hope_flowlines.geojson");
    let node = |end, row| network.attributes.get(end).unwrap().integer(row).unwrap();
    let all = 0..network.geometries.len();
    let is_source =
        |&row: &usize| all.clone().all(|up| node("ToNode", up) != node("FromNode", row));
    for source in all.clone().filter(is_source).step_by(40) {
        let (mut reached, mut waiting) = (BTreeSet::new(), vec![source]);
        while let Some(row) = waiting.pop() {
            if reached.insert(row) {
                waiting
                    .extend(all.clone().filter(|&on| node("FromNode", on) == node("ToNode", row)));
            }
        }
        for file in ["new_hope_flowlines.geojson", "new_hope.gpkg"] {
            let rivers = section("rivers", &format!("vectors/rivers/{file}"));
            let rows =
                Workspace::new().run(&format!("{START}[data]\nspill_row = {source}\n{rivers}"));
            assert_eq!(count(&rows, "toxic-spill"), 1.0 + reached.len() as f64, "from {source}");
        }
    }
}
