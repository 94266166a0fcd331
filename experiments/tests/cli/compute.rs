//! `compute`

use serde_json::json;

use crate::workspace::Workspace;

/// A workspace with the store `s` of 6 × 10 cells, each holding its own position.
fn with_store(layout: &str) -> Workspace {
    let here = Workspace::new();
    here.write_npy("a.npy", &[6, 10], 0..60);
    here.ok(&["import", "a.npy", "s", "--layout", layout]);
    here
}

fn compute<'a>(arguments: &[&'a str]) -> Vec<&'a str> {
    [&["compute", "s"], arguments].concat()
}

#[test]
fn an_aggregate_prints_every_statistic_of_a_box_or_a_table_along_an_axis() {
    let here = with_store("regular [4,3]");
    assert_eq!(
        here.ok(&compute(&["aggregate", "--box", "[1:2,4]"])),
        "value_count  2\nvalue_sum    38.0\nvalue_mean   19.0\nvalue_min    14\nvalue_max    24\nvalue_std    5.0\n"
    );
    let along = compute(&[
        "aggregate",
        "--along",
        "0",
        "--box",
        "[:,8:10]",
        "--half-open",
        "--statistic",
        "mean,max",
    ]);
    assert_eq!(
        here.ok(&along),
        "axis0  axis1  value_mean  value_max\n0      8      33.0        58\n0      9      34.0        59\n"
    );
    let values = json!({ "value_mean": [33.0, 34.0], "value_max": [58, 59] });
    assert_eq!(
        here.json(&along),
        json!({ "domain": "[0:0,8:9]", "shape": [1, 2], "lossy": false, "values": values })
    );
}

#[test]
fn a_window_writes_the_same_file_under_every_layout() {
    let expected: Vec<i16> =
        (0..60).map(|i| (i / 10 + 1).min(5) * 10 + (i % 10 + 1).min(9)).collect();
    for layout in ["", "regular [2,3] index rc_index", "regular [4,4] overlap 1 compression rle"] {
        let here = with_store(layout);
        here.ok(&compute(&["window", "--radius", "1", "--statistic", "max", "--out", "w.npy"]));
        assert_eq!(here.read_i16("w.npy"), expected, "{layout}");
    }
}

#[test]
fn a_regrid_becomes_a_store_that_is_replaced_only_by_force() {
    let here = with_store("regular [4,3]");
    let regrid =
        compute(&["regrid", "--collapse", "3,5:1", "--store", "t", "--layout", "regular [1,2]"]);
    assert_eq!(here.json(&regrid)["tiles"], 2);
    let means = here.json(&["compute", "t", "bands", "value_mean"]);
    assert_eq!(means["values"]["result"], json!([12.0, 17.0, 42.0, 47.0]));
    here.fails(&regrid, &["--force"]);
    here.ok(&[&regrid[..], &["--force"]].concat());
}

#[test]
fn bands_are_named_and_show_empty_and_infinite_cells() {
    let here = with_store("");
    let bands =
        compute(&["bands", "a = value / value", "b=1/value", "value == 1", "--box", "[0,0:1]"]);
    let values = json!({ "a": [null, 1.0], "b": ["inf", 1.0], "result": [0.0, 1.0] });
    assert_eq!(here.json(&bands)["values"], values);
    assert!(here.ok(&bands).contains("empty  inf"));
}

#[test]
fn a_result_from_a_lossy_store_says_so() {
    let here = with_store("compression wavelet qhaar error 2");
    assert_eq!(here.json(&compute(&["aggregate"]))["lossy"], true);
    assert!(here.expect(0, &compute(&["aggregate"])).1.contains("within 2"));
}

#[test]
fn bad_requests_name_the_fault_and_the_remedy() {
    let here = with_store("");
    let failures: [(&[&str], &[&str]); 8] = [
        (&["bands", "x = 2 * valeu"], &["x:1:5", "^^^^^", "did you mean `value`"]),
        (&["bands", "1", "2"], &["NAME = EXPRESSION"]),
        (&["aggregate", "--along", "2"], &["no axis 2", "0 to 1"]),
        (&["aggregate", "--along", "time"], &["`time`", "numbers"]),
        (&["aggregate", "--out", "x.npy"], &["has 6", "--statistic"]),
        (&["aggregate", "--box", "[0:6,*]"], &["axis 0"]),
        (&["window", "--radius", "1,1,1"], &["2 axes", "one number per axis"]),
        (&["regrid", "--collapse", "1:1000"], &["too many to print", "--out"]),
    ];
    failures.iter().for_each(|(arguments, parts)| here.fails(&compute(arguments), parts));
    let misuses: [&[&str]; 5] = [
        &["window"],
        &["regrid", "--collapse", "0"],
        &["aggregate", "--statistic", "median"],
        &["aggregate", "--layout", "regular [1,1]"],
        &["aggregate", "--out", "x.npy", "--store", "t"],
    ];
    misuses.iter().for_each(|arguments| drop(here.expect(2, &compute(arguments))));
    assert_eq!(here.list("."), ["a.npy", "s"]);
}
