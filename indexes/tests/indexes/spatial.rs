//! Spatial indexes against a scan, on lattices where borders and distances coincide.

use std::ops::ControlFlow;

use proptest::{collection::vec, prelude::*, sample::select};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tilelab_engine::geometry::{Geometries, Point, Rect};
use tilelab_indexes::spatial::{
    Entry, IndexOptions, PackedTree, Packing, SpatialIndex, spatial_indexes,
};

/// Points, flat boxes, small and large boxes, and now and then an empty or a distant one.
fn boxes() -> impl Strategy<Value = Rect> + Clone {
    let side = || prop_oneof![3 => Just(0i32), 4 => 0..3, 1 => 0..16];
    let near = (-2..14i32, -2..14i32, side(), side())
        .prop_map(|(x, y, w, h)| Rect::new(x.into(), y.into(), (x + w).into(), (y + h).into()));
    let far = select(&[-1e9, 40.0, 1e60][..]).prop_map(|x| Rect::at(Point::new(x, 3.0)));
    prop_oneof![200 => near, 4 => Just(Rect::EMPTY), 1 => far].boxed()
}

/// Boxes, which may all be flattened onto a line or a point.
fn layers() -> impl Strategy<Value = Vec<Entry>> {
    let scales = select(&[(1.0, 1.0), (1.0, 1.0), (0.1, 0.3), (1.0, 0.0), (0.0, 0.0)][..]);
    (vec(boxes(), 0..300), scales).prop_map(|(boxes, (x, y))| {
        let scaled = |b: Rect| Rect::new(b.min.x * x, b.min.y * y, b.max.x * x, b.max.y * y);
        (0..).zip(boxes.into_iter().map(|b| if b.is_empty() { b } else { scaled(b) })).collect()
    })
}

fn build_all(entries: &[Entry], node_size: usize) -> Vec<(&'static str, Box<dyn SpatialIndex>)> {
    // An index that is compiled for some sizes only gets the next that it has.
    let sizes = [node_size, node_size.next_power_of_two().max(4)].map(IndexOptions::with_node_size);
    let family = spatial_indexes();
    let built = family.iter().map(|index| {
        let made = (index.make)(entries, &sizes[0]).or_else(|_| (index.make)(entries, &sizes[1]));
        (index.name, made.unwrap())
    });
    built.collect()
}

fn scan(entries: &[Entry], window: &Rect) -> Vec<u32> {
    let meets = |b: &Rect| {
        b.min.x.max(window.min.x) <= b.max.x.min(window.max.x)
            && b.min.y.max(window.min.y) <= b.max.y.min(window.max.y)
    };
    let mut rows: Vec<u32> = entries.iter().filter(|e| meets(&e.1)).map(|e| e.0).collect();
    rows.sort_unstable();
    rows
}

fn sorted(query: impl FnOnce(&mut Vec<u32>) -> usize) -> Vec<u32> {
    let mut found = Vec::new();
    query(&mut found);
    found.sort_unstable();
    found
}

/// Each row stands for one corner of its box, so its box only bounds its distance.
fn assert_nearest(name: &str, index: &dyn SpatialIndex, held: &[Entry], point: Point, k: usize) {
    let distance = |(row, b): &Entry| [b.min, b.max][*row as usize % 2].distance_squared(point);
    let rows = held.iter().filter(|entry| !entry.1.is_empty());
    let mut expected: Vec<_> = rows.map(|entry| (distance(entry), entry.0)).collect();
    expected.sort_by(|a, b| a.partial_cmp(b).unwrap());
    expected.truncate(k);
    let mut found = Vec::new();
    let mut exact = |row| distance(held.iter().find(|entry| entry.0 == row).unwrap());
    index.nearest(point, k, &mut exact, &mut found);
    let found: Vec<_> = found.iter().map(|n| (n.distance_squared, n.row)).collect();
    assert_eq!(found, expected, "{name}: {k} nearest to {point:?}");
}

fn assert_equals_scan(name: &str, index: &dyn SpatialIndex, held: &[Entry], windows: &[Rect]) {
    let inverted = Rect::new(6.0, 0.0, 5.0, 9.0);
    for (number, window) in windows.iter().chain(&[Rect::PLANE, inverted]).enumerate() {
        assert_eq!(sorted(|f| index.window(window, f)), scan(held, window), "{name}: {window:?}");
        if !window.is_empty() && number < windows.len() {
            let point = window.max;
            assert_eq!(sorted(|f| index.point(point, f)), scan(held, &Rect::at(point)), "{name}");
            assert_nearest(name, index, held, point, [1, 3, 10, 0, usize::MAX][number % 5]);
        }
    }
}

proptest! {
    #![proptest_config(crate::seeded(48, 7))]

    #[test]
    fn every_index_equals_a_scan(
        entries in layers(),
        windows in vec(boxes(), 8),
        node_size in select(&[2, 3, 4, 7, 16, 100][..]),
    ) {
        for (name, index) in build_all(&entries, node_size) {
            assert_equals_scan(name, &*index, &entries, &windows);
        }
    }

    #[test]
    fn every_index_equals_a_scan_after_updates(
        entries in layers(),
        changes in vec((0..100, any::<usize>(), boxes()), 0..400),
        removals_percent in select(&[10, 50, 90][..]),
        windows in vec(boxes(), 5),
        node_size in select(&[2, 3, 4, 7, 16][..]),
    ) {
        for (name, mut index) in build_all(&entries, node_size) {
            if index.updates().is_none() {
                assert!(index.as_packed().is_some(), "{name} takes no updates");
                continue;
            }
            let mut held = entries.clone();
            for (row, &(dice, pick, bounds)) in (1000..).zip(&changes) {
                let updates = index.updates().unwrap();
                if dice < removals_percent && !held.is_empty() {
                    let entry = held.swap_remove(pick % held.len());
                    assert_eq!(updates.remove(entry), !entry.1.is_empty(), "{name}");
                    assert!(!updates.remove(entry), "{name}");
                } else {
                    updates.insert((row, bounds)).unwrap();
                    held.push((row, bounds));
                }
                if row % 150 == 0 {
                    assert_equals_scan(name, &*index, &held, &windows[..2]);
                }
            }
            assert_equals_scan(name, &*index, &held, &windows);
        }
    }
}

fn scattered(count: u32) -> Vec<Entry> {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut corner = || Point::new(random.random_range(0.0..1e3), random.random_range(0.0..1e3));
    (0..count).map(|row| (row, Rect::at(corner()).grown(0.5))).collect()
}

/// The mean number of nodes that a small window and a search for five neighbours visit.
fn mean_visits(index: &dyn SpatialIndex, entries: &[Entry]) -> usize {
    let visits = entries[..50].iter().map(|(_, bounds)| {
        let (window, mut found) = (bounds.grown(4.0), Vec::new());
        let visited = index.window(&window, &mut found);
        found.sort_unstable();
        assert_eq!(found, scan(entries, &window));
        visited + index.nearest(bounds.min, 5, &mut |_| 0.0, &mut Vec::new())
    });
    visits.sum::<usize>() / 50
}

#[test]
fn every_index_visits_few_nodes_of_a_large_layer() {
    let entries = scattered(20_000);
    for (name, index) in build_all(&entries, 16) {
        let visits = mean_visits(&*index, &entries);
        assert!((2..30).contains(&visits), "{name} visits {visits}");
        let bytes = index.memory_bytes() / entries.len();
        assert!((36..100).contains(&bytes), "{name} takes {bytes} bytes a row");
    }
}

#[test]
fn an_outlier_does_not_spoil_a_packed_tree() {
    let mut entries = scattered(20_000);
    entries.push((20_000, Rect::at(Point::new(1e30, -1e30))));
    for packing in [Packing::Str, Packing::Hilbert] {
        let visits = mean_visits(&PackedTree::new(&entries, packing, 16), &entries);
        assert!(visits < 30, "{packing:?} visits {visits}");
    }
}

#[test]
fn hilbert_packing_walks_a_lattice_by_steps_of_one() {
    let mut column = Geometries::default();
    column.row().finish().unwrap();
    for cell in 0..64 * 64 {
        column.row().point(Point::new((cell % 64).into(), (cell / 64).into())).finish().unwrap();
    }
    let tree = PackedTree::over(&column, Packing::Hilbert, 16);
    assert_eq!(tree.len(), 64 * 64);
    assert!(tree.boxes().windows(2).all(|step| step[0].min.distance_squared(step[1].min) == 1.0));
    let first = tree.try_search(&Rect::at(Point::new(2.0, 1.0)), |row, _| ControlFlow::Break(row));
    assert_eq!(first, ControlFlow::Break(67));
}

#[test]
fn impossible_node_sizes_are_refused() {
    for index in spatial_indexes().iter() {
        for node_size in [0, 1, usize::MAX] {
            let error = (index.make)(&[], &IndexOptions::with_node_size(node_size)).err().unwrap();
            assert!(error.help().is_some(), "{}", index.name);
        }
    }
}
