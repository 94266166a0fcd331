//! New queries that could have been in a sample.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use tilelab_engine::Blocks;

use crate::placement::unit_box::{UnitBox, scaled};

const NEIGHBOURS: usize = 24;
/// The longest shift, as a multiple of the way to a neighbour.
const REACH: f64 = 1.5;

/// A query of the sample, and those nearest to it.
pub(super) struct Neighbourhood<'a> {
    sample: &'a Blocks,
    query: usize,
    nearest: Vec<usize>,
}

impl<'a> Neighbourhood<'a> {
    /// One for each of the `chosen` queries, by the distance between corners in the blocks' space.
    pub fn all(sample: &'a Blocks, chosen: &[usize], blocks: &Blocks) -> Vec<Self> {
        let corners: Vec<UnitBox> =
            chosen.iter().map(|&q| scaled(sample.intervals(q), blocks)).collect();
        let around = |(own, &query): (&UnitBox, &usize)| {
            let distance = |other: &UnitBox| {
                let ends = own[..sample.rank()].as_flattened().iter().zip(other.as_flattened());
                ends.map(|(a, b)| (a - b) * (a - b)).sum::<f32>()
            };
            let mut others: Vec<_> =
                corners.iter().map(distance).zip(chosen.iter().copied()).collect();
            // In a small sample, fewer are really near. A query is its own nearest.
            let count = NEIGHBOURS.min(others.len().isqrt());
            let by_distance =
                |a: &(f32, usize), b: &(f32, usize)| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1));
            others.select_nth_unstable_by(count - 1, by_distance);
            others[..count].sort_unstable_by(by_distance);
            Self { sample, query, nearest: others[..count].iter().map(|other| other.1).collect() }
        };
        corners.iter().zip(chosen).map(around).collect()
    }

    pub fn original(&self) -> Vec<[f64; 2]> {
        self.sample.intervals(self.query).collect()
    }

    /// The query, shifted on each axis by a random part of the way to or from a neighbour, but not
    /// out of the sample's bounds. A query that is often repeated therefore stays where it is.
    pub fn draw(&self, random: &mut ChaCha8Rng) -> Vec<[f64; 2]> {
        let shifted = |axis: usize| {
            let [lo, hi] = self.sample.interval(self.query, axis);
            let neighbour = self.nearest[random.random_range(0..self.nearest.len())];
            let [other_lo, other_hi] = self.sample.interval(neighbour, axis);
            let way = other_lo.midpoint(other_hi) - lo.midpoint(hi);
            let [first, last] = self.sample.bounds()[axis];
            let shift = (way * random.random_range(-REACH..REACH)).max(first - lo).min(last - hi);
            [lo + shift, hi + shift]
        };
        (0..self.sample.rank()).map(shifted).collect()
    }
}
