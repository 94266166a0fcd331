//! Random settings, fixes and queries that favour borders and extremes.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tilelab_engine::{
    geometry::{Point, Rect},
    tracks::{Fix, Interval, table_layouts},
};
use tilelab_indexes::moving::{MovingOptions, Query, balancings};

use super::oracle::predicted;

pub struct World {
    random: ChaCha8Rng,
    pub options: MovingOptions,
    /// Where fixes mostly lie, which the index may not have been told.
    home: Rect,
    objects: u32,
    object_stride: u32,
    clock: i64,
    /// How often a value is absurd.
    wildness: f64,
    pub fixes: Vec<Fix>,
}

fn pick<T: Copy>(random: &mut ChaCha8Rng, choices: &[T]) -> T {
    choices[random.random_range(0..choices.len())]
}

impl World {
    pub fn new(seed: u64) -> Self {
        let r = &mut ChaCha8Rng::seed_from_u64(seed);
        let homes = [
            Rect::new(0.0, 0.0, 1024.0, 512.0),
            Rect::new(-74.3, 40.1, -73.6, 40.9),
            Rect::new(1e15, -3.0, 1e15 + 40.0, 3.0),
        ];
        let home = pick(r, &homes);
        let told = [home, home, home, home, Rect::EMPTY, Rect::PLANE, Rect::at(home.centre())];
        let mut options = MovingOptions::new(pick(r, &told));
        options.cells_per_side = pick(r, &[1, 2, 4, 8, 32]);
        options.interval_us = pick(r, &[1, 7, 255, 256, 1_000_000, 120_000_000]);
        options.roll_up = pick(r, &[1, 2, 5]);
        options.fine_horizon_us = options.interval_us * pick(r, &[0, 3, 1000]);
        options.disk_horizon_us = pick(r, &[None, Some(0), Some(options.interval_us * 6)]);
        options.tick_us = options.interval_us * pick(r, &[1, 3]);
        options.threads = pick(r, &[1, 1, 3]);
        options.writers = pick(r, &[1, 4]);
        options.balancing = pick(r, &balancings().iter().map(|b| b.make).collect::<Vec<_>>());
        options.table_layout = pick(r, &table_layouts().iter().map(|l| l.make).collect::<Vec<_>>());
        Self {
            options,
            home,
            objects: pick(r, &[3, 60, 900, 900]),
            object_stride: pick(r, &[1, 1, 1, 5003]),
            clock: pick(r, &[-5000, 0, 1_700_000_000_000_000, 1 << 60, i64::MIN, i64::MAX - 900]),
            wildness: pick(r, &[0.0, 0.0, 0.003]),
            fixes: Vec::new(),
            random: r.clone(),
        }
    }

    fn is_wild(&mut self) -> bool {
        self.random.random_bool(self.wildness)
    }

    fn coordinate(&mut self, min: f64, max: f64) -> f64 {
        if self.is_wild() {
            return pick(&mut self.random, &[f64::MAX, f64::MIN, 1e200, -1e30, 5e-324]);
        }
        let (r, side) = (&mut self.random, self.options.cells_per_side);
        let border = min + (max - min) * f64::from(r.random_range(0..=side)) / f64::from(side);
        let anywhere = min + (max - min) * r.random_range(-0.1..1.1);
        pick(r, &[border, border.next_up(), border.next_down(), anywhere, anywhere, anywhere])
    }

    fn point(&mut self) -> Point {
        let Rect { min, max } = self.home;
        Point::new(self.coordinate(min.x, max.x), self.coordinate(min.y, max.y))
    }

    fn time(&mut self) -> i64 {
        if self.is_wild() {
            return pick(&mut self.random, &[i64::MIN, i64::MAX, 0]);
        }
        let (r, length) = (&mut self.random, self.options.interval_us);
        let lateness = if r.random_bool(0.2) { 30 * length } else { length };
        let time = self.clock.saturating_sub(r.random_range(0..lateness));
        let border = time.saturating_sub(time.rem_euclid(length));
        pick(r, &[time, time, border, border.saturating_sub(1)])
    }

    fn speed(&mut self) -> f32 {
        if self.is_wild() {
            return pick(&mut self.random, &[f32::MAX, f32::MIN, 1e-45]);
        }
        let fast = self.home.height() * 2e4 / self.options.interval_us as f64;
        (fast * self.random.random_range(-1.0..1.0) * pick(&mut self.random, &[0.0, 1.0, 1.0])) as _
    }

    fn fix(&mut self) -> Fix {
        if self.random.random_bool(0.02) {
            self.clock = self.clock.saturating_add(self.options.interval_us / 2 + 1);
        }
        let object = self.random.random_range(0..self.objects) * self.object_stride;
        Fix::new(object, self.time(), self.point()).moving([self.speed(), self.speed()])
    }

    /// The next fixes, which are added to `fixes`.
    pub fn batch(&mut self) -> Vec<Fix> {
        let count = pick(&mut self.random, &[0, 1, 30, 200, 600]);
        let batch: Vec<Fix> = (0..count).map(|_| self.fix()).collect();
        self.fixes.extend(&batch);
        batch
    }

    /// A query of each kind. Most have a side exactly on a fix, or just short of it.
    pub fn queries(&mut self) -> [Query; 3] {
        let recent = &self.fixes[self.fixes.len() * self.random.random_range(0..4) / 4..];
        let fix = if recent.is_empty() { self.fix() } else { pick(&mut self.random, recent) };
        let [a, b] = [(); 2].map(|()| self.moment(fix.time));
        let during = Interval { from: a.min(b), to: a.max(b) };
        let ahead = self.options.interval_us * self.random.random_range(-3..10);
        let at = if self.is_wild() { a } else { self.clock.saturating_add(ahead) };
        let since = pick(&mut self.random, &[i64::MIN, i64::MIN, during.from]);
        [
            Query::Past { area: self.area(fix.position), during },
            Query::Present { area: self.area(fix.position), since },
            Query::Predictive { area: self.area(predicted(&fix, at).into()), at, since },
        ]
    }

    fn moment(&mut self, near: i64) -> i64 {
        let (before, after, other) = (near.saturating_sub(1), near.saturating_add(1), self.time());
        pick(&mut self.random, &[near, near, before, after, other, other, i64::MIN, i64::MAX])
    }

    fn area(&mut self, near: Point) -> Rect {
        let [a, b] = [self.point(), self.point()];
        let mut side = |near: f64, other: f64, far: f64| {
            let close = [near, near, near, near.next_up(), near.next_down()];
            let close = pick(&mut self.random, &close);
            pick(&mut self.random, &[close, close, close, other, other, far])
        };
        let first = Point::new(side(near.x, a.x, f64::MIN), side(near.y, a.y, f64::NEG_INFINITY));
        let second = Point::new(side(near.x, b.x, f64::INFINITY), side(near.y, b.y, f64::MAX));
        Rect::between(first, second)
    }
}
