//! What all algorithms share: the threads, the clocks, and the pairs that no filter can find.

use std::{
    sync::{
        Mutex, MutexGuard, OnceLock,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    time::Instant,
};

use rayon::prelude::*;
use tilelab_engine::{
    Error, Result,
    geometry::{Geometries, Rect},
    partition::PartitionInput,
    predicate::{Predicate, Refiner},
    registry::Strategy,
    sync::lock,
};

use super::{
    JoinOptions, JoinStats, RunJoin, Sink, Worker, nested_loop, sample::Sample, worker::Tally,
};
use crate::spatial::Entry;

/// A join in progress, as its algorithm sees it.
pub struct Join<'a> {
    /// The left column. A filter grows its boxes by the predicate's reach.
    pub left: &'a Geometries,
    /// What is asked of each pair.
    pub predicate: Predicate,
    /// The right column.
    pub right: &'a Geometries,
    /// Its settings.
    pub options: &'a JoinOptions,
    pub(super) refiner: &'a dyn Refiner,
    pub(super) sink: &'a Sink<'a>,
    /// Whether the answer for a pair is also that for its mirror image.
    pub(super) is_mirrored: bool,
    pub(super) failure: OnceLock<Error>,
    first_stage: OnceLock<Instant>,
    stats: Mutex<JoinStats>,
}

impl Join<'_> {
    pub(super) fn run(
        algorithm: &Strategy<RunJoin>,
        left: &Geometries,
        predicate: Predicate,
        right: &Geometries,
        options: &JoinOptions,
        sink: &Sink<'_>,
    ) -> Result<JoinStats> {
        if !(0.0..=f64::MAX).contains(&predicate.reach()) {
            return Err(Error::invalid("within-distance needs a finite distance of 0 or more"));
        }
        let start = Instant::now();
        let refiner = (options.refiner.make)(left, predicate, right);
        let stats = JoinStats {
            algorithm: algorithm.name,
            is_exact: refiner.is_exact(),
            replication: 1.0,
            threads: rayon::current_num_threads(),
            ..JoinStats::default()
        };
        let join = Join {
            left,
            predicate,
            right,
            options,
            refiner: &*refiner,
            sink,
            is_mirrored: std::ptr::eq(left, right) && predicate == predicate.transposed(),
            failure: OnceLock::new(),
            first_stage: OnceLock::new(),
            stats: Mutex::new(stats),
        };
        (algorithm.make)(&join)?;
        if predicate.can_hold_apart() {
            join.add_pairs_apart()?;
        }
        let mut stats = std::mem::take(&mut *join.stats());
        let built = *join.first_stage.get_or_init(Instant::now);
        stats.memory_bytes += refiner.memory_bytes();
        drop(refiner);
        stats.build_seconds = (built - start).as_secs_f64() + stats.preparation_seconds;
        stats.join_seconds = built.elapsed().as_secs_f64() - stats.preparation_seconds;
        stats.filter_seconds = stats.join_seconds - stats.refine_seconds - stats.sink_seconds;
        Ok(stats)
    }

    /// The pairs whose boxes do not meet.
    fn add_pairs_apart(&self) -> Result<()> {
        let [left, right] = self.entries_in(&Rect::PLANE);
        let are_apart = |left: &Rect, right: &Rect| !left.intersects(right);
        if self.predicate == Predicate::Disjoint {
            nested_loop::each_pair(self, &left, &right, are_apart, |worker, left, right| {
                if self.is_wanted(left, right) {
                    worker.accept(left.0, right.0);
                }
            })
        } else {
            nested_loop::each_pair(self, &left, &right, are_apart, |w, l, r| w.offer(l, r))
        }
    }

    /// Where the boxes of both columns are, and so every pair that a filter must find.
    pub fn extent(&self) -> Rect {
        self.left.extent().grown(self.predicate.reach()).intersection(&self.right.extent())
    }

    /// The left and the right column, each with the margin that its boxes are grown by.
    pub fn sides(&self) -> [(&Geometries, f64); 2] {
        [(self.left, self.predicate.reach()), (self.right, 0.0)]
    }

    /// The left and the right rows whose boxes meet `window`, with those boxes, the left grown.
    pub fn entries_in(&self, window: &Rect) -> [Vec<Entry>; 2] {
        self.sides().map(|(column, margin)| {
            let rows = (0..column.len() as u32).into_par_iter().with_min_len(4096);
            let entries = rows.map(|row| (row, column.bounds(row as usize).grown(margin)));
            entries.filter(|(_, bounds)| !bounds.intersection(window).is_empty()).collect()
        })
    }

    /// What a partitioner needs for this join, with the number of tiles chosen if none was given.
    pub fn partition_input(&self) -> PartitionInput<'_> {
        self.input_for(self.options.tiles.unwrap_or_else(|| Sample::of(self).tiles(0)))
    }

    pub(super) fn input_for(&self, tiles: usize) -> PartitionInput<'_> {
        let mut input = PartitionInput::new(self.left, self.right, self.predicate.reach(), tiles);
        (input.partitions, input.metric) = (self.options.partitions, self.options.metric);
        input
    }

    /// The statistics so far, for the algorithm to add its memory, replication and tiles.
    pub fn stats(&self) -> MutexGuard<'_, JoinStats> {
        lock(&self.stats)
    }

    /// Whether a pair of rows that the filter found, with their boxes, needs deciding.
    #[inline]
    pub(super) fn is_wanted(&self, left: &Entry, right: &Entry) -> bool {
        !(self.is_mirrored && left.0 > right.0)
            && (self.predicate.reach() > 0.0 || self.predicate.allows(&left.1, &right.1))
    }

    /// Runs tasks `0..tasks`, and gives each thread's state. All before the first call is building.
    ///
    /// Each thread begins with a stretch of its own, so that it keeps to its own geometries, and
    /// then takes tasks from the others' stretches.
    pub fn in_parallel<S: Default + Send>(
        &self,
        tasks: usize,
        work: impl Fn(&mut Worker<'_>, &mut S, usize) + Sync,
    ) -> Result<Vec<S>> {
        let start = Instant::now();
        self.first_stage.get_or_init(|| start);
        let prepared_before = self.refiner.preparation_time();
        let threads = rayon::current_num_threads().min(tasks);
        let stretch_start = |thread: usize| tasks * thread / threads;
        let cursors: Vec<_> = (0..threads).map(|t| AtomicUsize::new(stretch_start(t))).collect();
        let run_thread = |thread: usize| {
            let (mut worker, mut state) = (Worker::new(self), S::default());
            for stretch in (thread..threads).chain(0..thread) {
                let claims = std::iter::repeat_with(|| cursors[stretch].fetch_add(1, Relaxed));
                let is_due =
                    |&task: &usize| task < stretch_start(stretch + 1) && !self.has_failed();
                claims.take_while(is_due).for_each(|task| work(&mut worker, &mut state, task));
            }
            (worker.finish(), state)
        };
        let (tallies, states): (Vec<_>, _) =
            (0..threads).into_par_iter().with_max_len(1).map(run_thread).unzip();
        let preparation = (self.refiner.preparation_time() - prepared_before).as_secs_f64();
        self.record(&tallies, start.elapsed().as_secs_f64(), preparation);
        self.failure.get().map_or(Ok(states), |error| Err(error.clone()))
    }

    /// Whether the sink has refused pairs, so that further work is wasted.
    #[inline]
    pub fn has_failed(&self) -> bool {
        self.failure.get().is_some()
    }

    fn record(&self, tallies: &[Tally], wall_seconds: f64, preparation_seconds: f64) {
        let sum = |seconds: fn(&Tally) -> f64| tallies.iter().map(seconds).sum::<f64>();
        let (refine, sink) = (sum(|tally| tally.refine_seconds), sum(|tally| tally.sink_seconds));
        let busy = sum(|tally| tally.filter_seconds) + refine + sink;
        let scale = if busy > 0.0 { wall_seconds / busy } else { 0.0 };
        let preparation = preparation_seconds.min(refine);
        let mut stats = self.stats();
        stats.preparation_seconds += preparation * scale;
        stats.refine_seconds += (refine - preparation) * scale;
        stats.sink_seconds += sink * scale;
        for tally in tallies {
            stats.pairs += tally.pairs;
            stats.candidates += tally.candidates;
            for &(tile, candidates, seconds) in &tally.tiles {
                stats.tiles[tile].candidates += candidates;
                stats.tiles[tile].seconds += seconds;
            }
        }
    }
}
