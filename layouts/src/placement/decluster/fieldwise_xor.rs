//! The xor of the grid coordinates, which suits grids and disks in powers of two.

use tilelab_engine::{Declustering, PlacementInput, Result, registry::Strategy};

use super::grid_for;

pub(super) const STRATEGY: Strategy<&dyn Declustering> = Strategy::<&dyn Declustering>::new(
    "fieldwise-xor",
    "the xor of the grid coordinates, mod M",
    &FieldwiseXor,
);

#[derive(Debug)]
struct FieldwiseXor;

impl Declustering for FieldwiseXor {
    fn assign(&self, input: &PlacementInput<'_>) -> Result<Vec<u32>> {
        let grid = grid_for(STRATEGY.name, input)?;
        let xor = |block| {
            (0..input.blocks.rank()).fold(0, |xor, axis| xor ^ grid.coordinate(block, axis))
        };
        Ok((0..input.blocks.len()).map(|block| (xor(block) % input.disks) as u32).collect())
    }

    fn needs_grid(&self) -> bool {
        true
    }
}
