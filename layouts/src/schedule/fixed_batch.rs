//! Algorithm 1: a fast node gets more work because it is idle sooner.

use tilelab_engine::{
    registry::Strategy,
    schedule::{Board, Core, MakeScheduler, Scheduler, Task},
};

use super::THESIS;

pub(super) const STRATEGY: Strategy<MakeScheduler> = Strategy::<MakeScheduler>::new(
    "fixed-batch",
    "Algorithm 1: the next batch of partitions to whichever core is idle",
    |input| Box::new(FixedBatch(input.batch)),
)
.citing(THESIS);

struct FixedBatch(usize);

impl Scheduler for FixedBatch {
    fn next(&mut self, core: Core, board: &Board) -> Option<Task> {
        Some(Task::Run(board.held_by(core.node, self.0)))
    }
}
