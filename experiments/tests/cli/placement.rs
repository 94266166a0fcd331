//! `place`, and `kind = "placement"`.

use std::collections::BTreeSet;

use crate::workspace::{Row, Workspace, number};

/// A grid of 6 by 4 boxes of 0.5 by 1.5, and three queries.
fn with_grid() -> Workspace {
    let here = Workspace::new();
    let row = |cell: u8| {
        let (x, y) = (f64::from(cell / 4) * 0.5, f64::from(cell % 4) * 1.5 - 3.0);
        format!("{x},{},{y},{}\n", x + 0.5, y + 1.5)
    };
    here.write("b.csv", format!("lo0,hi0,lo1,hi1\n{}", (0..24).map(row).collect::<String>()));
    here.write("q.txt", "# a column, a row and a miss\n[*, -2.5]\n[0.1:0.2,-2:*]\n[9:*,*]\n");
    here
}

fn place<'a>(more: &[&'a str]) -> Vec<&'a str> {
    [&["place", "b.csv", "--out", "p.csv"], more].concat()
}

#[test]
fn every_scheme_gives_each_block_one_place_and_repeats_itself() {
    let here = with_grid();
    let listed = here.json(&["list"]);
    let names = |family: &str| {
        listed[family].as_array().unwrap().iter().map(|s| s["name"].as_str().unwrap())
    };
    for (decluster, cluster) in names("decluster").zip(names("cluster").cycle()) {
        let arguments = place(&[
            "--disks",
            "5",
            "--decluster",
            decluster,
            "--cluster",
            cluster,
            "--queries",
            "q.txt",
        ]);
        here.ok(&arguments);
        let (first, rows) = (here.text("p.csv"), here.rows("p.csv"));
        assert!(first.starts_with("block,disk,position\n"));
        assert!(rows.iter().map(|row| number(row, "block") as u8).eq(0..24));
        let places: BTreeSet<_> =
            rows.iter().map(|row| ["disk", "position"].map(|c| number(row, c) as u8)).collect();
        assert_eq!(places.len(), 24);
        assert!(
            places
                .iter()
                .all(|&[disk, at]| disk < 5 && (at == 0 || places.contains(&[disk, at - 1])))
        );
        here.ok(&arguments);
        assert_eq!(here.text("p.csv"), first, "{decluster}");
    }
}

#[test]
fn queries_in_either_form_score_the_placement() {
    let here = with_grid();
    here.write("q.csv", "lo0,hi0,lo1,hi1\n0,3,-2.5,-2.5\n0.1,0.2,-2,3\n");
    for (option, file) in [("--queries", "q.txt"), ("--test-queries", "q.csv")] {
        // Striping puts the column's 6 blocks on one disk, and the row's 4 on one each.
        let json = here.json(&place(&["--disks", "4", option, file]));
        assert_eq!(json["queries"], 2);
        assert_eq!(json["busiest_over_ideal"], (6.0 / 2.0 + 1.0) / 2.0);
        assert_eq!(json["runs_per_disk"], (1.0 + 4.0) / 2.0 / 4.0);
    }
}

#[test]
fn place_says_what_is_wrong_and_writes_nothing() {
    let here = with_grid();
    here.fails(&place(&["--disks", "0"]), &["at least 1 disk"]);
    here.fails(&place(&["--disks", "2", "--decluster", "minmax"]), &["`minimax`"]);
    here.fails(&place(&["--disks", "2", "--decluster", "workload"]), &["--queries"]);
    for (queries, fault) in
        [("[*,*]\n[1,x]", "q.txt:2:4: axis 1"), ("[1]", "rank 1"), ("# none", "no queries")]
    {
        here.write("q.txt", queries);
        here.fails(&place(&["--disks", "2", "--queries", "q.txt"]), &[fault]);
    }
    here.write("b.csv", "lo0,hi0,lo1,hi1\n0,1,0,1\n1,2,1,2\n");
    here.fails(&place(&["--disks", "2", "--decluster", "disk-modulo"]), &["grid", "`hilbert`"]);
    here.write("b.csv", "lo0,hi0\n0,1\n1,x\n");
    here.fails(&place(&["--disks", "2"]), &["b.csv:3:3", "hi0"]);
    assert!(!here.path("p.csv").exists());
}

const FROM_FILES: &str = r#"
kind = "placement"
repeats = 1
data = { path = "b.csv", block_size = 4096 }
workload = [{ name = "logged", file = "q.txt" }]
"#;

#[test]
fn an_experiment_counts_the_reads_of_each_placement() {
    let here = with_grid();
    let sweep = "[sweep]\ndisks = 4\ndecluster = ['round-robin', 'disk-modulo']";
    let rows = here.run(&format!("{FROM_FILES}{sweep}"));
    let columns =
        ["queries", "tiles_read", "bytes_read", "max_per_disk", "seeks", "busiest_over_ideal"];
    let counts = |row: &Row| columns.map(|column| number(row, column));
    assert_eq!(counts(&rows[0]), [3.0, 10.0, 40960.0, 7.0, 5.0, 2.0]);
    assert_eq!(counts(&rows[1]), [3.0, 10.0, 40960.0, 3.0, 10.0, 1.0]);
    assert!(here.text("out/report.html").contains("load per disk"));
}

#[test]
fn generated_blocks_give_the_same_results_twice_and_better_schemes_win() {
    let experiment = r#"
        kind = "placement"
        repeats = 1
        data = { generator = "clustered", count = 3000, sides = [0.01, 0.01], clusters = 30 }
        workload = [{ name = "w", shape = [0.08, 0.08], within = "[0.2:0.8,*]", count = 80 }]
        sweep = { disks = 8 }
        variant = [
            { name = "random", decluster = "random", cluster = "random" },
            { name = "titan", decluster = "minimax", cluster = "ssp" },
            { name = "unsuited", decluster = "golden-ratio" },
        ]"#;
    let rows = Workspace::new().run(experiment);
    assert_eq!((rows.len(), &rows), (2, &Workspace::new().run(experiment)));
    for column in ["seconds", "max_per_disk", "runs_per_disk"] {
        assert!(number(&rows[1], column) < number(&rows[0], column), "{column}");
    }
}

#[test]
fn an_experiment_warns_of_flattering_or_empty_workloads_and_refuses_real_disks() {
    let here = with_grid();
    here.write("e.toml", format!("{FROM_FILES}sweep = {{ disks = 4, decluster = 'workload' }}"));
    assert!(here.expect(0, &["run", "e.toml", "--out", "a"]).1.contains("training = true"));
    here.write("q.txt", "[50,50]");
    assert!(here.expect(0, &["run", "e.toml", "--out", "b"]).1.contains("meets a block"));
    here.write("e.toml", format!("{FROM_FILES}sweep = {{ backend = 'pread' }}"));
    here.fails(&["check", "e.toml"], &["e.toml:6", "sim:hdd"]);
}
