//! Random material for a tiling's example clauses.

use std::ops::RangeInclusive;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tilelab_engine::{MAX_RANK, Region};

use crate::ParseTiling;

/// A small random domain, and random choices for a clause that suits it.
#[derive(Debug)]
pub struct Example {
    random: ChaCha8Rng,
    domain: Region,
    cell_bytes: u64,
    pub(super) exact: Vec<Region>,
}

impl Example {
    /// Successive seeds go through every rank. Axes lie near 0 or at either end of `i64`.
    fn new(seed: u64) -> Self {
        const LONGEST_AXIS: [i64; MAX_RANK] = [200, 40, 14, 8, 6, 4, 4, 3];
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let rank = 1 + seed as usize % MAX_RANK;
        let domain = Region::from_fn(rank, |_| {
            let last = random.random_range(0..LONGEST_AXIS[rank - 1]);
            let origins = [0, random.random_range(-99..99), i64::MIN, i64::MAX - last];
            let lo = origins[random.random_range(0..origins.len())];
            (lo, lo + last)
        });
        Self { cell_bytes: random.random_range(1..=12), random, domain, exact: Vec::new() }
    }

    /// The example with this seed, and a clause of `tiling` that suits it.
    pub fn with_clause(tiling: &ParseTiling, seed: u64) -> (Self, String) {
        let mut example = Self::new(seed);
        let clause = (tiling.example)(&mut example);
        (example, clause)
    }

    /// The domain that the clause will tile.
    pub fn domain(&self) -> Region {
        self.domain
    }

    /// The size of its cells.
    pub fn cell_bytes(&self) -> u64 {
        self.cell_bytes
    }

    /// A number in `range`.
    pub fn number(&mut self, range: RangeInclusive<u64>) -> u64 {
        self.random.random_range(range)
    }

    /// True once in so many `times`.
    pub fn one_in(&mut self, times: u64) -> bool {
        self.number(1..=times) == 1
    }

    /// A box inside the domain.
    pub fn region(&mut self) -> Region {
        Region::from_fn(self.domain.rank(), |axis| {
            let cells = self.domain.lo()[axis]..=self.domain.hi()[axis];
            let (a, b) = (self.random.random_range(cells.clone()), self.random.random_range(cells));
            (a.min(b), a.max(b))
        })
    }

    /// `tile size N`, from less than a cell to more than the domain; sometimes nothing.
    pub fn tile_size(&mut self) -> String {
        if self.one_in(8) {
            return String::new();
        }
        let most = (2 * self.domain.cells() * self.cell_bytes) >> self.number(0..=7);
        format!("tile size {}", self.number(1..=most.max(1)))
    }

    /// Has the check confirm that reading `region` reads no cell outside it.
    pub fn promise_exact(&mut self, region: Region) {
        self.exact.push(region);
    }
}
