//! The orientation test, on which every exact predicate rests.

use super::Point;

/// Which way a path bends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(i8)]
pub enum Turn {
    /// Clockwise.
    Right = -1,
    /// The three points lie on a line.
    Straight = 0,
    /// Counter-clockwise.
    Left = 1,
}

/// The side of the line from `a` to `b` on which `c` lies, with no rounding error.
///
/// The filter and its bound are from Shewchuk, "Adaptive Precision Floating-Point Arithmetic and
/// Fast Robust Geometric Predicates", 1997.
#[inline(always)]
pub fn turn(a: Point, b: Point, c: Point) -> Turn {
    const ERROR_BOUND: f64 = (3.0 + 8.0 * f64::EPSILON) * (f64::EPSILON / 2.0);
    let (left, right) = ((a.x - c.x) * (b.y - c.y), (a.y - c.y) * (b.x - c.x));
    let determinant = left - right;
    if determinant.abs() > ERROR_BOUND * (left.abs() + right.abs()) {
        return if determinant > 0.0 { Turn::Left } else { Turn::Right };
    }
    close_turn(a, b, c)
}

#[inline(never)]
fn close_turn(a: Point, b: Point, c: Point) -> Turn {
    if c == a || c == b {
        return Turn::Straight;
    }
    let [a, b, c] = [a, b, c].map(|Point { x, y }| robust::Coord { x, y });
    match robust::orient2d(a, b, c) {
        positive if positive > 0.0 => Turn::Left,
        negative if negative < 0.0 => Turn::Right,
        _ => Turn::Straight,
    }
}
