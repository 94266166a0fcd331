//! The engine's own predicates, with and without keeping the trees of segments.

use std::time::Duration;

use super::{MakeRefiner, Refiner};
use crate::{
    geometry::{Geometries, Point},
    predicate::{
        Evidence, Fragment, Predicate, Prepared, inquiry,
        question::Question,
        shape::{Home, Shape, Slot},
    },
    registry::Strategy,
};

pub(super) const PREPARED: Strategy<MakeRefiner> = Strategy::new(
    "prepared",
    "exact; indexes a geometry's segments when first needed, and shares that between threads",
    |left, predicate, right| Box::new(Exact::<true>::new(left, predicate, right)),
);

pub(super) const PLAIN: Strategy<MakeRefiner> = Strategy::new(
    "plain",
    "exact; reads both geometries anew for every pair, as libraries did before preparation",
    |left, predicate, right| Box::new(Exact::<false>::new(left, predicate, right)),
);

pub(super) const STRICT: Strategy<MakeRefiner> = Strategy::new(
    "strict",
    "as prepared, but a crossing that is within rounding of a vertex stays a crossing",
    |left, predicate, right| {
        Box::new(Exact::<true> { is_strict: true, ..Exact::new(left, predicate, right) })
    },
);

struct Exact<'a, const KEEPS_TREES: bool> {
    left: Prepared<'a>,
    predicate: Predicate,
    /// None in a self-join, which prepares each row once.
    right: Option<Prepared<'a>>,
    is_strict: bool,
}

impl<'a, const KEEPS_TREES: bool> Exact<'a, KEEPS_TREES> {
    fn new(left: &'a Geometries, predicate: Predicate, right: &'a Geometries) -> Self {
        let right = (!std::ptr::eq(left, right)).then(|| Prepared::new(right));
        Self { left: Prepared::new(left), predicate, right, is_strict: false }
    }

    fn right(&self) -> &Prepared<'a> {
        self.right.as_ref().unwrap_or(&self.left)
    }

    fn sides(&self) -> impl Iterator<Item = &Prepared<'a>> {
        std::iter::once(&self.left).chain(&self.right)
    }

    #[inline]
    fn boxes_allow(&self, left: u32, right: u32) -> bool {
        let bounds = |side: &Prepared<'_>, row| side.geometries().bounds(row as usize);
        self.predicate.allows(&bounds(&self.left, left), &bounds(self.right(), right))
    }

    #[inline]
    fn whole<'s>(side: &'s Prepared<'a>, row: u32, slot: &'s Slot) -> Shape<'s> {
        if KEEPS_TREES {
            side.shape(row)
        } else {
            Shape::once(side.geometries().get(row as usize), slot)
        }
    }

    #[inline]
    fn part<'s>(side: &'s Prepared<'a>, fragment: &'s Fragment, slot: &'s Slot) -> Shape<'s> {
        if KEEPS_TREES {
            return side.fragment(fragment);
        }
        let geometry = side.geometries().get(fragment.row() as usize);
        Shape::new(geometry, fragment.cut.as_deref(), Home::Passing(slot))
    }
}

impl<const KEEPS_TREES: bool> Refiner for Exact<'_, KEEPS_TREES> {
    fn holds(&self, left: u32, right: u32) -> bool {
        let slots = <[Slot; 2]>::default();
        self.boxes_allow(left, right) && {
            let mut left = Self::whole(&self.left, left, &slots[0]);
            left.is_strict = self.is_strict;
            inquiry::holds(self.predicate, &left, &Self::whole(self.right(), right, &slots[1]))
        }
    }

    fn gather(&self, left: &Fragment, right: &Fragment, known: Evidence) -> Evidence {
        if !self.boxes_allow(left.row(), right.row()) {
            return known;
        }
        let slots = <[Slot; 2]>::default();
        let mut left = Self::part(&self.left, left, &slots[0]);
        left.is_strict = self.is_strict;
        inquiry::gather(self.predicate, &left, &Self::part(self.right(), right, &slots[1]), known)
    }

    fn verdict(&self, left: u32, right: u32, known: Evidence) -> Option<bool> {
        if !self.boxes_allow(left, right) {
            return Some(false);
        }
        let left = self.left.geometries().get(left as usize);
        let right = self.right().geometries().get(right as usize);
        let question = Question::new(self.predicate, left.dimension()?, right.dimension()?);
        let known = known.0 | inquiry::plain_facts(left, right);
        (question.open(known) == 0).then(|| question.answer(known))
    }

    fn conclude(
        &self,
        left: u32,
        right: u32,
        known: Evidence,
        examined: &dyn Fn(Point) -> bool,
    ) -> bool {
        self.verdict(left, right, known).unwrap_or_else(|| {
            let slots = <[Slot; 2]>::default();
            let left = Self::whole(&self.left, left, &slots[0]);
            let right = Self::whole(self.right(), right, &slots[1]);
            inquiry::conclude(self.predicate, &left, &right, known, examined)
        })
    }

    fn is_strict(&self) -> bool {
        self.is_strict
    }

    fn preparation_time(&self) -> Duration {
        self.sides().map(Prepared::preparation_time).sum()
    }

    fn memory_bytes(&self) -> usize {
        self.sides().map(Prepared::memory_bytes).sum()
    }
}
