//! Niharika on real PostGIS servers.

use std::{
    fs,
    path::Path,
    process::{Child, Command, Output, Stdio},
    thread,
    time::{Duration, Instant},
};

use serde_json::Value as Json;
use tempfile::TempDir;

use crate::urls;

const SCRIPT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/postgis.sh");

const LAYERS: &str = r#"
kind = "niharika"
workers = "env:WORKERS"
layers.edges = { generator = "tiger-edges", count = 1500 }
layers.water = { generator = "tiger-areawater", count = 150 }
[[workload]]
name = "meet"
left = "edges"
predicate = "intersects"
right = "water"
"#;

fn schedulers() -> Vec<&'static str> {
    tilelab::Registry::default().schedulers.iter().map(|strategy| strategy.name).collect()
}

fn start(folder: &Path, experiment: &str, workers: &[String]) -> Child {
    fs::write(folder.join("e.toml"), experiment).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_tilelab"));
    command.current_dir(folder).args(["run", "e.toml", "--out", "out"]);
    command
        .env("WORKERS", workers.join("\n"))
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap()
}

fn verified_rows(folder: &Path, output: &Output) -> Vec<Json> {
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let mut results: Json =
        serde_json::from_slice(&fs::read(folder.join("out/results.json")).unwrap()).unwrap();
    let rows: Vec<Json> = serde_json::from_value(results["rows"].take()).unwrap();
    assert!(rows.iter().all(|row| row["verified"] == true
        && row["simulated"] == false
        && row["pairs"].as_u64() > Some(0)));
    rows
}

#[test]
#[ignore = "needs TILELAB_TEST_POSTGIS"]
fn every_scheduler_gives_the_local_join() {
    let others = [("touches", "edges"), ("within-distance:700", "water"), ("T********", "water")].map(|(predicate, layer)| {
        format!("[[workload]]\nname = '{predicate}'\nleft = '{layer}'\npredicate = '{predicate}'\nright = '{layer}'\n")
    });
    let sweep = format!(
        "[sweep]\npartitions = 9\ncores = 2\nextra_copies = 0\nscheduler = {:?}",
        schedulers()
    );
    let here = TempDir::new().unwrap();
    let run =
        start(here.path(), &format!("repeats = 1{LAYERS}{}{sweep}", others.concat()), &urls());
    assert_eq!(
        verified_rows(here.path(), &run.wait_with_output().unwrap()).len(),
        4 * schedulers().len()
    );
}

/// A server of this test's own, which it may stop.
struct Victim(TempDir);

impl Victim {
    fn script(&self, action: &str, rest: &[&str]) -> Output {
        Command::new("bash").args([SCRIPT, action]).arg(self.0.path()).args(rest).output().unwrap()
    }
}

impl Drop for Victim {
    fn drop(&mut self) {
        self.script("stop", &[]);
    }
}

fn wait_until(what: &str, mut has_happened: impl FnMut() -> bool) {
    let start = Instant::now();
    while !has_happened() {
        assert!(start.elapsed() < Duration::from_secs(120), "gave up waiting until {what}");
        thread::sleep(Duration::from_millis(2));
    }
}

/// Runs on three workers, and stops the last while one of its batches waits for a lock.
fn run_and_stop_a_worker(folder: &Path, sweep: &str) -> Output {
    let victim = Victim(TempDir::new().unwrap());
    let url = String::from_utf8(victim.script("start", &["1"]).stdout).unwrap().trim().to_owned();
    let mut client = postgres::Client::connect(&url, postgres::NoTls).unwrap();
    let workers = [&urls()[..2], &[url]].concat();
    let run = start(
        folder,
        &format!("repeats = 40{LAYERS}[sweep]\npartitions = 12\nbatch = 1\n{sweep}"),
        &workers,
    );
    wait_until("a point is saved", || {
        fs::read_dir(folder.join("out/points")).is_ok_and(|files| files.count() > 1)
    });
    let names = "SELECT string_agg(format('%I.%I', schemaname, tablename), ', ') FROM pg_tables WHERE tablename LIKE 'left%'";
    wait_until("the tables are locked", || {
        let names: String = client.query_one(names, &[]).unwrap().get(0);
        client
            .batch_execute(&format!("BEGIN; LOCK {names} NOWAIT"))
            .inspect_err(|_| client.batch_execute("ROLLBACK").unwrap())
            .is_ok()
    });
    wait_until("a batch waits", || {
        !client.query("SELECT 1 FROM pg_locks WHERE NOT granted", &[]).unwrap().is_empty()
    });
    assert!(victim.script("stop", &["0"]).status.success());
    run.wait_with_output().unwrap()
}

#[test]
#[ignore = "needs TILELAB_TEST_POSTGIS"]
fn the_batches_of_a_stopped_worker_go_to_the_others() {
    for scheduler in schedulers() {
        let here = TempDir::new().unwrap();
        let output = run_and_stop_a_worker(here.path(), &format!("scheduler = '{scheduler}'"));
        let rows = verified_rows(here.path(), &output);
        assert!(rows[0]["workers_lost"] == 0 && rows[39]["workers_lost"] == 1, "{scheduler}");
        assert!(String::from_utf8_lossy(&output.stderr).contains("worker 2 is lost"));
        assert!(
            fs::read_to_string(here.path().join("out/report.html"))
                .unwrap()
                .contains("smaller cluster")
        );
    }
}

#[test]
#[ignore = "needs TILELAB_TEST_POSTGIS"]
fn a_partition_with_no_copy_left_fails_the_run() {
    let here = TempDir::new().unwrap();
    let output = run_and_stop_a_worker(here.path(), "scheduler = 'replicated'\nextra_copies = 0");
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.code() == Some(1) && errors.contains("no copy is left of partition"),
        "{errors}"
    );
}
