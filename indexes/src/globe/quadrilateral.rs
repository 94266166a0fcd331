//! Convex quadrilaterals whose sides are arcs of great circles.

use tilelab_engine::{Error, Result};

use super::point::{Point, Vector, cross, dot, plus, unit};

/// The outline of a block, or of a group of blocks.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Quadrilateral {
    /// Anticlockwise, seen from above.
    pub(super) corners: [Vector; 4],
}

impl Quadrilateral {
    /// From its corners in order, either way round. It must be convex and have an area.
    #[inline]
    pub fn new(corners: [Point; 4]) -> Result<Self> {
        let [a, b, c, d] = corners.map(|corner| corner.0);
        let turn = |[a, b, c]: [Vector; 3]| dot(cross(plus(b, -1.0, a), plus(c, -1.0, b)), b);
        let turns = [[a, b, c], [b, c, d], [c, d, a], [d, a, b]].map(turn);
        if turns.iter().all(|&turn| turn > 0.0) {
            Ok(Self { corners: [a, b, c, d] })
        } else if turns.iter().all(|&turn| turn < 0.0) {
            Ok(Self { corners: [d, c, b, a] })
        } else {
            Err(Error::invalid("these corners are not those of a convex quadrilateral")
                .with_help("give four distinct points in order around it"))
        }
    }

    /// Whether the point is inside it or on its edge.
    pub fn contains(&self, point: Point) -> bool {
        let side = |n: usize| cross(self.corners[n], self.corners[(n + 1) % 4]);
        (0..4).all(|n| dot(side(n), point.0) >= 0.0)
    }

    pub(super) fn centre(&self) -> Point {
        Point::towards(self.corners.iter().fold([0.0; 3], |sum, &corner| plus(sum, 1.0, corner)))
    }

    /// A small quadrilateral around both, unless they span most of a hemisphere.
    ///
    /// Projected from the centre of the globe onto a plane, great circles are straight. There it is
    /// the smallest rectangle that is parallel to a side of either.
    pub(super) fn around(&self, other: &Self) -> Option<Self> {
        /// Of the angle between a corner and the middle.
        const LEAST_COSINE: f64 = 0.2;
        /// Keeps both inside in spite of rounding.
        const MARGIN: f64 = 1e-7;
        let middle = unit(plus(self.centre().0, 1.0, other.centre().0));
        let corners: [_; 8] = std::array::from_fn(|n| [self, other][n / 4].corners[n % 4]);
        if !corners.iter().all(|&corner| dot(corner, middle) > LEAST_COSINE) {
            return None;
        }
        let flat = corners.map(|corner| plus([0.0; 3], dot(corner, middle).recip(), corner));
        let rectangle = |side: usize| {
            let along = unit(plus(flat[side / 4 * 4 + (side + 1) % 4], -1.0, flat[side]));
            [along, cross(middle, along)].map(|axis| {
                let places = flat.map(|corner| dot(corner, axis));
                let least = places.into_iter().fold(f64::INFINITY, f64::min);
                let most = places.into_iter().fold(f64::NEG_INFINITY, f64::max);
                (axis, least - MARGIN, most + MARGIN)
            })
        };
        let area = |[x, y]: &[(Vector, f64, f64); 2]| (x.2 - x.1) * (y.2 - y.1);
        let [(x, left, right), (y, bottom, top)] =
            (0..8).map(rectangle).min_by(|a, b| area(a).total_cmp(&area(b)))?;
        let corners = [(left, bottom), (right, bottom), (right, top), (left, top)];
        Self::new(corners.map(|(u, v)| Point::towards(plus(plus(middle, u, x), v, y)))).ok()
    }
}
