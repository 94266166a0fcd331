//! Blocks are dealt out along short spanning paths through stretches of the Hilbert curve.

use tilelab_engine::{Declustering, PlacementInput, Result, registry::Strategy};

use super::deal;
use crate::placement::{Stream, all, spanning_path};

pub(super) const STRATEGY: Strategy<&dyn Declustering> = Strategy::<&dyn Declustering>::new(
    "ssp-local",
    "near-linear ssp: a path per stretch of the Hilbert curve",
    &SspLocal,
);

#[derive(Debug)]
struct SspLocal;

impl Declustering for SspLocal {
    fn assign(&self, input: &PlacementInput<'_>) -> Result<Vec<u32>> {
        let mut path = all(input.blocks);
        spanning_path::local(input.blocks, &mut path, |part| {
            Stream::Declustering.random(input, part)
        });
        Ok(deal(&path, input.disks))
    }

    fn is_balanced(&self) -> bool {
        true
    }
}
