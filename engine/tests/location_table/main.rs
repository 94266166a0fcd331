//! The location table, in memory and in files.

mod crash;
mod files;

use std::thread;

use tilelab_engine::{
    geometry::{Point, Rect},
    layer::Texts,
    tracks::{Fix, Interval, LocationTable, RecordId, TableLayout, Tracks, table_layouts},
};

/// A fix whose every field follows from its object and number, so that a torn one shows.
fn fix(object: u32, number: i64) -> Fix {
    let position = Point::new(number as f64 / 3.0, -f64::from(object) - 0.1);
    Fix::new(object, number, position).moving([number as f32, object as f32 + 0.5])
}

fn fixes(object: u32, numbers: std::ops::Range<i64>) -> Vec<Fix> {
    numbers.map(|number| fix(object, number)).collect()
}

/// How many fixes the table has of an object. They must be whole, and its first ones.
fn count_whole(table: &LocationTable, object: u32) -> i64 {
    let mut own: Vec<Fix> = table.iter().filter(|fix| fix.object == object).collect();
    own.sort_by_key(|fix| fix.time);
    assert!(own == fixes(object, 0..own.len() as i64));
    own.len() as i64
}

#[test]
fn every_layout_keeps_what_concurrent_writers_append() {
    for (layout, writers) in table_layouts().iter().flat_map(|l| [(l.make, 1), (l.make, 3)]) {
        let table = &LocationTable::in_memory(layout, writers).unwrap();
        let write = move |object| {
            let mut next = 0;
            for size in [1, 0, 511, 512, 513, 7, 4096, 3000] {
                let batch = fixes(object, next..next + size);
                let first = table.append(&batch).unwrap();
                assert!((0..).zip(&batch).all(|(n, fix)| table.get(first.after(n)) == Some(*fix)));
                next += size;
                // The others are in mid-append. A scan has all of ours, and no half of theirs.
                assert!(table.iter().all(|seen| seen == fix(seen.object, seen.time)));
                assert_eq!(count_whole(table, object), next);
            }
        };
        thread::scope(|scope| (0..4).for_each(|object| _ = scope.spawn(move || write(object))));
        assert_eq!(table.fixes(), 4 * 8640);
        let mut found = Vec::new();
        let (area, during) = (Rect::new(1.0, -2.1, 900.0, -1.1), Interval { from: 0, to: 5 });
        table.select(&area, during, |object| found.push(object));
        found.sort_unstable();
        assert_eq!(found, [1, 1, 1, 2, 2, 2]);
    }
}

#[test]
fn a_record_that_was_never_appended_is_absent() {
    let table = LocationTable::in_memory(TableLayout::default(), 2).unwrap();
    let first = table.append(&[fix(1, 1)]).unwrap();
    assert!(table.is_within(first, &Rect::PLANE, Interval::ALWAYS));
    for record in [first.after(1), first.after(1 << 20), RecordId::from_bits(u64::MAX)] {
        assert_eq!(table.get(record), None);
        assert!(!table.is_within(record, &Rect::PLANE, Interval::ALWAYS));
    }
    for writers in [0, 257] {
        assert!(LocationTable::in_memory(TableLayout::default(), writers).is_err());
    }
}

#[test]
fn tracks_replay_in_order_of_time_with_the_velocity_of_their_last_step() {
    let at = |object, seconds: i64, x| Fix::new(object, seconds * 1_000_000, Point::new(x, 1.0));
    let given = vec![at(0, 0, 1.0), at(0, 4, 7.0), at(1, 2, f64::MAX), at(1, 3, f64::MIN)];
    let tracks = Tracks::from_fixes(&Texts::from_iter(["a", "b"]), given.clone()).unwrap();
    let expected =
        [given[0], given[2], given[3].moving([f32::MIN, 0.0]), given[1].moving([1.5, 0.0])];
    assert_eq!(tracks.replay(), expected);
}
