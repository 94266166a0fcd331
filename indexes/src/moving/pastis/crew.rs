//! The threads that share a batch, and the three ways to balance their load.

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use rayon::{ThreadPool, ThreadPoolBuilder};
use tilelab_engine::{
    Error, Result,
    registry::{Family, Strategy},
};

/// Which of PASTIS's threads files the fixes of a cell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Balancing {
    /// Whichever is free.
    #[default]
    Adaptive,
    /// Each has one stretch of the Z-order curve.
    Range,
    /// The cells are dealt out in turn along the curve.
    RoundRobin,
}

/// The ways to balance by name.
pub fn balancings() -> Family<Balancing> {
    let members = [
        Strategy::new("adaptive", "a free thread takes the next cell", Balancing::Adaptive),
        Strategy::new("range", "each thread owns a stretch of the Z-order curve", Balancing::Range),
        Strategy::new("round-robin", "cells are dealt to threads in turn", Balancing::RoundRobin),
    ];
    Family::new("balancing", members)
}

/// A batch below this is done before the threads would be awake.
const MIN_SHARED_FIXES: usize = 512;
/// Adaptive threads take their share of a batch in about this many helpings.
const HELPINGS: usize = 64;

pub(super) struct Crew {
    pool: Option<ThreadPool>,
    balancing: Balancing,
    cells: usize,
    loads: Vec<AtomicU64>,
}

impl Crew {
    pub fn new(threads: usize, balancing: Balancing, cells: u32) -> Result<Self> {
        let builder = ThreadPoolBuilder::new().thread_name(|number| format!("pastis-{number}"));
        let pool = (threads > 1).then(|| builder.num_threads(threads).build()).transpose();
        let pool = pool.map_err(|cause| {
            Error::invalid(format!("cannot start {threads} threads: {cause}"))
                .with_help("use fewer")
        })?;
        let loads = pool.iter().flat_map(|_| (0..threads).map(|_| 0.into())).collect();
        Ok(Self { pool, balancing, cells: cells as usize, loads })
    }

    pub fn threads(&self) -> usize {
        self.loads.len().max(1)
    }

    pub fn loads(&self) -> Vec<u64> {
        self.loads.iter().map(|load| load.load(Relaxed)).collect()
    }

    pub fn is_worth_waking(&self, fixes: usize) -> bool {
        fixes >= MIN_SHARED_FIXES
    }

    /// Gives each thread an equal piece of `items` and its own number, or else the caller all.
    pub fn split<T: Sync, R: Send>(
        &self,
        items: &[T],
        is_shared: bool,
        work: impl Fn(&[T], usize) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        let Some(pool) = self.pool.as_ref().filter(|_| is_shared) else {
            return Ok(vec![work(items, 0)?]);
        };
        let start = |thread: usize| items.len() * thread / self.threads();
        let piece = |thread: usize| work(&items[start(thread)..start(thread + 1)], thread);
        pool.broadcast(|context| piece(context.index())).into_iter().collect()
    }

    /// Has each task done by the thread that its cell falls to, or else all by the caller.
    /// `work` tells how many fixes it has filed.
    pub fn share<T: Sync>(
        &self,
        tasks: &[T],
        is_shared: bool,
        cell: impl Fn(&T) -> u32 + Sync,
        work: impl Fn(&T) -> Result<usize> + Sync,
    ) -> Result<()> {
        let Some(pool) = self.pool.as_ref().filter(|_| is_shared && !tasks.is_empty()) else {
            return tasks.iter().try_for_each(|task| work(task).map(drop));
        };
        let (threads, next) = (self.threads(), AtomicUsize::new(0));
        let helping = tasks.len().div_ceil(threads * HELPINGS);
        let run = |thread: usize| {
            let owned = |owner: fn(usize, usize, usize) -> usize| {
                let is_own = |task: &&T| owner(cell(task) as usize, self.cells, threads) == thread;
                tasks.iter().filter(is_own).map(&work).sum::<Result<usize>>()
            };
            let fixes = match self.balancing {
                Balancing::Range => owned(|cell, cells, threads| cell * threads / cells),
                Balancing::RoundRobin => owned(|cell, _, threads| cell % threads),
                Balancing::Adaptive => {
                    let take = || tasks.chunks(helping).nth(next.fetch_add(1, Relaxed));
                    std::iter::from_fn(take).flatten().map(&work).sum()
                }
            }?;
            self.loads[thread].fetch_add(fixes as u64, Relaxed);
            Ok(())
        };
        pool.broadcast(|context| run(context.index())).into_iter().collect()
    }
}
