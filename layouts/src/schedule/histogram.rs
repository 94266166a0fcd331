//! Algorithm 2: partitions of like cost share a bucket, and each core has a share of each bucket.

use std::collections::VecDeque;

use tilelab_engine::{
    registry::Strategy,
    schedule::{Board, Core, MakeScheduler, ScheduleInput, Scheduler, Task},
};

use super::THESIS;

pub(super) const STRATEGY: Strategy<MakeScheduler> = Strategy::new(
    "histogram",
    "Algorithm 2: from buckets of like cost, dearest first, a share by each core's capacity",
    make as MakeScheduler,
)
.citing(THESIS);

/// The thesis leaves the buckets open. Here each holds costs of up to half the last one's.
const BUCKETS: usize = 16;

struct Histogram {
    /// Each with its size at the start.
    buckets: Vec<(VecDeque<u32>, usize)>,
    /// For each core, its fraction of the cluster's capacity and the next bucket that it has a share of.
    cores: Vec<(f64, usize)>,
    batch: usize,
}

fn make(input: &ScheduleInput) -> Box<dyn Scheduler> {
    let dearest = input.profile.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
    let mut buckets = vec![(VecDeque::new(), 0); BUCKETS];
    for partition in input.by_cost() {
        let halvings = (dearest / input.profile[partition as usize]).log2() as usize;
        let (bucket, size) = &mut buckets[halvings.min(BUCKETS - 1)];
        bucket.push_back(partition);
        *size += 1;
    }
    let capacities: Vec<f64> =
        input.cores().iter().map(|core| input.nodes[core.node].capacity).collect();
    let total: f64 = capacities.iter().sum();
    let cores = capacities.iter().map(|capacity| (capacity / total, 0)).collect();
    Box::new(Histogram { buckets, cores, batch: input.batch })
}

impl Scheduler for Histogram {
    fn next(&mut self, core: Core, board: &Board) -> Option<Task> {
        let (fraction, next_bucket) = &mut self.cores[core.number];
        while let Some((bucket, size)) = self.buckets.get_mut(*next_bucket) {
            *next_bucket += 1;
            let share = board.take(bucket, ((*size as f64 * *fraction).round() as usize).max(1));
            if !share.is_empty() {
                return Some(Task::Run(share));
            }
        }
        let mut leftovers =
            self.buckets.iter_mut().map(|(bucket, _)| board.take(bucket, self.batch));
        leftovers.find(|batch| !batch.is_empty()).map(Task::Run)
    }
}
