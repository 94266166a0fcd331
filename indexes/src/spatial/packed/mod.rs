//! R-trees that are built at once, with full nodes in flat arrays.

mod order;
mod radix;

use std::{convert::Infallible, ops::ControlFlow};

use rayon::prelude::*;
use tilelab_engine::{
    Result,
    geometry::{Geometries, Point, Rect},
    registry::Strategy,
};

use super::{
    Distance, Entry, IndexOptions, MakeSpatialIndex, NODE_SIZE, Neighbour, SpatialIndex,
    nearest::{Search, Step},
    passing,
};

pub(super) const STR: Strategy<MakeSpatialIndex> = Strategy::<MakeSpatialIndex>::new(
    "str",
    "an R-tree packed by sort-tile-recursive; takes no updates",
    |entries, options| build(entries, Packing::Str, options),
)
.citing("Leutenegger, Lopez and Edgington, ICDE 1997")
.with_parameters(NODE_SIZE);

pub(super) const HILBERT: Strategy<MakeSpatialIndex> = Strategy::<MakeSpatialIndex>::new(
    "hilbert",
    "an R-tree packed along the Hilbert curve; takes no updates",
    |entries, options| build(entries, Packing::Hilbert, options),
)
.with_parameters(NODE_SIZE);

fn build(
    entries: &[Entry],
    packing: Packing,
    options: &IndexOptions,
) -> Result<Box<dyn SpatialIndex>> {
    Ok(Box::new(PackedTree::new(entries, packing, options.checked_node_size()?)))
}

/// The fewest items that are worth handing to another thread.
const GRAIN: usize = 8192;

/// The order in which boxes fill the nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Packing {
    /// Each level is cut into slices by x, and each slice into nodes by y.
    Str,
    /// Along the Hilbert curve through their centres. It sorts once, so it builds faster.
    Hilbert,
}

/// A static R-tree. It is built in parallel, and searched without allocating.
///
/// ```
/// use tilelab_engine::geometry::{Point, Rect};
/// use tilelab_indexes::spatial::{PackedTree, Packing};
///
/// let entries: Vec<_> = (0..100).map(|i| (i, Rect::at(Point::new(i.into(), 0.0)))).collect();
/// let tree = PackedTree::new(&entries, Packing::Hilbert, PackedTree::NODE_SIZE);
/// let mut sum = 0;
/// tree.search(&Rect::new(10.0, 0.0, 12.0, 0.0), |row, _bounds| sum += row);
/// assert_eq!(sum, 33);
/// ```
#[derive(Clone, Debug)]
pub struct PackedTree {
    /// The leaves come first, and the last level is the root alone.
    levels: Vec<Level>,
    node_size: usize,
}

/// The entries of a level's nodes, one node after another.
#[derive(Clone, Debug)]
struct Level {
    boxes: Vec<Rect>,
    /// Rows in the leaves, and otherwise the numbers of nodes in the level below.
    links: Vec<u32>,
}

impl Level {
    /// The entries at these positions, in this order.
    fn gather(order: &[u64], entry: impl Fn(u32) -> Entry + Sync) -> Self {
        let (mut links, mut boxes) = (Vec::new(), Vec::new());
        let entries = order.par_iter().with_min_len(GRAIN).map(|&slot| entry(slot as u32));
        entries.unzip_into_vecs(&mut links, &mut boxes);
        Self { boxes, links }
    }
}

impl PackedTree {
    /// A node size that suits searches in memory.
    pub const NODE_SIZE: usize = 16;

    /// Packs the entries whose boxes are not empty. A node size below 2 counts as 2.
    pub fn new(entries: &[Entry], packing: Packing, node_size: usize) -> Self {
        let count = u32::try_from(entries.len()).expect("row numbers that fit a u32");
        Self::pack(count, |at| entries[at as usize], packing, node_size)
    }

    /// Packs the rows of a column that are not empty, without first copying their boxes.
    pub fn over(column: &Geometries, packing: Packing, node_size: usize) -> Self {
        Self::pack(
            column.len() as u32,
            |row| (row, column.bounds(row as usize)),
            packing,
            node_size,
        )
    }

    fn pack(
        count: u32,
        entry: impl Fn(u32) -> Entry + Sync,
        packing: Packing,
        node_size: usize,
    ) -> Self {
        let node_size = node_size.clamp(2, u32::MAX as usize);
        let order = order::arrange(count, &|at| entry(at).1, packing, node_size);
        let mut levels = vec![Level::gather(&order, entry)];
        drop(order);
        while let Some(below) = levels.last().filter(|level| level.boxes.len() > node_size) {
            let nodes = below.boxes.par_chunks(node_size).with_min_len(GRAIN.div_ceil(node_size));
            let boxes: Vec<Rect> = nodes.map(|node| node.iter().copied().collect()).collect();
            let count = boxes.len() as u32;
            levels.push(match packing {
                Packing::Hilbert => Level { boxes, links: (0..count).collect() },
                Packing::Str => {
                    let order = order::arrange(count, &|at| boxes[at as usize], packing, node_size);
                    Level::gather(&order, |at| (at, boxes[at as usize]))
                }
            });
        }
        Self { levels, node_size }
    }

    /// The number of entries.
    pub fn len(&self) -> usize {
        self.rows().len()
    }

    /// Whether there are no entries.
    pub fn is_empty(&self) -> bool {
        self.rows().is_empty()
    }

    /// The most entries of a node.
    pub fn node_size(&self) -> usize {
        self.node_size
    }

    /// The rows in the order of the leaves, in which neighbours are near each other.
    pub fn rows(&self) -> &[u32] {
        &self.levels[0].links
    }

    /// The boxes of [`rows`](Self::rows).
    pub fn boxes(&self) -> &[Rect] {
        &self.levels[0].boxes
    }

    /// The size of its arrays.
    pub fn memory_bytes(&self) -> usize {
        let bytes = |level: &Level| size_of_val(&level.boxes[..]) + size_of_val(&level.links[..]);
        self.levels.iter().map(bytes).sum()
    }

    /// The top node. That of an empty tree is a leaf with no entries.
    #[inline]
    pub fn root(&self) -> PackedNode<'_> {
        PackedNode { tree: self, level: self.levels.len() as u32 - 1, number: 0 }
    }

    /// The nodes of a level, by number. The leaves are level 0. Panics above the root's level.
    pub fn nodes(&self, level: usize) -> impl ExactSizeIterator<Item = PackedNode<'_>> + Clone {
        let count = self.levels[level].boxes.len().div_ceil(self.node_size).max(1) as u32;
        (0..count).map(move |number| PackedNode { tree: self, level: level as u32, number })
    }

    /// Calls `visit` with each row whose box meets `window`, and that box. Returns the number of
    /// nodes visited.
    #[inline]
    pub fn search(&self, window: &Rect, mut visit: impl FnMut(u32, &Rect)) -> usize {
        let mut visited = 0;
        let mut visit = |row, bounds: &Rect| {
            visit(row, bounds);
            ControlFlow::<Infallible>::Continue(())
        };
        if !window.is_empty() {
            let _ = self.root().descend(window, &mut visit, &mut visited);
        }
        visited
    }

    /// Like [`search`](Self::search), until `visit` breaks.
    #[inline]
    pub fn try_search<B>(
        &self,
        window: &Rect,
        mut visit: impl FnMut(u32, &Rect) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        if window.is_empty() {
            return ControlFlow::Continue(());
        }
        self.root().descend(window, &mut visit, &mut 0)
    }
}

/// A node of a [`PackedTree`], for algorithms that walk it themselves.
#[derive(Clone, Copy, Debug)]
pub struct PackedNode<'a> {
    tree: &'a PackedTree,
    level: u32,
    number: u32,
}

impl<'a> PackedNode<'a> {
    /// Its height above the leaves.
    #[inline]
    pub fn level(self) -> usize {
        self.level as usize
    }

    /// Its place among the nodes of its level.
    #[inline]
    pub fn number(self) -> usize {
        self.number as usize
    }

    /// Whether its entries are rows.
    #[inline]
    pub fn is_leaf(self) -> bool {
        self.level == 0
    }

    /// The box of each entry.
    #[inline]
    pub fn boxes(self) -> &'a [Rect] {
        self.share_of(&self.tree.levels[self.level()].boxes)
    }

    /// For each entry, its row in a leaf, and otherwise the number of its node in the level below.
    #[inline]
    pub fn links(self) -> &'a [u32] {
        self.share_of(&self.tree.levels[self.level()].links)
    }

    /// The node below one of its entries. Panics in a leaf.
    #[inline]
    pub fn child(self, entry: usize) -> Self {
        assert!(!self.is_leaf(), "a leaf has no children");
        self.below(self.links()[entry])
    }

    #[inline]
    fn below(self, number: u32) -> Self {
        Self { level: self.level - 1, number, ..self }
    }

    #[inline]
    fn share_of<T>(self, level: &'a [T]) -> &'a [T] {
        let rest = &level[self.number() * self.tree.node_size..];
        &rest[..rest.len().min(self.tree.node_size)]
    }

    fn descend<B>(
        self,
        window: &Rect,
        visit: &mut impl FnMut(u32, &Rect) -> ControlFlow<B>,
        visited: &mut usize,
    ) -> ControlFlow<B> {
        *visited += 1;
        let links = self.links();
        for (batch, boxes) in self.boxes().chunks(64).enumerate() {
            let mut met = passing(boxes, |bounds| bounds.intersects(window));
            while met != 0 {
                let at = met.trailing_zeros() as usize;
                met &= met - 1;
                let link = links[batch * 64 + at];
                if self.is_leaf() {
                    visit(link, &boxes[at])?;
                } else {
                    self.below(link).descend(window, visit, visited)?;
                }
            }
        }
        ControlFlow::Continue(())
    }
}

impl SpatialIndex for PackedTree {
    fn window(&self, window: &Rect, found: &mut Vec<u32>) -> usize {
        self.search(window, |row, _| found.push(row))
    }

    fn nearest(
        &self,
        point: Point,
        k: usize,
        distance: Distance<'_>,
        found: &mut Vec<Neighbour>,
    ) -> usize {
        Search::new(point, k, Some(self.root())).run(distance, found, |node, search| {
            for (&link, bounds) in node.links().iter().zip(node.boxes()) {
                let step =
                    if node.is_leaf() { Step::Row(link) } else { Step::Node(node.below(link)) };
                search.push(step, bounds);
            }
        })
    }

    fn memory_bytes(&self) -> usize {
        self.memory_bytes()
    }

    fn as_packed(&self) -> Option<&PackedTree> {
        Some(self)
    }
}
