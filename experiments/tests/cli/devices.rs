//! Simulated farms in experiments, `replay` and `calibrate`.

use crate::workspace::{CUBE, Workspace, backends, number};

/// 40 GB that are never stored.
const UNSTORED: &str = r#"
repeats = 2
data = { shape = [1000, 2000, 5000], cell_type = "f32" }
workload = [{ name = "boxes", shape = [100, 500, 500], count = 6 }]
[sweep]
layout = "tiling regular [50,100,100]"
"#;

#[test]
fn a_seed_reproduces_a_simulated_run_to_the_byte() {
    let experiment = format!(
        "{UNSTORED}backend = ['sim:hdd', 'sim:s3']\ndisks = 5\ndecluster = 'random'\nclients = [1, 3]"
    );
    let run = |seed: u32| {
        let here = Workspace::new();
        here.run(&format!("seed = {seed}\n{experiment}"));
        let page = here.text("out/report.html");
        assert!(
            page.contains("load per disk")
                && page.contains("one query")
                && page.contains("boxes (simulated)")
        );
        here.text("out/results.csv")
    };
    let first = run(1);
    assert_eq!(first, run(1));
    assert_ne!(first, run(2));
}

#[test]
fn more_disks_help_and_a_slow_disk_a_bus_or_a_network_holds_them_back() {
    let variants = r#"backend = "sim:hdd"
disks = 8
decluster = "disk-modulo"
[[variant]]
name = "eight"
[[variant]]
name = "one"
disks = 1
[[variant]]
name = "slow"
slow_disks = "3:10"
[[variant]]
name = "bus"
disks_per_node = 8
bus_mb_per_s = 50
[[variant]]
name = "network"
network_mb_per_s = 50"#;
    let rows = Workspace::new().run(&format!("{UNSTORED}{variants}"));
    let [eight, one, slow, bus, network] = [0, 2, 4, 6, 8].map(|row| &rows[row]);
    for slower in [one, slow, bus, network] {
        assert!(number(slower, "seconds") > 3.0 * number(eight, "seconds"), "{}", slower["label"]);
    }
    for saturated in [bus, network] {
        assert!(
            (number(saturated, "seconds") * 50e6 / number(saturated, "bytes_read") - 1.0).abs()
                < 0.05
        );
    }
    assert!(number(slow, "load_imbalance") > 3.0);
    for column in [
        "seek_seconds",
        "rotation_seconds",
        "transfer_seconds",
        "queue_seconds",
        "arm_travel_cylinders",
    ] {
        assert!(number(one, column) > 0.0, "{column}");
    }
}

#[test]
fn farms_that_cannot_be_say_what_to_use() {
    let here = Workspace::new();
    here.write("slow.toml", "[solid_state]\nlatency_us = 100\nchanels = 4\n");
    for (sweep, parts) in [
        ("backend = 'sim:hdd'\ndisks = 0", &["e.toml:8", "at least 1"][..]),
        ("backend = 'sim:hd'", &["e.toml:7", "`hdd`"]),
        ("backend = 'sim:slow.toml'", &["slow.toml:3", "channels"]),
        ("backend = 'sim:hp97560'", &["disk"]),
        ("backend = 'pread'", &["only a shape", "sim:hdd"]),
    ] {
        here.write("e.toml", format!("{UNSTORED}{sweep}"));
        here.fails(&["run", "e.toml"], parts);
    }
    here.write("e.toml", format!("{CUBE}[sweep]\nlayout = 'area of interest [1:2,3:4,5:6]'\ndisks = 4\ndecluster = 'disk-modulo'"));
    here.fails(&["check", "e.toml"], &["grid", "hilbert"]);
}

#[test]
fn replay_writes_both_times_for_each_request() {
    let here = Workspace::new();
    here.write(
        "flash.toml",
        "[solid_state]\nlatency_us = 100\nchannels = 1\ntotal_mb_per_s = 512\n",
    );
    here.write("t.trace", "R Miss 0 100 250 10\nR Miss 5000 200 300 10\n");
    assert_eq!(
        here.json(&["replay", "t.trace", "--device", "flash.toml", "--out", "t.csv"])["requests"],
        2
    );
    assert_eq!(
        here.text("t.csv"),
        "request,measured_ms,simulated_ms\n0,0.250000,0.200000\n1,0.300000,0.300000\n"
    );
    here.write("t.trace", "R Miss 0 100 250 10\nR Miss x 200 300 10\n");
    here.fails(&["replay", "t.trace", "--device", "hdd"], &["t.trace:2"]);
}

#[test]
#[cfg(target_os = "linux")]
fn a_calibrated_model_is_asked_for_what_the_real_disk_is() {
    let here = Workspace::new();
    here.ok(&["calibrate", ".", "--out", "mine.toml", "--size", "8MiB", "--probe-ms", "5"]);
    assert_eq!(here.list(""), ["mine.toml"]);
    let rows = here.run(&format!(
        "{CUBE}[sweep]\nlayout = 'regular [2,4,8]'\nbackend = ['{}', 'sim:mine.toml']",
        backends()[0]
    ));
    for (real, simulated) in rows[..4].iter().zip(&rows[4..]) {
        assert_eq!(
            [&real["requests"], &real["seeks"]],
            [&simulated["requests"], &simulated["seeks"]]
        );
    }
    assert_eq!(here.json(&["run", "e.toml", "--out", "out"])["tables"][0]["rows"][0][2], "1 of 1");
}
