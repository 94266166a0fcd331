//! A geometry or a fragment of one, with a place to keep the tree of its segments.

use std::{
    ops::ControlFlow,
    sync::{
        OnceLock,
        atomic::{AtomicU64, Ordering},
    },
    time::Instant,
};

use super::{
    fragment::Cut,
    runs::{RUN_SEGMENTS, Run, RunTree, Runs, runs_of},
};
use crate::geometry::{Geometry, PartKind, Point, Rect};

/// Holds a tree from the first test that needs it.
pub(super) type Slot = OnceLock<Box<RunTree>>;

/// Up to this many vertices, reading them all is as quick as searching a tree.
const FEW_VERTICES: usize = 2 * RUN_SEGMENTS;

/// What trees have cost to build, over all threads.
#[derive(Debug, Default)]
pub(super) struct Costs {
    pub nanoseconds: AtomicU64,
    pub bytes: AtomicU64,
}

/// Where a shape's tree is.
#[derive(Clone, Copy, Debug)]
pub(super) enum Home<'a> {
    /// Built for this test alone.
    Passing(&'a Slot),
    /// Built for this and later tests.
    Kept(&'a Slot, &'a Costs),
    /// Built already.
    Ready(&'a RunTree),
}

#[derive(Debug)]
pub(super) struct Shape<'a> {
    pub geometry: Geometry<'a>,
    pub vertices: &'a [Point],
    /// The box of the whole geometry.
    pub bounds: Rect,
    /// For a fragment, what it keeps of the geometry.
    pub cut: Option<&'a Cut>,
    /// Whether a crossing stays one however near to a vertex it lies.
    pub is_strict: bool,
    /// The whole of a short geometry of one part.
    only_run: Option<Run>,
    home: Home<'a>,
}

impl<'a> Shape<'a> {
    #[inline]
    pub fn new(geometry: Geometry<'a>, cut: Option<&'a Cut>, home: Home<'a>) -> Self {
        let vertices = geometry.vertices();
        let only_run = (cut.is_none() && is_one_run(geometry)).then(|| Run {
            first: 0,
            origin: 0,
            segments: vertices.len() as u8 - 1,
            kind: geometry.part(0).kind,
            closes: true,
        });
        Self {
            geometry,
            vertices,
            bounds: geometry.bounds(),
            cut,
            is_strict: false,
            only_run,
            home,
        }
    }

    /// A whole geometry, for one test.
    #[inline]
    pub fn once(geometry: Geometry<'a>, slot: &'a Slot) -> Self {
        Self::new(geometry, None, Home::Passing(slot))
    }

    /// The highest dimension of a geometry that is not empty.
    #[inline]
    pub fn dimension(&self) -> u8 {
        self.geometry.dimension().unwrap_or(0)
    }

    /// Where it knows all of the geometry.
    #[inline]
    pub fn known_region(&self) -> Rect {
        self.cut.map_or(Rect::PLANE, |cut| cut.tile)
    }

    /// Whether one pass over the parts is a better way to answer a single question than the tree.
    #[inline]
    pub fn is_better_scanned(&self) -> bool {
        let would_be_wasted = matches!(self.home, Home::Passing(slot) if slot.get().is_none());
        self.cut.is_none() && (self.vertices.len() <= FEW_VERTICES || would_be_wasted)
    }

    #[inline]
    pub fn runs(&self) -> Runs<'_> {
        if let Some(run) = &self.only_run {
            return Runs {
                runs: std::slice::from_ref(run),
                boxes: std::slice::from_ref(&self.bounds),
            };
        }
        match self.home {
            Home::Ready(tree) => tree.view(),
            Home::Passing(slot) => slot.get_or_init(|| self.build()).view(),
            Home::Kept(slot, costs) => slot.get_or_init(|| self.build_counted(costs)).view(),
        }
    }

    fn build(&self) -> Box<RunTree> {
        let runs = match self.cut {
            Some(cut) => cut.tree.view().runs.to_vec(),
            None => runs_of(self.geometry),
        };
        Box::new(RunTree::new(self.vertices, runs))
    }

    fn build_counted(&self, costs: &Costs) -> Box<RunTree> {
        let start = Instant::now();
        let tree = self.build();
        costs.nanoseconds.fetch_add(start.elapsed().as_nanos() as u64, Ordering::Relaxed);
        costs.bytes.fetch_add(tree.memory_bytes() as u64, Ordering::Relaxed);
        tree
    }

    /// Visits the first vertex of each part and the last of each line, if they lie in `window`.
    #[inline]
    pub fn ends_in(
        &self,
        window: &Rect,
        mut visit: impl FnMut(Point, PartKind) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let mut ends = |vertices: &[Point], kind, opens: bool, closes: bool| {
            let (first, last) = (vertices[0], vertices[vertices.len() - 1]);
            if opens && window.contains(first) {
                visit(first, kind)?;
            }
            if closes && kind == PartKind::Line && window.contains(last) {
                visit(last, kind)?;
            }
            ControlFlow::Continue(())
        };
        let mut parts = self.geometry.parts();
        if self.is_better_scanned() || (self.cut.is_none() && parts.len() <= FEW_VERTICES) {
            return parts.try_for_each(|part| ends(part.vertices, part.kind, true, true));
        }
        let all = self.vertices;
        self.runs()
            .search(window, |run, _| ends(run.vertices(all), run.kind, run.opens(), run.closes))
    }
}

/// Whether a geometry is so short that it is its own tree.
#[inline]
pub(super) fn is_one_run(geometry: Geometry<'_>) -> bool {
    geometry.parts().len() == 1 && geometry.vertices().len() <= RUN_SEGMENTS + 1
}
