//! One round, balanced by the estimates of each partition's cost and each node's speed.

use std::collections::VecDeque;

use tilelab_engine::{
    registry::Strategy,
    schedule::{MakeScheduler, ScheduleInput, Scheduler},
};

use super::{SingleRound, THESIS};

pub(super) const STRATEGY: Strategy<MakeScheduler> = Strategy::new(
    "capacity",
    "one assignment: each partition, dearest first, to the core that should finish it soonest",
    make as MakeScheduler,
)
.citing(THESIS);

fn make(input: &ScheduleInput) -> Box<dyn Scheduler> {
    let cores = input.cores();
    let (mut loads, mut lists) = (vec![0.0; cores.len()], vec![VecDeque::new(); cores.len()]);
    for partition in input.by_cost() {
        let cost = input.profile[partition as usize];
        let end = |core: usize| (loads[core] + cost) / input.nodes[cores[core].node].capacity;
        let soonest = (0..cores.len()).min_by(|&a, &b| end(a).total_cmp(&end(b))).unwrap_or(0);
        loads[soonest] += cost;
        lists[soonest].push_back(partition);
    }
    Box::new(SingleRound(lists))
}
