//! The search for the places where the lines and rings of two geometries meet.

use std::ops::ControlFlow::{self, Continue};

use super::{
    Location::{Boundary as B, Exterior as E, Interior as I},
    Segment,
    inquiry::Inquiry,
    matrix::{Facts, meet, transposed},
    runs::{RUN_SEGMENTS, Run},
    segment::is_one_side,
    shape::Shape,
    star::Star,
};
use crate::geometry::{PartKind, Point, Rect, Turn};

/// A segment, with what lies next to it in its part.
#[derive(Clone, Copy)]
struct Link {
    segment: Segment,
    /// The vertex before it, unless its part begins here.
    before: Option<Point>,
    ends_line: bool,
    is_ring: bool,
}

impl Link {
    fn new(shape: &Shape<'_>, run: Run, index: usize) -> Self {
        let at = run.first as usize + index;
        Self {
            segment: Segment::new(shape.vertices[at], shape.vertices[at + 1]),
            before: (at != run.origin as usize).then(|| shape.vertices[at - 1]),
            ends_line: run.kind == PartKind::Line
                && run.closes
                && index + 1 == usize::from(run.segments),
            is_ring: run.is_ring(),
        }
    }
}

impl Inquiry<'_> {
    pub(super) fn examine_contacts(&mut self) -> ControlFlow<()> {
        let (left, right) = (self.left, self.right);
        // Most small geometries lie clear of a large one's segments, and then need no tree.
        let (small, large) =
            if left.vertices.len() < right.vertices.len() { (left, right) } else { (right, left) };
        if small.vertices.len() > RUN_SEGMENTS + 1
            && large.runs().search(&small.bounds, |_, _| ControlFlow::Break(())).is_continue()
        {
            return Continue(());
        }
        left.runs().pairs(right.runs(), Rect::intersects, |a, b| self.examine_runs(a, b))
    }

    fn examine_runs(&mut self, a: (Run, &Rect), b: (Run, &Rect)) -> ControlFlow<()> {
        let (left, right) = (self.left, self.right);
        let mut near_a = [(0, Rect::EMPTY); RUN_SEGMENTS];
        let mut count = 0;
        for (index, segment) in b.0.segments(right.vertices).enumerate() {
            near_a[count] = (index, segment.bounds());
            count += usize::from(segment.bounds().intersects(a.1));
        }
        let near_a = &near_a[..count];
        let reach: Rect = near_a.iter().map(|(_, bounds)| *bounds).collect();
        for (i, segment) in a.0.segments(left.vertices).enumerate() {
            let bounds = segment.bounds();
            if !bounds.intersects(&reach) {
                continue;
            }
            for &(j, _) in near_a.iter().filter(|(_, other)| other.intersects(&bounds)) {
                self.examine_links(Link::new(left, a.0, i), Link::new(right, b.0, j))?;
            }
        }
        Continue(())
    }

    #[inline]
    fn examine_links(&mut self, left: Link, right: Link) -> ControlFlow<()> {
        let (a, b) = (left.segment, right.segment);
        let of_a = b.sides(a);
        if is_one_side(of_a) {
            return Continue(());
        }
        let of_b = a.sides(b);
        if is_one_side(of_b) {
            return Continue(());
        }
        if !of_a.contains(&Turn::Straight) && !of_b.contains(&Turn::Straight) {
            return match self.rounded_crossing(left, right) {
                Some(facts) => self.add(facts),
                None => self.examine_crossing(left, right),
            };
        }
        // A vertex is examined with the segment that it begins, unless it begins none.
        let is_on =
            |side, segment: Segment, end| side == Turn::Straight && segment.bounds().contains(end);
        if a.from == b.from {
            match self.shared_path(left, right) {
                Some(facts) => self.add(facts)?,
                None => self.add_node(a.from)?,
            }
        } else {
            if is_on(of_a[0], b, a.from) && a.from != b.to {
                self.add_node(a.from)?;
            }
            if is_on(of_b[0], a, b.from) && b.from != a.to {
                self.add_node(b.from)?;
            }
        }
        if left.ends_line && is_on(of_a[1], b, a.to) {
            self.add_node(a.to)?;
        }
        if right.ends_line && is_on(of_b[1], a, b.to) {
            self.add_node(b.to)?;
        }
        Continue(())
    }

    /// What two paths prove by running together through a vertex of both, as neighbours in a map
    /// do. Whatever else passes through that vertex has a contact of its own.
    #[inline]
    fn shared_path(&self, left: Link, right: Link) -> Option<Facts> {
        let (a, b) = ([left.before?, left.segment.to], [right.before?, right.segment.to]);
        if self.is_mixed() || (a != b && a != [b[1], b[0]]) {
            return None;
        }
        Some(match (left.is_ring, right.is_ring) {
            (false, false) => meet(I, I, 1),
            (false, true) => meet(I, B, 1),
            (true, false) => meet(B, I, 1),
            (true, true) if a == b => meet(B, B, 1) | meet(I, I, 2),
            (true, true) => meet(B, B, 1) | meet(I, E, 2) | meet(E, I, 2),
        })
    }

    /// What holds at a vertex that is the nearest float to a crossing, and so counts as its place.
    #[inline]
    fn rounded_crossing(&self, left: Link, right: Link) -> Option<Facts> {
        let (a, b) = (left.segment, right.segment);
        if self.left.is_strict {
            return None;
        }
        let vertex = a.end_at_crossing(b).or_else(|| b.end_at_crossing(a))?;
        let star = |shape, Link { segment, is_ring, .. }| match Star::at(shape, vertex) {
            star if segment.from == vertex || segment.to == vertex => star,
            star => star.with_bent(segment, is_ring, vertex),
        };
        // A tile that holds the crossing holds the vertex too, since no float lies between them.
        Some(if self.region.contains(vertex) {
            star(self.left, left).against(&star(self.right, right))
        } else {
            0
        })
    }

    fn examine_crossing(&mut self, left: Link, right: Link) -> ControlFlow<()> {
        const LINE_AND_RING: Facts = meet(I, B, 0) | meet(I, I, 1) | meet(I, E, 1) | meet(E, B, 1);
        const TWO_RINGS: Facts =
            meet(I, I, 2) | meet(I, B, 1) | meet(I, E, 2) | meet(B, B, 0) | meet(B, E, 1);
        // Other segments through the crossing can take away from these, but not add to them.
        let at_most = match (left.is_ring, right.is_ring) {
            _ if self.is_mixed() => !0,
            (false, false) => meet(I, I, 0) | meet(I, E, 1) | meet(E, I, 1),
            (false, true) => LINE_AND_RING,
            (true, false) => transposed(LINE_AND_RING),
            (true, true) => TWO_RINGS | transposed(TWO_RINGS),
        };
        let (a, b) = (left.segment, right.segment);
        if !self.wants(at_most) || !is_crossing_in(&self.region, a, b) {
            return Continue(());
        }
        match Star::at_crossing(self.left, a, b).zip(Star::at_crossing(self.right, b, a)) {
            Some((left, right)) => self.add(left.against(&right)),
            None => Continue(()),
        }
    }

    fn is_mixed(&self) -> bool {
        self.left.geometry.is_mixed() || self.right.geometry.is_mixed()
    }
}

/// Whether two segments that properly cross do so in `region`.
fn is_crossing_in(region: &Rect, a: Segment, b: Segment) -> bool {
    let near = a.bounds().intersection(&b.bounds());
    let side =
        |from: [f64; 2], to: [f64; 2]| Segment::new(from.into(), to.into()).side_of_crossing(a, b);
    let Rect { min, max } = *region;
    near.intersects(region)
        && (min.x <= near.min.x || side([min.x, 0.0], [min.x, 1.0]) != Turn::Left)
        && (max.x >= near.max.x || side([max.x, 0.0], [max.x, 1.0]) != Turn::Right)
        && (min.y <= near.min.y || side([0.0, min.y], [1.0, min.y]) != Turn::Right)
        && (max.y >= near.max.y || side([0.0, max.y], [1.0, max.y]) != Turn::Left)
}
