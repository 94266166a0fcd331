//! The check against GEOS's verdicts, and the repair against winding numbers.

use std::f64::consts::TAU;

use tilelab_engine::{
    geometry::{Geometry, Point, Turn},
    layer::{FaultKind, find_fault},
    predicate::{Location, Prepared, Segment},
};

use super::*;

type Ring = Vec<Point>;
/// Polygons, each a shell and its holes.
type Row = Vec<Vec<Ring>>;

/// A generator that is simple enough for `expected.py` to repeat.
struct Dice(u64);

impl Dice {
    fn below(&mut self, limit: u64) -> u64 {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.0 >> 33) % limit
    }

    fn ring(&mut self) -> Ring {
        if self.below(4) == 0 {
            return [[0.0, 0.0], [6.0, 0.0], [6.0, 6.0], [0.0, 6.0]].map(Point::from).into();
        }
        let size = 3 + self.below(5);
        let corner = [self.below(8 - size), self.below(8 - size)];
        let vertices = 3 + self.below(4) / 3 * self.below(4);
        (0..vertices).map(|_| corner.map(|low| (low + self.below(size)) as f64).into()).collect()
    }
}

fn lattice_rings(count: usize) -> Vec<Row> {
    let dice = &mut Dice(1);
    let polygon = |dice: &mut Dice| (0..=dice.below(3)).map(|_| dice.ring()).collect();
    (0..count).map(|_| (0..=dice.below(3) / 2).map(|_| polygon(dice)).collect()).collect()
}

fn load_rows(rows: &[Row], invalid: Invalid) -> Geometries {
    let list = |items: Vec<String>| format!("({})", items.join(","));
    let ring = |ring: &Ring| list(ring.iter().map(|v| format!("{} {}", v.x, v.y)).collect());
    let polygon = |rings: &Vec<Ring>| list(rings.iter().map(ring).collect());
    let row = |row: &Row| format!("MULTIPOLYGON {}\n", list(row.iter().map(polygon).collect()));
    let text: String = rows.iter().map(row).collect();
    try_file("a.wkt", text, &treating(invalid)).unwrap().0.geometries
}

#[test]
fn the_same_lattice_polygons_are_invalid_as_for_geos() {
    let rows = load_rows(&lattice_rings(20_000), Invalid::Skip);
    let invalid: Vec<_> = rows.iter().filter(|row| row.is_empty()).map(Geometry::row).collect();
    assert_as_shapely("invalid lattice", invalid.len(), invalid);
}

#[test]
fn each_fault_is_named() {
    let frame = |holes: &str| format!("POLYGON ((0 0, 8 0, 8 8, 0 8), {holes})");
    let cases = [
        (frame("(1 1, 9 2, 1 3)"), Some(FaultKind::Crossing)),
        ("POLYGON ((0 0, 4 0, 3 2, 5 2, 4 0, 8 0, 4 8))".into(), Some(FaultKind::SelfTouch)),
        (frame("(1 0, 3 0, 2 2)"), Some(FaultKind::SharedEdge)),
        (frame("(9 1, 10 1, 9 2)"), Some(FaultKind::Nesting)),
        (frame("(1 1, 7 1, 4 7), (3 2, 5 2, 4 3)"), Some(FaultKind::Nesting)),
        (frame("(0 4, 4 4, 2 5), (4 4, 8 4, 6 5)"), Some(FaultKind::SplitInterior)),
        (frame("(0 4, 4 4, 2 5), (4 4, 7 4, 6 5), (4 4, 3 1, 5 1)"), None),
        // An island may touch its lake all around.
        (
            "MULTIPOLYGON (((0 0, 8 0, 8 8, 0 8), (1 1, 7 1, 7 7, 1 7)), ((4 1, 7 4, 1 4)))".into(),
            None,
        ),
        (
            "MULTIPOLYGON (((0 0, 8 0, 8 8)), ((9 0, 10 0, 9 1), (5 1, 6 1, 6 2)))".into(),
            Some(FaultKind::Nesting),
        ),
    ];
    for (text, kind) in cases {
        assert_eq!(find_fault(column(&[&text]).get(0)).map(|fault| fault.kind), kind, "{text}");
    }
}

fn edges(ring: &Ring) -> impl Iterator<Item = Segment> {
    (0..ring.len()).map(|at| Segment::new(ring[at], ring[(at + 1) % ring.len()]))
}

fn winds_around(ring: &Ring, point: Point) -> bool {
    let angle = |v: Point| (v.y - point.y).atan2(v.x - point.x);
    let turn = |edge: Segment| (angle(edge.to) - angle(edge.from) + 1.5 * TAU) % TAU - TAU / 2.0;
    edges(ring).map(turn).sum::<f64>().abs() > 1.0
}

fn has_spike(ring: &Ring) -> bool {
    let edges: Vec<_> = edges(ring).filter(|edge| edge.from != edge.to).collect();
    let overlap = |a: Segment, b: Segment| {
        let shared = a.bounds().intersection(&b.bounds());
        [b.from, b.to].iter().all(|&end| a.side(end) == Turn::Straight)
            && shared.width() + shared.height() > 0.0
    };
    (0..edges.len()).any(|at| edges[..at].iter().any(|&other| overlap(edges[at], other)))
}

#[test]
fn a_hole_that_meets_its_shell_only_by_a_spike_becomes_a_polygon() {
    let (layer, _) = file("a.wkt", "POLYGON ((0 0, 2 0, 2 2, 0 2), (3 1, 1 1, 3 1, 4 1, 4 2))");
    assert_eq!(layer.geometries.get(0).area(), 4.5);
}

#[test]
fn rings_that_lie_on_one_line_but_for_rounding_are_repaired() {
    let dice = &mut Dice(2);
    let mut vertex = |_| {
        let along = dice.below(1 << 30) as f64 / 1e9;
        Point::new(3.0 + 0.9 * along, 1.0 + 0.37 * along)
    };
    let rows: Vec<Row> =
        (3..40).map(|count| vec![vec![(0..count).map(&mut vertex).collect()]]).collect();
    for row in load_rows(&rows, Invalid::Repair).iter() {
        assert!(find_fault(row).is_none() && row.area() < 1e-12 && !row.is_empty());
    }
}

/// Whether the rules put a point in a polygon, for a shell that has some area and rings with no spikes.
fn is_covered(rings: &[Ring], point: Point) -> bool {
    let (shell, holes) = (&rings[0], &rings[1..]);
    let meets_shell = |hole: &Ring| {
        edges(hole).any(|edge| edges(shell).any(|other| edge.intersects(other)))
            || winds_around(shell, hole[0])
            || winds_around(hole, shell[0])
    };
    let mut around = holes.iter().filter(|hole| winds_around(hole, point)).peekable();
    (around.peek().is_none() && winds_around(shell, point)) || around.any(|hole| !meets_shell(hole))
}

#[test]
fn a_repair_covers_what_its_rings_wind_around() {
    // Off every line through two points of the lattice.
    let probes: Vec<_> = (0..144)
        .map(|n| Point::new(f64::from(n % 12) / 2.0 + 0.21317, f64::from(n / 12) / 2.0 + 0.10709))
        .collect();
    let mut rows = lattice_rings(2500);
    let has_area = |ring: &Ring| probes.iter().any(|&probe| winds_around(ring, probe));
    rows.retain(|row| row.iter().all(|rings| has_area(&rings[0])));
    rows.retain(|row| row.iter().all(|rings| rings.len() == 1 || !rings.iter().any(has_spike)));
    assert!(rows.len() > 1000);
    let repaired = load_rows(&rows, Invalid::Repair);
    let prepared = Prepared::new(&repaired);
    for (number, row) in rows.iter().enumerate() {
        assert_eq!(find_fault(repaired.get(number)), None, "{row:?}");
        for &probe in &probes {
            let is_inside = prepared.locate(number as u32, probe) == Location::Interior;
            let expected = row.iter().any(|rings| is_covered(rings, probe));
            assert_eq!(is_inside, expected, "{probe:?} in {row:?}");
        }
    }
}

#[test]
fn crossings_that_nearly_coincide_are_repaired() {
    // Turned and moved, the lattice's common points and lines come apart by rounding errors.
    let (sine, cosine) = 0.3_f64.sin_cos();
    let exact = lattice_rings(2500);
    let mut turned = exact.clone();
    // Whether a hole touches its shell would be a matter of chance, so all rings become shells.
    let as_shells = |rows: &[Row]| -> Vec<Row> {
        rows.iter()
            .map(|row| row.iter().flatten().map(|ring| vec![ring.clone()]).collect())
            .collect()
    };
    for v in turned.iter_mut().flatten().flatten().flatten() {
        *v = Point::new(v.x * cosine - v.y * sine - 80.1, v.x * sine + v.y * cosine + 0.7);
    }
    let [exact, turned] = [exact, turned].map(|rows| load_rows(&as_shells(&rows), Invalid::Repair));
    for (exact, turned) in exact.iter().zip(turned.iter()) {
        assert_eq!(find_fault(turned), None);
        assert!((exact.area() - turned.area()).abs() < 1e-9, "{exact:?}");
    }
}

#[test]
fn a_repair_moves_no_vertex_and_rounds_a_crossing_to_the_nearest_float() {
    let ring: Ring =
        [[0.0, 0.0], [1.0, 1.0], [1.1, 0.1], [0.5, 0.0], [0.0, 1.0]].map(Point::from).into();
    let repaired = load_rows(&[vec![vec![ring.clone()]]], Invalid::Repair);
    let mut new: Vec<_> = repaired.coordinates().iter().filter(|v| !ring.contains(v)).collect();
    new.dedup();
    assert_eq!(new, [&Point::new(1.0 / 3.0, 1.0 / 3.0)]);
    assert!(ring.iter().all(|vertex| repaired.coordinates().contains(vertex)));
}

#[test]
fn one_bad_hole_among_thousands_above_each_other_is_found_and_repaired() {
    const HOLES: u32 = 20_000;
    let top = f64::from(2 * HOLES + 1);
    let shell = [[0.0, 0.0], [200.0, 0.0], [200.0, top], [0.0, top]].map(Point::from).into();
    let hole = |n: u32| {
        let (y, inset) = (f64::from(2 * n + 1), f64::from(n * 37 % 90));
        [[1.0 + inset, y], [101.0 + inset, y], [100.0, y + 1.0]].map(Point::from).into()
    };
    let valid: Vec<Ring> = std::iter::once(shell).chain((0..HOLES).map(hole)).collect();
    let doubled = [&valid[..], &[hole(12_345)]].concat();
    let rows = [vec![valid], vec![doubled]];
    let kept = load_rows(&rows, Invalid::Skip);
    assert_eq!([kept.get(0).is_empty(), kept.get(1).is_empty()], [false, true]);
    let repaired = load_rows(&rows[1..], Invalid::Repair);
    assert_eq!(repaired.get(0).parts().len(), 1 + HOLES as usize);
    assert_eq!(repaired.get(0).area(), 200.0 * top - 50.0 * f64::from(HOLES));
}
