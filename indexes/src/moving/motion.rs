//! Bounds on how far a group of objects can have moved.

use tilelab_engine::{
    geometry::{Point, Rect},
    tracks::{Fix, Interval, Time},
};

use super::{Query, query::seconds_between};

/// The range of some fixes' velocities and times.
#[derive(Clone, Copy, Debug)]
pub(super) struct Motion {
    pub velocities: Rect,
    pub times: Interval,
}

impl Motion {
    pub const NONE: Self =
        Self { velocities: Rect::EMPTY, times: Interval { from: Time::MAX, to: Time::MIN } };

    #[inline]
    pub fn of(fix: &Fix) -> Self {
        let velocities = Rect::at(fix.velocity.map(f64::from).into());
        Self { velocities, times: Interval { from: fix.time, to: fix.time } }
    }

    #[inline]
    pub fn add(&mut self, other: &Self) {
        self.velocities = self.velocities.union(&other.velocities);
        self.times = hull(self.times, other.times);
    }

    /// The range of velocity times seconds, for seconds between these two.
    #[inline]
    pub fn shifts(&self, seconds: [f64; 2]) -> Rect {
        let Rect { min, max } = self.velocities;
        let [first, second] = seconds.map(|seconds| {
            let shift = |velocity: Point| Point::new(velocity.x * seconds, velocity.y * seconds);
            Rect::between(shift(min), shift(max))
        });
        first.union(&second)
    }

    /// An area that holds each of these fixes which the query accepts, if it can accept any.
    ///
    /// Rounding keeps order, so the shifts bound the very products that a prediction computes.
    #[inline]
    pub fn search_area(&self, query: &Query) -> Option<Rect> {
        let times = self.times.intersection(query.times())?;
        let Query::Predictive { area, at, .. } = query else { return Some(*query.area()) };
        let shifts = self.shifts([times.from, times.to].map(|time| seconds_between(time, *at)));
        Some(origins(area, &shifts))
    }
}

/// An area that holds every point which one of the `shifts` takes into `area`, rounding included.
#[inline]
pub(super) fn origins(area: &Rect, shifts: &Rect) -> Rect {
    Rect::new(
        area.min.x.next_down() - shifts.max.x,
        area.min.y.next_down() - shifts.max.y,
        area.max.x.next_up() - shifts.min.x,
        area.max.y.next_up() - shifts.min.y,
    )
}

/// The least interval that holds both.
#[inline]
pub(super) fn hull(a: Interval, b: Interval) -> Interval {
    Interval { from: a.from.min(b.from), to: a.to.max(b.to) }
}

/// The interval that holds `time`, among those of this length that start at its multiples.
pub(super) fn aligned(time: Time, length_us: i128) -> Interval {
    let from = i128::from(time) - i128::from(time).rem_euclid(length_us);
    let clamp = |time: i128| time.clamp(Time::MIN.into(), Time::MAX.into()) as Time;
    Interval { from: clamp(from), to: clamp(from + length_us - 1) }
}
