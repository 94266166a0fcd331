//! The Z-order of the blocks' centres.

use tilelab_engine::{Clustering, PlacementInput, Result, curve, registry::Strategy};

use crate::placement::curve_order;

pub(super) const STRATEGY: Strategy<&dyn Clustering> = Strategy::<&dyn Clustering>::new(
    "z-order",
    "along the Z-order curve through the centres",
    &ZOrder,
);

#[derive(Debug)]
struct ZOrder;

impl Clustering for ZOrder {
    fn order(&self, input: &PlacementInput<'_>, _: usize, on_disk: &mut [u32]) -> Result<()> {
        curve_order::sort(input.blocks, on_disk, curve::z_order_key);
        Ok(())
    }
}
