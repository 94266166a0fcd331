//! Points and axis-parallel rectangles.

use bytemuck::{Pod, Zeroable};

/// A position in the plane.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Point {
    /// Easting or longitude.
    pub x: f64,
    /// Northing or latitude.
    pub y: f64,
}

impl Point {
    /// The point at `x`, `y`.
    #[inline]
    pub const fn new(x: f64, y: f64) -> Self {
        Self { x, y }
    }

    /// The square of the distance to `other`, rounded.
    #[inline]
    pub fn distance_squared(self, other: Self) -> f64 {
        let (dx, dy) = (self.x - other.x, self.y - other.y);
        dx * dx + dy * dy
    }
}

impl From<[f64; 2]> for Point {
    fn from([x, y]: [f64; 2]) -> Self {
        Self { x, y }
    }
}

/// A rectangle that includes its border.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Rect {
    /// The lower left corner.
    pub min: Point,
    /// The upper right corner.
    pub max: Point,
}

// `f64::min` spends three instructions on NaN, which no coordinate is.
#[inline(always)]
fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

#[inline(always)]
fn greater(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

impl Rect {
    /// The rectangle that meets nothing, and adds nothing to a union.
    pub const EMPTY: Self =
        Self::new(f64::INFINITY, f64::INFINITY, f64::NEG_INFINITY, f64::NEG_INFINITY);

    /// The rectangle that holds every finite point.
    pub const PLANE: Self = Self::new(f64::MIN, f64::MIN, f64::MAX, f64::MAX);

    /// The rectangle with these sides.
    #[inline]
    pub const fn new(min_x: f64, min_y: f64, max_x: f64, max_y: f64) -> Self {
        Self { min: Point::new(min_x, min_y), max: Point::new(max_x, max_y) }
    }

    /// The rectangle that is one point.
    #[inline]
    pub const fn at(point: Point) -> Self {
        Self { min: point, max: point }
    }

    /// The rectangle with these opposite corners.
    #[inline]
    pub fn between(a: Point, b: Point) -> Self {
        Self::at(a).union(&Self::at(b))
    }

    /// The least rectangle that holds these points.
    #[inline]
    pub fn around(points: &[Point]) -> Self {
        points.iter().fold(Self::EMPTY, |rect, &point| rect.union(&Self::at(point)))
    }

    /// Whether it holds no point.
    #[inline]
    pub fn is_empty(&self) -> bool {
        !(self.min.x <= self.max.x && self.min.y <= self.max.y)
    }

    /// Whether the two share a point. Only [`Rect::EMPTY`] is sure to be taken as empty.
    #[inline]
    pub fn intersects(&self, other: &Self) -> bool {
        (self.min.x <= other.max.x)
            & (other.min.x <= self.max.x)
            & (self.min.y <= other.max.y)
            & (other.min.y <= self.max.y)
    }

    /// Whether it holds `point`.
    #[inline]
    pub fn contains(&self, point: Point) -> bool {
        self.intersects(&Self::at(point))
    }

    /// Whether it holds every point of `other`.
    #[inline]
    pub fn covers(&self, other: &Self) -> bool {
        (self.min.x <= other.min.x)
            & (other.max.x <= self.max.x)
            & (self.min.y <= other.min.y)
            & (other.max.y <= self.max.y)
    }

    /// The least rectangle that covers both.
    #[inline]
    #[must_use]
    pub fn union(&self, other: &Self) -> Self {
        Self::new(
            lesser(self.min.x, other.min.x),
            lesser(self.min.y, other.min.y),
            greater(self.max.x, other.max.x),
            greater(self.max.y, other.max.y),
        )
    }

    /// What the two share, or [`Rect::EMPTY`].
    #[inline]
    #[must_use]
    pub fn intersection(&self, other: &Self) -> Self {
        let shared = Self::new(
            greater(self.min.x, other.min.x),
            greater(self.min.y, other.min.y),
            lesser(self.max.x, other.max.x),
            lesser(self.max.y, other.max.y),
        );
        if shared.is_empty() { Self::EMPTY } else { shared }
    }

    /// A rectangle that holds every point within `margin` of this one. It is rounded outwards.
    #[inline]
    #[must_use]
    pub fn grown(&self, margin: f64) -> Self {
        if margin == 0.0 || self.is_empty() {
            return *self;
        }
        Self::new(
            (self.min.x - margin).next_down(),
            (self.min.y - margin).next_down(),
            (self.max.x + margin).next_up(),
            (self.max.y + margin).next_up(),
        )
    }

    /// Its extent in x.
    #[inline]
    pub fn width(&self) -> f64 {
        greater(self.max.x - self.min.x, 0.0)
    }

    /// Its extent in y.
    #[inline]
    pub fn height(&self) -> f64 {
        greater(self.max.y - self.min.y, 0.0)
    }

    /// Width times height.
    #[inline]
    pub fn area(&self) -> f64 {
        self.width() * self.height()
    }

    /// Its middle.
    #[inline]
    pub fn centre(&self) -> Point {
        Point::new(self.min.x.midpoint(self.max.x), self.min.y.midpoint(self.max.y))
    }

    /// The square of the distance to `point`, rounded; 0 inside.
    #[inline]
    pub fn distance_squared(&self, point: Point) -> f64 {
        let dx = greater(greater(self.min.x - point.x, point.x - self.max.x), 0.0);
        let dy = greater(greater(self.min.y - point.y, point.y - self.max.y), 0.0);
        dx * dx + dy * dy
    }
}

impl FromIterator<Rect> for Rect {
    /// The union.
    fn from_iter<I: IntoIterator<Item = Rect>>(rects: I) -> Self {
        rects.into_iter().fold(Self::EMPTY, |all, rect| all.union(&rect))
    }
}
