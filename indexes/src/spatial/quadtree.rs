//! A loose quadtree with buckets.
//!
//! An entry goes down by its centre while its box is no larger than the quadrant, so small boxes
//! that straddle a border do not pile up near the root, and nothing is copied. Each node keeps the
//! box of all that is in and below it, which is what queries test.

use std::mem::take;

use rayon::prelude::*;
use tilelab_engine::{
    Result,
    geometry::{Point, Rect},
    registry::{Parameter, Strategy},
};

use super::{
    Distance, Entry, IndexOptions, MakeSpatialIndex, Neighbour, SpatialIndex, Updates, admitted,
    for_each_passing, is_admitted,
    nearest::{Search, Step},
    union,
};

pub(super) const STRATEGY: Strategy<MakeSpatialIndex> = Strategy::new(
    "quadtree",
    "a loose quadtree: a box goes by its centre to the smallest quadrant as large as itself",
    build as _,
)
.with_parameters(&[Parameter::new(
    "node_size",
    "16",
    "the most entries of a leaf before it splits, from 2 to 4096",
)]);

/// Splitting cannot separate equal centres, so it has to stop somewhere.
const MAX_DEPTH: u32 = 48;

/// The fewest entries whose quadrants are built in parallel.
const GRAIN: usize = 16_384;

fn build(entries: &[Entry], options: &IndexOptions) -> Result<Box<dyn SpatialIndex>> {
    let entries: Vec<Entry> = admitted(entries)?.collect();
    let (square, node_size) = (Square::around(&union(&entries), 1.0), options.checked_node_size()?);
    Ok(Box::new(Quadtree { root: Node::new(entries, square, node_size), square, node_size }))
}

#[derive(Clone, Copy)]
struct Square {
    centre: Point,
    half_side: f64,
    depth: u32,
}

impl Square {
    fn around(extent: &Rect, scale: f64) -> Self {
        let centre = if extent.is_empty() { Point::default() } else { extent.centre() };
        Self { centre, half_side: extent.width().max(extent.height()) / 2.0 * scale, depth: 0 }
    }

    /// The quadrant that takes a box, unless the box is too large.
    #[inline]
    fn quadrant_of(&self, bounds: &Rect) -> Option<usize> {
        let Point { x, y } = bounds.centre();
        let fits = (bounds.width() <= self.half_side) & (bounds.height() <= self.half_side);
        fits.then_some(usize::from(x >= self.centre.x) | usize::from(y >= self.centre.y) << 1)
    }

    #[inline]
    fn quadrant(&self, number: usize) -> Self {
        let half_side = self.half_side / 2.0;
        let shift = |bit: usize| if number & bit == 0 { -half_side } else { half_side };
        let centre = Point::new(self.centre.x + shift(1), self.centre.y + shift(2));
        Self { centre, half_side, depth: self.depth + 1 }
    }

    fn can_split(&self) -> bool {
        self.depth < MAX_DEPTH && self.half_side > 0.0
    }
}

struct Node {
    bounds: Rect,
    entries: Vec<Entry>,
    children: Option<Box<[Node; 4]>>,
}

impl Node {
    fn leaf(entries: Vec<Entry>) -> Self {
        Self { bounds: union(&entries), entries, children: None }
    }

    fn new(entries: Vec<Entry>, square: Square, node_size: usize) -> Self {
        if entries.len() <= node_size || !square.can_split() {
            return Self::leaf(entries);
        }
        let share_of = |entry: &Entry| square.quadrant_of(&entry.1).unwrap_or(4);
        let mut sizes = [0; 5];
        entries.iter().for_each(|entry| sizes[share_of(entry)] += 1);
        let mut shares = sizes.map(Vec::with_capacity);
        let is_large = entries.len() >= GRAIN;
        entries.into_iter().for_each(|entry| shares[share_of(&entry)].push(entry));
        let [quadrants @ .., entries] = shares;
        let mut children = Box::new(quadrants.map(|entries| Self {
            bounds: Rect::EMPTY,
            entries,
            children: None,
        }));
        let grow = |(number, child): (usize, &mut Self)| {
            *child = Self::new(take(&mut child.entries), square.quadrant(number), node_size);
        };
        if is_large {
            children.par_iter_mut().enumerate().for_each(grow);
        } else {
            children.iter_mut().enumerate().for_each(grow);
        }
        let mut node = Self { bounds: Rect::EMPTY, entries, children: Some(children) };
        node.tighten();
        node
    }

    #[inline]
    fn children(&self) -> &[Self] {
        self.children.as_ref().map_or(&[], |children| &children[..])
    }

    fn tighten(&mut self) {
        let below: Rect = self.children().iter().map(|child| child.bounds).collect();
        self.bounds = union(&self.entries).union(&below);
    }

    fn insert(&mut self, entry: Entry, square: Square, node_size: usize) {
        self.bounds = self.bounds.union(&entry.1);
        if let (Some(children), Some(number)) = (&mut self.children, square.quadrant_of(&entry.1)) {
            return children[number].insert(entry, square.quadrant(number), node_size);
        }
        self.entries.push(entry);
        if self.children.is_none() && self.entries.len() > node_size && square.can_split() {
            *self = Self::new(take(&mut self.entries), square, node_size);
        }
    }

    fn remove(&mut self, entry: &Entry, square: Square, node_size: usize) -> bool {
        let was_held = match (&mut self.children, square.quadrant_of(&entry.1)) {
            (Some(children), Some(number)) => {
                children[number].remove(entry, square.quadrant(number), node_size)
            }
            _ => {
                let at = self.entries.iter().position(|held| held == entry);
                at.map(|at| self.entries.swap_remove(at)).is_some()
            }
        };
        if was_held {
            // Merging waits until half full, so that one row cannot split and merge by turns.
            let below: usize = self.children().iter().map(|child| child.entries.len()).sum();
            if self.entries.len() + below <= node_size / 2
                && self.children().iter().all(|child| child.children.is_none())
            {
                self.entries = self.take_all();
            }
            self.tighten();
        }
        was_held
    }

    fn take_all(&mut self) -> Vec<Entry> {
        let mut all = take(&mut self.entries);
        for mut child in self.children.take().into_iter().flat_map(|children| *children) {
            all.append(&mut child.take_all());
        }
        all
    }

    fn search(&self, window: &Rect, found: &mut Vec<u32>) -> usize {
        let (entries, children, mut visited) = (&self.entries, self.children(), 1);
        for_each_passing(entries, |e| e.1.intersects(window), |at| found.push(entries[at].0));
        let meets = |child: &Self| child.bounds.intersects(window) & !child.bounds.is_empty();
        for_each_passing(children, meets, |at| visited += children[at].search(window, found));
        visited
    }

    fn bytes_below(&self) -> usize {
        self.entries.capacity() * size_of::<Entry>()
            + size_of_val(self.children())
            + self.children().iter().map(Self::bytes_below).sum::<usize>()
    }
}

struct Quadtree {
    root: Node,
    square: Square,
    node_size: usize,
}

impl SpatialIndex for Quadtree {
    fn window(&self, window: &Rect, found: &mut Vec<u32>) -> usize {
        if window.is_empty() { 0 } else { self.root.search(window, found) }
    }

    fn nearest(
        &self,
        point: Point,
        k: usize,
        distance: Distance<'_>,
        found: &mut Vec<Neighbour>,
    ) -> usize {
        Search::new(point, k, Some(&self.root)).run(distance, found, |node, search| {
            for (row, bounds) in &node.entries {
                search.push(Step::Row(*row), bounds);
            }
            for child in node.children().iter().filter(|child| !child.bounds.is_empty()) {
                search.push(Step::Node(child), &child.bounds);
            }
        })
    }

    fn memory_bytes(&self) -> usize {
        self.root.bytes_below()
    }

    fn updates(&mut self) -> Option<&mut dyn Updates> {
        Some(self)
    }
}

impl Updates for Quadtree {
    fn insert(&mut self, entry: Entry) -> Result<()> {
        if !is_admitted(&entry)? {
            return Ok(());
        }
        let Square { centre, half_side, .. } = self.square;
        if !Rect::at(centre).grown(half_side).contains(entry.1.centre()) {
            // The square leaves room around the data, so that it is seldom outgrown again.
            self.square = Square::around(&self.root.bounds.union(&entry.1), 2.0);
            self.root = Node::new(self.root.take_all(), self.square, self.node_size);
        }
        self.root.insert(entry, self.square, self.node_size);
        Ok(())
    }

    fn remove(&mut self, entry: Entry) -> bool {
        self.root.remove(&entry, self.square, self.node_size)
    }
}
