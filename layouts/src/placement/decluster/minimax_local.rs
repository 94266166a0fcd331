//! Minimax within each stretch of the Hilbert curve, for any number of blocks.

use rayon::prelude::*;
use tilelab_engine::{Declustering, Error, PlacementInput, Result, registry::Strategy};

use super::{deal, minimax};
use crate::placement::{Stream, all, curve_order};

pub(super) const STRATEGY: Strategy<&dyn Declustering> = Strategy::<&dyn Declustering>::new(
    "minimax-local",
    "near-linear minimax: within each stretch of the Hilbert curve; up to 4,096 disks",
    &MinimaxLocal,
);

/// A stretch has about this many pairs of a block and a disk, within the next two limits.
const STRETCH_PAIRS: usize = 1 << 20;
const FEWEST_TURNS: usize = 4;
const MOST_TURNS: usize = 1024;
const MAX_DISKS: usize = 4096;

#[derive(Debug)]
struct MinimaxLocal;

impl Declustering for MinimaxLocal {
    fn assign(&self, input: &PlacementInput<'_>) -> Result<Vec<u32>> {
        let (blocks, disks) = (input.blocks, input.disks);
        if disks > MAX_DISKS {
            return Err(Error::invalid(format!("`minimax-local` takes at most {MAX_DISKS} disks"))
                .with_help("use `hilbert` or `ssp-local`"));
        }
        // Whole turns, so that every stretch but the last fills the disks evenly.
        let stretch_blocks =
            disks * (STRETCH_PAIRS / disks / disks).clamp(FEWEST_TURNS, MOST_TURNS);
        let mut order = curve_order::hilbert(blocks, all(blocks));
        order.par_chunks_mut(stretch_blocks).enumerate().for_each(|(number, stretch)| {
            let random = Stream::Declustering.random(input, number);
            stretch.copy_from_slice(&minimax::grow(blocks, stretch, disks, random));
        });
        Ok(deal(&order, disks))
    }

    fn is_balanced(&self) -> bool {
        true
    }
}
