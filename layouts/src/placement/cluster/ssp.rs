//! A short spanning path through each disk's blocks.

use tilelab_engine::{Clustering, PlacementInput, Result, registry::Strategy};

use crate::placement::{Stream, TITAN, spanning_path};

pub(super) const STRATEGY: Strategy<&dyn Clustering> = Strategy::<&dyn Clustering>::new(
    "ssp",
    "along a short spanning path; up to 500,000 blocks a disk",
    &Ssp,
)
.citing(TITAN);

#[derive(Debug)]
struct Ssp;

impl Clustering for Ssp {
    fn order(&self, input: &PlacementInput<'_>, disk: usize, on_disk: &mut [u32]) -> Result<()> {
        spanning_path::exact(input.blocks, on_disk, Stream::Disk(disk).random(input, 0))
    }
}
