//! `run --shard` and `report`.

use std::collections::{HashMap, HashSet};

use crate::workspace::{CUBE, Workspace};

const SIMULATED: &str = r#"
[sweep]
layout = ["tiling regular [1,16,32]", "tiling regular [8,4,4]"]
backend = ["sim:hdd", "sim:ssd"]
disks = [1, 3]
"#;

fn sharded(text: &str, shards: usize) -> Workspace {
    let here = Workspace::new();
    here.write("e.toml", text);
    for shard in 0..shards {
        here.ok(&[
            "run",
            "e.toml",
            "--shard",
            &format!("{shard}/{shards}"),
            "--out",
            &format!("s/{shard}"),
        ]);
    }
    here
}

#[test]
fn merged_shards_equal_the_whole_run_with_its_tables_and_plots() {
    let titan = "kind = 'titan'\nrepeats = 2\ndata.blocks = 132\nworkload = [{ name = 'all', resolution = 6, stride = 51 }]\n\
        sweep = { nodes = 2, disks = [2, 4], decluster = 'random' }";
    for (text, shards) in [(&*format!("{CUBE}{SIMULATED}"), 3), (titan, 5)] {
        let here = sharded(text, shards);
        here.ok(&["run", "e.toml", "--out", "whole"]);
        let (_, warnings) = here.expect(0, &["report", "s", "--out", "merged"]);
        assert_eq!(warnings, "");
        assert_eq!(here.text("merged/results.csv"), here.text("whole/results.csv"));
        for key in ["rows", "tables", "variants", "experiment"] {
            assert_eq!(here.results("merged")[key], here.results("whole")[key], "{key}");
        }
        assert_eq!(here.list("merged/plots"), here.list("whole/plots"));
    }
}

#[test]
fn the_variants_of_one_store_stay_in_one_shard_and_spare_shards_are_empty() {
    let here = sharded(&format!("{CUBE}{SIMULATED}"), 5);
    let mut shards_of: HashMap<_, HashSet<usize>> = HashMap::new();
    for shard in 0..5 {
        let rows = here.rows(&format!("s/{shard}/results.csv"));
        assert_eq!(rows.len(), if shard < 4 { 8 } else { 0 });
        for row in rows {
            shards_of
                .entry((row["layout"].clone(), row["disks"].clone()))
                .or_default()
                .insert(shard);
        }
    }
    assert!(shards_of.len() == 4 && shards_of.values().all(|shards| shards.len() == 1));
    assert!(here.text("s/4/results.csv").contains("workload,repeat,seconds,verified"));
}

#[test]
fn missing_shards_are_named_and_can_be_added_later() {
    let here = sharded(&format!("{CUBE}{SIMULATED}"), 4);
    let (out, warnings) =
        here.expect(0, &["report", "s/0", "s/2", "s/2", "--out", "part", "--json"]);
    assert!(warnings.contains("missing 2 shards: 1/4, 3/4"), "{warnings}");
    assert!(
        out.contains("\"missing_shards\":[1,3]")
            && here.text("part/report.html").contains("missing 2")
    );
    assert_eq!(here.rows("part/results.csv").len(), 16);
    here.ok(&["report", "part", "s/1", "s/3", "--out", "all"]);
    assert!(
        here.rows("all/results.csv").len() == 32
            && !here.text("all/report.html").contains("missing")
    );
}

#[test]
fn other_experiments_and_damaged_folders_are_refused() {
    let here = sharded(&format!("{CUBE}{SIMULATED}"), 2);
    for (change, named) in
        [("seed=2", "`seed`"), ("disks=[1,4]", "disks"), ("workload.maps.count=4", "count")]
    {
        here.ok(&["run", "e.toml", "--shard", "1/2", "--set", change, "--out", "other"]);
        here.fails(&["report", "s/0", "other", "--out", "m"], &["different experiments", named]);
    }
    here.ok(&["run", "e.toml", "--shard", "1/3", "--out", "third"]);
    here.fails(&["report", "s/0", "third", "--out", "m"], &["one of 2 shards", "one of 3"]);
    here.fails(&["run", "e.toml", "--shard", "1/2", "--out", "s/0"], &["holds another shard"]);
    here.write("torn/results.json", &here.text("s/1/results.json")[..200]);
    here.fails(&["report", "s/0", "torn", "--out", "m"], &["torn/results.json", "saved points"]);
    here.fails(&["report", "nowhere", "--out", "m"], &["nowhere"]);
    for wrong in ["2/2", "1", "0/0", "a/b"] {
        here.expect(2, &["run", "e.toml", "--shard", wrong]);
    }
}

#[test]
fn real_runs_pool_their_repeats_and_unlike_machines_are_warned_of() {
    let here = Workspace::new();
    here.write("e.toml", format!("{CUBE}[sweep]\nbackend = 'pread'\ncache = 'warm'"));
    for out in ["a", "b"] {
        here.ok(&["run", "e.toml", "--out", out]);
    }
    assert!(!here.expect(0, &["report", "a", "b", "--out", "m"]).1.contains("unlike"));
    let repeats: HashSet<_> =
        here.rows("m/results.csv").into_iter().map(|row| row["repeat"].clone()).collect();
    assert_eq!(repeats.len(), 4);

    let mut other = here.results("b");
    other["provenance"]["cpu"] = "Another processor".into();
    here.write("b/results.json", other.to_string());
    let (_, warnings) = here.expect(0, &["report", "a", "b", "--out", "m"]);
    assert!(
        warnings.contains("unlike machines") && warnings.contains("Another processor"),
        "{warnings}"
    );
}

#[test]
fn a_task_of_a_slurm_array_finds_its_shard() {
    let here = Workspace::new();
    here.write("e.toml", format!("{CUBE}{SIMULATED}"));
    let run = |values: [&str; 5]| {
        let names =
            ["ID", "MIN", "MAX", "STEP", "COUNT"].map(|name| format!("SLURM_ARRAY_TASK_{name}"));
        here.command(&["run", "e.toml"]).envs(names.into_iter().zip(values)).output().unwrap()
    };
    assert!(run(["14", "10", "14", "2", "3"]).status.success());
    assert_eq!(here.list("results/e"), ["shard-2-of-3"]);
    assert!(
        String::from_utf8_lossy(&run(["3", "1", "7", "1", "3"]).stderr).contains("--shard I/N")
    );
}

#[test]
fn a_folder_of_the_first_format_is_merged_whole() {
    let here = Workspace::new();
    here.write("old/results.json", include_str!("results-format-1.json"));
    let (_, warnings) = here.expect(0, &["report", "old", "--out", "new"]);
    assert!(warnings.contains("--experiment"), "{warnings}");
    assert_eq!(here.results("new")["rows"], here.results("old")["rows"]);
}

#[test]
fn shards_win_over_an_older_run_in_their_folder() {
    let here = Workspace::new();
    here.write("e.toml", format!("{CUBE}{SIMULATED}"));
    here.ok(&["run", "e.toml"]);
    for shard in ["0/2", "1/2"] {
        here.ok(&["run", "e.toml", "--set", "seed=9", "--shard", shard]);
    }
    here.ok(&["report", "results/e", "--out", "m"]);
    assert_eq!(here.results("m")["experiment"]["seed"], 9);
}
