//! Lengths and areas, in the units of the coordinates.

use super::{Geometry, PartKind, Point};

impl Geometry<'_> {
    /// The length of its lines. Rings do not count.
    pub fn length(self) -> f64 {
        let lines = self.parts().filter(|part| part.kind == PartKind::Line);
        let segments = lines.flat_map(|line| line.vertices.windows(2));
        segments.fold(0.0, |sum, ends| sum + ends[0].distance_squared(ends[1]).sqrt())
    }

    /// The area of its polygons, less their holes.
    pub fn area(self) -> f64 {
        let rings = self.parts().filter(|part| part.kind.dimension() == 2);
        rings.fold(0.0, |sum, ring| sum + signed_area(ring.vertices))
    }
}

fn signed_area(ring: &[Point]) -> f64 {
    // Measured from a vertex, the products stay small.
    let origin = ring[0].x;
    ring.windows(3).map(|v| (v[1].x - origin) * (v[2].y - v[0].y)).sum::<f64>() / 2.0
}
