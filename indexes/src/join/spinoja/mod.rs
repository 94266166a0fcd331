//! SPINOJA cuts the geometries along the tiles, so that a tile's work depends only on what is in it.
//!
//! The thesis accepts a pair if the predicate holds for any two of its fragments, or for all. That
//! is not exact: a line can touch a polygon in one tile and enter it in the next. Here each tile
//! gives evidence, and a pair is decided from the evidence of all its tiles.

mod aggregate;
mod table;

use aggregate::Finding;
use table::Table;
use tilelab_engine::{
    Result,
    geometry::{Geometries, Rect},
    partition::{Decomposition, Partitioning},
    predicate::{Evidence, Fragment},
    registry::{Parameter, Strategy},
};

use super::{
    Join, RunJoin, Schedule, Worker,
    options::TILES,
    sample::Sample,
    sweep::{compare_all, sweep},
    tiled,
    worker::CANDIDATE_BATCH,
};
use crate::spatial::Entry;

const MOD_QUADTREE: &str = "mod-quadtree";

pub(super) const STRATEGY: Strategy<RunJoin> = Strategy::<RunJoin>::new(
    "spinoja",
    "cuts geometries into a fragment per tile, and combines the tiles' evidence for each pair",
    run,
)
.citing("Ray's thesis, chapter 5")
.with_parameters(&[
    Parameter::new("partitioner", MOD_QUADTREE, "what makes the tiles"),
    TILES,
    Parameter::new("schedule", "tile-ps", "or tile-nlj or tile-ps-sep-refine"),
]);

/// The candidates in a task of separate refinement, as in the thesis.
const BATCH: usize = 100;
/// Without a number of tiles, there is one for about this many vertices.
const VERTICES_PER_TILE: usize = 2048;

/// The numbers of a left and a right fragment.
type Candidate = (u32, u32);

struct Spinoja<'a> {
    join: &'a Join<'a>,
    partitioning: Partitioning,
    left: Table,
    right: Table,
}

/// What a thread keeps from tile to tile.
#[derive(Default)]
struct Desk {
    entries: [Vec<Entry>; 2],
    candidates: Vec<Candidate>,
    /// Candidates for separate refinement, with their tile.
    queue: Vec<(usize, Vec<Candidate>)>,
    findings: Vec<Finding>,
}

fn run(join: &Join<'_>) -> Result<()> {
    let spinoja = Spinoja::new(join)?;
    let partitioning = &spinoja.partitioning;
    let mut desks = join.in_parallel(partitioning.partitions(), |worker, desk, partition| {
        partitioning.tiles_in(partition).for_each(|tile| spinoja.filter(worker, desk, tile));
    })?;
    let queue: Vec<_> = desks.iter_mut().flat_map(|desk| desk.queue.drain(..)).collect();
    desks.extend(join.in_parallel(queue.len(), |worker, desk: &mut Desk, task| {
        let (tile, batch) = &queue[task];
        spinoja.refine(worker, *tile, batch, &mut desk.findings);
        worker.finish_tile(*tile);
    })?);
    let mut findings: Vec<Finding> = desks.into_iter().flat_map(|desk| desk.findings).collect();
    let queued_bytes: usize = queue.iter().map(|(_, batch)| size_of_val(&batch[..])).sum();
    join.stats().memory_bytes += queued_bytes + size_of_val(&findings[..]);
    aggregate::conclude(join, partitioning, &mut findings)?;
    if join.predicate.can_hold_apart() {
        aggregate::conclude_unmet(join, &findings)?;
    }
    rayon::join(|| drop(spinoja.left), || drop(spinoja.right));
    Ok(())
}

impl<'a> Spinoja<'a> {
    fn new(join: &'a Join<'a>) -> Result<Self> {
        let vertices = join.left.coordinates().len() + join.right.coordinates().len();
        let own_choice = || Sample::of(join).tiles(vertices / VERTICES_PER_TILE);
        let input = join.input_for(join.options.tiles.unwrap_or_else(own_choice));
        let Decomposition { partitioning, fragments, .. } =
            tiled::partitioner(join, MOD_QUADTREE)?.decompose(&input)?;
        let (left, right) = fragments.into_iter().map(|tile| (tile.left, tile.right)).unzip();
        let index = |tiles, column: &Geometries| {
            Table::new(tiles).map(|table| (table.distinct_rows(column.len()), table))
        };
        let (left, right) = rayon::join(|| index(left, join.left), || index(right, join.right));
        let ((left_rows, left), (right_rows, right)) = (left?, right?);
        let counts = |tile| [left.count(tile), right.count(tile)];
        tiled::record(join, &partitioning, left_rows + right_rows, counts);
        let table_bytes = left.memory_bytes() + right.memory_bytes();
        join.stats().memory_bytes += table_bytes;
        Ok(Self { join, partitioning, left, right })
    }

    fn filter(&self, worker: &mut Worker<'_>, desk: &mut Desk, tile: usize) {
        if self.left.count(tile) == 0 || self.right.count(tile) == 0 {
            return;
        }
        let Desk { entries: [left, right], candidates, queue, findings } = desk;
        self.left.list(tile, self.join.predicate.reach(), left);
        self.right.list(tile, 0.0, right);
        let schedule = self.join.options.schedule;
        let is_separate = schedule == Schedule::TilePsSepRefine;
        let mut hand_on = |candidates: &mut Vec<Candidate>| {
            match is_separate {
                true => queue.push((tile, candidates.clone())),
                false => self.refine(worker, tile, candidates, findings),
            }
            candidates.clear();
        };
        let found = |a: &Entry, b: &Entry| {
            let (left, right) = self.rows(self.left.get(a.0), self.right.get(b.0));
            if self.join.is_wanted(&left, &right) {
                candidates.push((a.0, b.0));
                if candidates.len() == if is_separate { BATCH } else { CANDIDATE_BATCH } {
                    hand_on(candidates);
                }
            }
        };
        match schedule {
            Schedule::TileNlj => compare_all(left, right, found),
            Schedule::TilePs | Schedule::TilePsSepRefine => sweep(left, right, found),
        }
        if !candidates.is_empty() {
            hand_on(candidates);
        }
        worker.finish_tile(tile);
    }

    /// The rows of two fragments, with the boxes of the whole geometries.
    #[inline]
    fn rows(&self, left: &Fragment, right: &Fragment) -> (Entry, Entry) {
        let row = |own: &Fragment, column: &Geometries| match own.is_whole() {
            true => (own.row(), own.bounds()),
            false => (own.row(), column.bounds(own.row() as usize)),
        };
        (row(left, self.join.left), row(right, self.join.right))
    }

    /// Decides the pairs that can meet in no other tile, and notes the evidence for the rest.
    fn refine(
        &self,
        worker: &mut Worker<'_>,
        tile: usize,
        candidates: &[Candidate],
        findings: &mut Vec<Finding>,
    ) {
        let Join { refiner, predicate, .. } = *self.join;
        let (bounds, territory) =
            (self.partitioning.tiles()[tile], self.partitioning.territory(tile));
        // Only a pair with a finding is known to have met.
        let notes_all = predicate.can_hold_apart();
        worker.refining(candidates.len(), |worker| {
            for &(left, right) in candidates {
                let (left, right) = (self.left.get(left), self.right.get(right));
                let (a, b) = self.rows(left, right);
                let shared = a.1.grown(predicate.reach()).intersection(&b.1);
                let evidence = refiner.gather(left, right, Evidence::default());
                if notes_all || !lies_strictly_in(&shared, &territory) {
                    findings.push(Finding { rows: (a.0, b.0), tile: tile as u32, evidence });
                } else if refiner.conclude(a.0, b.0, evidence, &|point| bounds.contains(point)) {
                    worker.accept(a.0, b.0);
                }
            }
        });
    }
}

#[inline]
fn lies_strictly_in(inner: &Rect, outer: &Rect) -> bool {
    (outer.min.x < inner.min.x)
        & (inner.max.x < outer.max.x)
        & (outer.min.y < inner.min.y)
        & (inner.max.y < outer.max.y)
}
