//! A tree of boxes over runs of consecutive segments. Neighbours in a path are neighbours in the
//! plane, so it needs no sort.

use std::ops::{ControlFlow, Range};

use smallvec::SmallVec;

use super::Segment;
use crate::{
    curve::z_order_key,
    geometry::{Geometry, Part, PartKind, Point, Rect},
};

/// The most segments in a run.
pub(super) const RUN_SEGMENTS: usize = 16;
/// A node has up to `1 << FANOUT_BITS` children.
const FANOUT_BITS: u32 = 3;
const FANOUT: usize = 1 << FANOUT_BITS;

/// Consecutive vertices of one part, by their places among the vertices of the geometry.
#[derive(Clone, Copy, Debug)]
pub(super) struct Run {
    pub first: u32,
    /// The first vertex of the part.
    pub origin: u32,
    /// 0 for a point.
    pub segments: u8,
    pub kind: PartKind,
    /// Whether the part ends with it.
    pub closes: bool,
}

impl Run {
    #[inline]
    pub fn opens(self) -> bool {
        self.first == self.origin
    }

    #[inline]
    pub fn is_ring(self) -> bool {
        self.kind.dimension() == 2
    }

    /// Its own among the vertices of its geometry.
    #[inline]
    pub fn vertices(self, all: &[Point]) -> &[Point] {
        &all[self.first as usize..=self.first as usize + usize::from(self.segments)]
    }

    #[inline]
    pub fn segments(self, all: &[Point]) -> impl Iterator<Item = Segment> {
        self.vertices(all).windows(2).map(|ends| Segment::new(ends[0], ends[1]))
    }

    /// The run of some of its segments.
    pub fn slice(self, segments: Range<usize>) -> Self {
        Self {
            first: self.first + segments.start as u32,
            segments: segments.len() as u8,
            closes: self.closes && segments.end == usize::from(self.segments),
            ..self
        }
    }
}

/// All runs of a geometry. Those of one part stay together and in order.
pub(super) fn runs_of(geometry: Geometry<'_>) -> Vec<Run> {
    let mut vertices = 0;
    let mut parts: SmallVec<[(u32, Part<'_>); 2]> = SmallVec::new();
    for part in geometry.parts() {
        parts.push((vertices as u32, part));
        vertices += part.vertices.len();
    }
    if parts.len() > FANOUT {
        // Parts, unlike segments, come in any order.
        let bounds = geometry.bounds();
        let cell = |offset: f64, extent: f64| (offset / extent * 1023.0) as u32;
        parts.sort_by_cached_key(|(_, part)| {
            let Point { x, y } = part.vertices[0];
            let (x, y) = (x - bounds.min.x, y - bounds.min.y);
            z_order_key(&[cell(x, bounds.width()), cell(y, bounds.height())], 10) as u32
        });
    }
    let mut runs = Vec::with_capacity(vertices / RUN_SEGMENTS + parts.len());
    for (origin, part) in parts {
        let segments = part.vertices.len() - 1;
        runs.extend((0..segments.max(1)).step_by(RUN_SEGMENTS).map(|start| Run {
            first: origin + start as u32,
            origin,
            segments: (segments - start).min(RUN_SEGMENTS) as u8,
            kind: part.kind,
            closes: start + RUN_SEGMENTS >= segments,
        }));
    }
    runs
}

/// Runs, their boxes, and the boxes of each level above them.
#[derive(Clone, Debug)]
pub(super) struct RunTree {
    runs: Vec<Run>,
    boxes: Vec<Rect>,
}

impl RunTree {
    pub fn new(vertices: &[Point], runs: Vec<Run>) -> Self {
        let mut boxes = Vec::with_capacity(Self::nodes(runs.len()));
        boxes.extend(runs.iter().map(|run| Rect::around(run.vertices(vertices))));
        Self::over(runs, boxes)
    }

    /// The tree over runs whose boxes are known.
    pub fn over(runs: Vec<Run>, mut boxes: Vec<Rect>) -> Self {
        boxes.reserve_exact(Self::nodes(runs.len()) - runs.len());
        let mut level = 0..boxes.len();
        while level.len() > 1 {
            for first in level.clone().step_by(FANOUT) {
                boxes.push(boxes[first..level.end.min(first + FANOUT)].iter().copied().collect());
            }
            level = level.end..boxes.len();
        }
        Self { runs, boxes }
    }

    fn nodes(runs: usize) -> usize {
        if runs > 1 { runs + Self::nodes(runs.div_ceil(FANOUT)) } else { runs }
    }

    #[inline]
    pub fn view(&self) -> Runs<'_> {
        Runs { runs: &self.runs, boxes: &self.boxes }
    }

    pub fn memory_bytes(&self) -> usize {
        size_of::<Self>()
            + self.runs.capacity() * size_of::<Run>()
            + self.boxes.capacity() * size_of::<Rect>()
    }
}

/// A borrowed [`RunTree`], which a geometry of one run has without allocating.
#[derive(Clone, Copy, Debug)]
pub(super) struct Runs<'a> {
    pub runs: &'a [Run],
    pub boxes: &'a [Rect],
}

/// A place in the tree. Level 0 holds the runs.
#[derive(Clone, Copy, Debug)]
pub(super) struct Node {
    pub level: u32,
    index: usize,
    /// Where its level begins among the boxes.
    level_start: usize,
}

impl Node {
    /// The place of the first run below it.
    #[inline]
    pub fn first_run(self) -> usize {
        self.index << (self.level * FANOUT_BITS)
    }

    /// The place of the first run after it, which may lie past the last.
    #[inline]
    pub fn next_run(self) -> usize {
        (self.index + 1) << (self.level * FANOUT_BITS)
    }
}

impl<'a> Runs<'a> {
    #[inline]
    pub fn root(self) -> Option<(Node, &'a Rect)> {
        let bits = usize::BITS - self.runs.len().checked_sub(1)?.leading_zeros();
        let level_start = self.boxes.len() - 1;
        let root = Node { level: bits.div_ceil(FANOUT_BITS), index: 0, level_start };
        Some((root, &self.boxes[level_start]))
    }

    #[inline]
    pub fn children(self, parent: Node) -> impl Iterator<Item = (Node, &'a Rect)> {
        let level = parent.level - 1;
        let count = ((self.runs.len() - 1) >> (level * FANOUT_BITS)) + 1;
        let (level_start, first) = (parent.level_start - count, parent.index * FANOUT);
        let boxes = &self.boxes[level_start + first..level_start + count.min(first + FANOUT)];
        (first..).zip(boxes).map(move |(index, rect)| (Node { level, index, level_start }, rect))
    }

    /// Visits the runs whose boxes meet `window`.
    #[inline]
    pub fn search(
        self,
        window: &Rect,
        mut visit: impl FnMut(Run, &Rect) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        match self.root() {
            Some(root) if root.1.intersects(window) => self.search_below(root, window, &mut visit),
            _ => ControlFlow::Continue(()),
        }
    }

    fn search_below(
        self,
        (node, bounds): (Node, &Rect),
        window: &Rect,
        visit: &mut impl FnMut(Run, &Rect) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        if node.level == 0 {
            return visit(self.runs[node.index], bounds);
        }
        let mut met = self.children(node).filter(|(_, rect)| rect.intersects(window));
        met.try_for_each(|child| self.search_below(child, window, visit))
    }

    /// Visits the pairs of a run here and a run of `other` whose boxes are `near`.
    #[inline]
    pub fn pairs(
        self,
        other: Self,
        near: impl Fn(&Rect, &Rect) -> bool,
        mut visit: impl FnMut((Run, &Rect), (Run, &Rect)) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        match (self.root(), other.root()) {
            (Some(a), Some(b)) if near(a.1, b.1) => {
                self.pairs_below(a, other, b, &near, &mut visit)
            }
            _ => ControlFlow::Continue(()),
        }
    }

    fn pairs_below(
        self,
        a: (Node, &Rect),
        other: Self,
        b: (Node, &Rect),
        near: &impl Fn(&Rect, &Rect) -> bool,
        visit: &mut impl FnMut((Run, &Rect), (Run, &Rect)) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let size = |rect: &Rect| rect.width() + rect.height();
        if a.0.level == 0 && b.0.level == 0 {
            visit((self.runs[a.0.index], a.1), (other.runs[b.0.index], b.1))
        } else if b.0.level == 0 || (a.0.level > 0 && size(a.1) > size(b.1)) {
            let mut met = self.children(a.0).filter(|child| near(child.1, b.1));
            met.try_for_each(|child| self.pairs_below(child, other, b, near, visit))
        } else {
            let mut met = other.children(b.0).filter(|child| near(a.1, child.1));
            met.try_for_each(|child| self.pairs_below(a, other, child, near, visit))
        }
    }
}
