//! Errors name the file, the place and the remedy.

use std::process::Stdio;

use crate::workspace::{CUBE, Workspace};

#[test]
fn mistakes_in_an_experiment_are_shown_at_their_line() {
    let here = Workspace::new();
    here.write("q.txt", "[0,0,0]\n\n[0,0:16,0]\n");
    here.write("empty.txt", "# nothing\n");
    let workload = |text: &str| format!("{CUBE}[[workload]]\nname = 'w'\n{text}");
    let sweep = |text: &str| format!("{CUBE}[sweep]\n{text}");
    for (experiment, parts) in [
        (
            CUBE.replace("repeats", "repeets"),
            &["e.toml:2:1", "`repeets`", "did you mean `repeats`"][..],
        ),
        (CUBE.replace("repeats = 2", "repeats = 0"), &["e.toml:2:11", "at least 1"]),
        (CUBE.replace("repeats = 2", "kind = 'aray'"), &["e.toml:2", "`array`"]),
        (CUBE.replace("climate", "climat"), &["e.toml:4", "`climate`"]),
        (CUBE.replace("= 3", "= = 3"), &["e.toml:9", "TOML"]),
        (CUBE.replace("series", "maps"), &["e.toml:10", "two workloads"]),
        (sweep("backend = ['pread', 'iouring']"), &["e.toml:15:21", "`io-uring`"]),
        (
            sweep("layout = ['', 'tiling regullar [1,1,1]']"),
            &["e.toml:15:23", "`regular`", " ^^^^^^^^\n"],
        ),
        (sweep("cache = 'cool'"), &["e.toml:15", "`cold`"]),
        (sweep("layout = []"), &["e.toml:15", "empty"]),
        (
            sweep("layout = 'regular [1,1,1]'").replace("[8, 16, 32]", "[80000, 160000, 320000]"),
            &["e.toml:15", "limit"],
        ),
        (workload("shape = [1, 1]"), &["e.toml:16", "axis 2"]),
        (workload("shape = [1, 17, 1]"), &["e.toml:16:13", "axis 1"]),
        (workload("shape = [1, 1, 1]\nfile = 'q.txt'"), &["e.toml:17", "exclude each other"]),
        (workload("file = 'q.txt'"), &["q.txt:3:4", "axis 1"]),
        (workload("file = 'empty.txt'"), &["empty.txt", "no queries"]),
        (workload("shape = '[1,*,*]'"), &["e.toml:16", "a list like"]),
        (workload("shape = [1, -1, -1]"), &["e.toml:16:13", "\"*\" is a whole axis"]),
        (workload("shape = [1, *, *]"), &["e.toml:16", "put * in quotes"]),
        (workload("file = \"C:\\data\""), &["e.toml:16", "single quotes"]),
        (CUBE.replace("[[workload]]", "[workload]"), &["e.toml:10", "double brackets"]),
        (workload("boxes = '[0:8,*,*]'"), &["axis 0", "half-open"]),
        (workload("boxes = '[0:9,:,:]'\nbounds = 'half-open'"), &["0:9 is outside", "is 0:8"]),
        (workload("boxes = '[::2,...]'\nbounds = 'half-open'"), &["no steps"]),
        (workload("repeats = 3"), &["e.toml:16:1", "to the top"]),
        (format!("cache = 'warm'{CUBE}"), &["e.toml:1:1", "under [sweep]"]),
        (format!("layers = 1{CUBE}"), &["e.toml:1:1", "kind = \"join\""]),
        (format!("{CUBE}[sweep.layout]\na = ''\ncache = 'warm'"), &["is under [sweep.layout]"]),
        (sweep("backend = 'hdd'"), &["did you mean `sim:hdd`"]),
        (sweep("backend = 'fast'"), &["help: the choices are"]),
        ("[data]\npath = 'gone.nc'\nvariable = 'v'".into(), &["e.toml:2:", "gone.nc"]),
        (workload("file = 'gone.txt'"), &["gone.txt"]),
        (workload("hotspots = ['[0,0,40]']"), &["e.toml:16", "axis 2"]),
    ] {
        here.write("e.toml", experiment);
        here.fails(&["check", "e.toml"], parts);
    }
    assert!(!here.path("results").exists());
}

#[test]
fn a_run_that_would_fill_the_disk_does_not_start() {
    let here = Workspace::new();
    let huge = "data = { generator = 'noise', shape = [100000000, 100000000] }\nworkload = { name = 'w', shape = [1, 1] }\n";
    here.write(
        "e.toml",
        format!("{huge}sweep.layout = 'regular [23000,23000] index rc_index'")
            .replace("100000000", "20000000"),
    );
    here.fails(&["run", "e.toml", "--out", "out"], &["disk space", "scratch"]);
    assert_eq!(here.list("out"), ["points"]);
}

#[test]
fn unknown_names_and_wrong_usage_have_their_own_status() {
    let here = Workspace::new();
    here.fails(&["run", "rasdamn"], &["`rasdaman`"]);
    here.fails(&["run", "missing.toml"], &["missing.toml"]);
    here.fails(&["run", "--set", "sweep.dsks=2"], &["--set", "`disks`"]);
    here.fails(&["check", "demo", "--set", "cach=warm"], &["did you mean `cache`"]);
    here.fails(&["check", "demo", "--set", "disks=1,4"], &["[1,4]"]);
    here.fails(&["check", "demo", "--set", "workload.map.count=3"], &["maps, series, boxes"]);
    here.write("mine.toml", "");
    here.fails(&["run", "mine"], &["did you mean `mine.toml`"]);
    here.write("a.geojson", "{\"type\": \"Point\", \"coordinates\": [1, 2]}");
    here.fails(&["tracks", "range", "a.geojson", "--box", "[*,*]"], &["a.geojson: this is JSON"]);
    here.fails(&["list", "tilngs"], &["`tiling`"]);
    here.fails(&["init", "arrray"], &["`array`"]);
    here.fails(
        &["tiles", "--domain", "[0:9]", "--layout", "regular [2] compresion lz4"],
        &["--layout:1:13", "`compression`"],
    );
    here.expect(2, &["tiles"]);
    here.expect(2, &["frobnicate"]);
}

#[test]
fn a_closed_pipe_ends_a_command_quietly() {
    let here = Workspace::new();
    let mut command =
        here.command(&["tiles", "--domain", "[0:999,0:999]", "--layout", "regular [1,1]"]);
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr.len()), (Some(0), 0));
}
