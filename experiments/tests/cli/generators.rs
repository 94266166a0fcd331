//! Generated layers, as `tilelab generate` writes them.

use std::collections::{HashMap, HashSet};

use geo::Validation;
use tilelab_engine::{
    geometry::{Geometries, Geometry, PartKind, Point, Rect},
    predicate::{Predicate, Prepared},
};

use crate::workspace::{Row, Workspace};

fn generate(name: &str, settings: &[&str]) -> (Geometries, Vec<Row>) {
    let workspace = Workspace::new();
    let mut arguments = vec!["generate", name, "--out", "layer.csv"];
    arguments.extend(settings.iter().flat_map(|setting| ["--set", setting]));
    workspace.ok(&arguments);
    let (rows, mut column) = (workspace.rows("layer.csv"), Geometries::default());
    for row in &rows {
        let (name, parts) = row["WKT"].split_once('(').unwrap();
        let mut builder = column.row();
        for (number, part) in parts.trim_matches(['(', ')']).split("),(").enumerate() {
            let kind = match (name, number) {
                ("POLYGON", 0) => PartKind::Shell,
                ("POLYGON", _) => PartKind::Hole,
                _ => PartKind::Line,
            };
            let pairs = part.split(',').map(|pair| pair.split_once(' ').unwrap());
            let vertices = pairs.map(|(x, y)| Point::new(x.parse().unwrap(), y.parse().unwrap()));
            builder = builder.part(kind, vertices);
        }
        assert!(builder.finish().unwrap());
    }
    (column, rows)
}

/// Whether the relation holds for any two different rows.
fn any_pair(left: &Geometries, predicate: Predicate, right: &Geometries) -> bool {
    let (is_self_join, a, b) =
        (std::ptr::eq(left, right), Prepared::new(left), Prepared::new(right));
    (0..left.len() as u32).any(|i| {
        (0..right.len() as u32).any(|j| !(is_self_join && i == j) && a.holds(i, predicate, &b, j))
    })
}

fn has_hole(polygon: Geometry<'_>) -> bool {
    polygon.parts().any(|part| part.kind == PartKind::Hole)
}

#[test]
fn every_generator_makes_its_count_of_valid_rows_in_the_extent_from_its_seed() {
    let listed = Workspace::new().json(&["list", "layer-generator"]);
    let extent = Rect::new(-700.0, 4e6, 2300.0, 4.001e6);
    for generator in listed["layer-generator"].as_array().unwrap() {
        let name = generator["name"].as_str().unwrap();
        let has_shapes = generator["parameters"].to_string().contains("\"shape\"");
        let shapes = ["shape=polygons", "shape=lines", "shape=points"];
        for shape in if has_shapes { &shapes[..] } else { &["seed=1"] } {
            let make = |count: usize, seed| {
                let count = format!("count={count}");
                generate(name, &[shape, &count, seed, "extent=[-700,4e6,2300,4.001e6]"]).0
            };
            for count in [0, 1, 3, 60] {
                let column = make(count, "seed=1");
                assert_eq!(column.len(), count, "{name}");
                assert!(extent.covers(&column.extent()), "{name}");
                // The check takes quadratic time.
                let mut small = column.iter().filter(|row| row.vertices().len() < 400);
                assert!(small.all(|row| row.to_geo().is_valid()), "{name}");
            }
            assert_eq!(make(3, "seed=1"), make(3, "seed=1"), "{name}");
            assert_ne!(make(3, "seed=1"), make(3, "seed=2"), "{name}");
        }
    }
}

#[test]
fn no_join_of_spinoja_or_jackpine_is_empty() {
    use Predicate::*;
    for seed in ["seed=1", "seed=2", "seed=3"] {
        let layer = |name, count| generate(name, &[count, seed]).0;
        let (edges, points) =
            (layer("tiger-edges", "count=500"), layer("tiger-pointlm", "count=20"));
        let (land, water) =
            (layer("tiger-arealm", "count=10"), layer("tiger-areawater", "count=10"));
        let most = |column: &Geometries, measure: fn(Geometry<'_>) -> f64| {
            let row = column.iter().max_by(|a, b| measure(*a).total_cmp(&measure(*b))).unwrap();
            column.select([row.row()]).unwrap()
        };
        let (park, lake) = (most(&land, |row| row.area()), most(&water, |row| row.area()));
        let longest = most(&edges, |row| row.length());
        let joins: [(&Geometries, &[Predicate], &Geometries); 14] = [
            (&water, &[Overlaps, Touches], &water),
            (&water, &[Overlaps], &land),
            (&land, &[Within], &water),
            (&land, &[Equals, Disjoint, Touches, Overlaps, Within, Contains], &land),
            (&edges, &[Crosses, Touches, Within], &land),
            (&edges, &[Crosses, Touches], &water),
            (&edges, &[Crosses, Touches], &edges),
            (&points, &[Equals], &points),
            (&points, &[Within, Touches], &land),
            (&points, &[Intersects], &edges),
            (&longest, &[Intersects], &water),
            (&park, &[Intersects], &edges),
            (&park, &[Overlaps], &water),
            (&lake, &[Contains], &points),
        ];
        for (number, (left, predicates, right)) in joins.into_iter().enumerate() {
            for &predicate in predicates {
                assert!(any_pair(left, predicate, right), "{seed}, join {number}: {predicate}");
            }
        }
        assert!(land.iter().any(has_hole));
    }
}

#[test]
fn a_street_and_zip_code_have_each_house_number_once() {
    let (_, rows) = generate("tiger-edges", &["count=5000"]);
    let addressed: Vec<_> = rows.iter().filter(|row| !row["LFROMADD"].is_empty()).collect();
    let distinct: HashSet<_> =
        addressed.iter().map(|row| [&row["FULLNAME"], &row["ZIPL"], &row["LFROMADD"]]).collect();
    assert!(addressed.len() > 1000);
    assert_eq!(distinct.len(), addressed.len());
}

#[test]
fn a_partition_fills_its_extent_and_shares_every_inner_segment() {
    let (column, _) = generate("partition", &["count=2000", "extent=[0,0,8000,5000]"]);
    let area: f64 = column.iter().map(Geometry::area).sum();
    assert!((area / 4e7 - 1.0).abs() < 1e-9, "{area}");
    let bits = |a: Point, b: Point| [a.x, a.y, b.x, b.y].map(f64::to_bits);
    let segments = || column.iter().flat_map(Geometry::segments);
    let known: HashSet<_> = segments().map(|(a, b)| bits(a, b)).collect();
    assert_eq!(known.len(), segments().count());
    for (a, b) in segments() {
        let is_outer = (a.x == b.x && a.x % 8000.0 == 0.0) || (a.y == b.y && a.y % 5000.0 == 0.0);
        assert_ne!(known.contains(&bits(b, a)), is_outer, "{a:?} to {b:?}");
    }
    assert!((45..=57).contains(&(known.len() / 2000)), "{}", known.len());
    assert_eq!(column.iter().map(|row| row.segments().count()).max(), Some(5184));
    assert!(column.iter().any(has_hole));
}

#[test]
fn rivers_share_their_ends_branch_and_reach_the_coast() {
    let (column, rows) = generate("rivers", &["count=1000"]);
    let (mut places, mut onwards) = (HashMap::new(), HashMap::<_, Vec<_>>::new());
    for (line, row) in column.iter().zip(&rows) {
        let (start, end) = (line.vertices()[0], *line.vertices().last().unwrap());
        assert_eq!(*places.entry(&row["FromNode"]).or_insert(start), start);
        assert_eq!(*places.entry(&row["ToNode"]).or_insert(end), end);
        onwards.entry(&row["FromNode"]).or_default().push(&row["ToNode"]);
    }
    assert!(onwards.values().any(|ways| ways.len() == 2));
    for row in &rows {
        let downstream = |node: &&String| onwards.get(node).map(|ways| ways[ways.len() - 1]);
        let mouth = std::iter::successors(Some(&row["ToNode"]), downstream).take(1000).last();
        assert_eq!(places[mouth.unwrap()].x, 0.0);
    }
}

#[test]
fn bad_settings_are_named() {
    let workspace = Workspace::new();
    for (name, setting, part) in [
        ("tiger-edge", "count=1", "did you mean `tiger-edges`"),
        ("rivers", "shape=lines", "unknown key `shape`"),
        ("uniform", "count=-1", "`count` cannot be -1"),
        ("uniform", "extent=[0,0,1]", "four numbers"),
        ("uniform", "extent=[0,0,nan,1]", "four numbers"),
        ("uniform", "extent=[5,0,1,1]", "empty"),
        ("uniform", "size_metres=0", "lost in rounding"),
        ("partition", "vertices=90000", "`max_vertices`"),
    ] {
        workspace.fails(&["generate", name, "--set", setting, "--out", "x.csv"], &[part]);
    }
}
