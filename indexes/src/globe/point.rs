//! Places as vectors from the centre of the globe.

/// Towards 0° E on the equator, 90° E on the equator, and the north pole.
pub(super) type Vector = [f64; 3];

/// A place on the globe.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point(pub(super) Vector);

impl Point {
    /// From degrees east and north.
    pub fn from_degrees(longitude: f64, latitude: f64) -> Self {
        let (y, x) = longitude.to_radians().sin_cos();
        let (z, radius) = latitude.to_radians().sin_cos();
        Self([x * radius, y * radius, z])
    }

    /// Where a vector that is not zero points. Its axes go through 0° E and 90° E on the equator,
    /// and through the north pole.
    #[inline]
    pub fn towards(vector: [f64; 3]) -> Self {
        Self(unit(vector))
    }

    /// Degrees east, from −180 to 180, and north.
    #[inline]
    pub fn degrees(self) -> [f64; 2] {
        let [x, y, z] = self.0;
        [y.atan2(x).to_degrees(), z.clamp(-1.0, 1.0).asin().to_degrees()]
    }
}

#[inline]
pub(super) fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

#[inline]
pub(super) fn cross(a: Vector, b: Vector) -> Vector {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

/// `a + factor × b`.
#[inline]
pub(super) fn plus(a: Vector, factor: f64, b: Vector) -> Vector {
    [a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]]
}

#[inline]
pub(super) fn unit(vector: Vector) -> Vector {
    plus([0.0; 3], dot(vector, vector).sqrt().recip(), vector)
}
