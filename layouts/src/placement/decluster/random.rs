//! Titan's baseline, dealt from a shuffled pack so that the disks fill evenly.

use rand::seq::SliceRandom;
use tilelab_engine::{Declustering, PlacementInput, Result, registry::Strategy};

use super::deal;
use crate::placement::{Stream, all};

pub(super) const STRATEGY: Strategy<&dyn Declustering> =
    Strategy::<&dyn Declustering>::new("random", "deals the blocks out in random order", &Random);

#[derive(Debug)]
struct Random;

impl Declustering for Random {
    fn assign(&self, input: &PlacementInput<'_>) -> Result<Vec<u32>> {
        let mut order = all(input.blocks);
        order.shuffle(&mut Stream::Declustering.random(input, 0));
        Ok(deal(&order, input.disks))
    }

    fn is_balanced(&self) -> bool {
        true
    }
}
