//! The three range queries, and exactly what each asks for.

use tilelab_engine::{
    geometry::{Point, Rect},
    tracks::{Fix, Interval, Time},
};

/// A range query. Areas and intervals include their borders.
///
/// An object's *latest* fix is the one that [`supersedes`] its others, whenever it arrived.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Query {
    /// The objects with any fix in an area and an interval.
    Past {
        /// Where.
        area: Rect,
        /// When.
        during: Interval,
    },
    /// The objects whose latest fix lies in an area.
    Present {
        /// Where.
        area: Rect,
        /// Objects that have been silent since before this time are left out.
        since: Time,
    },
    /// The objects that [`predict`] puts in an area, going by their latest fix.
    Predictive {
        /// Where.
        area: Rect,
        /// When.
        at: Time,
        /// Objects that have been silent since before this time are left out.
        since: Time,
    },
}

/// A [`Query`] without its values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum QueryKind {
    /// See [`Query::Past`].
    Past,
    /// See [`Query::Present`].
    Present,
    /// See [`Query::Predictive`].
    Predictive,
}

impl QueryKind {
    /// Every kind.
    pub const ALL: &'static [Self] = &[Self::Past, Self::Present, Self::Predictive];

    /// As the user writes it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Past => "past",
            Self::Present => "present",
            Self::Predictive => "predictive",
        }
    }
}

impl Query {
    /// Its kind.
    pub fn kind(&self) -> QueryKind {
        match self {
            Self::Past { .. } => QueryKind::Past,
            Self::Present { .. } => QueryKind::Present,
            Self::Predictive { .. } => QueryKind::Predictive,
        }
    }

    /// Its area.
    #[inline]
    pub fn area(&self) -> &Rect {
        let (Self::Past { area, .. } | Self::Present { area, .. } | Self::Predictive { area, .. }) =
            self;
        area
    }

    /// The times of the fixes that can count.
    #[inline]
    pub fn times(&self) -> Interval {
        match *self {
            Self::Past { during, .. } => during,
            Self::Present { since, .. } | Self::Predictive { since, .. } => {
                Interval { from: since, to: Time::MAX }
            }
        }
    }

    /// Whether this fix puts its object in the answer. Unless the query is about the past, it must
    /// be the object's latest.
    #[inline]
    pub fn accepts(&self, fix: &Fix) -> bool {
        let position = match *self {
            Self::Predictive { at, .. } => predict(fix, at),
            _ => fix.position,
        };
        self.area().contains(position) & self.times().contains(fix.time)
    }
}

/// Where an object is at a time before or after its fix, if it keeps its velocity.
///
/// On each axis this is `position + velocity * (microseconds / 1e6)`, with each step rounded to `f64`.
#[inline]
pub fn predict(fix: &Fix, at: Time) -> Point {
    let ([vx, vy], seconds) = (fix.velocity.map(f64::from), seconds_between(fix.time, at));
    Point::new(fix.position.x + vx * seconds, fix.position.y + vy * seconds)
}

/// Whether `fix` is later than `other`. Of two at one time, that with the greater x wins, and then y
/// and velocity decide, so that the order of arrival never matters.
#[inline]
pub fn supersedes(fix: &Fix, other: &Fix) -> bool {
    let rest = |fix: &Fix| (fix.position.x, fix.position.y, fix.velocity);
    fix.time > other.time || (fix.time == other.time && rest(fix) > rest(other))
}

/// Negative if `to` comes first. It never overflows, and never falls as `to` rises.
#[inline]
pub(super) fn seconds_between(from: Time, to: Time) -> f64 {
    let microseconds = to.abs_diff(from) as f64;
    (if to < from { -microseconds } else { microseconds }) / 1e6
}
