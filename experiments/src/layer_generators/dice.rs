//! Random numbers that any layer can roll again for any street or row, without those before it.

use xxhash_rust::xxh3::xxh3_64;

use crate::generators::mix;

#[derive(Clone, Copy, Debug)]
pub struct Dice {
    key: u64,
    rolls: u64,
}

impl Dice {
    pub fn new(seed: u64, purpose: &str) -> Self {
        Self { key: mix(seed, xxh3_64(purpose.as_bytes())), rolls: 0 }
    }

    /// Fresh dice for one of many items.
    pub fn of(&self, item: u64) -> Self {
        Self { key: mix(!self.key, item), rolls: 0 }
    }

    /// From 0 up to 1.
    pub fn unit(&mut self) -> f64 {
        self.rolls += 1;
        (mix(self.key, self.rolls) >> 11) as f64 / (1u64 << 53) as f64
    }

    /// From -1 up to 1.
    pub fn signed(&mut self) -> f64 {
        2.0 * self.unit() - 1.0
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.unit() < probability
    }

    pub fn below(&mut self, end: usize) -> usize {
        (self.unit() * end as f64) as usize
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    /// A number below `end`, about as likely as 1 ÷ (number + 1).
    pub fn zipf(&mut self, end: usize) -> usize {
        (((end + 1) as f64).powf(self.unit()) as usize - 1).min(end - 1)
    }

    /// By the Box-Muller transform.
    pub fn normal(&mut self) -> f64 {
        (-2.0 * (1.0 - self.unit()).ln()).sqrt() * (std::f64::consts::TAU * self.unit()).cos()
    }

    /// With a mean of 1, and a logarithm whose standard deviation is `sigma`.
    pub fn log_normal(&mut self, sigma: f64) -> f64 {
        (sigma * self.normal() - sigma * sigma / 2.0).exp()
    }

    /// At least 1, and above `x` with the chance `x^-tail`.
    pub fn pareto(&mut self, tail: f64) -> f64 {
        (1.0 - self.unit()).powf(-1.0 / tail)
    }
}
