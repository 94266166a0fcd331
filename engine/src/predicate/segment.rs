//! Exact tests on straight segments.

use std::cmp::Ordering;

use super::expansion::Exact;
use crate::geometry::{Point, Rect, Turn, turn};

/// The straight path between two points, both included. They may be the same.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Segment {
    /// Where it begins.
    pub from: Point,
    /// Where it ends.
    pub to: Point,
}

impl Segment {
    /// The segment with these ends.
    #[inline]
    pub const fn new(from: Point, to: Point) -> Self {
        Self { from, to }
    }

    /// Its box.
    #[inline]
    pub fn bounds(self) -> Rect {
        Rect::between(self.from, self.to)
    }

    /// The side of its line on which `point` lies.
    #[inline(always)]
    pub fn side(self, point: Point) -> Turn {
        turn(self.from, self.to, point)
    }

    /// Whether `point` lies on it.
    #[inline]
    pub fn contains(self, point: Point) -> bool {
        self.bounds().contains(point) && self.side(point) == Turn::Straight
    }

    /// Whether the two share a point.
    #[inline]
    pub fn intersects(self, other: Self) -> bool {
        self.bounds().intersects(&other.bounds())
            && !is_one_side(self.sides(other))
            && !is_one_side(other.sides(self))
    }

    /// Whether it shares a point with `rect`.
    #[inline]
    pub fn meets(self, rect: &Rect) -> bool {
        let near = self.bounds().intersection(rect);
        if near.is_empty() || rect.contains(self.from) || rect.contains(self.to) {
            return !near.is_empty();
        }
        // Only the diagonal that runs across the segment can show the box to lie on one side.
        let across = if (self.from.x < self.to.x) == (self.from.y < self.to.y) {
            Self::new(Point::new(near.min.x, near.max.y), Point::new(near.max.x, near.min.y))
        } else {
            Self::new(near.min, near.max)
        };
        !is_one_side(self.sides(across))
    }

    /// Whether it separates `path.from` from `path.to`, once both are moved right by an
    /// infinitesimal and up by its square. So moved, a path passes through no vertex, and the
    /// number of ring segments that it crosses tells whether it changes sides.
    #[inline]
    pub fn separates(self, path: Self) -> bool {
        let is_left = |line: Self, point, is_moved| match line.side(point) {
            Turn::Straight if line.from.y == line.to.y => (line.from.x < line.to.x) == is_moved,
            Turn::Straight => (line.from.y > line.to.y) == is_moved,
            side => side == Turn::Left,
        };
        self.bounds().intersects(&path.bounds())
            && is_left(self, path.from, true) != is_left(self, path.to, true)
            && is_left(path, self.from, false) != is_left(path, self.to, false)
    }

    /// The sides of its line on which the ends of `other` lie.
    #[inline(always)]
    pub(super) fn sides(self, other: Self) -> [Turn; 2] {
        [self.side(other.from), self.side(other.to)]
    }

    /// The side of its line on which the point lies where `a` and `b` properly cross.
    pub(super) fn side_of_crossing(self, a: Self, b: Self) -> Turn {
        // The crossing divides `b` in the ratio of its ends' distances from `a`.
        let weighted = &a.determinant(b.from) * &self.determinant(b.to)
            - &a.determinant(b.to) * &self.determinant(b.from);
        match weighted.sign() {
            Ordering::Equal => Turn::Straight,
            sign if sign.is_gt() == (a.side(b.from) == Turn::Left) => Turn::Left,
            _ => Turn::Right,
        }
    }

    /// The end of it, if any, to which its proper crossing with `other` rounds.
    #[inline]
    pub(super) fn end_at_crossing(self, other: Self) -> Option<Point> {
        let (dx, dy) = (other.to.x - other.from.x, other.to.y - other.from.y);
        let is_at = |end: Point, far: Point| {
            let (px, py) = (end.x - other.from.x, end.y - other.from.y);
            let rounding =
                dx.abs() * (py.abs() + end.y.abs()) + dy.abs() * (px.abs() + end.x.abs());
            if (dx * py - dy * px).abs() > 8.0 * f64::EPSILON * rounding {
                return false;
            }
            let [near_side, far_side] = [end, far].map(|point| other.determinant(point).estimate());
            let share = near_side / (near_side - far_side);
            end.x + share * (far.x - end.x) == end.x && end.y + share * (far.y - end.y) == end.y
        };
        let ends = [(self.from, self.to), (self.to, self.from)];
        ends.into_iter().find(|&(end, far)| is_at(end, far)).map(|(end, _)| end)
    }

    /// Twice the signed area of the triangle with `point`.
    pub(super) fn determinant(self, point: Point) -> Exact {
        let ([dx, dy], [px, py]) = (offset(self.from, self.to), offset(self.from, point));
        &dx * &py - &dy * &px
    }
}

/// The exact vector between two points.
pub(super) fn offset(from: Point, to: Point) -> [Exact; 2] {
    [Exact::difference(to.x, from.x), Exact::difference(to.y, from.y)]
}

/// Whether two points lie strictly on one side of a line.
#[inline(always)]
pub(super) fn is_one_side([first, second]: [Turn; 2]) -> bool {
    first == second && first != Turn::Straight
}
