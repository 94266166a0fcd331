//! Input past a stated limit is refused before room is made for it.

use std::{fs::File, process::Command};

use crate::workspace::{CUBE, Workspace};

/// Checks that a command is refused with `part` in its message, with 256 MiB for its data.
fn refused(here: &Workspace, arguments: &[&str], part: &str) {
    let script = "ulimit -d 262144; exec \"$0\" \"$@\"";
    let mut shell = Command::new("sh");
    shell.current_dir(here.path("")).env("RAYON_NUM_THREADS", "2");
    shell.args(["-c", script, env!("CARGO_BIN_EXE_tilelab")]).args(arguments);
    let output = shell.output().unwrap();
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.code() == Some(1) && errors.contains(part),
        "no `{part}` in {errors:.600}"
    );
    assert!(errors.len() < 2000, "{errors:.600}");
}

#[test]
fn axes_and_tiles() {
    let here = Workspace::new();
    let nine = format!("[{}]", ["0:1"; 9].join(","));
    refused(&here, &["tiles", "--domain", &nine, "--layout", ""], "8");
    for layout in ["regular [1,1,1]", "aligned [1,1,1] tile size 1", "aligned tile size 4096"] {
        let domain = "[0:999999,0:999999,0:999999]";
        refused(&here, &["tiles", "--domain", domain, "--layout", layout], "16777216");
    }
    let nested = format!("regular {}", "[".repeat(100_000));
    refused(&here, &["tiles", "--domain", "[0:9]", "--layout", &nested], "--layout:1:");
}

#[test]
fn variants_points_and_nesting() {
    let here = Workspace::new();
    let values = format!("{:?}", Vec::from_iter(1..=1000));
    for (experiment, part) in [
        (
            format!("{CUBE}[sweep]\ndisks = {values}\nclients = {values}\nthreads = {values}"),
            "100000 variants",
        ),
        (
            format!("{CUBE}[sweep]\ndisks = {values}").replace("repeats = 2", "repeats = 10000"),
            "1000000",
        ),
        (CUBE.replace("count = 3", "count = 1000001"), "at most 1000000"),
        (format!("seed = {}", "[".repeat(100_000)), "e.toml:1:"),
        (format!("seed = {}", "{a=".repeat(100_000)), "e.toml:1:"),
        (format!("{}b = 1", "a.".repeat(100_000)), "e.toml:1:"),
    ] {
        here.write("e.toml", experiment);
        refused(&here, &["check", "e.toml"], part);
    }
    refused(&here, &["run", "--set", &format!("{}b=1", "a.".repeat(60_000))], "80 parts");
    here.write("t.trace", "R Hit 0 1 1 1");
    here.write("d.diskspecs", format!("disksim_disk d {{ Model = {}", "[".repeat(100_000)));
    refused(&here, &["replay", "t.trace", "--device", "d.diskspecs"], "d.diskspecs:1:");
}

#[test]
fn files_and_lines() {
    let here = Workspace::new();
    here.write("huge", "words ".repeat(1000));
    File::options().write(true).open(here.path("huge")).unwrap().set_len(1 << 31).unwrap();
    here.write("t.trace", "R Hit 0 1 1 1");
    refused(&here, &["check", "huge"], "larger than 16 MiB");
    refused(&here, &["replay", "t.trace", "--device", "huge"], "larger than 16 MiB");
    refused(&here, &["replay", "huge", "--device", "hdd"], "larger than 1024 MiB");
    let place = |file| ["place", file, "--disks", "2", "--out", "p.csv"];
    refused(&here, &place("huge"), "first line is longer");
    here.write("wide.csv", format!("lo0,hi0\n{}", ",".repeat(10_000_000)));
    refused(&here, &place("wide.csv"), "65536 fields");
}

#[test]
fn queries_in_all_fixes_and_results() {
    let here = Workspace::new();
    let workload = |n| format!("[[workload]]\nname = '{n}'\nshape = [1, 1, 1]\ncount = 1000000\n");
    here.write("e.toml", format!("{CUBE}{}", (0..200).map(workload).collect::<String>()));
    refused(&here, &["check", "e.toml"], "the limit is 20000000");
    if cfg!(target_os = "linux") {
        refused(&here, &["check", "piston", "--set", "data.objects=20000"], "more memory");
    }
    here.write_npy("a.npy", &[10, 10], 0..100);
    here.ok(&["import", "a.npy", "a"]);
    let regrid = ["compute", "a", "regrid", "--collapse", "1:40000000", "--out", "b.npy"];
    refused(&here, &regrid, "the disk has");
}
