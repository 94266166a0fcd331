//! A range of longitude and latitude, and whether a quadrilateral meets it.

use tilelab_engine::{Error, Result};

use super::{
    Point, Quadrilateral,
    point::{Vector, cross, dot, plus, unit},
};

/// What misses a window by less than this share of the globe's radius still meets it, so that
/// rounding loses nothing.
const TOLERANCE: f64 = 1e-11;

/// The part of the globe between two meridians and two parallels, edges included.
#[derive(Clone, Debug, PartialEq)]
pub struct Window {
    /// Slices from pole to pole, each the inner side of three planes. None means all longitudes.
    lunes: Vec<[Vector; 3]>,
    /// The heights of the parallels above the equator's plane.
    heights: [f64; 2],
}

impl Window {
    /// From `[west, east]` and `[south, north]` in degrees. It reaches eastwards from `west`, so
    /// `[170, -170]` and `[170, 190]` both cross the date line.
    pub fn new([west, east]: [f64; 2], [south, north]: [f64; 2]) -> Result<Self> {
        let width = if east < west { east + 360.0 - west } else { east - west };
        if !(west.is_finite() && width >= 0.0 && east.is_finite()) {
            return Err(Error::invalid(format!("{west} to {east} is not a range of longitude"))
                .with_help("give the western and then the eastern edge, from -180 to 180"));
        }
        if !(-90.0 <= south && south <= north && north <= 90.0) {
            return Err(Error::invalid(format!("{south} to {north} is not a range of latitude"))
                .with_help("give the southern and then the northern edge, from -90 to 90"));
        }
        let lune = |from: f64, width: f64| {
            // The third plane keeps a lune of no width from the opposite meridian.
            [90.0, width - 90.0, width / 2.0].map(|turn| Point::from_degrees(from + turn, 0.0).0)
        };
        let lunes = match width {
            360.0.. => Vec::new(),
            180.0.. => vec![lune(west, width / 2.0), lune(west + width / 2.0, width / 2.0)],
            _ => vec![lune(west, width)],
        };
        let [south, north] = [south, north].map(|latitude| latitude.to_radians().sin());
        Ok(Self { lunes, heights: [south - TOLERANCE, north + TOLERANCE] })
    }

    /// Whether the point is in it.
    #[inline]
    pub fn contains(&self, Point(point): Point) -> bool {
        let is_in = |lune: &[Vector; 3]| lune.iter().all(|&plane| dot(plane, point) >= -TOLERANCE);
        self.meets_heights([point[2]; 2]) && (self.lunes.is_empty() || self.lunes.iter().any(is_in))
    }

    /// Whether the two share a point.
    pub fn meets(&self, outline: &Quadrilateral) -> bool {
        if outline.corners.iter().any(|&corner| self.contains(Point(corner))) {
            return true;
        }
        // What lies within a lune is connected, so it has every latitude between its extremes.
        let meets = |polygon: Polygon| {
            polygon.heights().is_some_and(|[lowest, highest]| {
                let pole = |z: f64| outline.contains(Point([0.0, 0.0, z])).then_some(z);
                self.meets_heights([pole(-1.0).unwrap_or(lowest), pole(1.0).unwrap_or(highest)])
            })
        };
        let whole = Polygon::of(outline);
        match self.lunes.is_empty() {
            true => meets(whole),
            false => self.lunes.iter().any(|lune| meets(lune.iter().fold(whole, Polygon::clipped))),
        }
    }

    #[inline]
    fn meets_heights(&self, [lowest, highest]: [f64; 2]) -> bool {
        lowest <= self.heights[1] && highest >= self.heights[0]
    }
}

/// What is left of a quadrilateral.
#[derive(Clone, Copy)]
struct Polygon {
    /// A cut adds one corner, or with unlucky rounding one for every two.
    corners: [Vector; 13],
    len: usize,
}

impl Polygon {
    const EMPTY: Self = Self { corners: [[0.0; 3]; 13], len: 0 };

    fn of(outline: &Quadrilateral) -> Self {
        let mut polygon = Self::EMPTY;
        outline.corners.into_iter().for_each(|corner| polygon.push(corner));
        polygon
    }

    fn push(&mut self, corner: Vector) {
        self.corners[self.len] = corner;
        self.len += 1;
    }

    fn sides(&self) -> impl Iterator<Item = (Vector, Vector)> {
        let next = |n: usize| if n + 1 == self.len { 0 } else { n + 1 };
        (0..self.len).map(move |n| (self.corners[n], self.corners[next(n)]))
    }

    /// The part on the side of a plane that `normal` points to.
    fn clipped(self, &normal: &Vector) -> Self {
        let mut kept = Self::EMPTY;
        for (a, b) in self.sides() {
            let [over_a, over_b] = [a, b].map(|corner| dot(corner, normal) + TOLERANCE);
            if over_a >= 0.0 {
                kept.push(a);
            }
            if (over_a >= 0.0) != (over_b >= 0.0) {
                kept.push(unit(plus(a, over_a / (over_a - over_b), plus(b, -1.0, a))));
            }
        }
        kept
    }

    /// The least and greatest height of its sides, which bulge towards the poles.
    fn heights(&self) -> Option<[f64; 2]> {
        let of_side = |(a, b): (Vector, Vector)| {
            let axis = cross(a, plus(b, -1.0, a));
            let peak = || ((axis[0] * axis[0] + axis[1] * axis[1]) / dot(axis, axis)).sqrt();
            let (slope_a, slope_b) = (cross(axis, a)[2], cross(axis, b)[2]);
            [
                if slope_a < 0.0 && slope_b > 0.0 { a[2].min(-peak()) } else { a[2] },
                if slope_a > 0.0 && slope_b < 0.0 { a[2].max(peak()) } else { a[2] },
            ]
        };
        self.sides().map(of_side).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
    }
}
