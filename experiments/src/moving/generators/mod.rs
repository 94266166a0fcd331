//! Tracks and fences that are computed from a seed.
//!
//! It needs nothing else of this crate, so that benchmarks can include it by its path.

mod fences;
mod roads;
mod traffic;

use std::f64::consts::TAU;

pub use fences::{Distribution, Fencing};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
pub use roads::Roads;
use tilelab_engine::geometry::{Point, Rect};
pub use traffic::Traffic;

/// What a sequence of random numbers is for.
#[derive(Clone, Copy)]
enum Purpose {
    Roads,
    Towns,
    Convoy,
    Fence,
}

/// The random numbers of one item, which other items and the number of threads do not disturb.
fn random(seed: u64, purpose: Purpose, item: usize) -> ChaCha8Rng {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    random.set_stream((purpose as u64) << 56 | item as u64);
    random
}

/// Two independent standard normal numbers, by Box and Muller's transform.
fn normal_pair(random: &mut ChaCha8Rng) -> [f64; 2] {
    let length = (-2.0 * (1.0 - random.random::<f64>()).ln()).sqrt();
    let (sin, cos) = (TAU * random.random::<f64>()).sin_cos();
    [length * cos, length * sin]
}

/// The point at these shares of the width and height of `extent`.
fn within(extent: &Rect, [x, y]: [f64; 2]) -> Point {
    Point::new(extent.min.x + x * extent.width(), extent.min.y + y * extent.height())
}
