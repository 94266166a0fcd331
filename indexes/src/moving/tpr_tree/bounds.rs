//! Rectangles whose sides move, and the integrals by which the tree compares them.

use tilelab_engine::{
    geometry::{Point, Rect},
    tracks::{Fix, Time},
};

use crate::moving::{Query, motion::Motion, query::seconds_between};

/// More than the relative error of a prediction. Every step is widened by this, so that the bounds
/// hold the rounded predictions as well as the true ones.
const ROUNDING: f64 = 8.0 * f64::EPSILON;

/// Holds its objects at any time: `area` at `time`, with sides that move at the extreme velocities.
#[derive(Clone, Copy, Debug)]
pub(super) struct Bounds {
    pub area: Rect,
    pub motion: Motion,
    time: Time,
}

#[inline]
fn shifted(area: &Rect, shifts: &Rect) -> Rect {
    let error = |side: f64, shift: f64| ROUNDING * side.abs() + ROUNDING * shift.abs();
    let low = |side: f64, shift: f64| side + shift - error(side, shift);
    let high = |side: f64, shift: f64| side + shift + error(side, shift);
    Rect::new(
        low(area.min.x, shifts.min.x),
        low(area.min.y, shifts.min.y),
        high(area.max.x, shifts.max.x),
        high(area.max.y, shifts.max.y),
    )
}

impl Bounds {
    pub fn of(fix: &Fix) -> Self {
        let widened = |rect: &Rect| shifted(rect, &Rect::at(Point::default()));
        let mut motion = Motion::of(fix);
        motion.velocities = widened(&motion.velocities);
        Self { area: widened(&Rect::at(fix.position)), motion, time: fix.time }
    }

    /// The same bounds, stated at another time.
    #[inline]
    pub fn at(&self, time: Time) -> Self {
        if time == self.time {
            return *self;
        }
        let shifts = self.motion.shifts([seconds_between(self.time, time); 2]);
        Self { area: shifted(&self.area, &shifts), time, ..*self }
    }

    /// Bounds for both, which must be stated at the same time.
    #[inline]
    pub fn union(mut self, other: &Self) -> Self {
        debug_assert_eq!(self.time, other.time);
        self.area = self.area.union(&other.area);
        self.motion.add(&other.motion);
        self
    }

    /// Whether the query may accept one of its objects.
    #[inline]
    pub fn may_meet(&self, query: &Query) -> bool {
        let Some(reported) = self.motion.times.intersection(query.times()) else { return false };
        let asked = match *query {
            Query::Predictive { at, .. } => [at; 2],
            _ => [reported.from, reported.to],
        };
        let shifts = self.motion.shifts(asked.map(|time| seconds_between(self.time, time)));
        shifted(&self.area, &shifts).intersects(query.area())
    }

    /// Where its sides are, roughly, some seconds after its time.
    #[inline]
    pub fn after(&self, seconds: f64) -> Rect {
        let (Rect { min, max }, speed) = (self.area, self.motion.velocities);
        Rect::new(
            min.x + speed.min.x * seconds,
            min.y + speed.min.y * seconds,
            max.x + speed.max.x * seconds,
            max.y + speed.max.y * seconds,
        )
    }
}

/// The seconds from now over which the tree tries to be good.
#[derive(Clone, Copy)]
pub(super) struct Horizon(pub f64);

impl Horizon {
    /// Simpson's rule, which is exact for areas and margins.
    #[inline]
    fn mean(self, measure: impl Fn(f64) -> f64) -> f64 {
        (measure(0.0) + 4.0 * measure(self.0 / 2.0) + measure(self.0)) / 6.0
    }

    #[inline]
    pub fn area(self, bounds: &Bounds) -> f64 {
        self.mean(|seconds| bounds.after(seconds).area())
    }

    pub fn margin(self, bounds: &Bounds) -> f64 {
        let middle = bounds.after(self.0 / 2.0);
        middle.width() + middle.height()
    }

    pub fn overlap(self, a: &Bounds, b: &Bounds) -> f64 {
        self.mean(|seconds| a.after(seconds).intersection(&b.after(seconds)).area())
    }

    pub fn distance_squared(self, a: &Bounds, b: &Bounds) -> f64 {
        self.mean(|seconds| a.after(seconds).centre().distance_squared(b.after(seconds).centre()))
    }
}
