//! Streaming, stopping, statistics and the choices of `auto`.

use std::{
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
    time::Instant,
};

use tilelab_engine::{
    Error,
    geometry::{Geometries, Point},
    predicate::Predicate,
};
use tilelab_indexes::join::{AUTO, JoinOptions, join, join_pairs};

use crate::{lattice, support::*};

#[test]
fn disjoint_comes_in_small_batches() {
    let (rows, largest) = (square(24), AtomicUsize::new(0));
    let stats = join(&AUTO, &rows, Predicate::Disjoint, &rows, &JoinOptions::default(), &|batch| {
        largest.fetch_max(batch.len(), Relaxed);
        Ok(())
    });
    assert_eq!(stats.unwrap().pairs, 576 * 575);
    assert!(largest.into_inner() < 10_000);
}

#[test]
fn a_sink_stops_the_join_with_its_error() {
    let rows = square(15);
    for (algorithm, options) in variants(Some(4)) {
        let calls = AtomicUsize::new(0);
        let refuse = |_: &[_]| {
            calls.fetch_add(1, Relaxed);
            Err(Error::invalid("enough"))
        };
        let near = Predicate::WithinDistance(20.0);
        let outcome = with_threads(2, || join(&algorithm, &rows, near, &rows, &options, &refuse));
        assert_eq!(outcome.unwrap_err().message(), "enough");
        assert!(calls.into_inner() <= 2, "{}", algorithm.name);
    }
}

#[test]
fn the_statistics_add_up() {
    let (left, right) = (lattice::column(31, 30, 8), lattice::column(32, 30, 8));
    let meet = |a, b| left.bounds(a as usize).intersects(&right.bounds(b as usize));
    let meeting = double_loop(&left, &right, meet).len() as u64;
    for (algorithm, options) in variants(Some(16)) {
        let start = Instant::now();
        let (_, stats) =
            join_pairs(&algorithm, &left, Predicate::Touches, &right, &options).unwrap();
        assert!(stats.seconds() <= start.elapsed().as_secs_f64());
        let parts = [stats.filter_seconds, stats.refine_seconds, stats.sink_seconds];
        assert!(parts.iter().all(|&part| part >= 0.0), "{stats:?}");
        assert!((parts.iter().sum::<f64>() - stats.join_seconds).abs() < 1e-9);
        assert!(stats.preparation_seconds <= stats.build_seconds && stats.memory_bytes > 0);
        if algorithm.name != "spinoja" {
            assert!(stats.candidates == meeting && stats.preparation_seconds > 0.0);
        }
        assert_eq!(stats.partitioner, options.partitioner.as_deref());
        assert_eq!(stats.replication > 1.0, stats.partitioner.is_some());
        if stats.partitioner.is_some() {
            assert_eq!(
                stats.tiles.iter().map(|tile| tile.candidates).sum::<u64>(),
                stats.candidates
            );
            assert!(stats.tiles.iter().all(|tile| tile.candidates == 0 || tile.seconds > 0.0));
            assert_eq!(stats.partition_seconds().len(), stats.tiles.last().unwrap().partition + 1);
        }
    }
}

#[test]
fn auto_follows_the_data() {
    let (few, even) = (square(5), square(60));
    let with_outlier = moved(&even, |row, at| if row == 0 { Point::new(-1e9, -1e9) } else { at });
    let mut stripes = Geometries::default();
    for y in 0..20_000 {
        stripes.row().line([0.0, 2e4].map(|x| Point::new(x, y.into()))).finish().unwrap();
    }
    let cases = [
        (&few, &few, "nested-loop", 25),
        (&few, &even, "inlj", 25),
        (&even, &even, "two-layer", 3600),
        (&with_outlier, &with_outlier, "inlj", 3600),
        (&stripes, &stripes, "inlj", 20_000),
    ];
    for (left, right, chosen, count) in cases {
        let run = || join_pairs(&AUTO, left, Predicate::Intersects, right, &JoinOptions::default());
        let (pairs, stats) = with_threads(2, run).unwrap();
        assert_eq!((stats.algorithm, pairs.len()), (chosen, count), "{:?}", stats.reason);
    }
}

#[test]
fn a_distance_that_is_no_distance_is_refused() {
    let rows = square(2);
    for distance in [-1.0, f64::NAN, f64::INFINITY].map(Predicate::WithinDistance) {
        assert!(join_pairs(&AUTO, &rows, distance, &rows, &JoinOptions::default()).is_err());
    }
}
