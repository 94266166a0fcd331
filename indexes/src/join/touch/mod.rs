//! TOUCH. The layer with fewer rows becomes a tree. Each row of the other sinks to the lowest node
//! under which lies all that it can meet, or is dropped on the way, so no row is copied. The rows
//! at a node are then joined with the leaves below it through a grid.

mod cells;
mod tree;

use cells::Cells;
use rayon::prelude::*;
use tilelab_engine::{Result, registry::Strategy};
use tree::Tree;

use super::{Join, RunJoin, Worker};
use crate::spatial::Entry;

pub(super) const STRATEGY: Strategy<RunJoin> = Strategy::<RunJoin>::new(
    "touch",
    "hangs each row of one layer on a node of a tree over the other, and joins nodes with leaves",
    run,
)
.citing("Nobari, Tauheed, Heinis, Karras, Bressan and Ailamaki, SIGMOD 2013");

fn run(join: &Join<'_>) -> Result<()> {
    let [left, right] = join.entries_in(&join.extent());
    let left_is_tree = left.len() <= right.len();
    let (fewer, more) = if left_is_tree { (left, right) } else { (right, left) };
    let tree = Tree::new(fewer);
    // A leaf is a task. With too few of those, the other layer is divided as well.
    let shards = (16 * (rayon::current_num_threads() - 1)).div_ceil(tree.leaves()).max(1);
    let shards = more.par_chunks(more.len().div_ceil(shards).max(1));
    let shards: Vec<Vec<Cells>> = shards.map(|entries| hang(&tree, entries)).collect();
    drop(more);
    let hung_bytes: usize = shards.iter().flatten().map(Cells::memory_bytes).sum();
    join.stats().memory_bytes += tree.memory_bytes() + hung_bytes;

    let join_leaf = |worker: &mut Worker<'_>, _: &mut (), task: usize| {
        let (shard, leaf) = (&shards[task / tree.leaves()], task % tree.leaves());
        let (bounds, entries) = tree.leaf(leaf);
        for cells in tree.path(leaf).map(|node| &shard[node]).filter(|cells| cells.meets(&bounds)) {
            for own in entries {
                cells.search(&own.1, |other| match left_is_tree {
                    true => worker.offer(own, other),
                    false => worker.offer(other, own),
                });
            }
        }
    };
    join.in_parallel(shards.len() * tree.leaves(), join_leaf).map(drop)
}

/// The entries that come to rest at each node.
fn hang(tree: &Tree, entries: &[Entry]) -> Vec<Cells> {
    let place = |(at, entry): (usize, &Entry)| Some((tree.sink(&entry.1)? as u32, at as u32));
    let mut places: Vec<_> = entries.par_iter().enumerate().filter_map(place).collect();
    places.par_sort_unstable_by_key(|&(node, _)| node);
    let cells_at = |node: u32| {
        let rest = &places[places.partition_point(|place| place.0 < node)..];
        let own = rest.iter().take_while(|place| place.0 == node);
        Cells::new(own.map(|&(_, at)| entries[at as usize]).collect())
    };
    (0..tree.nodes() as u32).into_par_iter().map(cells_at).collect()
}
