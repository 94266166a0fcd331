//! Algorithm 4: each node holds only some partitions, and copies others when it runs out.

use std::collections::VecDeque;

use tilelab_engine::{
    registry::Strategy,
    schedule::{Board, Core, MakeScheduler, ScheduleInput, Scheduler, Task},
};

use super::{THESIS, shares};

pub(super) const STRATEGY: Strategy<MakeScheduler> = Strategy::new(
    "replicated",
    "Algorithm 4: nodes hold shares by capacity, with extra copies, and fetch more when idle",
    make as MakeScheduler,
)
.citing(THESIS);

struct Replicated {
    /// What each node holds, with its first share first.
    lists: Vec<VecDeque<u32>>,
    batch: usize,
}

/// Each round of copies is the first one's cut, turned by an equal step. So a partition is on as
/// many nodes as there are rounds, unless one node's share is longer than that step.
fn make(input: &ScheduleInput) -> Box<dyn Scheduler> {
    let (count, rounds) =
        (input.profile.len(), input.extra_copies.saturating_add(1).min(input.nodes.len()));
    let list = |share: std::ops::Range<usize>| {
        let turned = (0..rounds)
            .flat_map(|round| share.clone().map(move |at| (at + round * count / rounds) % count));
        let mut is_held = vec![false; count];
        turned
            .filter(|&at| !std::mem::replace(&mut is_held[at], true))
            .map(|at| at as u32)
            .collect()
    };
    let mut lists: Vec<VecDeque<u32>> = shares(input, count).into_iter().map(list).collect();
    top_up(&mut lists, count, rounds);
    Box::new(Replicated { lists, batch: input.batch })
}

/// Gives the copies that such a node left out to the nodes that hold least.
fn top_up(lists: &mut [VecDeque<u32>], count: usize, copies: usize) {
    let mut holders = vec![Vec::new(); count];
    for (node, list) in lists.iter().enumerate() {
        list.iter().for_each(|&partition| holders[partition as usize].push(node));
    }
    for (partition, mut holders) in holders.into_iter().enumerate() {
        while holders.len() < copies
            && let Some(node) = (0..lists.len())
                .filter(|node| !holders.contains(node))
                .min_by_key(|&node| lists[node].len())
        {
            lists[node].push_back(partition as u32);
            holders.push(node);
        }
    }
}

impl Scheduler for Replicated {
    fn holdings(&self) -> Option<Vec<Vec<u32>>> {
        Some(self.lists.iter().map(|list| list.iter().copied().collect()).collect())
    }

    fn next(&mut self, core: Core, board: &Board) -> Option<Task> {
        let mut batch = board.take(&mut self.lists[core.node], self.batch);
        if batch.is_empty() {
            batch = board.held_by(core.node, self.batch);
        }
        let wanted = board.waiting().filter(|&partition| !board.is_being_fetched(partition));
        Some(if batch.is_empty() {
            Task::Fetch(wanted.take(self.batch).collect())
        } else {
            Task::Run(batch)
        })
    }
}
