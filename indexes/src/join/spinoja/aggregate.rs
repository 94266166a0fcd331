//! Combining what the tiles found about pairs of rows that lie in several.

use rayon::prelude::*;
use tilelab_engine::{
    Result,
    geometry::{Point, Rect},
    partition::Partitioning,
    predicate::Evidence,
};

use crate::join::{Join, Pair, Worker, nested_loop::each_pair, worker::task_size};

/// What one tile showed of a pair of rows.
#[derive(Clone, Copy)]
pub(super) struct Finding {
    pub rows: Pair,
    pub tile: u32,
    pub evidence: Evidence,
}

/// Decides each pair from all its findings.
pub(super) fn conclude(
    join: &Join<'_>,
    partitioning: &Partitioning,
    findings: &mut [Finding],
) -> Result<()> {
    findings.par_sort_unstable_by_key(|finding| (finding.rows, finding.tile));
    let (findings, size) = (&*findings, task_size(findings.len(), 1024));
    // A task has the pairs that begin in its stretch.
    let start = |task: usize| {
        let begins = |&at: &usize| at == 0 || findings[at - 1].rows != findings[at].rows;
        (task * size..findings.len()).find(begins).unwrap_or(findings.len())
    };
    let decide = |worker: &mut Worker<'_>, _: &mut (), task: usize| {
        let pairs = findings[start(task)..start(task + 1)].chunk_by(|a, b| a.rows == b.rows);
        worker.refining(0, |worker| {
            for found in pairs {
                let (left, right) = found[0].rows;
                let known = found.iter().fold(Evidence::default(), |all, one| all | one.evidence);
                let examined = |point| was_examined(partitioning, found, point);
                let answer = join.refiner.verdict(left, right, known);
                if answer.unwrap_or_else(|| join.refiner.conclude(left, right, known, &examined)) {
                    worker.accept(left, right);
                }
            }
        });
    };
    join.in_parallel(findings.len().div_ceil(size), decide).map(drop)
}

/// Whether `point` lies in or on a tile of these findings, which are sorted by tile.
fn was_examined(partitioning: &Partitioning, findings: &[Finding], point: Point) -> bool {
    let mut examined = false;
    // Grown by a step, it also reaches the tiles on whose upper border it lies.
    partitioning.visit(&Rect::at(point).grown(f64::MIN_POSITIVE), |tile| {
        examined |= partitioning.tiles()[tile].contains(point)
            && findings.binary_search_by_key(&tile, |finding| finding.tile as usize).is_ok();
    });
    examined
}

/// Decides the pairs whose boxes meet although no fragments of theirs do. `findings` are sorted.
pub(super) fn conclude_unmet(join: &Join<'_>, findings: &[Finding]) -> Result<()> {
    let [left, right] = join.entries_in(&join.extent());
    each_pair(join, &left, &right, Rect::intersects, |worker, left, right| {
        if findings.binary_search_by_key(&(left.0, right.0), |finding| finding.rows).is_err() {
            worker.offer(left, right);
        }
    })
}
