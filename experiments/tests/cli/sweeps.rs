//! Sweep keys and workloads do what they say.

use std::collections::HashSet;

use crate::workspace::{CUBE, Row, Workspace, backends, number};

fn with_queries(boxes: &str, sweep: &str) -> String {
    format!(
        "repeats = 1\n[data]\ngenerator = 'noise'\ncell_type = 'u8'\nshape = [8, 8]\n[[workload]]\nname = 'w'\n{boxes}\n[sweep]\n{sweep}"
    )
}

fn column(rows: &[Row], name: &str) -> Vec<f64> {
    rows.iter().map(|row| number(row, name)).collect()
}

#[test]
fn real_and_simulated_back_ends_count_the_same() {
    let backends = [backends(), vec!["sim:hdd", "sim:s3+nvme"]].concat();
    let sweep = format!(
        "[sweep]\nbackend = {backends:?}\ncache = ['cold', 'warm']\nlayout = 'regular [2,4,8] compression zstd'\ndisks = 3\n\
         decluster = 'minimax'\ncluster = 'hilbert'\nmerge_gap = 300\nbuffer_pool = '2KiB'"
    );
    let rows = Workspace::new().run(&format!("{CUBE}{sweep}"));
    assert_eq!(rows.len(), backends.len() * 8);
    let counts = |row: &Row| {
        [
            "workload",
            "tiles_read",
            "bytes_read",
            "requests",
            "seeks",
            "max_per_disk",
            "stored_bytes",
        ]
        .map(|name| row[name].clone())
    };
    assert_eq!(rows.iter().map(counts).collect::<HashSet<_>>().len(), 2);
    for row in &rows {
        assert_eq!(row["simulated"] == "true", row["backend"].starts_with("sim:"));
        assert!(row["simulated"] == "true" || row["backend_used"].starts_with(&row["backend"]));
    }
}

#[test]
fn a_merge_gap_trades_bytes_for_requests() {
    let rows = Workspace::new()
        .run(&with_queries("boxes = '[*,0]'", "layout = 'regular [2,4]'\nmerge_gap = [7, 8]"));
    assert_eq!(
        (column(&rows, "requests"), column(&rows, "bytes_read")),
        (vec![4.0, 1.0], vec![32.0, 56.0])
    );
}

#[test]
fn partial_reads_fetch_only_the_needed_blocks() {
    let sweep = "backend = ['auto', 'sim:ssd']\npartial_reads = [false, true]";
    let rows = Workspace::new()
        .run(&with_queries("boxes = '[2:3,5]'", sweep).replace("[8, 8]", "[8, 4096]"));
    assert_eq!(column(&rows, "bytes_read"), [32768.0, 8192.0, 32768.0, 8192.0]);
}

#[test]
fn results_show_what_overlap_costs_and_saves() {
    let rows = Workspace::new().run(&with_queries(
        "boxes = '[3:4,3:4]'",
        "layout = ['regular [4,4]', 'regular [4,4] overlap 1']",
    ));
    assert_eq!(
        (column(&rows, "tiles_read"), column(&rows, "tiles_saved")),
        (vec![4.0, 1.0], vec![0.0, 3.0])
    );
    assert_eq!(
        (column(&rows, "stored_bytes"), column(&rows, "overlap_bytes")),
        (vec![64.0, 100.0], vec![0.0, 36.0])
    );
}

#[test]
fn the_buffer_pool_is_off_by_default_and_starts_each_run_empty() {
    let queries = "boxes = ['[0,0]', '[0,0]', '[7,7]', '[0,0]']";
    let here = Workspace::new();
    assert_eq!(
        column(&here.run(&with_queries(queries, "layout = 'regular [4,4]'")), "pool_hits"),
        [0.0]
    );
    let rows = here.run(&with_queries(
        queries,
        "layout = 'regular [4,4]'\neviction = 'lru'\nbuffer_pool = [16, 32]",
    ));
    assert_eq!(
        (column(&rows, "pool_hits"), column(&rows, "requests")),
        (vec![1.0, 2.0], vec![3.0, 2.0])
    );
}

#[test]
fn separate_attributes_are_read_alone() {
    let experiment = with_queries(
        "boxes = '[0:3,0:3]'\nattributes = ['band1', 'band3']",
        "layout = ['regular [4,4]', 'regular [4,4] storage array separate']",
    );
    let rows = Workspace::new().run(&experiment.replace("shape =", "attributes = 3\nshape ="));
    assert_eq!(
        (column(&rows, "tiles_read"), column(&rows, "bytes_read")),
        (vec![1.0, 2.0], vec![48.0, 32.0])
    );
}

#[test]
fn query_files_are_found_beside_the_experiment_and_may_be_slices() {
    let here = Workspace::new();
    here.write("study/q.txt", "# a log\r\n\r\n[0:4, :]\r\n[7, 1:3]  # two cells\r\n");
    here.write(
        "study/e.toml",
        with_queries(
            "file = 'q.txt'\nbounds = 'half-open'",
            "layout = 'statistic workload w border threshold 0'",
        ),
    );
    here.ok(&["run", "study/e.toml", "--out", "out"]);
    let rows = here.rows("out/results.csv");
    assert_eq!(
        (column(&rows, "bytes_wanted"), column(&rows, "bytes_read")),
        (vec![34.0], vec![34.0])
    );
}

#[test]
fn lossy_codecs_are_marked_and_their_error_is_measured() {
    let here = Workspace::new();
    let layouts = "layout = ['', 'compression wavelet qhaar error 4', 'regular [4,8] overlap 1 storage jpeg quality 50']";
    let rows = here.run(&with_queries("boxes = ['[*,*]', '[3:4,2:6]']", layouts));
    assert_eq!(
        rows.iter().map(|row| row["lossy"].as_str()).collect::<Vec<_>>(),
        ["false", "true", "true"]
    );
    assert_eq!(rows[0]["max_error"], "");
    assert!(
        (1.0..=4.0).contains(&number(&rows[1], "max_error")) && number(&rows[2], "rms_error") > 0.0
    );
    assert!(here.text("out/report.html").contains("quality 50 (lossy)"));
}

#[test]
fn real_disks_go_to_their_directories_and_sharing_a_device_is_reported() {
    let here = Workspace::new();
    ["a/keep", "b/keep"].into_iter().for_each(|name| here.write(name, ""));
    let rows = here.run(&format!(
        "directories = ['a', 'b']\n{}",
        with_queries("boxes = '[*,*]'", "layout = 'regular [2,4]'\ndisks = 2")
    ));
    assert_eq!((column(&rows, "max_per_disk"), column(&rows, "seeks")), (vec![4.0], vec![2.0]));
    assert!(here.text("out/report.html").contains("2 disks are files on 1 device"));
    assert_eq!([here.list("a"), here.list("b")], [["keep"]; 2]);
}

#[test]
fn a_list_of_words_needs_no_quotes_and_a_store_that_fits_in_a_drives_cache_gets_a_warning() {
    let here = Workspace::new();
    here.write("e.toml", CUBE);
    let warnings = |backends: &str| {
        here.ok(&["run", "e.toml", "--out", "out", "--set", backends]);
        assert_eq!(here.rows("out/results.csv").len(), 8);
        here.results("out")["warnings"].to_string()
    };
    assert!(warnings("backend=[sim:ssd, sim:hdd]").contains("drives' own caches"));
    assert!(!warnings("backend=[sim:ssd,sim:s3]").contains("drives' own caches"));
}
