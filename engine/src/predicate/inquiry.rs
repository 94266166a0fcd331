//! Gathering facts about two geometries until a question is answered.

use std::{
    collections::BTreeSet,
    ops::{BitOr, ControlFlow},
};

use ControlFlow::{Break, Continue};

use super::{
    Location::{self, Boundary as B, Exterior as E, Interior as I},
    Matrix, Predicate, distance,
    matrix::{Facts, meet, transposed},
    question::Question,
    shape::Shape,
    star::Star,
};
use crate::geometry::{Geometry, PartKind, Point, Rect};

/// What is known so far about one pair of geometries. Evidence from two places combines with `|`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Evidence(pub(super) Facts);

impl BitOr for Evidence {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

pub(super) fn relate(left: &Shape<'_>, right: &Shape<'_>) -> Matrix {
    let mut inquiry = Inquiry::new(Question::EVERYTHING, left, right, Evidence::default());
    let _ = inquiry.examine();
    Matrix(inquiry.known)
}

#[inline]
pub(super) fn holds(predicate: Predicate, left: &Shape<'_>, right: &Shape<'_>) -> bool {
    let question = Question::new(predicate, left.dimension(), right.dimension());
    question.answer(gather(predicate, left, right, Evidence::default()).0)
}

/// Adds what the two shapes show, where both know all of their geometry.
#[inline]
pub(super) fn gather(
    predicate: Predicate,
    left: &Shape<'_>,
    right: &Shape<'_>,
    known: Evidence,
) -> Evidence {
    if let Predicate::WithinDistance(reach) = predicate {
        let is_near = known.0 != 0 || distance::is_within(left, right, reach);
        return Evidence(if is_near { meet(I, I, 0) } else { 0 });
    }
    let question = Question::new(predicate, left.dimension(), right.dimension());
    let mut inquiry = Inquiry::new(question, left, right, known);
    let _ = inquiry.examine();
    Evidence(inquiry.known)
}

/// The answer for two whole shapes, which have nothing in common outside the `examined` places.
pub(super) fn conclude(
    predicate: Predicate,
    left: &Shape<'_>,
    right: &Shape<'_>,
    known: Evidence,
    examined: &dyn Fn(Point) -> bool,
) -> bool {
    let question = Question::new(predicate, left.dimension(), right.dimension());
    let mut inquiry = Inquiry::new(question, left, right, known);
    for side in [Side::Left, Side::Right] {
        let own = inquiry.shapes(side).0;
        let _ = own.ends_in(&own.bounds, |end, kind| {
            if !inquiry.wants(side.facts(apart_facts(own))) {
                return Break(());
            }
            if examined(end) { Continue(()) } else { inquiry.add_end(side, end, kind, E) }
        });
    }
    question.answer(inquiry.known)
}

/// Whose end is being placed in the other geometry.
#[derive(Clone, Copy)]
enum Side {
    Left,
    Right,
}

impl Side {
    /// Facts that were stated as if this side were the left.
    #[inline]
    fn facts(self, facts: Facts) -> Facts {
        match self {
            Self::Left => facts,
            Self::Right => transposed(facts),
        }
    }
}

pub(super) struct Inquiry<'a> {
    pub left: &'a Shape<'a>,
    pub right: &'a Shape<'a>,
    /// Where both shapes know all of their geometry.
    pub region: Rect,
    question: Question,
    known: Facts,
    /// The bits of nodes with many rays, which every pair of those rays would examine again.
    busy_nodes: BTreeSet<[u64; 2]>,
}

impl<'a> Inquiry<'a> {
    #[inline]
    fn new(question: Question, left: &'a Shape<'a>, right: &'a Shape<'a>, known: Evidence) -> Self {
        let known = known.0 | plain_facts(left.geometry, right.geometry);
        let region = left.known_region().intersection(&right.known_region());
        Self { left, right, region, question, known, busy_nodes: BTreeSet::new() }
    }

    /// Whether any of these facts could change the answer.
    #[inline]
    pub fn wants(&self, facts: Facts) -> bool {
        self.question.open(self.known) & facts != 0
    }

    /// Records facts, and breaks once the answer is known.
    #[inline]
    pub fn add(&mut self, facts: Facts) -> ControlFlow<()> {
        self.known |= facts;
        if self.wants(!0) { Continue(()) } else { Break(()) }
    }

    /// Records what holds right around one point.
    pub fn add_node(&mut self, node: Point) -> ControlFlow<()> {
        const BUSY_RAYS: usize = 12;
        let bits = [node.x.to_bits(), node.y.to_bits()];
        if !self.region.contains(node) || self.busy_nodes.contains(&bits) {
            return Continue(());
        }
        let (left, right) = (Star::at(self.left, node), Star::at(self.right, node));
        if left.degree() + right.degree() > BUSY_RAYS {
            self.busy_nodes.insert(bits);
        }
        self.add(left.against(&right))
    }

    #[inline]
    fn shapes(&self, side: Side) -> (&'a Shape<'a>, &'a Shape<'a>) {
        match side {
            Side::Left => (self.left, self.right),
            Side::Right => (self.right, self.left),
        }
    }

    #[inline]
    fn examine(&mut self) -> ControlFlow<()> {
        self.add(0)?;
        let size = |shape: &Shape<'_>| (shape.dimension(), shape.vertices.len());
        let [lesser, greater] = match size(self.left) <= size(self.right) {
            true => [Side::Left, Side::Right],
            false => [Side::Right, Side::Left],
        };
        // An end in a polygon often settles the question, and is cheaper than the search for contacts.
        let (own, other) = self.shapes(lesser);
        let ends_first = own.dimension() == 0 || other.dimension() == 2;
        if ends_first {
            self.examine_ends(lesser)?;
        }
        if own.dimension() > 0 && own.bounds.intersects(&other.bounds) {
            self.examine_contacts()?;
        }
        if !ends_first {
            self.examine_ends(lesser)?;
        }
        self.examine_ends(greater)
    }

    /// Places the ends of one side's parts, and so every part that has no contact with the other side.
    #[inline]
    fn examine_ends(&mut self, side: Side) -> ControlFlow<()> {
        let (own, other) = self.shapes(side);
        let is_mixed = own.geometry.is_mixed();
        let has_points = is_mixed || own.dimension() == 0;
        let outside = side.facts(apart_facts(own));
        if !has_points && other.dimension() < 2 && !self.wants(outside) {
            return Continue(());
        }
        // Beyond the other's box, the boxes have told all but where lines end.
        let looks_beyond =
            is_mixed || (own.dimension() == 1 && self.wants(side.facts(meet(B, E, 0))));
        let window =
            self.region.intersection(if looks_beyond { &own.bounds } else { &other.bounds });
        own.ends_in(&window, |end, kind| {
            let location = match other.locate_in_area(end) {
                E if other.dimension() < 2 || other.geometry.is_mixed() => {
                    let is_met = other.bounds.contains(end) && Star::at(other, end).centre() != E;
                    if is_met { B } else { E }
                }
                location => location,
            };
            if location == B { self.add_node(end) } else { self.add_end(side, end, kind, location) }
        })
    }

    /// Records that all around an end of one side is the `ground` of the other.
    #[inline]
    fn add_end(
        &mut self,
        side: Side,
        end: Point,
        kind: PartKind,
        ground: Location,
    ) -> ControlFlow<()> {
        let own = self.shapes(side).0;
        if own.geometry.is_mixed() {
            return self.add(side.facts(Star::at(own, end).against(&Star::amid(ground))));
        }
        let mut facts = amid(kind.dimension(), ground);
        if kind == PartKind::Line && self.wants(side.facts(meet(B, ground, 0))) {
            let is_boundary = match own.geometry.parts().len() {
                1 => own.vertices.first() != own.vertices.last(),
                _ => Star::at(own, end).centre() == B,
            };
            facts |= if is_boundary { meet(B, ground, 0) } else { 0 };
        }
        self.add(side.facts(facts))
    }
}

/// What a piece of a left geometry of one dimension proves by lying amid the right one's `ground`.
#[inline]
const fn amid(dimension: u8, ground: Location) -> Facts {
    let ring = if dimension == 2 { meet(B, ground, 1) } else { 0 };
    meet(I, ground, dimension) | meet(E, ground, 2) | ring
}

/// All that ends of a left shape could prove by lying outside the right one.
#[inline]
fn apart_facts(shape: &Shape<'_>) -> Facts {
    let dimension = shape.dimension();
    amid(dimension, E) | if dimension > 0 { meet(B, E, 0) } else { 0 }
}

/// What follows from the dimensions and boxes alone.
#[inline]
pub(super) fn plain_facts(left: Geometry<'_>, right: Geometry<'_>) -> Facts {
    let sticking_out = |own: Geometry<'_>, other: Geometry<'_>| match own.dimension() {
        None => 0,
        Some(dimension) if own.is_mixed() && Some(dimension) <= other.dimension() => 0,
        Some(dimension) if !own.is_mixed() && !other.bounds().covers(&own.bounds()) => {
            amid(dimension, E)
        }
        Some(2) if other.dimension() == Some(1) => meet(I, E, 2),
        Some(dimension) if Some(dimension) > other.dimension() => amid(dimension, E),
        Some(_) => 0,
    };
    meet(E, E, 2) | sticking_out(left, right) | transposed(sticking_out(right, left))
}
