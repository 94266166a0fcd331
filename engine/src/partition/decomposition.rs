//! The fragments of two layers in each tile.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rayon::prelude::*;

use super::{PartitionInput, Partitioning, partitioning::Node};
use crate::{
    Result,
    geometry::{Geometries, Rect},
    predicate::Fragment,
};

/// With fewer vertices than this, cutting is not worth sharing between threads.
const SHARED_VERTICES: usize = 1 << 15;

/// What two layers have in one tile, border included.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Fragments {
    /// Cut to the tile grown by the reach.
    pub left: Vec<Fragment>,
    /// Cut to the tile.
    pub right: Vec<Fragment>,
}

impl Fragments {
    /// What the layers have in the input's extent.
    pub fn of(input: &PartitionInput<'_>) -> Self {
        let [left, right] = input.sides().map(|(column, margin)| {
            let tile = input.extent.grown(margin);
            let share = |row| Fragment::whole(column, row)?.cutter(column)(&tile);
            (0..column.len() as u32).into_par_iter().filter_map(share).collect()
        });
        Self { left, right }
    }

    /// Their shares of smaller tiles.
    pub fn divide(&self, input: &PartitionInput<'_>, tiles: &[Rect]) -> Vec<Self> {
        let grown: Vec<Rect> = tiles.iter().map(|tile| tile.grown(input.reach)).collect();
        let left = divide(&self.left, input.left, &grown);
        let right = divide(&self.right, input.right, tiles);
        left.into_iter().zip(right).map(|(left, right)| Self { left, right }).collect()
    }

    /// Those of both layers.
    pub fn iter(&self) -> impl Iterator<Item = &Fragment> {
        self.left.iter().chain(&self.right)
    }

    /// How many there are of both layers.
    pub fn count(&self) -> usize {
        self.left.len() + self.right.len()
    }
}

fn divide(fragments: &[Fragment], column: &Geometries, tiles: &[Rect]) -> Vec<Vec<Fragment>> {
    let vertices: usize = fragments.iter().map(Fragment::vertices).sum();
    let shares_of = |fragments: &[Fragment]| {
        let mut shares = vec![Vec::new(); tiles.len()];
        for fragment in fragments {
            let cut = fragment.cutter(column);
            shares.iter_mut().zip(tiles).for_each(|(share, tile)| share.extend(cut(tile)));
        }
        shares
    };
    if vertices < SHARED_VERTICES || rayon::current_num_threads() == 1 {
        return shares_of(fragments);
    }
    let chunk = fragments.len().div_ceil(8 * rayon::current_num_threads());
    let mut shares = vec![Vec::new(); tiles.len()];
    for more in fragments.par_chunks(chunk).map(shares_of).collect::<Vec<_>>() {
        shares.iter_mut().zip(more).for_each(|(share, more)| share.extend(more));
    }
    shares
}

/// Tiles with their fragments.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Decomposition {
    /// The tiles.
    pub partitioning: Partitioning,
    /// What is in each.
    pub fragments: Vec<Fragments>,
}

impl Decomposition {
    /// Tiles whose fragments are known. Panics unless there is an item for each.
    pub fn new(partitioning: Partitioning, fragments: Vec<Fragments>) -> Self {
        assert_eq!(partitioning.tiles().len(), fragments.len());
        Self { partitioning, fragments }
    }

    /// Cuts the layers as the extent was cut, so that each step reads only what the last one left.
    pub fn cut(partitioning: Partitioning, input: &PartitionInput<'_>) -> Result<Self> {
        let all = Fragments::of(input);
        let descent =
            Descent { nodes: &partitioning.nodes, input, copies: AtomicUsize::new(all.count()) };
        let mut fragments = vec![Fragments::default(); partitioning.tiles().len()];
        for (tile, share) in descent.below(0, &partitioning.extent(), all)? {
            fragments[tile as usize] = share;
        }
        Ok(Self { partitioning, fragments })
    }
}

struct Descent<'a> {
    nodes: &'a [Node],
    input: &'a PartitionInput<'a>,
    copies: AtomicUsize,
}

impl Descent<'_> {
    fn below(&self, node: u32, bounds: &Rect, own: Fragments) -> Result<Vec<(u32, Fragments)>> {
        let (halves, lower) = match self.nodes[node as usize] {
            Node::Tile(tile) => return Ok(vec![(tile, own)]),
            Node::Cut { .. } if own.count() == 0 => return Ok(Vec::new()),
            Node::Cut { axis, at, lower } => (axis.halves(bounds, at), lower),
        };
        let [below, above] = own.divide(self.input, &halves).try_into().expect("two halves");
        let added = (below.count() + above.count()).saturating_sub(own.count());
        drop(own);
        self.input.check_copies(self.copies.fetch_add(added, Relaxed) + added)?;
        let (below, above) = rayon::join(
            || self.below(lower, &halves[0], below),
            || self.below(lower + 1, &halves[1], above),
        );
        let mut all = below?;
        all.extend(above?);
        Ok(all)
    }
}
