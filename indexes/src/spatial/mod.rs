//! Indexes over the boxes of a layer's rows.
//!
//! ```
//! use tilelab_engine::geometry::Rect;
//! use tilelab_indexes::spatial::{IndexOptions, spatial_indexes};
//!
//! let entries = [(0, Rect::new(0.0, 0.0, 1.0, 1.0)), (1, Rect::new(5.0, 5.0, 6.0, 6.0))];
//! let index = (spatial_indexes().get("quadtree")?.make)(&entries, &IndexOptions::default())?;
//! let mut found = Vec::new();
//! index.window(&Rect::new(1.0, 1.0, 2.0, 2.0), &mut found);
//! assert_eq!(found, [0]);
//! # Ok::<(), tilelab_engine::Error>(())
//! ```

mod grid;
mod guttman;
mod nearest;
mod packed;
mod paged;
mod quadtree;
mod rstar;

pub use nearest::{Distance, Neighbour};
pub use packed::{PackedNode, PackedTree, Packing};
pub use paged::{PageCounts, PagedLayer, PagedReader, PagedRoot};
use tilelab_engine::{
    Error, Result,
    geometry::{Point, Rect},
    registry::{Family, Parameter},
};

/// A row's number and its box. An index holds a row at most once, and ignores an empty box.
pub type Entry = (u32, Rect);

/// Finds rows by their boxes, borders included.
///
/// Each query adds its answer to `found` and returns the number of nodes (or cells) whose contents
/// it looked at.
pub trait SpatialIndex: Send + Sync {
    /// The rows whose boxes meet `window`, each once, in any order.
    fn window(&self, window: &Rect, found: &mut Vec<u32>) -> usize;

    /// The rows whose boxes hold `point`.
    fn point(&self, point: Point, found: &mut Vec<u32>) -> usize {
        self.window(&Rect::at(point), found)
    }

    /// The `k` rows nearest to `point`, nearest first. Of two equally near, the lower row is first.
    fn nearest(
        &self,
        point: Point,
        k: usize,
        distance: Distance<'_>,
        found: &mut Vec<Neighbour>,
    ) -> usize;

    /// The size of what it has allocated.
    fn memory_bytes(&self) -> usize;

    /// The means to change it, if its structure allows that.
    fn updates(&mut self) -> Option<&mut dyn Updates> {
        None
    }

    /// The tree, if it is a packed one.
    fn as_packed(&self) -> Option<&PackedTree> {
        None
    }
}

/// Changes to a [`SpatialIndex`].
pub trait Updates {
    /// Adds a row that the index does not hold.
    fn insert(&mut self, entry: Entry) -> Result<()>;

    /// Takes out a row, given the box that it came with, and tells whether it was there.
    fn remove(&mut self, entry: Entry) -> bool;
}

/// How to build an index.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct IndexOptions {
    /// The most entries of a tree's node, or the mean number of rows for a grid's cell.
    pub node_size: usize,
}

impl IndexOptions {
    /// The largest node size that the built-in indexes take.
    pub const MAX_NODE_SIZE: usize = 4096;

    /// The options with this node size.
    pub fn with_node_size(node_size: usize) -> Self {
        Self { node_size }
    }

    fn checked_node_size(&self) -> Result<usize> {
        if (2..=Self::MAX_NODE_SIZE).contains(&self.node_size) {
            return Ok(self.node_size);
        }
        Err(Error::invalid(format!("a node cannot hold {} entries", self.node_size))
            .with_help(format!("give a node size from 2 to {}", Self::MAX_NODE_SIZE)))
    }
}

impl Default for IndexOptions {
    fn default() -> Self {
        Self { node_size: PackedTree::NODE_SIZE }
    }
}

/// Builds an index of these entries.
pub type MakeSpatialIndex = fn(&[Entry], &IndexOptions) -> Result<Box<dyn SpatialIndex>>;

/// The built-in spatial indexes.
pub fn spatial_indexes() -> Family<MakeSpatialIndex> {
    Family::new(
        "spatial-index",
        [
            packed::STR,
            packed::HILBERT,
            rstar::BULK_LOADED,
            rstar::INSERTED,
            guttman::STRATEGY,
            grid::STRATEGY,
            quadtree::STRATEGY,
        ],
    )
}

const NODE_SIZE: &[Parameter] =
    &[Parameter::new("node_size", "16", "the most entries of a node, from 2 to 4096")];

/// Whether an entry is to be stored. Areas of boxes within the limit do not overflow.
#[inline]
fn is_admitted((row, bounds): &Entry) -> Result<bool> {
    const LIMIT: Rect = Rect::new(-1e100, -1e100, 1e100, 1e100);
    if bounds.is_empty() || LIMIT.covers(bounds) {
        return Ok(!bounds.is_empty());
    }
    Err(Error::invalid(format!("the box of row {row} reaches beyond ±1e100"))
        .with_help("clip it to the extent of the data"))
}

/// The entries that are to be stored.
fn admitted(entries: &[Entry]) -> Result<impl Iterator<Item = Entry>> {
    entries.iter().try_for_each(|entry| is_admitted(entry).map(drop))?;
    Ok(entries.iter().copied().filter(|(_, bounds)| !bounds.is_empty()))
}

fn union(entries: &[Entry]) -> Rect {
    entries.iter().map(|entry| entry.1).collect()
}

/// Calls `visit` with the position of each item that passes `test`. The tests of a batch run first,
/// without a branch, since their outcomes are hard to predict.
#[inline(always)]
fn for_each_passing<T>(items: &[T], test: impl Fn(&T) -> bool, mut visit: impl FnMut(usize)) {
    for (batch, items) in items.chunks(64).enumerate() {
        let mut passed = passing(items, &test);
        while passed != 0 {
            visit(batch * 64 + passed.trailing_zeros() as usize);
            passed &= passed - 1;
        }
    }
}

/// A bit for each of up to 64 items, set if it passes `test`.
#[inline(always)]
fn passing<T>(items: &[T], test: impl Fn(&T) -> bool) -> u64 {
    items.iter().rev().fold(0, |bits, item| bits << 1 | u64::from(test(item)))
}
