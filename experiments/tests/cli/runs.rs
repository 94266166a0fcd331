//! A run from start to end: its folder, its report, and resuming it.

use std::{fs, process::Stdio, time::Duration};

use crate::workspace::{CUBE, Workspace, number};

const TWO_LAYOUTS: &str =
    "[sweep]\nlayout = ['tiling regular [1,16,32]', 'tiling regular [8,4,4]']\n";

#[test]
fn a_run_counts_what_the_tiles_dictate_and_leaves_a_whole_folder() {
    let here = Workspace::new();
    let rows = here.run(&format!("{CUBE}{TWO_LAYOUTS}"));
    assert_eq!(rows.len(), 2 * 2 * 2);
    // Three queries on a cube of 8 × 16 × 32 four-byte cells.
    for (layout, workload, expected) in [
        ("tiling regular [1,16,32]", "maps", [3, 3 * 2048, 3 * 2048, 3, 3]),
        ("tiling regular [1,16,32]", "series", [24, 3 * 32, 3 * 16384, 3, 3]),
        ("tiling regular [8,4,4]", "maps", [96, 3 * 2048, 3 * 16384, 3, 3]),
        ("tiling regular [8,4,4]", "series", [3, 3 * 32, 3 * 512, 3, 3]),
    ] {
        let row =
            rows.iter().find(|row| row["layout"] == layout && row["workload"] == workload).unwrap();
        let counts = ["tiles_read", "bytes_wanted", "bytes_read", "requests", "seeks"]
            .map(|column| number(row, column));
        assert_eq!(counts, expected.map(f64::from), "{layout} on {workload}");
        assert_eq!(number(row, "stored_bytes"), 16384.0);
        assert!(0.0 < number(row, "p50_us") && number(row, "p50_us") <= number(row, "p99_us"));
    }

    assert_eq!(here.list("out"), ["plots", "points", "report.html", "results.csv", "results.json"]);
    let json = here.results("out");
    assert_eq!(json["rows"].as_array().unwrap().len(), rows.len());
    assert_eq!(json["experiment"]["sweep"]["queue_depth"][0], 32);
    for fact in ["version", "seed", "data_hash", "cpu", "kernel", "file_system", "backends_used"] {
        assert!(!json["provenance"][fact].is_null(), "{fact}");
    }
    // Four charts for each workload, and a drawing of each tiling.
    let page = here.text("out/report.html");
    assert_eq!((here.list("out/plots").len(), page.matches("<svg").count()), (10, 10));
    assert!(!page.contains("src=") && !page.contains("href=\"http"));
}

#[test]
fn only_points_whose_settings_or_data_changed_are_measured_again() {
    let here = Workspace::new();
    let experiment = |sweep: &str| {
        format!(
            "repeats = 2\ndata.path = 'a.npy'\n[[workload]]\nname = 'w'\nshape = [2, 2]\n[sweep]\n{sweep}"
        )
    };
    let seconds = |sweep: &str| {
        here.run(&experiment(sweep)).iter().map(|row| row["seconds"].clone()).collect::<Vec<_>>()
    };
    here.write_npy("a.npy", &[4, 4], 0..16);
    let first = seconds("threads = [1, 2]");
    assert_eq!(seconds("threads = 1"), first[..2]);
    assert_eq!(seconds("threads = [1, 2, 3]")[..4], first);
    assert_eq!(here.list("out/points").len(), 6 + 1);

    assert!(here.text("out/report.html").contains("4 of 6 points are from an earlier run"));
    fs::create_dir(here.path("disk")).unwrap();
    assert_eq!(
        here.json(&["run", "e.toml", "--out", "out", "--set", "scratch=disk"])["provenance"]["resumed_points"],
        0
    );

    here.write_npy("a.npy", &[4, 4], 1..17);
    let changed = seconds("threads = [1, 2]");
    assert!(changed.iter().zip(&first).all(|(new, old)| new != old));
    here.ok(&["run", "e.toml", "--out", "out", "--force"]);
    assert_ne!(here.rows("out/results.csv")[0]["seconds"], changed[0]);
}

#[test]
fn a_killed_run_resumes_and_its_scratch_stores_are_removed() {
    let here = Workspace::new();
    here.write("e.toml", format!("{CUBE}{TWO_LAYOUTS}"));
    let arguments = ["run", "e.toml", "--out", "out", "--set", "repeats=10000"];
    let mut child = here.command(&arguments).stderr(Stdio::null()).spawn().unwrap();
    while fs::read_dir(here.path("out/points")).map_or(0, Iterator::count) < 3 {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(Duration::from_millis(2));
    }
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(here.list("out").iter().any(|name| name.contains("scratch")));

    let (_, errors) = here.expect(0, &arguments[..4]);
    assert!(errors.contains("resuming"), "{errors}");
    assert_eq!(here.rows("out/results.csv").len(), 8);
    assert!(!here.list("out").iter().any(|name| name.contains("scratch")));
}

#[test]
fn an_invalid_combination_is_reported_and_the_others_run() {
    let here = Workspace::new();
    let sweep = "[sweep]\nlayout = ['tiling regular [4,4]', 'tiling regular [4,4,4]', 'directional [0,2,7],[*],[*] index rc_index']";
    let rows = here.run(&format!("{CUBE}{sweep}"));
    assert!(rows.iter().all(|row| row["layout"] == "tiling regular [4,4,4]"));
    assert_eq!(here.text("out/report.html").matches("skipped ").count(), 2);
    let checked = here.json(&["check", "e.toml"]);
    assert_eq!((&checked["variants"], &checked["points"]), (&1.into(), &4.into()));
    assert_eq!(checked["skipped"].as_array().unwrap().len(), 2);
}

#[test]
fn users_names_stay_text() {
    let here = Workspace::new();
    let rows =
        here.run(&format!("name = '../<script>'\n{}", CUBE.replace("maps", "=1+1</svg><script>")));
    assert_eq!(rows[0]["workload"], "'=1+1</svg><script>");
    assert!(!here.text("out/report.html").contains("<script"));
    assert!(
        here.list("out/plots")
            .iter()
            .all(|plot| !here.text(&format!("out/plots/{plot}")).contains("<script"))
    );
    here.ok(&["run", "e.toml"]);
    assert_eq!(here.list("results"), ["script"]);
}

#[test]
fn files_that_no_run_made_are_kept() {
    let here = Workspace::new();
    here.write("e.toml", CUBE);
    here.write("out/results.csv", "mine");
    here.write("out/points/survey.txt", "");
    here.fails(&["run", "e.toml", "--out", "out"], &["results.csv", "--force"]);
    assert_eq!(here.text("out/results.csv"), "mine");
}

#[test]
fn every_template_and_study_is_valid_and_every_template_runs() {
    let here = Workspace::new();
    let listed = here.json(&["list"]);
    let names = |family: &str| {
        listed[family]
            .as_array()
            .unwrap()
            .iter()
            .map(|member| member["name"].as_str().unwrap())
            .collect::<Vec<_>>()
    };
    for study in names("study") {
        let checked = here.json(&["check", study]);
        let needs_server =
            |variant: &serde_json::Value| variant["reason"].to_string().contains("TILELAB_POSTGIS");
        assert!(checked["skipped"].as_array().unwrap().iter().all(needs_server), "{checked}");
    }
    for kind in names("kind").into_iter().filter(|kind| !names("study").contains(kind)) {
        here.write("e.toml", here.ok(&["init", kind]));
        assert_eq!(here.json(&["run", "e.toml", "--set", "repeats=1"])["verified"], true, "{kind}");
    }
}

#[test]
fn the_rasdaman_study_tests_each_claim() {
    let results = Workspace::new().json(&[
        "run",
        "rasdaman",
        "--set",
        "repeats=2",
        "--set",
        "backend=sim:ssd",
    ]);
    let holds: Vec<_> = results["tables"][0]["rows"]
        .as_array()
        .unwrap()
        .iter()
        .map(|row| row[3].as_str().unwrap())
        .collect();
    assert!(holds.iter().all(|verdict| ["yes", "no"].contains(verdict)), "{holds:?}");
    // These two are guarantees of the tilings, whatever the device.
    assert_eq!(holds[3..5], ["yes", "yes"]);
}
