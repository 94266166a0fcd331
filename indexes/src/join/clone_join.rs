//! Clone Join, the parallel form of the partition based spatial-merge join (PBSM).
//!
//! The original refines a pair in every tile that holds it, and sorts the duplicates out at the
//! end. Here only the tile with the pair's reference point refines it.

use tilelab_engine::{Result, registry::Strategy};

use super::{Join, RunJoin, sweep::sweep, tiled};
use crate::spatial::Entry;

pub(super) const STRATEGY: Strategy<RunJoin> = Strategy::<RunJoin>::new(
    "clone-join",
    "PBSM: copies each box to the tiles that it meets, and sweeps each tile",
    run,
)
.citing("Patel and DeWitt, Clone join and shadow join, 2000")
.with_parameters(tiled::PARAMETERS);

fn run(join: &Join<'_>) -> Result<()> {
    tiled::join_tiles(
        join,
        &tiled::partition(join)?,
        |worker, lists: &mut [Vec<Entry>; 2], tile| {
            for (side, list) in lists.iter_mut().enumerate() {
                list.clear();
                tile.each_entry(side, |entry| list.push(entry));
            }
            let ([left, right], corner) = (lists, tile.territory.min);
            // Both boxes begin before the territory ends, and so does their reference point.
            sweep(left, right, |a, b| {
                let (own, other) = (a.1.min, b.1.min);
                if (own.x.max(other.x) >= corner.x) & (own.y.max(other.y) >= corner.y) {
                    worker.offer(a, b);
                }
            });
        },
    )
}
