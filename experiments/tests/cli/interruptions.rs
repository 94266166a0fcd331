//! Ctrl-C and a disk that takes no more leave results that resume, and no scratch stores.

use std::{
    fs,
    process::{Command, Stdio},
    time::Duration,
};

use crate::workspace::{CUBE, Workspace};

const RUN: [&str; 4] = ["run", "e.toml", "--out", "out"];

fn assert_resumes(here: &Workspace, rows: usize) {
    let is_leftover = |name: &String| name.contains("scratch") || name.ends_with(".part");
    assert!(!here.list("out").iter().chain(&here.list("out/points")).any(is_leftover));
    let (_, errors) = here.expect(0, &RUN);
    assert!(errors.contains("resuming"), "{errors}");
    assert_eq!(here.rows("out/results.csv").len(), rows);
}

/// Standard error of a command that fails because no file may grow past `kib`.
fn fail_past(here: &Workspace, kib: usize, arguments: &[&str]) -> String {
    let script = format!("ulimit -f {} && exec \"$0\" \"$@\"", 2 * kib);
    let mut shell = Command::new("sh");
    shell.current_dir(here.path("")).args(["-c", &script, env!("CARGO_BIN_EXE_tilelab")]);
    let output = shell.args(arguments).output().unwrap();
    let errors = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.code() == Some(1) && errors.contains("too large"), "{errors}");
    errors
}

#[test]
fn ctrl_c_stops_a_run_tidily() {
    let here = Workspace::new();
    here.write("e.toml", CUBE);
    let mut command = here.command(&RUN);
    let mut child = command.args(["--set", "repeats=10000"]).stderr(Stdio::null()).spawn().unwrap();
    while fs::read_dir(here.path("out/points")).map_or(0, Iterator::count) < 3 {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(Duration::from_millis(2));
    }
    // As from `timeout`, which signals the process and then its group.
    let signal = format!("kill -INT {0}; kill -TERM {0} || true", child.id());
    assert!(Command::new("sh").args(["-c", &signal]).status().unwrap().success());
    assert_eq!(child.wait().unwrap().code(), Some(1));
    assert_resumes(&here, 4);
}

#[test]
fn no_room_for_a_store_keeps_the_points_of_before() {
    let here = Workspace::new();
    here.run(&CUBE.replace("repeats = 2", "repeats = 1"));
    here.write("e.toml", CUBE);
    let errors = fail_past(&here, 2, &RUN);
    assert!(errors.contains("resumes"), "{errors}");
    assert_resumes(&here, 4);
}

#[test]
fn no_room_for_the_report_keeps_every_point() {
    let here = Workspace::new();
    here.write("e.toml", format!("{CUBE}[sweep]\nbackend = 'sim:ssd'"));
    fail_past(&here, 4, &RUN);
    assert_resumes(&here, 4);
}

#[test]
fn no_room_for_an_import_leaves_no_store() {
    let here = Workspace::new();
    here.write_npy("a.npy", &[100, 100], 0..10_000);
    fail_past(&here, 2, &["import", "a.npy", "store"]);
    assert_eq!(here.list(""), ["a.npy"]);
}

#[test]
fn no_room_for_a_table_leaves_no_part_of_it() {
    let here = Workspace::new();
    fail_past(&here, 2, &["generate", "uniform", "--set", "count=1000", "--out", "g.csv"]);
    assert!(here.list("").is_empty());
}
