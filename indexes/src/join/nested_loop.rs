//! Every box against every box.

use tilelab_engine::{Result, geometry::Rect, registry::Strategy};

use super::{Join, RunJoin, Worker, worker::task_size};
use crate::spatial::Entry;

pub(super) const STRATEGY: Strategy<RunJoin> =
    Strategy::new("nested-loop", "compares every box with every box", run);

/// So many entries stay in the nearest cache while the other list passes by.
const BLOCK: usize = 512;

pub(super) fn run(join: &Join<'_>) -> Result<()> {
    let [left, right] = join.entries_in(&join.extent());
    join.stats().memory_bytes += size_of_val(&left[..]) + size_of_val(&right[..]);
    each_pair(join, &left, &right, Rect::intersects, |worker, a, b| worker.offer(a, b))
}

/// Visits, in parallel, each left and right entry whose boxes pass a symmetric test.
pub(super) fn each_pair(
    join: &Join<'_>,
    left: &[Entry],
    right: &[Entry],
    passes: impl Fn(&Rect, &Rect) -> bool + Sync,
    visit: impl Fn(&mut Worker<'_>, &Entry, &Entry) + Sync,
) -> Result<()> {
    let left_is_longer = left.len() >= right.len();
    let (longer, shorter) = if left_is_longer { (left, right) } else { (right, left) };
    let blocks: Vec<_> = longer.chunks(task_size(longer.len(), BLOCK)).collect();
    let compare = |worker: &mut Worker<'_>, _: &mut (), task: usize| {
        for own in shorter.iter().take_while(|_| !join.has_failed()) {
            for other in blocks[task].iter().filter(|other| passes(&own.1, &other.1)) {
                let (left, right) = if left_is_longer { (other, own) } else { (own, other) };
                visit(worker, left, right);
            }
        }
    };
    join.in_parallel(blocks.len(), compare).map(drop)
}
