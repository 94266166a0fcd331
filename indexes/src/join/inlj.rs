//! The indexed nested loop: an R-tree on the layer with fewer rows, searched for each row of the other.

use tilelab_engine::{Result, registry::Strategy};

use super::{Join, RunJoin, Worker, worker::task_size};
use crate::spatial::{PackedTree, Packing};

pub(super) const STRATEGY: Strategy<RunJoin> = Strategy::new(
    "inlj",
    "packs an R-tree on the layer with fewer rows, and searches it for each row of the other",
    run,
);

pub(super) fn run(join: &Join<'_>) -> Result<()> {
    let left_asks = join.left.len() >= join.right.len();
    let (asking, indexed) =
        if left_asks { (join.left, join.right) } else { (join.right, join.left) };
    let tree = PackedTree::over(indexed, Packing::Str, PackedTree::NODE_SIZE);
    join.stats().memory_bytes += tree.memory_bytes();
    // In a self-join, the leaves give an order in which each search is near the last.
    let order = std::ptr::eq(asking, indexed).then(|| tree.rows());
    let rows = order.map_or(asking.len(), <[u32]>::len);
    let (size, reach) = (task_size(rows, 1024), join.predicate.reach());
    let search = |worker: &mut Worker<'_>, _: &mut (), task: usize| {
        for at in task * size..rows.min((task + 1) * size) {
            let row = order.map_or(at as u32, |order| order[at]);
            let own = (row, asking.bounds(row as usize).grown(reach));
            if left_asks {
                tree.search(&own.1, |other, bounds| worker.offer(&own, &(other, *bounds)));
                continue;
            }
            // Growing rounds, so the other side's growth is what counts, as in every algorithm.
            let (window, own) = (own.1.grown(reach * 1e-9), (row, asking.bounds(row as usize)));
            tree.search(&window, |other, bounds| {
                let other = (other, bounds.grown(reach));
                if reach == 0.0 || other.1.intersects(&own.1) {
                    worker.offer(&other, &own);
                }
            });
        }
    };
    join.in_parallel(rows.div_ceil(size), search).map(drop)
}
