//! Niharika's ways to hand partitions to the cores of a cluster.

mod affinity;
mod capacity;
mod fixed_batch;
mod histogram;
mod replicated;
mod round_robin;

use std::{collections::VecDeque, ops::Range};

use tilelab_engine::{
    registry::Family,
    schedule::{Board, Core, MakeScheduler, ScheduleInput, Scheduler, Task},
};

const THESIS: &str =
    "Ray, High Performance Spatial and Spatio-temporal Data Processing, 2015, chapter 4";

/// The built-in schedulers.
pub fn schedulers() -> Family<MakeScheduler> {
    Family::new(
        "scheduler",
        [
            affinity::STRATEGY,
            round_robin::STRATEGY,
            capacity::STRATEGY,
            fixed_batch::STRATEGY,
            histogram::STRATEGY,
            replicated::STRATEGY,
        ],
    )
}

/// Gives each core its whole list as one batch.
struct SingleRound(Vec<VecDeque<u32>>);

impl Scheduler for SingleRound {
    fn next(&mut self, core: Core, board: &Board) -> Option<Task> {
        Some(Task::Run(board.take(&mut self.0[core.number], usize::MAX)))
    }
}

/// Cuts `count` places into a run for each node, in proportion to the capacity of all its cores.
fn shares(input: &ScheduleInput, count: usize) -> Vec<Range<usize>> {
    let mut total = 0.0;
    let mut ends = vec![0.0];
    for node in &input.nodes {
        total += node.capacity * node.cores as f64;
        ends.push(total);
    }
    let place = |end: f64| (end / total * count as f64).round() as usize;
    ends.windows(2).map(|ends| place(ends[0])..place(ends[1])).collect()
}
