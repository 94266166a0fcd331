//! `kind = "titan"` and its study.

use crate::workspace::{Row, Workspace, number};

/// Half a day of data, and one query for all of it.
const SMALL: &str = r#"kind = "titan"
repeats = 1
data.blocks = 462
[[workload]]
name = "all"
resolution = 6
stride = 51
[sweep]
"#;

fn run(sweep: &str) -> Vec<Row> {
    Workspace::new().run(&format!("{SMALL}{sweep}"))
}

fn assert_near(found: f64, expected: f64, share: f64) {
    assert!((found / expected - 1.0).abs() <= share, "{found} is not {expected}");
}

#[test]
fn a_seed_reproduces_a_run_to_the_byte_and_so_does_resuming() {
    let here = Workspace::new();
    let sweep = "decluster = ['random', 'minimax']\npartitioning = ['output', 'input']\n";
    here.write("e.toml", format!("{SMALL}{sweep}[synthetic]\ncount = 5\nregion.name = 'all'"));
    let files = |out: &str, seed: &str| {
        here.ok(&["run", "e.toml", "--out", out, "--set", seed]);
        let plots =
            here.list(&format!("{out}/plots")).into_iter().map(|name| format!("plots/{name}"));
        let tables =
            serde_json::from_str::<serde_json::Value>(&here.text(&format!("{out}/results.json")));
        let texts =
            plots.chain(["results.csv".into()]).map(|name| here.text(&format!("{out}/{name}")));
        (texts.collect::<Vec<_>>(), tables.unwrap()["tables"].take())
    };
    let first = files("a", "seed=1");
    assert!(first.0.iter().any(|plot| plot.contains("data:image/png;base64,iVBORw0KGgo")));
    assert!(first == files("b", "seed=1") && first == files("a", "seed=1"));
    assert!(first.0.last() != files("c", "seed=2").0.last());
}

#[test]
fn each_component_alone_takes_the_time_that_its_model_says() {
    let alone = |sweep: &str| run(&format!("nodes = 2\ndisks = 8\n{sweep}")).remove(0);
    let computing =
        alone("io = false\ncommunication = false\npartitioning = 'input'\nmerge_us = 0");
    assert_eq!(number(&computing, "readings_mapped"), 462.0 * 204.0 * 204.0);
    let blocks = number(&computing, "max_processed");
    assert_near(number(&computing, "seconds"), blocks * 204.0 * 204.0 * 2e-6, 1e-6);

    let reading = alone("communication = false\ncomputation = false\nbackend = 'sim:ssd'");
    assert_near(
        number(&reading, "seconds"),
        number(&reading, "max_read") * 187_680.0 / 10.6e6,
        0.01,
    );
    assert_eq!(number(&reading, "readings_composited"), 0.0);

    // Each of two nodes copies every message, in or out.
    let sending = alone("io = false\ncomputation = false\nnetwork_mb_per_s = 0");
    assert_near(number(&sending, "seconds"), number(&sending, "bytes_sent") / 35e6, 0.02);
    assert_eq!(
        number(&alone("io = false\ncommunication = false\ncomputation = false"), "seconds"),
        0.0
    );
}

#[test]
fn buffers_let_the_components_overlap() {
    let rows = run("buffers = [1, 16]\nnodes = 1\ndisks = 4");
    let disks = ["overhead", "seek", "rotation", "transfer", "delivery"];
    let reading: f64 =
        disks.iter().map(|phase| number(&rows[0], &format!("{phase}_seconds"))).sum();
    let computing = number(&rows[0], "computation_seconds");
    assert_near(number(&rows[0], "seconds"), reading + computing, 1e-6);
    assert_near(number(&rows[1], "seconds"), computing, 0.01);
    assert_eq!(
        ["runs", "seeks", "messages"].map(|column| number(&rows[1], column)),
        [4.0, 4.0, 0.0]
    );
}

#[test]
fn the_stride_changes_the_picture_but_not_the_time() {
    let fine = Workspace::new().run(&SMALL.replace("stride = 51", "stride = 17")).remove(0);
    let coarse = run("").remove(0);
    assert_eq!(fine["seconds"], coarse["seconds"]);
    assert_eq!(
        [&fine, &coarse].map(|row| number(row, "readings_composited")),
        [462.0 * 144.0, 462.0 * 16.0]
    );
}

#[test]
fn by_input_each_node_sends_only_the_others_parts_of_its_image() {
    let row = run("partitioning = 'input'").remove(0);
    assert_eq!(number(&row, "messages"), 15.0 * 14.0);
    assert_eq!(number(&row, "bytes_sent"), 14.0 * 60.0 * 30.0 * 4.0);
    assert_eq!(row["max_read"], row["max_processed"]);
}

#[test]
fn the_study_prints_its_tables_beside_the_published_figures() {
    let here = Workspace::new();
    let study =
        here.ok(&["init", "titan"]).replace("[20, 23]", "[0, 1]").replace("stride = 13", "");
    here.write("e.toml", study.replace("\ncomposite =", "\nstride = 102\ncomposite ="));
    let small = ["--set", "data.blocks=200", "--set", "synthetic.count=3", "--set", "disks=15"];
    let printed = here.ok(&[&["run", "e.toml"], &small[..]].concat());
    for part in [
        "Table 1: ",
        "Table 2: ",
        "Table 3: ",
        "Table 4: ",
        "Table 5: ",
        "13138 (2500 MB)",
        "all verified",
    ] {
        assert!(printed.contains(part), "no `{part}` in\n{printed}");
    }
    let row = printed.lines().find(|line| line.contains("9263")).unwrap();
    assert!(row.contains("global") && row.contains("200 (37.5 MB)"), "{row}");
}

#[test]
fn placement_experiments_can_use_the_swaths_blocks() {
    let here = Workspace::new();
    here.write("q.txt", "[*,*,*]\n[*,89:90,5:6]\n[*,*,0:0.04]\n");
    let data = "kind = 'placement'\ndata = { generator = 'swath', count = 132 }\n";
    let rows = here.run(&format!("{data}workload = {{ name = 'w', file = 'q.txt' }}"));
    // Both orbits, nothing, and the first orbit.
    assert_eq!(number(&rows[0], "tiles_read"), 132.0 + 66.0);
}

#[test]
fn mistakes_are_shown_at_their_line() {
    let here = Workspace::new();
    let query = |line: &str| SMALL.replace("resolution = 6", line);
    let after = |text: &str| format!("{SMALL}{text}");
    for (experiment, parts) in [
        (SMALL.replace("462", "0"), &["e.toml:3", "at least 1"][..]),
        (SMALL.replace("51", "0"), &["e.toml:7", "at least 1"]),
        (query("longitude = [0, 181]"), &["e.toml:6:17", "-180 to 180"]),
        (query("longitude = [5, 5]"), &["e.toml:6", "no width"]),
        (query("latitude = [10, -10]"), &["e.toml:6", "southern"]),
        (query("latitude = [nan, 10]"), &["e.toml:6:13", "-90 to 90"]),
        (query("latitude = 10"), &["e.toml:6", "two numbers"]),
        (query("days = [3, 4]"), &["e.toml:6", "ends on day 0.50"]),
        (query("resolution = 0"), &["e.toml:6", "cells"]),
        (query("satellite = 1"), &["e.toml:6", "at most 0"]),
        (query("bands = '1-3'"), &["e.toml:6", "3-5"]),
        (query("composit = 'max'"), &["e.toml:6", "`composite`"]),
        (query("resolution = 0.04") + "partitioning = 'input'", &["e.toml:9", "coarser"]),
        (after("disks = 0"), &["e.toml:9", "at least 1"]),
        (after("disks = 16"), &["e.toml:9", "multiple of `nodes`"]),
        (after("buffers = 0"), &["e.toml:9", "at least 1"]),
        (after("reading_us = 1e300"), &["e.toml:9", "at most"]),
        (after("copy_mb_per_s = 1e-300"), &["e.toml:9"]),
        (after("network_mb_per_s = 1e-300"), &["e.toml:9"]),
        (after("slow_disks = '60:2'"), &["e.toml:9", "0 to 59"]),
        (after("backend = 'floppy'"), &["e.toml:9", "sim:"]),
        (after("decluster = 'disk-modulo'"), &["e.toml:9", "`minimax`"]),
        (after("decluster = 'workload'"), &["e.toml:9", "[synthetic]"]),
        (after("[synthetic]\nselectivity = 10"), &["e.toml:10", "0.1"]),
        (after("[published.path]\ncolumns = 'a'\nrows = [['b']]"), &["e.toml:11", "not 2"]),
        (after("[[workload]]\nname = 'all'"), &["e.toml:9", "two workloads"]),
    ] {
        here.write("e.toml", experiment);
        here.fails(&["check", "e.toml"], parts);
    }
    here.write(
        "e.toml",
        after("disks = 1\nnodes = 1\ncluster = 'row-major'\ndecluster = 'random'")
            .replace("462", "4000"),
    );
    here.fails(&["run", "e.toml"], &["e.toml:9", "more disks"]);
}

#[test]
fn one_real_node_makes_the_simulated_image_from_its_files() {
    let here = Workspace::new();
    let text = SMALL.replace("462", "6") + "nodes = 1\ndisks = 2\ndecluster = 'random'\n";
    let backends = [crate::workspace::backends(), vec!["sim:ssd"]].concat();
    here.run(&format!("{text}backend = {backends:?}"));
    let results = here.results("out");
    let rows = results["rows"].as_array().unwrap();
    assert_eq!(rows.len(), backends.len());
    assert!(
        rows.iter()
            .all(|row| row["image_hash"].is_string() && row["image_hash"] == rows[0]["image_hash"])
    );
    let page = here.text("out/report.html");
    assert!(page.contains("Measured, unless marked") && page.contains("simulated: sim:ssd"));
    assert!(!page.contains("Where the time goes (simulated)"));
    here.fails(&["run", "e.toml", "--set", "backend=pread", "--set", "nodes=2"], &["mpirun -n 2"]);
    here.fails(&["run", "e.toml", "--set", "backend=pread", "--set", "io=false"], &["simulated"]);
}
