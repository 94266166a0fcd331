//! Blocks are dealt out in the Hilbert order of their centres.

use tilelab_engine::{Declustering, PlacementInput, Result, registry::Strategy};

use super::deal;
use crate::placement::{all, curve_order};

pub(super) const STRATEGY: Strategy<&dyn Declustering> = Strategy::<&dyn Declustering>::new(
    "hilbert",
    "deals the blocks out along the Hilbert curve",
    &Hilbert,
);

#[derive(Debug)]
struct Hilbert;

impl Declustering for Hilbert {
    fn assign(&self, input: &PlacementInput<'_>) -> Result<Vec<u32>> {
        Ok(deal(&curve_order::hilbert(input.blocks, all(input.blocks)), input.disks))
    }

    fn is_balanced(&self) -> bool {
        true
    }
}
