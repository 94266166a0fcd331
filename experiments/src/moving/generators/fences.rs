//! Polygons that move and change their size, as a version for each stretch of time.
//!
//! The distributions are those that Ray's thesis draws with the generator GSTD.

use std::f64::consts::TAU;

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use tilelab_engine::{
    Result,
    geometry::{Geometries, Point, Rect},
    tracks::{Interval, Time},
};

use super::{Purpose, normal_pair, random, within};

/// Where fences first stand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Distribution {
    Uniform,
    /// Crowded into the top left corner.
    Skewed,
    /// Crowded about the middle.
    Gaussian,
}

/// How many fences there are, and what they are like. One in eight has a hole.
#[derive(Clone, Copy, Debug)]
pub struct Fencing {
    pub count: usize,
    /// How many rows each fence has, one after another in time.
    pub versions: usize,
    pub distribution: Distribution,
    /// About what share of the extent they would cover, if none overlapped.
    pub coverage: f64,
    /// The median number of vertices. Larger fences have more.
    pub vertices: usize,
    pub seed: u64,
}

impl Default for Fencing {
    fn default() -> Self {
        let distribution = Distribution::Uniform;
        Self { count: 1000, versions: 1, distribution, coverage: 0.1, vertices: 48, seed: 1 }
    }
}

/// The standard deviation of the logarithm of a fence's radius.
const SIZE_SPREAD: f64 = 0.7;

impl Fencing {
    /// The rows, and the lifespan of each. A fence's lifespans divide `span` without a gap.
    pub fn generate(&self, extent: &Rect, span: Interval) -> Result<(Geometries, Vec<Interval>)> {
        let side = extent.width().max(extent.height());
        let mean_area = self.coverage * extent.area().max(side * side / 100.0) / self.count as f64;
        let median_radius = (2.0 * mean_area / TAU).sqrt() / (SIZE_SPREAD * SIZE_SPREAD).exp();
        let (mut polygons, mut lifespans) = (Geometries::default(), Vec::new());
        for fence in 0..self.count {
            let random = &mut random(self.seed, Purpose::Fence, fence);
            let mut centre = within(extent, self.distribution.draw(random));
            let size = (SIZE_SPREAD * normal_pair(random)[0].clamp(-3.0, 3.0)).exp();
            let outline = outline(((self.vertices as f64 * size) as usize).max(4), random);
            let (has_hole, mut radius) = (random.random_ratio(1, 8), size * median_radius);
            for version in 0..self.versions {
                let ring = |radius: f64| {
                    let place = move |&[x, y]: &[f64; 2]| {
                        Point::new(centre.x + radius * x, centre.y + radius * y)
                    };
                    outline.iter().map(place)
                };
                let hole = ring(0.3 * radius).take(if has_hole { usize::MAX } else { 0 });
                polygons.row().shell(ring(radius)).hole(hole).finish()?;
                lifespans.push(self.lifespan(version, span));
                let [dx, dy] = normal_pair(random).map(|step| 0.3 * radius * step);
                centre = Point::new(centre.x + dx, centre.y + dy);
                let growth = random.random_range(0.9..1.1_f64);
                radius =
                    (radius * growth).clamp(size * median_radius / 2.0, size * median_radius * 2.0);
            }
        }
        Ok((polygons, lifespans))
    }

    fn lifespan(&self, version: usize, span: Interval) -> Interval {
        let length = i128::from(span.to) - i128::from(span.from) + 1;
        let start = |version: usize| {
            i128::from(span.from) + length * version as i128 / self.versions as i128
        };
        Interval { from: start(version) as Time, to: (start(version + 1) - 1) as Time }
    }
}

impl Distribution {
    /// A place in the unit square.
    fn draw(self, random: &mut ChaCha8Rng) -> [f64; 2] {
        match self {
            Self::Uniform => [random.random(), random.random()],
            Self::Skewed => {
                let [x, y] = [(); 2].map(|()| random.random::<f64>().powi(4));
                [x, 1.0 - y]
            }
            Self::Gaussian => normal_pair(random).map(|z| (0.5 + z / 8.0).clamp(0.0, 1.0)),
        }
    }
}

/// A lobed and slightly ragged ring of about radius 1. All of it is in sight of the origin, so it
/// is simple, and a smaller copy lies inside it.
fn outline(vertices: usize, random: &mut ChaCha8Rng) -> Vec<[f64; 2]> {
    let waves = [2.0, 3.0, 5.0, 9.0]
        .map(|lobes: f64| (lobes, random.random_range(0.0..0.6) / lobes, random.random::<f64>()));
    let raggedness = (2.0 / vertices as f64).min(0.1);
    let vertex = |number: usize| {
        let turns = (number as f64 + random.random_range(0.0..0.6)) / vertices as f64;
        let wave = |&(lobes, height, phase): &(f64, f64, f64)| {
            height * (TAU * (lobes * turns + phase)).sin()
        };
        let ragged = raggedness * random.random_range(-1.0..1.0);
        let radius = 1.0 + waves.iter().map(wave).sum::<f64>() + ragged;
        let (sin, cos) = (TAU * turns).sin_cos();
        [radius * cos, radius * sin]
    };
    (0..vertices).map(vertex).collect()
}
