//! No refinement at all: what a join would return if geometries were their boxes.

use super::{MakeRefiner, Refiner};
use crate::{geometry::Geometries, predicate::Predicate, registry::Strategy};

pub(super) const BOXES: Strategy<MakeRefiner> = Strategy::new(
    "boxes",
    "inexact: accepts every pair whose boxes allow the predicate, which times the filter alone",
    |left, predicate, right| Box::new(Boxes { left, predicate, right }),
);

struct Boxes<'a> {
    left: &'a Geometries,
    predicate: Predicate,
    right: &'a Geometries,
}

impl Refiner for Boxes<'_> {
    fn holds(&self, left: u32, right: u32) -> bool {
        let (left, right) = (self.left.bounds(left as usize), self.right.bounds(right as usize));
        self.predicate.allows(&left, &right)
            && !(self.predicate == Predicate::Disjoint && left.intersects(&right))
    }

    fn is_exact(&self) -> bool {
        false
    }
}
