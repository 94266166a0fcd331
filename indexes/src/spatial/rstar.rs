//! The R*-tree of the `rstar` crate.
//!
//! The crate fixes the node size at compile time, so a few sizes are compiled in. It builds and
//! changes the tree. Queries walk its nodes here, since its own do not count them.

use rstar::{AABB, ParentNode, RStarInsertionStrategy, RTree, RTreeNode, RTreeObject, RTreeParams};
use tilelab_engine::{
    Error, Result,
    geometry::{Point, Rect},
    registry::{Parameter, Strategy},
};

use super::{
    Distance, Entry, IndexOptions, MakeSpatialIndex, Neighbour, SpatialIndex, Updates, admitted,
    for_each_passing, is_admitted,
    nearest::{Search, Step},
};
use crate::rstar_memory::bytes_below;

const CITATION: &str = "Beckmann, Kriegel, Schneider and Seeger, SIGMOD 1990";
const PARAMETERS: &[Parameter] = &[Parameter::new(
    "node_size",
    "16",
    "4, 8, 16, 32, 64 or 128, since the crate fixes it at compile time",
)];

pub(super) const BULK_LOADED: Strategy<MakeSpatialIndex> = Strategy::<MakeSpatialIndex>::new(
    "rstar",
    "the rstar crate's R*-tree, bulk-loaded",
    |entries, options| build(admitted(entries)?.map(Item).collect(), options),
)
.citing(CITATION)
.with_parameters(PARAMETERS);

pub(super) const INSERTED: Strategy<MakeSpatialIndex> = Strategy::<MakeSpatialIndex>::new(
    "rstar-inserted",
    "the rstar crate's R*-tree, built a row at a time with forced reinsertion",
    |entries, options| {
        let mut index = build(Vec::new(), options)?;
        let updates = index.updates().expect("an R*-tree takes updates");
        entries.iter().try_for_each(|&entry| updates.insert(entry))?;
        Ok(index)
    },
)
.citing(CITATION)
.with_parameters(PARAMETERS);

fn build(items: Vec<Item>, options: &IndexOptions) -> Result<Box<dyn SpatialIndex>> {
    fn load<const N: usize>(items: Vec<Item>) -> Box<dyn SpatialIndex> {
        Box::new(RStar::<N>(RTree::bulk_load_with_params(items)))
    }
    Ok(match options.node_size {
        4 => load::<4>(items),
        8 => load::<8>(items),
        16 => load::<16>(items),
        32 => load::<32>(items),
        64 => load::<64>(items),
        128 => load::<128>(items),
        size => {
            return Err(Error::invalid(format!("rstar is not compiled for a node size of {size}"))
                .with_help("give 4, 8, 16, 32, 64 or 128: the crate fixes it at compile time"));
        }
    })
}

#[derive(PartialEq)]
struct Item(Entry);

impl RTreeObject for Item {
    type Envelope = AABB<[f64; 2]>;

    fn envelope(&self) -> Self::Envelope {
        let Rect { min, max } = self.0.1;
        AABB::from_bounds([min.x, min.y], [max.x, max.y])
    }
}

/// Nodes are at least 40% full and reinsert 30%, the shares that the R*-tree's authors chose.
struct NodeSize<const N: usize>;

impl<const N: usize> RTreeParams for NodeSize<N> {
    const MIN_SIZE: usize = (N * 4 + 5) / 10;
    const MAX_SIZE: usize = N;
    const REINSERTION_COUNT: usize = (N * 3 + 5) / 10;
    type DefaultInsertionStrategy = RStarInsertionStrategy;
}

struct RStar<const N: usize>(RTree<Item, NodeSize<N>>);

impl<const N: usize> SpatialIndex for RStar<N> {
    fn window(&self, window: &Rect, found: &mut Vec<u32>) -> usize {
        if window.is_empty() { 0 } else { search(self.0.root(), window, found) }
    }

    fn nearest(
        &self,
        point: Point,
        k: usize,
        distance: Distance<'_>,
        found: &mut Vec<Neighbour>,
    ) -> usize {
        Search::new(point, k, Some(self.0.root())).run(distance, found, open)
    }

    fn memory_bytes(&self) -> usize {
        bytes_below(self.0.root())
    }

    fn updates(&mut self) -> Option<&mut dyn Updates> {
        Some(self)
    }
}

impl<const N: usize> Updates for RStar<N> {
    fn insert(&mut self, entry: Entry) -> Result<()> {
        if is_admitted(&entry)? {
            self.0.insert(Item(entry));
        }
        Ok(())
    }

    fn remove(&mut self, entry: Entry) -> bool {
        !entry.1.is_empty() && self.0.remove(&Item(entry)).is_some()
    }
}

#[inline]
fn bounds(node: &RTreeNode<Item>) -> Rect {
    match node {
        RTreeNode::Leaf(item) => item.0.1,
        RTreeNode::Parent(parent) => {
            let envelope = parent.envelope();
            Rect { min: envelope.lower().into(), max: envelope.upper().into() }
        }
    }
}

fn search(node: &ParentNode<Item>, window: &Rect, found: &mut Vec<u32>) -> usize {
    let (children, mut visited) = (node.children(), 1);
    let meets = |child: &RTreeNode<Item>| bounds(child).intersects(window);
    for_each_passing(children, meets, |at| match &children[at] {
        RTreeNode::Leaf(item) => found.push(item.0.0),
        RTreeNode::Parent(parent) => visited += search(parent, window, found),
    });
    visited
}

fn open<'a>(node: &'a ParentNode<Item>, search: &mut Search<&'a ParentNode<Item>>) {
    for child in node.children() {
        let step = match child {
            RTreeNode::Leaf(item) => Step::Row(item.0.0),
            RTreeNode::Parent(parent) => Step::Node(parent),
        };
        search.push(step, &bounds(child));
    }
}
