//! The generators of tracks and fences.

// They are no part of the crate's public interface.
#[path = "../../src/moving/generators/mod.rs"]
mod generators;

use generators::{Distribution, Fencing, Roads, Traffic};
use geo::Validation;
use tilelab_engine::{
    geometry::{Geometries, PartKind, Point, Rect},
    layer::Texts,
    tracks::{Fix, Tracks},
};

const SQUARE: Rect = Rect::new(0.0, 0.0, 20_000.0, 20_000.0);

fn lattice() -> Roads {
    Roads::lattice(&SQUARE, 64, 1).unwrap()
}

#[test]
fn the_stream_is_in_order_of_time_and_holds_the_fixes_of_the_tracks() {
    let (roads, traffic) = (lattice(), Traffic { objects: 150, ticks: 20, ..Traffic::default() });
    let fixes: Vec<Fix> = traffic.stream(&roads).flatten().collect();
    assert!(fixes.is_sorted_by_key(|fix| fix.time));
    assert_eq!([fixes[0].time, fixes[2999].time], [traffic.span().from, traffic.span().to]);
    assert!(fixes.iter().all(|fix| roads.extent().grown(1e-6).contains(fix.position)));
    let names: Texts = (0..150).map(|object| object.to_string()).collect();
    let tracks = traffic.tracks(&roads).unwrap();
    assert_eq!(Tracks::from_fixes(&names, fixes).unwrap(), tracks);
    assert_ne!(Traffic { seed: 2, ..traffic }.tracks(&roads).unwrap(), tracks);
}

#[test]
fn objects_keep_to_the_lines_of_a_layer_and_move_as_their_velocities_say() {
    let mut layer = Geometries::default();
    let lines =
        [[[-900.0, 0.0], [0.0, 0.0], [900.0, 0.0]], [[0.0, -9.0], [0.0, 0.0], [0.0, 900.0]]];
    for line in lines {
        layer.row().line(line.map(Point::from)).finish().unwrap();
    }
    let traffic = Traffic { objects: 1, ticks: 3000, period: 1_000_000, ..Traffic::default() };
    let fixes: Vec<Fix> = traffic.stream(&Roads::along(&layer).unwrap()).flatten().collect();
    let on =
        |axis: fn(&Point) -> f64| fixes.iter().filter(|fix| axis(&fix.position) == 0.0).count();
    let (vertical, horizontal) = (on(|at| at.x), on(|at| at.y));
    assert!(vertical > 100 && horizontal > 100 && vertical + horizontal == fixes.len());
    let is_foretold = |pair: &&[Fix]| {
        let (Point { x, y }, [dx, dy]) = (pair[0].position, pair[0].velocity.map(f64::from));
        pair[1].position.distance_squared(Point::new(x + dx, y + dy)) < 1e-6
    };
    assert!(fixes.windows(2).filter(is_foretold).count() > 2800);
}

#[test]
fn roads_need_lines_and_a_tiny_one_holds_nobody_for_ever() {
    let mut layer = Geometries::default();
    layer.row().point(Point::default()).finish().unwrap();
    assert!(Roads::along(&layer).is_err());
    layer.row().line([[0.0, 0.0], [1e-30, 0.0]].map(Point::from)).finish().unwrap();
    let traffic = Traffic { objects: 2, ticks: 3, skew: 0.5, ..Traffic::default() };
    assert_eq!(traffic.tracks(&Roads::along(&layer).unwrap()).unwrap().fixes(), 6);
}

#[test]
fn skew_lasts_to_the_last_tick() {
    let busiest_of_64_cells = |skew| {
        let traffic = Traffic { objects: 640, ticks: 200, skew, ..Traffic::default() };
        let mut counts = [0; 64];
        for Fix { position, .. } in traffic.stream(&lattice()).last().unwrap() {
            counts[(position.x / 2500.0) as usize * 8 + (position.y / 2500.0) as usize] += 1;
        }
        counts.into_iter().max().unwrap()
    };
    assert!(busiest_of_64_cells(0.0) < 45 && busiest_of_64_cells(0.9) > 70);
}

#[test]
fn fences_are_valid_and_their_versions_divide_the_span() {
    let span = Traffic::default().span();
    for vertices in [4, 40] {
        let fencing = Fencing { count: 60, versions: 3, vertices, ..Fencing::default() };
        let (polygons, lifespans) = fencing.generate(&SQUARE, span).unwrap();
        for row in polygons.iter() {
            let mut rings =
                row.parts().map(|ring| ring.vertices.iter().map(|v| (v.x, v.y)).collect());
            assert!(geo::Polygon::new(rings.next().unwrap(), rings.collect()).is_valid());
        }
        assert!(
            polygons.iter().flat_map(|row| row.parts()).any(|ring| ring.kind == PartKind::Hole)
        );
        assert_ne!(polygons.bounds(0), polygons.bounds(1));
        assert_eq!((polygons.len(), lifespans.len()), (180, 180));
        for own in lifespans.chunks(3) {
            let starts = [own[0].from, own[1].from, own[2].from, span.to + 1];
            assert_eq!(starts, [span.from, own[0].to + 1, own[1].to + 1, own[2].to + 1]);
        }
    }
}

#[test]
fn fences_stand_where_their_distribution_says_and_cover_what_was_asked() {
    let corner = Rect::new(0.0, 15_000.0, 5000.0, 20_000.0);
    let middle = Rect::new(7500.0, 7500.0, 12_500.0, 12_500.0);
    for (distribution, expected) in [
        (Distribution::Uniform, [0.0625, 0.0625]),
        (Distribution::Skewed, [0.5, 0.011]),
        (Distribution::Gaussian, [0.0, 0.466]),
    ] {
        let fencing = Fencing { distribution, vertices: 16, ..Fencing::default() };
        let (polygons, _) = fencing.generate(&SQUARE, Traffic::default().span()).unwrap();
        for (part, share) in [corner, middle].iter().zip(expected) {
            let count = polygons.boxes().filter(|(_, bounds)| part.intersects(bounds)).count();
            assert!((count as f64 / 1000.0 - share).abs() < 0.06, "{distribution:?}: {count}");
        }
        let covered = polygons.iter().map(|row| row.area()).sum::<f64>() / SQUARE.area();
        assert!((0.07..0.13).contains(&covered), "{covered}");
    }
}
