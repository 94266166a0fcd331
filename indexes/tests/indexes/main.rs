//! Every registered index against an oracle.

mod geofence;
mod globe;
mod moving;
mod paged;
mod spatial;
mod tile;

use proptest::test_runner::{Config, RngSeed};

/// The same cases on every run, with no file of failures.
fn seeded(cases: u32, seed: u64) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(seed), failure_persistence: None, ..Config::default() }
}
