//! Neighbours along any axis of a grid go to successive disks.

use tilelab_engine::{Declustering, PlacementInput, Result, registry::Strategy};

use super::grid_for;

pub(super) const STRATEGY: Strategy<&dyn Declustering> = Strategy::<&dyn Declustering>::new(
    "disk-modulo",
    "the sum of the grid coordinates, mod M",
    &DiskModulo,
);

#[derive(Debug)]
struct DiskModulo;

impl Declustering for DiskModulo {
    fn assign(&self, input: &PlacementInput<'_>) -> Result<Vec<u32>> {
        let grid = grid_for(STRATEGY.name, input)?;
        let sum = |block| {
            (0..input.blocks.rank()).map(|axis| grid.coordinate(block, axis)).sum::<usize>()
        };
        Ok((0..input.blocks.len()).map(|block| (sum(block) % input.disks) as u32).collect())
    }

    fn needs_grid(&self) -> bool {
        true
    }
}
