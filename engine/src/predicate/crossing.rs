//! The point where two segments cross. Only the repair of polygons computes it.

use super::{Segment, expansion::Exact};
use crate::geometry::Point;

impl Segment {
    /// The nearest floats to the point where it properly crosses `other`, so that all segments
    /// through one point agree on it.
    pub(crate) fn rounded_crossing(self, other: Self) -> Point {
        let (near, far) = (other.determinant(self.from), other.determinant(self.to));
        let divisor = near.clone() - far.clone();
        let exact = |value| Exact::difference(value, 0.0);
        let between = |from, to| {
            let dividend = &near * &exact(to) - &far * &exact(from);
            let rough = dividend.estimate() / divisor.estimate();
            let remainder = dividend - &divisor * &exact(rough);
            rough + remainder.estimate() / divisor.estimate() + 0.0
        };
        Point::new(between(self.from.x, self.to.x), between(self.from.y, self.to.y))
    }
}
