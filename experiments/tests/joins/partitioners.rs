//! What every partitioner promises, and what each is for.

use tilelab::Registry;
use tilelab_engine::{
    geometry::{Geometries, Point, Rect},
    partition::{Assignment, PartitionInput, Partitioning, WorkMetric},
};

use crate::support::*;

fn partition(name: &str, input: &PartitionInput<'_>) -> Partitioning {
    Registry::default().partitioners.get(name).unwrap().make.partition(input).unwrap()
}

fn names() -> Vec<&'static str> {
    Registry::default().partitioners.iter().map(|partitioner| partitioner.name).collect()
}

#[test]
fn tiles_fill_the_extent_and_are_the_same_for_any_number_of_threads() {
    let (left, right) = (strewn(3, 200, 32), strewn(4, 200, 32));
    for (name, wanted) in names().into_iter().flat_map(|name| [1, 10, 200].map(|n| (name, n))) {
        let input = PartitionInput::new(&left, &right, 0.0, wanted);
        let [one, several] =
            [1, 3].map(|threads| with_threads(threads, || partition(name, &input)));
        let tiles = one.tiles();
        assert_eq!(tiles, several.tiles(), "{name}");
        assert!(tiles.len().abs_diff(wanted) <= wanted / 5, "{name}: {}", tiles.len());
        assert!((tiles.iter().map(Rect::area).sum::<f64>() - input.extent.area()).abs() < 1e-9);
        for (at, tile) in tiles.iter().enumerate() {
            assert!(input.extent.covers(tile) && one.tiles_in(one.partition_of(at)).contains(&at));
            assert!(tiles[..at].iter().all(|other| other.intersection(tile).area() == 0.0));
        }
    }
}

#[test]
fn the_reference_point_puts_each_pair_in_one_partition_that_has_both_rows() {
    let (left, right) = (strewn(5, 60, 16), strewn(6, 60, 16));
    for (name, reach) in names().into_iter().flat_map(|name| [(name, 0.0), (name, 1.5)]) {
        let input = PartitionInput::new(&left, &right, reach, 64);
        let tiles = partition(name, &input);
        let sides =
            input.sides().map(|(rows, margin)| Assignment::new(&tiles, rows, margin).unwrap());
        let boxes = |a, b| (left.bounds(a as usize).grown(reach), right.bounds(b as usize));
        let mut reported = Vec::new();
        for own in (0..tiles.partitions()).map(|partition| tiles.tiles_in(partition)) {
            let [lefts, rights] = sides.each_ref().map(|side| side.rows_in(own.clone()));
            for (a, b) in lefts.iter().flat_map(|&a| rights.iter().map(move |&b| (a, b))) {
                // As a database would be asked.
                let (l, r) = boxes(a, b);
                let (x, y) = (l.min.x.max(r.min.x), l.min.y.max(r.min.y));
                let holds = |Rect { min, max }| min.x <= x && x < max.x && min.y <= y && y < max.y;
                if l.intersects(&r) && own.clone().any(|tile| holds(tiles.territory(tile))) {
                    assert!(own.contains(&tiles.owner(&l, &r)));
                    reported.push((a, b));
                }
            }
        }
        reported.sort_unstable();
        let meeting = double_loop(&left, &right, |a, b| boxes(a, b).0.intersects(&boxes(a, b).1));
        assert!(!meeting.is_empty() && reported == meeting, "{name}");
    }
}

#[test]
fn niharika_evens_out_partitions_of_neighbouring_tiles() {
    let skewed = moved(&square(40), |_, at| Point::new(at.x.powi(3), at.y.powi(3)));
    let mut input = PartitionInput::new(&skewed, &skewed, 0.0, 400);
    input.partitions = Some(8);
    let tiles = partition("niharika", &input);
    let rows = Assignment::new(&tiles, &skewed, 0.0).unwrap();
    assert_eq!(tiles.partitions(), 8);
    for partition in 0..8 {
        let count = rows.rows_in(tiles.tiles_in(partition)).len();
        assert!((160..=220).contains(&count), "{count} of 1600 rows");
    }
    assert!(tiles.tiles().windows(2).all(|two| two[0].intersects(&two[1])), "not in Hilbert order");
}

#[test]
fn each_metric_quarters_the_tile_that_it_rates_highest() {
    let line = |column: &mut Geometries, [x, y]: [f64; 2], size: f64, vertices: u32| {
        let at = |i: u32| {
            Point::new(
                x + size * f64::from(i) / f64::from(vertices - 1),
                y + size * f64::from(i % 2),
            )
        };
        column.row().line((0..vertices).map(at)).finish().unwrap();
    };
    let corners = points([[0.0, 0.0], [16.0, 16.0]]);
    let (mut left, mut right) = (corners.clone(), corners);
    line(&mut left, [9.0, 1.0], 1.0, 200);
    line(&mut left, [9.0, 9.0], 6.0, 2);
    for column in [&mut left, &mut right] {
        line(column, [1.0, 9.0], 2.0, 40);
    }
    let busiest = [
        (WorkMetric::PscNumPts, [12.0, 4.0]),
        (WorkMetric::AreaOfMbr, [12.0, 12.0]),
        (WorkMetric::PscSelectNumPts, [4.0, 12.0]),
    ];
    for (metric, centre) in busiest {
        let mut input = PartitionInput::new(&left, &right, 0.0, 7);
        input.metric = metric;
        let tiles = partition("mod-quadtree", &input);
        let small: Rect =
            tiles.tiles().iter().filter(|tile| tile.width() == 4.0).copied().collect();
        assert_eq!(small.centre(), centre.into(), "{metric}");
    }
}

#[test]
fn counts_out_of_range_are_refused() {
    let rows = square(3);
    for partitioner in Registry::default().partitioners.iter() {
        for tiles in [0, usize::MAX] {
            let error = partitioner.make.partition(&PartitionInput::new(&rows, &rows, 0.0, tiles));
            assert!(error.unwrap_err().message().contains("tiles"));
        }
    }
}
