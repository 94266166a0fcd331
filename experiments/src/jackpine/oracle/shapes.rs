//! Checks of the geometries that queries construct.

use geo::{Distance, Euclidean, Intersects};
use rayon::prelude::*;
use tilelab_engine::geometry::{Geometries, Geometry, Point, Rect};

use super::{present, size};
use crate::{jackpine::query::Measure, suite::Answer};

/// As a share of the radius. Chords of an eighth of a quadrant lose 0.5%, and GEOS drops detail of 1%.
const BUFFER_SLACK: f64 = 0.02;
/// A buffer is probed at this many points along each side of its box, and at as many vertices.
const PROBES: usize = 8;

/// The area, the length and the box, which do not depend on how a shape is spelled.
pub fn outline(geometry: Geometry<'_>) -> [f64; 6] {
    let Rect { min, max } = Rect::around(geometry.vertices());
    [size(geometry, Measure::Area), size(geometry, Measure::Length), min.x, min.y, max.x, max.y]
}

/// The [`outline`] of the convex hull, by Andrew's monotone chain.
pub fn hull_outline(geometry: Geometry<'_>) -> [f64; 6] {
    let mut points = geometry.vertices().to_vec();
    points.sort_by(|a, b| a.x.total_cmp(&b.x).then(a.y.total_cmp(&b.y)));
    let cross =
        |o: Point, a: Point, b: Point| (a.x - o.x) * (b.y - o.y) - (a.y - o.y) * (b.x - o.x);
    let (origin, mut area) = (points[0], 0.0);
    for _ in ["lower", "upper"] {
        let mut chain: Vec<Point> = Vec::new();
        for &point in &points {
            while matches!(chain[..], [.., a, b] if cross(a, b, point) <= 0.0) {
                chain.pop();
            }
            chain.push(point);
        }
        area += chain.windows(2).map(|side| cross(origin, side[0], side[1]) / 2.0).sum::<f64>();
        points.reverse();
    }
    let Rect { min, max } = Rect::around(&points);
    [area, 0.0, min.x, min.y, max.x, max.y]
}

pub fn buffer_fault(table: &Geometries, metres: f64, found: &Answer) -> Option<String> {
    let expected = Answer::of_keys(present(table).map(|geometry| geometry.row() as u32));
    let rows = Answer::of_keys(found.keys.iter().copied()).sorted();
    rows.difference(&expected, crate::suite::Tolerance::ROUNDING).or_else(|| {
        found.keys.par_iter().enumerate().find_map_first(|(place, &row)| {
            let point = misplaced(table.get(row as usize), metres, found.geometries.get(place))?;
            Some(format!("the buffer of row {row} is wrong at ({}, {})", point.x, point.y))
        })
    })
}

/// A point of the buffer's border that is not at the radius, or a probe on the wrong side of it.
fn misplaced(source: Geometry<'_>, metres: f64, buffer: Geometry<'_>) -> Option<Point> {
    let (shape, region, border) = (source.to_geo(), buffer.to_geo(), buffer.vertices());
    let excess =
        |at: Point| Euclidean.distance(&shape, &geo::Point::new(at.x, at.y)) / metres - 1.0;
    let mut on_border = border.iter().copied().step_by(border.len() / (PROBES * PROBES) + 1);
    let bounds = source.bounds().grown(metres);
    let mut probes = (0..PROBES * PROBES).map(|probe| {
        let [x, y] = [probe % PROBES, probe / PROBES].map(|at| (at as f64 + 0.5) / PROBES as f64);
        Point::new(bounds.min.x + x * bounds.width(), bounds.min.y + y * bounds.height())
    });
    on_border.find(|&at| excess(at).abs() > BUFFER_SLACK).or_else(|| {
        probes.find(|&at| match region.intersects(&geo::Point::new(at.x, at.y)) {
            true => excess(at) > BUFFER_SLACK,
            false => excess(at) < -BUFFER_SLACK,
        })
    })
}

#[cfg(test)]
mod tests {
    use geo::Buffer;

    use super::*;

    #[test]
    fn a_buffer_of_another_radius_or_none_is_refused() {
        let mut table = Geometries::default();
        let corners = [[0.0, 0.0], [90.0, 0.0], [0.0, 40.0]].map(Point::from);
        table.row().shell(corners).finish().unwrap();
        let fault = |metres: f64| {
            let mut answer = Answer::of_keys([0]);
            let buffer = table.get(0).to_geo().buffer(metres).into();
            answer.geometries.row().geo(&buffer).finish().unwrap();
            buffer_fault(&table, 100.0, &answer)
        };
        assert_eq!(fault(100.0), None);
        assert!([97.0, 103.0, -50.0].into_iter().all(|metres| fault(metres).is_some()));
    }
}
