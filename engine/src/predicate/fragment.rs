//! The share of a geometry that falls in one tile.

use std::{ops::ControlFlow::Continue, sync::OnceLock};

use super::{
    Segment,
    runs::{Run, RunTree, Runs, runs_of},
};
use crate::geometry::{Geometries, Geometry, Point, Rect};

/// The segments of a row that meet a tile, and for polygons whether the tile's corner is inside.
///
/// It refers to the original vertices and adds none, so a [`Refiner`](super::Refiner) can gather
/// exact evidence from two fragments of one tile.
#[derive(Clone, Debug)]
pub struct Fragment {
    row: u32,
    vertices: u32,
    bounds: Rect,
    pub(super) cut: Option<Box<Cut>>,
}

/// What a fragment keeps of a geometry that reaches beyond its tile.
#[derive(Clone, Debug)]
pub(super) struct Cut {
    pub tree: RunTree,
    pub tile: Rect,
    /// A point of the tile that lies left of and below all that the geometry has there.
    pub corner: Point,
    /// Whether the polygons hold `corner`, moved as [`Segment::separates`] moves it.
    pub holds_corner: bool,
}

impl Fragment {
    /// All of a row, unless it is empty.
    pub fn whole(column: &Geometries, row: u32) -> Option<Self> {
        let geometry = column.get(row as usize);
        let vertices = geometry.vertices().len() as u32;
        (vertices > 0).then(|| Self { row, vertices, bounds: geometry.bounds(), cut: None })
    }

    /// The row that it is part of.
    pub fn row(&self) -> u32 {
        self.row
    }

    /// A box, within its tile, around all that the geometry has there.
    pub fn bounds(&self) -> Rect {
        self.bounds
    }

    /// How many vertices it refers to. It has none if its tile lies inside a polygon.
    pub fn vertices(&self) -> usize {
        self.vertices as usize
    }

    /// Whether it is all of its row.
    pub fn is_whole(&self) -> bool {
        self.cut.is_none()
    }

    /// Its size, with what it owns.
    pub fn memory_bytes(&self) -> usize {
        let owned = |cut: &Cut| size_of::<Cut>() - size_of::<RunTree>() + cut.tree.memory_bytes();
        size_of::<Self>() + self.cut.as_deref().map_or(0, owned)
    }

    /// A function that gives its share of a tile, border included, if it has one. The tiles lie
    /// within any that it was cut to before, and `column` is the one that it came from.
    pub fn cutter<'a>(
        &'a self,
        column: &'a Geometries,
    ) -> impl Fn(&Rect) -> Option<Self> + Sync + 'a {
        let geometry = column.get(self.row as usize);
        let uncut = OnceLock::new();
        move |tile| {
            if !tile.intersects(&self.bounds) {
                return None;
            }
            if self.is_whole() && tile.covers(&self.bounds) {
                return Some(self.clone());
            }
            let parent =
                self.cut.as_deref().unwrap_or_else(|| uncut.get_or_init(|| Cut::all(geometry)));
            self.share(geometry, parent, tile)
        }
    }

    fn share(&self, geometry: Geometry<'_>, parent: &Cut, tile: &Rect) -> Option<Self> {
        let has_area = geometry.dimension() == Some(2);
        let cut = parent.narrowed(geometry.vertices(), *tile, has_area);
        let runs = cut.tree.view();
        let bounds = match runs.root() {
            None if !cut.holds_corner => return None,
            Some((_, bounds)) if !has_area => bounds.intersection(tile),
            _ => self.bounds.intersection(tile),
        };
        let vertices = runs.runs.iter().map(|run| u32::from(run.segments) + 1).sum();
        Some(Self { row: self.row, vertices, bounds, cut: Some(Box::new(cut)) })
    }
}

impl Cut {
    fn all(geometry: Geometry<'_>) -> Self {
        let tree = RunTree::new(geometry.vertices(), runs_of(geometry));
        let outside = geometry.bounds().grown(1.0).min;
        Self { tree, tile: Rect::PLANE, corner: outside, holds_corner: false }
    }

    fn narrowed(&self, vertices: &[Point], tile: Rect, has_area: bool) -> Self {
        let (mut runs, mut boxes) = (Vec::new(), Vec::new());
        let _ = self.tree.view().search(&tile, |run, bounds| {
            if tile.covers(bounds) {
                runs.push(run);
                boxes.push(*bounds);
            } else {
                for piece in pieces_in(run, vertices, &tile) {
                    runs.push(piece);
                    boxes.push(Rect::around(piece.vertices(vertices)));
                }
            }
            Continue(())
        });
        let corner = Point::new(self.corner.x.max(tile.min.x), self.corner.y.max(tile.min.y));
        let holds_corner = has_area && self.place(self.tree.view(), vertices, corner).0;
        Self { tree: RunTree::over(runs, boxes), tile, corner, holds_corner }
    }

    /// Whether the polygons hold `point`, moved as the corner is, and whether a ring passes through it.
    pub fn place(&self, runs: Runs<'_>, vertices: &[Point], point: Point) -> (bool, bool) {
        let (mut is_inside, mut is_on_ring) = (self.holds_corner, false);
        // Two legs along the axes meet far fewer boxes than a diagonal's box does.
        let bend = Point::new(self.corner.x, point.y);
        for leg in [Segment::new(self.corner, bend), Segment::new(bend, point)] {
            let _ = runs.search(&leg.bounds(), |run, _| {
                for segment in run.segments(vertices).filter(|_| run.is_ring()) {
                    is_inside ^= segment.separates(leg);
                    is_on_ring |= segment.contains(point);
                }
                Continue(())
            });
        }
        (is_inside, is_on_ring)
    }
}

/// The stretches of a run whose segments meet `tile`.
fn pieces_in(run: Run, vertices: &[Point], tile: &Rect) -> impl Iterator<Item = Run> {
    let segments = run.segments(vertices).enumerate();
    let mut met =
        segments.fold(0u32, |met, (i, segment)| met | u32::from(segment.meets(tile)) << i);
    std::iter::from_fn(move || {
        let start = (met != 0).then(|| met.trailing_zeros())?;
        let end = start + (met >> start).trailing_ones();
        met &= !0 << end;
        Some(run.slice(start as usize..end as usize))
    })
}
