//! The distance by which searches for the nearest rows rank geometries.

use tilelab_engine::{
    geometry::{Geometry, Point},
    predicate::Predicate,
};

/// The square of the distance from a row to `probe`, which is one point. It is 0 inside a polygon.
pub fn distance_squared(row: Geometry<'_>, probe: Geometry<'_>) -> f64 {
    if Predicate::Intersects.holds(row, probe) {
        return 0.0;
    }
    distance_squared_to_outline(row, probe.vertices()[0])
}

/// The same to its nearest vertex or segment.
#[inline]
pub fn distance_squared_to_outline(row: Geometry<'_>, point: Point) -> f64 {
    let to_vertices = row.vertices().iter().map(|vertex| vertex.distance_squared(point));
    let to_segments = row.segments().filter_map(|(from, to)| to_interior(from, to, point));
    to_vertices.chain(to_segments).fold(f64::INFINITY, f64::min)
}

/// The squared distance to a segment, if its nearest point is not one of its ends.
fn to_interior(from: Point, to: Point, point: Point) -> Option<f64> {
    let (dx, dy, px, py) = (to.x - from.x, to.y - from.y, point.x - from.x, point.y - from.y);
    let (along, length_squared) = (px * dx + py * dy, dx * dx + dy * dy);
    (0.0 < along && along < length_squared).then(|| (px * dy - py * dx).powi(2) / length_squared)
}
