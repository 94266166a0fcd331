//! Algorithm 3: a node prefers the same partitions in every query, and so finds them in memory.

use std::collections::VecDeque;

use tilelab_engine::{
    registry::Strategy,
    schedule::{Board, Core, MakeScheduler, ScheduleInput, Scheduler, Task},
};

use super::{THESIS, shares};

pub(super) const STRATEGY: Strategy<MakeScheduler> = Strategy::new(
    "affinity",
    "Algorithm 3: the dearest partitions first, then each node's own, then any that are left",
    make as MakeScheduler,
)
.citing(THESIS);

/// One partition in this many counts as large: the thesis's 5%.
const LARGE_ONE_IN: usize = 20;

struct Affinity {
    /// For each node.
    large: Vec<VecDeque<u32>>,
    preferred: Vec<VecDeque<u32>>,
    batch: usize,
}

fn make(input: &ScheduleInput) -> Box<dyn Scheduler> {
    let (mut dearest, nodes) = (input.by_cost(), input.nodes.len());
    let mut others = dearest.split_off(dearest.len() / LARGE_ONE_IN);
    others.sort_unstable();
    let large = (0..nodes).map(|node| dearest.iter().skip(node).step_by(nodes).copied().collect());
    let preferred = shares(input, others.len()).into_iter().map(|run| others[run].to_vec().into());
    Box::new(Affinity {
        large: large.collect(),
        preferred: preferred.collect(),
        batch: input.batch,
    })
}

impl Scheduler for Affinity {
    fn next(&mut self, core: Core, board: &Board) -> Option<Task> {
        // Large partitions go singly, or one core would get all of its node's.
        let mut batch = board.take(&mut self.large[core.node], 1);
        if batch.is_empty() {
            batch = board.take(&mut self.preferred[core.node], self.batch);
        }
        if batch.is_empty() {
            batch = board.held_by(core.node, self.batch);
        }
        Some(Task::Run(batch))
    }
}
