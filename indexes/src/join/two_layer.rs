//! Two-layer partitioning. Each tile sorts its boxes into four classes, by whether they begin
//! before it in x and in y. Two boxes that both begin before it on one axis also meet in an earlier
//! tile, so seven of the sixteen pairs of classes are skipped, and no duplicate is ever found.

use tilelab_engine::{Result, partition::Partitioning, registry::Strategy};

use super::{Join, RunJoin, sweep::sweep, tiled};
use crate::spatial::Entry;

pub(super) const STRATEGY: Strategy<RunJoin> = Strategy::<RunJoin>::new(
    "two-layer",
    "copies boxes to tiles, and sweeps only those classes of them that give no duplicates",
    |join| run_on(join, &tiled::partition(join)?),
)
.with_parameters(tiled::PARAMETERS);

/// A class has a bit for each axis on which its boxes begin before the tile.
type Classes = [Vec<Entry>; 4];

pub(super) fn run_on(join: &Join<'_>, partitioning: &Partitioning) -> Result<()> {
    tiled::join_tiles(join, partitioning, |worker, sides: &mut [Classes; 2], tile| {
        let corner = tile.territory.min;
        for (side, classes) in sides.iter_mut().enumerate() {
            classes.iter_mut().for_each(Vec::clear);
            tile.each_entry(side, |entry| {
                let min = entry.1.min;
                let class = usize::from(min.x < corner.x) | usize::from(min.y < corner.y) << 1;
                classes[class].push(entry);
            });
        }
        let [left, right] = sides;
        for (own, left) in left.iter_mut().enumerate() {
            for (_, right) in right.iter_mut().enumerate().filter(|(other, _)| own & other == 0) {
                sweep(left, right, |a, b| worker.offer(a, b));
            }
        }
    })
}
