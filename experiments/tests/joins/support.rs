//! Layers, a plain double loop, and every way to run a join.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tilelab::Registry;
use tilelab_engine::{
    geometry::{Geometries, PartKind, Point},
    partition::WorkMetric,
    predicate::Predicate,
    registry::{Parameter, Strategy},
};
use tilelab_indexes::join::{JoinOptions, Pair, RunJoin, Schedule};

use crate::lattice;

/// Every pair of rows that passes a test, in order.
pub fn double_loop(
    left: &Geometries,
    right: &Geometries,
    test: impl Fn(u32, u32) -> bool,
) -> Vec<Pair> {
    let all = (0..left.len() as u32).flat_map(|a| (0..right.len() as u32).map(move |b| (a, b)));
    all.filter(|&(a, b)| test(a, b)).collect()
}

pub fn expected(left: &Geometries, predicate: Predicate, right: &Geometries) -> Vec<Pair> {
    double_loop(left, right, |a, b| predicate.holds(left.get(a as usize), right.get(b as usize)))
}

pub fn predicates() -> Vec<Predicate> {
    let distances = [0.0, 1.0, 2.5, f64::MAX].map(Predicate::WithinDistance);
    // The last three can hold for geometries that lie apart.
    let patterns = ["****1****", "T*****T*2", "FF*FF*1**", "F*2******", "*****F***"];
    Predicate::named().chain(distances).chain(patterns.map(|text| text.parse().unwrap())).collect()
}

/// Every join with every partitioner, metric and schedule that its parameters name.
pub fn variants(tiles: Option<usize>) -> Vec<(Strategy<RunJoin>, JoinOptions)> {
    let registry = Registry::default();
    let takes = |all: &[Parameter], name| all.iter().any(|parameter| parameter.name == name);
    let mut variants = Vec::new();
    for join in registry.joins.iter() {
        let mut options = registry.join_options();
        options.tiles = tiles;
        if !takes(join.parameters, "partitioner") {
            variants.push((*join, options));
            continue;
        }
        for partitioner in registry.partitioners.iter() {
            options.partitioner = Some(partitioner.name.to_owned());
            let metrics = if takes(partitioner.parameters, "metric") { usize::MAX } else { 1 };
            let schedules = if takes(join.parameters, "schedule") { usize::MAX } else { 1 };
            for &metric in WorkMetric::ALL.iter().take(metrics) {
                for &schedule in Schedule::ALL.iter().take(schedules) {
                    (options.metric, options.schedule) = (metric, schedule);
                    variants.push((*join, options.clone()));
                }
            }
        }
    }
    variants
}

/// A copy of `column` with each vertex of each row moved.
pub fn moved(column: &Geometries, place: impl Fn(usize, Point) -> Point) -> Geometries {
    let mut all = Geometries::default();
    for geometry in column.iter() {
        let mut row = all.row();
        for part in geometry.parts() {
            let vertices = part.vertices.iter().map(|&vertex| place(geometry.row(), vertex));
            row = match part.kind {
                PartKind::Point => vertices.fold(row, |row, vertex| row.point(vertex)),
                PartKind::Line => row.line(vertices),
                PartKind::Shell => row.shell(vertices),
                PartKind::Hole => row.hole(vertices),
            };
        }
        row.finish().unwrap();
    }
    all
}

/// Small lattice geometries, strewn over a larger lattice.
pub fn strewn(seed: u64, rows: usize, side: i32) -> Geometries {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let offsets: Vec<[f64; 2]> =
        (0..rows).map(|_| [(); 2].map(|()| rng.random_range(0..side - 2).into())).collect();
    let place = |row: usize, at: Point| Point::new(at.x + offsets[row][0], at.y + offsets[row][1]);
    moved(&lattice::column(seed, rows, 3), place)
}

pub fn points(all: impl IntoIterator<Item = [f64; 2]>) -> Geometries {
    let mut column = Geometries::default();
    for point in all {
        column.row().point(point.into()).finish().unwrap();
    }
    column
}

/// The points of a square lattice.
pub fn square(side: u32) -> Geometries {
    points((0..side * side).map(|i| [(i % side).into(), (i / side).into()]))
}

pub fn with_threads<T: Send>(threads: usize, work: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(work)
}
