//! `tracks range` and `tracks store`.

use std::{collections::BTreeSet, fs};

use serde_json::json;

use crate::workspace::{Workspace, outside_data};

const PAST_INDEXES: [&str; 5] = ["pastis", "scan", "grid", "rtree", "tb-tree"];
const LATEST_INDEXES: [&str; 5] = ["pastis", "scan", "grid", "bx-tree", "tpr-tree"];

/// The ferry sails east at 1 a minute, 10 stays where it is, and 9 leaves.
const TRACKS: &str = "\
id,time,x,y
ferry,2024-05-01T10:00:00Z,0,0
10,2024-05-01T10:00:00Z,1.5,-0.5
9,2024-05-01T10:02:00Z,8,8
9,2024-05-01T10:01:00Z,2,0.5
ferry,2024-05-01T10:01:00Z,1,0
";

fn workspace() -> Workspace {
    let workspace = Workspace::new();
    workspace.write("t.csv", TRACKS);
    workspace
}

fn range<'a>(source: &'a str, options: &'a str) -> Vec<&'a str> {
    ["tracks", "range", source].into_iter().chain(options.split(' ')).collect()
}

#[test]
fn every_index_gives_the_same_ids_from_a_file_and_from_its_table() {
    let workspace = workspace();
    let stored = workspace.json(&["tracks", "store", "t.csv", "table"]);
    assert_eq!((&stored["fixes"], &stored["objects"]), (&json!(5), &json!(3)));
    for (indexes, options, expected) in [
        (PAST_INDEXES, "--box [1:2,-0.5:0.5] --interval 2m --to infinity", "9\n10\nferry\n"),
        (PAST_INDEXES, "--box [*,*:0.4] --from 2024-05-01T10:01:00Z", "ferry\n"),
        (PAST_INDEXES, "--box [1.5,*] --from 2024-05-01 --to 2024-05-01T10:00:00Z", "10\n"),
        (LATEST_INDEXES, "--box [1:2,*] --present", "10\nferry\n"),
        (
            LATEST_INDEXES,
            "--box [1:2,*] --present --from 2024-05-01T10:00:01Z --to 2024-05-01T10:01:59Z",
            "9\nferry\n",
        ),
        (LATEST_INDEXES, "--box [9.9:10.1,-1:1] --predict 2024-05-01T10:10:00Z", "ferry\n"),
    ] {
        for (index, source) in indexes.iter().flat_map(|index| [(index, "t.csv"), (index, "table")])
        {
            let options = format!("{options} --index {index}");
            assert_eq!(workspace.ok(&range(source, &options)), expected, "{source} {options}");
        }
    }
    let answer = workspace.json(&range("table", "--box [*,*] --grid 4 --interval 0.5"));
    assert_eq!(answer["objects"], json!(["9", "10", "ferry"]));
    assert_eq!((&answer["count"], &answer["fixes"]), (&json!(3), &json!(5)));
}

#[test]
fn a_bad_query_gets_a_remedy_and_one_that_misses_gets_a_hint() {
    let workspace = workspace();
    for (options, parts) in [
        ("--box 1:2,3:4", ["--box:1:1", "square brackets"]),
        ("--box [1,5:2,5,3:4]", ["--box", "decimal points"]),
        ("--box [1:2,4:3]", ["--box:1:6", "lower end first"]),
        ("--box [1:nan,*]", ["--box:1:2", "not a finite number"]),
        ("--box [*,*] --predict soon", ["--predict", "soon"]),
        ("--box [*,*] --index pastiss", ["unknown", "`pastis`"]),
        ("--box [*,*] --index bx-tree", ["no past queries", "tb-tree"]),
        ("--box [*,*] --index rtree --present", ["no present queries", "tpr-tree"]),
        ("--box [*,*] --grid 100", ["100 cells", "power of two"]),
        ("--box [*,*] --interval 0", ["interval", "too short"]),
    ] {
        workspace.fails(&range("t.csv", options), &parts);
    }
    for (options, hint) in [
        ("--box [50:60,*]", "[0.0:8.0,-0.5:8.0]"),
        ("--box [*,*] --to 2001-01-01", "2024-05-01T10:02"),
    ] {
        let (found, warnings) = workspace.expect(0, &range("t.csv", options));
        assert!(found.is_empty() && warnings.contains(hint), "{warnings}");
    }
}

#[test]
fn only_a_table_is_replaced_and_only_by_force() {
    let workspace = workspace();
    workspace.write("other.csv", "id,time,x,y\ntug,2024-05-01T10:00:00Z,0,0\n");
    workspace.ok(&["tracks", "store", "t.csv", "table"]);
    workspace.fails(&["tracks", "store", "other.csv", "table"], &["exists", "--force"]);
    workspace.fails(&["tracks", "store", "absent.csv", "table", "--force"], &["absent.csv"]);
    assert_eq!(workspace.ok(&range("table", "--box [0,0]")), "ferry\n");
    workspace.ok(&["tracks", "store", "other.csv", "table", "--force"]);
    assert_eq!(workspace.ok(&range("table", "--box [0,0]")), "tug\n");
    assert_eq!(workspace.list(""), ["other.csv", "t.csv", "table"]);

    workspace.write("table/notes.txt", "mine");
    for path in ["table", "t.csv", "."] {
        workspace.fails(&["tracks", "store", "t.csv", path, "--force"], &["another name"]);
    }
    workspace.fails(&range(".", "--box [*,*]"), &["not a location table"]);
    let mut bytes = fs::read(workspace.path("table/fragment-0")).unwrap();
    bytes[0] ^= 1;
    workspace.write("table/fragment-0", bytes);
    workspace.fails(&range("table", "--box [*,*]"), &["fragment-0", "damaged"]);
}

#[test]
fn the_families_are_listed() {
    let listed = Workspace::new().json(&["list"]);
    for (family, default) in [
        ("moving-index", "pastis"),
        ("balancing", "adaptive"),
        ("location-table", "column-fragments"),
    ] {
        assert_eq!(listed[family][0]["name"], default);
    }
}

#[test]
#[ignore = "needs TILELAB_TEST_DATA"]
fn a_week_of_ships_gives_what_a_loop_over_its_rows_gives() {
    let path = outside_data("trajectories/ais_nyharbor_2020-12_week.csv");
    let (text, workspace) = (fs::read_to_string(&path).unwrap(), Workspace::new());
    let mut expected = BTreeSet::new();
    for line in text.lines().skip(1) {
        let [trip, _, time, x, y] = line.split(',').collect::<Vec<_>>()[..] else {
            panic!("{line}")
        };
        let (x, y): (f64, f64) = (x.parse().unwrap(), y.parse().unwrap());
        let is_near = (-74.06..=-74.01).contains(&x) && (40.64..=40.7).contains(&y);
        if is_near && ["2020-12-03", "2020-12-04"].contains(&&time[..10]) {
            expected.insert(trip);
        }
    }
    assert!(expected.len() > 20);
    workspace.ok(&["tracks", "store", path.to_str().unwrap(), "table", "--object", "trip"]);
    for index in PAST_INDEXES {
        let times = "--from 2020-12-03 --to 2020-12-04T23:59:59Z";
        let options = format!("--box [-74.06:-74.01,40.64:40.7] {times} --index {index}");
        let found = workspace.ok(&range("table", &options));
        assert_eq!(found.lines().collect::<BTreeSet<_>>(), expected, "{index}");
    }
}
