//! Times and position reports.

use crate::geometry::Point;

/// Microseconds since 1970 began, in UTC.
pub type Time = i64;

/// The times from `from` to `to`, both included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Interval {
    /// The first.
    pub from: Time,
    /// The last.
    pub to: Time,
}

impl Interval {
    /// All times.
    pub const ALWAYS: Self = Self { from: Time::MIN, to: Time::MAX };

    /// Whether it holds `time`.
    #[inline]
    pub fn contains(self, time: Time) -> bool {
        (self.from <= time) & (time <= self.to)
    }

    /// The times in both, if there are any.
    #[inline]
    pub fn intersection(self, other: Self) -> Option<Self> {
        let shared = Self { from: self.from.max(other.from), to: self.to.min(other.to) };
        (shared.from <= shared.to).then_some(shared)
    }
}

/// Where an object was at one time.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fix {
    /// The object's number, from 0.
    pub object: u32,
    /// When.
    pub time: Time,
    /// Where.
    pub position: Point,
    /// Units a second in x and y, from which later positions are predicted.
    pub velocity: [f32; 2],
}

impl Fix {
    /// A fix of an object at rest.
    #[inline]
    pub const fn new(object: u32, time: Time, position: Point) -> Self {
        Self { object, time, position, velocity: [0.0; 2] }
    }

    /// The same fix of an object that moves.
    #[inline]
    #[must_use]
    pub const fn moving(self, velocity: [f32; 2]) -> Self {
        Self { velocity, ..self }
    }
}
