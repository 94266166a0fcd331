//! Blocks stay in input order.

use tilelab_engine::{Clustering, PlacementInput, Result, registry::Strategy};

pub(super) const STRATEGY: Strategy<&dyn Clustering> = Strategy::<&dyn Clustering>::new(
    "row-major",
    "input order, which is C order for a grid of tiles",
    &RowMajor,
);

#[derive(Debug)]
struct RowMajor;

impl Clustering for RowMajor {
    fn order(&self, _: &PlacementInput<'_>, _: usize, _: &mut [u32]) -> Result<()> {
        Ok(())
    }
}
