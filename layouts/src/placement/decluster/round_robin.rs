//! Striping: block n goes to disk n mod M.

use tilelab_engine::{Declustering, PlacementInput, Result, registry::Strategy};

pub(super) const STRATEGY: Strategy<&dyn Declustering> = Strategy::<&dyn Declustering>::new(
    "round-robin",
    "deals the blocks out in input order",
    &RoundRobin,
);

#[derive(Debug)]
struct RoundRobin;

impl Declustering for RoundRobin {
    fn assign(&self, input: &PlacementInput<'_>) -> Result<Vec<u32>> {
        Ok((0..input.disks as u32).cycle().take(input.blocks.len()).collect())
    }

    fn is_balanced(&self) -> bool {
        true
    }
}
