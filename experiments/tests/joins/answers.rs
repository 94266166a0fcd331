//! Every join, with every partitioner and predicate, gives the pairs of a plain double loop.

use tilelab::Registry;
use tilelab_engine::{
    geometry::{Geometries, Point},
    predicate::Predicate,
};
use tilelab_indexes::join::{Pair, join_pairs};

use crate::{lattice, support::*};

/// Gives the number of pairs.
fn check(
    left: &Geometries,
    predicate: Predicate,
    right: &Geometries,
    tiles: Option<usize>,
) -> usize {
    let expected = expected(left, predicate, right);
    for (join, options) in variants(tiles) {
        let (pairs, stats) = join_pairs(&join, left, predicate, right, &options).unwrap();
        let shown = |&(a, b): &Pair| (left.get(a as usize), right.get(b as usize));
        let odd = |these: &[Pair], those: &[Pair]| {
            these.iter().find(|pair| those.binary_search(pair).is_err()).map(shown)
        };
        assert!(
            pairs == expected && stats.pairs == pairs.len() as u64,
            "{} {predicate}, {:?} {tiles:?} {} {}\nmissing: {:?}\nextra: {:?}",
            join.name,
            options.partitioner,
            options.metric,
            options.schedule,
            odd(&expected, &pairs),
            odd(&pairs, &expected),
        );
    }
    expected.len()
}

/// `TILELAB_JOIN_SEEDS` asks for a longer search.
fn seeds() -> u64 {
    std::env::var("TILELAB_JOIN_SEEDS").map_or(6, |seeds| seeds.parse().unwrap())
}

#[test]
fn on_lattices_whose_lines_are_tile_borders() {
    let mut found = vec![0; predicates().len()];
    with_threads(1, || {
        for seed in 0..seeds() {
            let (side, tiles) =
                [(4, 16), (8, 4), (2, 16), (8, 40), (6, 9), (4, 1)][seed as usize % 6];
            let left = lattice::column(seed, 14, side);
            let other = lattice::column(seed + 1_000_000, 11, side);
            let right = if seed % 3 == 2 { &left } else { &other };
            for (predicate, found) in predicates().into_iter().zip(&mut found) {
                *found += check(&left, predicate, right, Some(tiles));
            }
        }
    });
    assert!(!found.contains(&0), "a predicate never held: {found:?}");
}

#[test]
fn on_many_small_geometries_and_several_threads() {
    let (left, right) = (strewn(1, 300, 32), strewn(2, 420, 32));
    with_threads(3, || {
        assert!(check(&left, Predicate::Touches, &right, Some(16)) > 100);
        assert!(check(&right, Predicate::WithinDistance(1.0), &left, None) > 100);
        assert!(check(&left, Predicate::Crosses, &left, Some(64)) > 100);
        assert!(check(&square(70), Predicate::Within, &left, None) > 100);
    });
}

#[test]
fn where_the_layers_share_a_line_a_point_or_nothing() {
    let shapes = lattice::column(7, 10, 4);
    let shifted = |x, y| moved(&shapes, |_, at| Point::new(at.x + x, at.y + y));
    let mut only_empty = Geometries::default();
    only_empty.row().finish().unwrap();
    let others = [
        Geometries::default(),
        only_empty,
        points([[2.0, 2.0]; 3]),
        points((0..5).map(|y| [2.0, y.into()])),
        points((0..5).map(|x| [x.into(), -0.0])),
        points([[1.0, 1.0], [1f64.next_up(), 1f64.next_up()]]),
        points([[-1e60, -1e60], [1.0, 1.0], [1e60, 1e60]]),
        shifted(4.0, 0.0),
        shifted(4.0, 4.0),
        shifted(5.0, 0.0),
    ];
    let asked = ["intersects", "disjoint", "touches", "within-distance:1"];
    with_threads(1, || {
        for (other, predicate) in others.iter().flat_map(|other| asked.map(|name| (other, name))) {
            for (left, right) in [(&shapes, other), (other, &shapes), (other, other)] {
                check(left, predicate.parse().unwrap(), right, Some(7));
            }
        }
    });
}

#[test]
fn where_tile_borders_and_distances_are_rounded() {
    let scaled = |column| moved(&column, |_, at| Point::new(0.1 * at.x - 0.3, 0.1 * at.y + 7e5));
    let (left, right) = (scaled(square(9)), scaled(square(7)));
    with_threads(1, || {
        for distance in [0.0, 0.1, 0.2] {
            check(&left, Predicate::WithinDistance(distance), &right, Some(36));
            check(&right, Predicate::WithinDistance(distance), &left, Some(36));
        }
    });
}

#[test]
fn with_every_refiner() {
    let (left, right) = (lattice::column(21, 7, 4), lattice::column(22, 8, 4));
    let usual = variants(Some(16)).into_iter().filter(|(_, options)| {
        options.metric == Default::default() && options.schedule == Default::default()
    });
    let usual: Vec<_> = usual.collect();
    let is_subset = |these: &[Pair], those: &[Pair]| these.iter().all(|pair| those.contains(pair));
    with_threads(1, || {
        for (refiner, predicate) in (Registry::default().refiners.iter())
            .flat_map(|refiner| predicates().into_iter().map(move |asked| (refiner, asked)))
        {
            let alone = (refiner.make)(&left, predicate, &right);
            let its_own = double_loop(&left, &right, |a, b| alone.holds(a, b));
            for (join, mut options) in usual.clone() {
                options.refiner = *refiner;
                let (pairs, stats) = join_pairs(&join, &left, predicate, &right, &options).unwrap();
                assert_eq!(stats.is_exact, alone.is_exact());
                let case = format!("{} {} {predicate}", join.name, refiner.name);
                if !stats.is_exact && join.name == "spinoja" && !predicate.can_hold_apart() {
                    // The boxes of fragments filter more finely than those of rows.
                    let exact = expected(&left, predicate, &right);
                    assert!(is_subset(&exact, &pairs) && is_subset(&pairs, &its_own), "{case}");
                } else {
                    assert_eq!(pairs, its_own, "{case}");
                }
            }
        }
    });
}
