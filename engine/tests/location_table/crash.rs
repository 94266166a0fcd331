//! A writer that is killed loses nothing that it has flushed.

use std::{
    io::{BufRead, BufReader},
    path::Path,
    process::{Command, Stdio},
    thread,
};

use tilelab_engine::tracks::LocationTable;

use crate::{count_whole, fixes};

/// Set only for the child, which is this same test.
const TABLE_VARIABLE: &str = "TILELAB_TEST_VICTIM_TABLE";
const BATCH: i64 = 301;

/// Two threads append and flush, and say how many of their fixes are safe.
fn write_until_killed(path: &Path) {
    let table = &LocationTable::reopen(path).unwrap();
    let write = |object: u32, start: i64| {
        // Bounded, in case nobody is left to kill it.
        for round in 0..300 {
            let first = start + round * BATCH;
            table.append(&fixes(object, first..first + BATCH)).unwrap();
            if round % 3 == 1 {
                table.flush().unwrap();
                println!("\nflushed {object} {}", first + BATCH);
            }
        }
    };
    let starts = [0, 1].map(|object| count_whole(table, object));
    thread::scope(|scope| {
        (0..).zip(starts).for_each(|(object, start)| _ = scope.spawn(move || write(object, start)));
    });
}

/// Kills a writer after it has reported this many flushes. Gives what it promised of each object.
fn kill_a_writer(path: &Path, flushes: usize) -> [i64; 2] {
    let mut child = Command::new(std::env::current_exe().unwrap())
        .args(["--exact", "crash::every_flushed_fix_survives_a_kill", "--nocapture"])
        .env(TABLE_VARIABLE, path)
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let (mut promised, mut seen) = ([0; 2], 0);
    for line in BufReader::new(child.stdout.take().unwrap()).lines() {
        if let ["flushed", object, count] = line.unwrap().split(' ').collect::<Vec<_>>()[..] {
            promised[object.parse::<usize>().unwrap()] = count.parse().unwrap();
            seen += 1;
            if seen == flushes {
                child.kill().unwrap();
            }
        }
    }
    child.wait().unwrap();
    assert!(seen >= flushes);
    promised
}

#[test]
fn every_flushed_fix_survives_a_kill() {
    if let Some(path) = std::env::var_os(TABLE_VARIABLE) {
        return write_until_killed(path.as_ref());
    }
    let folder = tempfile::tempdir().unwrap();
    LocationTable::create(folder.path(), 2).unwrap();
    // Each writer goes on from what the last one left, over its unflushed fixes.
    for flushes in [1, 2, 7, 12] {
        let promised = kill_a_writer(folder.path(), flushes);
        let table = LocationTable::open(folder.path()).unwrap();
        let counts = [0, 1].map(|object| count_whole(&table, object));
        assert!(counts[0] >= promised[0] && counts[1] >= promised[1]);
        assert!(counts.iter().all(|count| count % BATCH == 0), "an append is whole or absent");
        assert_eq!(table.fixes(), (counts[0] + counts[1]) as u64);
    }
}
