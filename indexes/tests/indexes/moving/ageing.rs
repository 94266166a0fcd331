//! PASTIS's intervals as they are sealed, rolled up and moved to disk, and its threads' loads.

use tilelab_engine::{
    geometry::{Point, Rect},
    tracks::{Fix, Interval, LocationTable},
};
use tilelab_indexes::moving::{Balancing, MovingIndex, MovingOptions, Query, moving_indexes};

use super::{SQUARE, build, oracle};

fn intervals(index: &dyn MovingIndex) -> [u64; 4] {
    let stats = index.stats();
    [stats.open_intervals, stats.fine_intervals, stats.coarse_intervals, stats.disk_intervals]
}

/// Intervals of 10 µs that roll up in fours after 20 µs, and move to disk after 80.
fn options() -> MovingOptions {
    let mut options = MovingOptions::new(SQUARE);
    (options.cells_per_side, options.interval_us, options.roll_up) = (4, 10, 4);
    (options.fine_horizon_us, options.disk_horizon_us) = (20, Some(80));
    options
}

/// Fixes in one inner cell, of enough objects for a bitmap.
fn crowd(time: i64, first_object: u32, count: u32) -> Vec<Fix> {
    let fix = |n| Fix::new(first_object + n, time, Point::new(26.0 + f64::from(n % 20), 30.0));
    (0..count).map(fix).collect()
}

fn check(index: &dyn MovingIndex, fixes: &[Fix]) {
    for area in [SQUARE, Rect::new(30.0, 0.0, 33.0, 30.0)] {
        for (from, to) in [(0, 999), (0, 39), (5, 5), (6, 44), (41, 130), (125, 175)] {
            let query = Query::Past { area, during: Interval { from, to } };
            assert_eq!(index.query(&query).unwrap(), oracle::answer(fixes, &query), "{query:?}");
        }
    }
}

#[test]
fn intervals_are_sealed_then_rolled_up_then_moved_to_disk() {
    let (index, mut fixes) = (build("pastis", &options()), Vec::new());
    for time in (5..200).step_by(10) {
        let batch = crowd(time, time as u32 * 5, 100);
        index.insert(&batch).unwrap();
        fixes.extend(batch);
        check(&*index, &fixes);
        match time {
            55 => assert_eq!(intervals(&*index), [1, 5, 0, 0]),
            65 => assert_eq!(intervals(&*index), [1, 2, 1, 0]),
            115 => assert_eq!(intervals(&*index), [1, 3, 2, 0]),
            125 => assert_eq!(intervals(&*index), [1, 4, 1, 1]),
            _ => {}
        }
    }
    assert_eq!(intervals(&*index), [1, 3, 2, 2]);

    // A few late fixes wait in memory beside their interval. Many are merged into it on disk.
    for (first_object, count, is_rewritten) in [(5000, 3, false), (6000, 400, true)] {
        let (before, late) = (index.stats().disk_bytes, crowd(7, first_object, count));
        index.insert(&late).unwrap();
        fixes.extend(late);
        check(&*index, &fixes);
        assert_eq!(index.stats().disk_bytes > before, is_rewritten);
        assert_eq!(intervals(&*index), [1, 3, 2, 2]);
    }
}

#[test]
fn a_missing_spill_folder_is_reported_at_once() {
    let (folder, mut options) = (tempfile::tempdir().unwrap(), options());
    options.spill_folder = Some(folder.path().join("absent"));
    let error = moving_indexes().get("pastis").unwrap().make.build(&options).err().unwrap();
    assert!(error.message().contains("absent"), "{error}");
}

#[test]
fn an_index_is_rebuilt_from_its_flushed_table() {
    let (folder, mut stored) = (tempfile::tempdir().unwrap(), options());
    stored.table_path = Some(folder.path().join("table"));
    let fixes: Vec<Fix> = (0..200).flat_map(|time| crowd(time, time as u32, 10)).collect();
    let index = build("pastis", &stored);
    index.insert(&fixes).unwrap();
    index.flush().unwrap();
    check(&*index, &fixes);
    drop(index);
    let table = LocationTable::open(&folder.path().join("table")).unwrap();
    let index = build("pastis", &options());
    index.insert(&table.iter().collect::<Vec<_>>()).unwrap();
    check(&*index, &fixes);
}

#[test]
fn each_balancing_gives_a_cell_to_the_thread_that_it_promises() {
    // The lower left quarter is the first four cells of the curve: 100, 200, 300 and 400 fixes.
    let corners = [[1.0, 1.0], [26.0, 1.0], [1.0, 26.0], [26.0, 26.0]];
    let cell = |(corner, size): ([f64; 2], u32)| (0..size * 100).map(move |n| (n, corner.into()));
    let fixes: Vec<Fix> =
        corners.into_iter().zip(1..).flat_map(cell).map(|(n, at)| Fix::new(n, 0, at)).collect();
    let loads = |balancing| {
        let mut options = options();
        (options.threads, options.balancing) = (2, balancing);
        let index = build("pastis", &options);
        index.insert(&fixes).unwrap();
        index.stats().fixes_per_thread
    };
    assert_eq!(loads(Balancing::Range), [1000, 0]);
    assert_eq!(loads(Balancing::RoundRobin), [400, 600]);
    assert_eq!(loads(Balancing::Adaptive).iter().sum::<u64>(), 1000);
}
