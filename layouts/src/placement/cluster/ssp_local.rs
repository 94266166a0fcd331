//! Short spanning paths through stretches of the Hilbert curve, for any number of blocks.

use tilelab_engine::{Clustering, PlacementInput, Result, registry::Strategy};

use crate::placement::{Stream, spanning_path};

pub(super) const STRATEGY: Strategy<&dyn Clustering> = Strategy::<&dyn Clustering>::new(
    "ssp-local",
    "near-linear ssp: a path per stretch of the Hilbert curve",
    &SspLocal,
);

#[derive(Debug)]
struct SspLocal;

impl Clustering for SspLocal {
    fn order(&self, input: &PlacementInput<'_>, disk: usize, on_disk: &mut [u32]) -> Result<()> {
        spanning_path::local(input.blocks, on_disk, |part| Stream::Disk(disk).random(input, part));
        Ok(())
    }
}
