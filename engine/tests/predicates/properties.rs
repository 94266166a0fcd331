use std::sync::LazyLock;

use tilelab_engine::{
    geometry::{Geometries, Point, Rect},
    predicate::{Evidence, Fragment, Location, Predicate, Prepared, Refiner, refiners, relate},
};

use crate::{lattice, oracle};

/// A column, with the oracle's matrix for each pair of its rows.
struct Sample {
    side: i32,
    column: Geometries,
    pairs: Vec<(u32, u32, String)>,
}

static SAMPLES: LazyLock<Vec<Sample>> = LazyLock::new(|| {
    let rounds = std::env::var("TILELAB_TEST_ROUNDS").map_or(2, |rounds| rounds.parse().unwrap());
    let sample = |(seed, side)| {
        let column = lattice::column(seed, 24, side);
        let pairs = column.iter().flat_map(|a| column.iter().map(move |b| (a, b)));
        let pairs = pairs.map(|(a, b)| (a.row() as u32, b.row() as u32, oracle::matrix(a, b)));
        Sample { side, pairs: pairs.collect(), column }
    };
    (0..).zip([2, 3, 4, 6, 9].repeat(rounds)).map(sample).collect()
});

impl Sample {
    fn expected(&self, predicate: Predicate, (left, right, matrix): &(u32, u32, String)) -> bool {
        let (left, right) = (self.column.get(*left as usize), self.column.get(*right as usize));
        let Some((a, b)) = left.dimension().zip(right.dimension()) else { return false };
        match predicate {
            Predicate::WithinDistance(distance) => {
                !oracle::fits(matrix, "FF*FF****")
                    || oracle::has_near_vertex(left, right, (2.0 * distance) as i128)
            }
            Predicate::Pattern(pattern) => oracle::fits(matrix, &pattern.to_string()),
            _ => oracle::patterns(&predicate.to_string(), a, b)
                .iter()
                .any(|p| oracle::fits(matrix, p)),
        }
    }

    fn describe(&self, (left, right, matrix): &(u32, u32, String)) -> String {
        let [left, right] = [left, right].map(|&row| self.column.get(row as usize).to_geo());
        format!("{matrix}\n{left:?}\n{right:?}")
    }
}

fn predicates() -> impl Iterator<Item = Predicate> {
    let others = ["within-distance:0", "within-distance:1", "within-distance:2.5"];
    let patterns = ["****1****", "*0*******", "*****0***", "*******0*", "FF*FF*1**", "1*F**F***"];
    Predicate::named().chain(others.into_iter().chain(patterns).map(|text| text.parse().unwrap()))
}

#[test]
fn the_matrix_is_the_oracles() {
    let mut seen = std::collections::HashSet::new();
    for sample in &*SAMPLES {
        let prepared = Prepared::new(&sample.column);
        for pair @ (left, right, expected) in &sample.pairs {
            let once =
                relate(sample.column.get(*left as usize), sample.column.get(*right as usize));
            for found in [once, prepared.relate(*left, &prepared, *right)] {
                assert_eq!(&found.to_string(), expected, "{}", sample.describe(pair));
            }
            seen.insert(expected);
        }
    }
    assert!(seen.len() > 100, "only {} different matrices were tried", seen.len());
}

/// The map keeps areas and incidences, but leaves every triangle so thin that rounded tests fail.
#[test]
fn the_matrix_survives_a_shear_that_defeats_floating_point() {
    const K: f64 = (1u64 << 40) as f64;
    let shear = |p: &Point| Point::new(K * p.x + (K + 1.0) * p.y, (K - 1.0) * p.x + K * p.y);
    for sample in SAMPLES.iter().take(3) {
        let mut sheared = Geometries::default();
        for geometry in sample.column.iter() {
            let parts = geometry.parts();
            let row =
                parts.fold(sheared.row(), |row, p| row.part(p.kind, p.vertices.iter().map(shear)));
            row.finish().unwrap();
        }
        for pair @ (left, right, expected) in &sample.pairs {
            let found = relate(sheared.get(*left as usize), sheared.get(*right as usize));
            assert_eq!(&found.to_string(), expected, "{}", sample.describe(pair));
        }
    }
}

#[test]
fn early_exits_give_the_answer_of_the_whole_matrix() {
    // `geo` rounds, and so errs on some of these.
    for strategy in refiners().iter().filter(|strategy| strategy.name != "geo") {
        for (sample, predicate) in SAMPLES.iter().flat_map(|s| predicates().map(move |p| (s, p))) {
            let refiner = (strategy.make)(&sample.column, predicate, &sample.column);
            let transposed =
                (strategy.make)(&sample.column, predicate.transposed(), &sample.column);
            for pair @ &(left, right, _) in &sample.pairs {
                let (found, expected) =
                    (refiner.holds(left, right), sample.expected(predicate, pair));
                let is_superset = found >= expected || predicate == Predicate::Disjoint;
                let is_right = if refiner.is_exact() { found == expected } else { is_superset };
                assert!(is_right, "{} {predicate}: {}", strategy.name, sample.describe(pair));
                assert!(!refiner.is_exact() || transposed.holds(right, left) == expected);
            }
        }
    }
}

#[test]
fn geo_gives_a_second_opinion_on_polygons() {
    let (sample, refiners) = (&SAMPLES[2], refiners());
    let is_area =
        |row: u32| sample.column.get(row as usize).parts().all(|p| p.kind.dimension() == 2);
    for predicate in Predicate::named() {
        let refiner =
            (refiners.get("geo").unwrap().make)(&sample.column, predicate, &sample.column);
        for pair in sample.pairs.iter().filter(|pair| is_area(pair.0) && is_area(pair.1)) {
            let expected = sample.expected(predicate, pair);
            assert_eq!(
                refiner.holds(pair.0, pair.1),
                expected,
                "{predicate} {}",
                sample.describe(pair)
            );
        }
    }
}

/// The fragments of a row in each of sixteen tiles, cut in two steps.
fn fragments(sample: &Sample, row: u32, reach: f64) -> Vec<(Rect, Option<Fragment>)> {
    let quarters = |Rect { min, max }: Rect| {
        let middle = Rect { min, max }.centre();
        let corners = [min, Point::new(max.x, min.y), Point::new(min.x, max.y), max];
        corners.map(|corner| Rect::between(corner, middle))
    };
    let split = |(tile, fragment): (Rect, Option<Fragment>)| {
        let cut = fragment.as_ref().map(|fragment| fragment.cutter(&sample.column));
        quarters(tile).map(|part| (part, cut.as_ref().and_then(|cut| cut(&part.grown(reach)))))
    };
    let all = Rect::new(0.0, 0.0, sample.side.into(), sample.side.into());
    split((all, Fragment::whole(&sample.column, row))).into_iter().flat_map(split).collect()
}

fn decide_by_tiles(
    refiner: &dyn Refiner,
    (left, right): (u32, u32),
    tiles: [&[(Rect, Option<Fragment>)]; 2],
    reach: f64,
) -> bool {
    let (mut known, mut examined, mut verdicts) = (Evidence::default(), Vec::new(), Vec::new());
    for ((_, a), (tile, b)) in tiles[0].iter().zip(tiles[1]) {
        let (Some(a), Some(b)) = (a, b) else { continue };
        if a.bounds().grown(reach).intersects(&b.bounds()) {
            known = known | refiner.gather(a, b, Evidence::default());
            verdicts.extend(refiner.verdict(left, right, known));
            examined.push(*tile);
        }
    }
    let answer = refiner.conclude(left, right, known, &|p| examined.iter().any(|t| t.contains(p)));
    assert!(verdicts.iter().all(|&verdict| verdict == answer));
    answer
}

#[test]
fn evidence_from_fragments_adds_up_to_the_whole() {
    for (sample, predicate) in SAMPLES.iter().flat_map(|s| predicates().map(move |p| (s, p))) {
        let cut =
            |reach| (0..sample.column.len() as u32).map(move |row| fragments(sample, row, reach));
        let (of_left, of_right): (Vec<_>, Vec<_>) = cut(predicate.reach()).zip(cut(0.0)).unzip();
        for name in ["prepared", "plain"] {
            let refiner =
                (refiners().get(name).unwrap().make)(&sample.column, predicate, &sample.column);
            for pair @ &(left, right, _) in &sample.pairs {
                let tiles = [&of_left[left as usize][..], &of_right[right as usize][..]];
                let found = decide_by_tiles(&*refiner, (left, right), tiles, predicate.reach());
                let expected = sample.expected(predicate, pair);
                assert_eq!(found, expected, "{name} {predicate}: {}", sample.describe(pair));
            }
        }
    }
}

/// A comb with a hole in each tooth is deep enough for every level of the tree to matter.
#[test]
fn points_are_located_in_a_polygon_of_many_runs() {
    const TEETH: i32 = 150;
    let at = |x: i32, y: i32| Point::new(x.into(), y.into());
    let tooth = |i| [(0, 2), (0, 5), (0, 8), (4, 8), (4, 2)].map(|(x, y)| at(6 * i + x, y));
    let outline = (0..TEETH).flat_map(tooth).chain([at(6 * TEETH - 2, 0), at(0, 0)]);
    let hole = |i| [(1, 4), (3, 4), (3, 6), (1, 6)].map(|(x, y)| at(6 * i + x, y));
    let mut column = Geometries::default();
    (0..TEETH)
        .map(hole)
        .fold(column.row().shell(outline), |row, hole| row.hole(hole))
        .finish()
        .unwrap();
    let prepared = Prepared::new(&column);
    for (x, y) in (0..6 * TEETH - 2).flat_map(|x| (0..=9).map(move |y| (x, y))) {
        let expected = match (x % 6, y) {
            (_, 9) | (5, 3..) | (2, 5) => Location::Exterior,
            (_, 0 | 8) | (0 | 4 | 5, 2..) | (_, 4..=6) => Location::Boundary,
            _ if x == 0 => Location::Boundary,
            _ => Location::Interior,
        };
        assert_eq!(prepared.locate(0, at(x, y)), expected, "at {x} {y}");
    }
}
