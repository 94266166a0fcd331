//! The Hilbert order of the blocks' centres.

use tilelab_engine::{Clustering, PlacementInput, Result, curve, registry::Strategy};

use crate::placement::curve_order;

pub(super) const STRATEGY: Strategy<&dyn Clustering> = Strategy::<&dyn Clustering>::new(
    "hilbert",
    "along the Hilbert curve through the centres",
    &Hilbert,
);

#[derive(Debug)]
struct Hilbert;

impl Clustering for Hilbert {
    fn order(&self, input: &PlacementInput<'_>, _: usize, on_disk: &mut [u32]) -> Result<()> {
        curve_order::sort(input.blocks, on_disk, curve::hilbert_key);
        Ok(())
    }
}
