//! Blocks are dealt out along one short spanning path.

use tilelab_engine::{Declustering, PlacementInput, Result, registry::Strategy};

use super::deal;
use crate::placement::{Stream, TITAN, all, spanning_path};

pub(super) const STRATEGY: Strategy<&dyn Declustering> = Strategy::<&dyn Declustering>::new(
    "ssp",
    "deals up to 500,000 blocks out along a short spanning path",
    &Ssp,
)
.citing(TITAN);

#[derive(Debug)]
struct Ssp;

impl Declustering for Ssp {
    fn assign(&self, input: &PlacementInput<'_>) -> Result<Vec<u32>> {
        let mut path = all(input.blocks);
        spanning_path::exact(input.blocks, &mut path, Stream::Declustering.random(input, 0))?;
        Ok(deal(&path, input.disks))
    }

    fn is_balanced(&self) -> bool {
        true
    }
}
