//! Whether two geometries are within a distance of each other, with no rounding error.

use std::ops::ControlFlow::{Break, Continue};

use super::{Location, Segment, expansion::Exact, runs::Run, segment::offset, shape::Shape};
use crate::geometry::{MAX_COORDINATE, Point, Rect};

/// Far more than the relative error of the few rounded steps in a filter here.
const SLACK: f64 = 1e-12;

pub(super) fn is_within(left: &Shape<'_>, right: &Shape<'_>, reach: f64) -> bool {
    // No two points are further apart, and its square does not overflow.
    let reach = reach.min(4.0 * MAX_COORDINATE);
    let near = |a: &Rect, b: &Rect| {
        let gap_x = (a.min.x - b.max.x).max(b.min.x - a.max.x).max(0.0);
        let gap_y = (a.min.y - b.max.y).max(b.min.y - a.max.y).max(0.0);
        gap_x * gap_x + gap_y * gap_y <= reach * reach * (1.0 + SLACK)
    };
    if !near(&left.bounds, &right.bounds) {
        return false;
    }
    if has_end_in_area(left, right) || has_end_in_area(right, left) {
        return true;
    }
    let search = left.runs().pairs(right.runs(), near, |(a, _), (b, bounds)| {
        let is_near = |a: Segment| {
            pieces(right, b).any(|b| near(&a.bounds(), &b.bounds()) && are_within(a, b, reach))
        };
        let mut candidates = pieces(left, a).filter(|a| near(&a.bounds(), bounds));
        if candidates.any(is_near) { Break(()) } else { Continue(()) }
    });
    search.is_break()
}

fn has_end_in_area(own: &Shape<'_>, other: &Shape<'_>) -> bool {
    let window = other.known_region().intersection(&other.bounds);
    let place = |end, _| match other.locate_in_area(end) {
        Location::Exterior => Continue(()),
        _ => Break(()),
    };
    other.dimension() == 2 && own.ends_in(&window, place).is_break()
}

/// The segments of a run, with a point as a segment of no length.
fn pieces<'a>(shape: &Shape<'a>, run: Run) -> impl Iterator<Item = Segment> + 'a {
    let point = shape.vertices[run.first as usize];
    run.segments(shape.vertices).chain((run.segments == 0).then_some(Segment::new(point, point)))
}

fn are_within(a: Segment, b: Segment, reach: f64) -> bool {
    [(a, b.from), (a, b.to), (b, a.from), (b, a.to)]
        .into_iter()
        .any(|(segment, point)| is_point_within(segment, point, reach))
        || a.intersects(b)
}

fn is_point_within(segment: Segment, point: Point, reach: f64) -> bool {
    let Segment { from, to } = segment;
    let (dx, dy, px, py) = (to.x - from.x, to.y - from.y, point.x - from.x, point.y - from.y);
    let along = if from == to { 0.0 } else { (px * dx + py * dy) / (dx * dx + dy * dy) };
    let along = along.clamp(0.0, 1.0);
    let (gap_x, gap_y) = (px - along * dx, py - along * dy);
    let rounded = (gap_x * gap_x + gap_y * gap_y).sqrt();
    if (rounded - reach).abs() > SLACK * (dx.abs() + dy.abs() + px.abs() + py.abs()) {
        return rounded < reach;
    }
    let dot = |[ax, ay]: &[Exact; 2], [bx, by]: &[Exact; 2]| ax * bx + ay * by;
    let reach = Exact::difference(reach, 0.0);
    let limit = &reach * &reach;
    let (direction, from_start, from_end) =
        (offset(from, to), offset(from, point), offset(to, point));
    let excess = if dot(&direction, &from_start).sign().is_le() {
        dot(&from_start, &from_start) - limit
    } else if dot(&direction, &from_end).sign().is_ge() {
        dot(&from_end, &from_end) - limit
    } else {
        let across = segment.determinant(point);
        &across * &across - &limit * &dot(&direction, &direction)
    };
    excess.sign().is_le()
}
