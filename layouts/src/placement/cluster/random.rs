//! A random order: Titan's baseline.

use rand::seq::SliceRandom;
use tilelab_engine::{Clustering, PlacementInput, Result, registry::Strategy};

use crate::placement::Stream;

pub(super) const STRATEGY: Strategy<&dyn Clustering> =
    Strategy::<&dyn Clustering>::new("random", "a random order", &Random);

#[derive(Debug)]
struct Random;

impl Clustering for Random {
    fn order(&self, input: &PlacementInput<'_>, disk: usize, on_disk: &mut [u32]) -> Result<()> {
        on_disk.shuffle(&mut Stream::Disk(disk).random(input, 0));
        Ok(())
    }
}
