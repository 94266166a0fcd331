//! One query on simulated workers.

use rand::RngExt;
use tilelab_engine::{
    Result,
    schedule::{Coordinator, MakeScheduler, ScheduleInput, WorkerNode},
};
use tilelab_sim::workers::{PartitionCost, WorkerRun, WorkerSpec, Workers};

use super::{
    choice::{Choice, Model},
    columns,
    declustered::{Declustered, Query},
};
use crate::{experiment::random, join::Digest, results::Measurement};

/// What a candidate costs besides its vertices, and a row that has no candidate, in vertices.
const CANDIDATE_VERTICES: u64 = 40;
const ROW_VERTICES: u64 = 20;
const PAIR_BYTES: f64 = 8.0;

/// A partition's work in the real join, in vertices.
pub fn counted(data: &Declustered, partition: usize) -> f64 {
    let (work, rows) =
        (data.work[partition], data.rows[partition].iter().map(Vec::len).sum::<usize>());
    (work.vertices_refined + CANDIDATE_VERTICES * work.candidates + ROW_VERTICES * rows as u64)
        as f64
}

pub fn costs(
    query: Query<'_>,
    data: &Declustered,
    model: &Model,
    times: Option<&[f64]>,
) -> Vec<PartitionCost> {
    let cost = |partition: usize| {
        let seconds = times
            .map_or_else(|| counted(data, partition) * model.vertex_seconds, |all| all[partition]);
        let [bytes, pairs] = [data.bytes(query, partition), data.work[partition].pairs.count]
            .map(|count| count as f64);
        PartitionCost::new(
            seconds * model.scale,
            bytes * model.scale,
            pairs * PAIR_BYTES * model.scale,
        )
    };
    (0..data.work.len()).map(cost).collect()
}

/// As in the thesis, runs are warm: an earlier one, with another drift, has filled the caches.
fn warm_run(
    spec: &WorkerSpec,
    scheduler: MakeScheduler,
    input: &ScheduleInput,
    costs: &[PartitionCost],
    seeds: [u64; 2],
) -> Result<WorkerRun> {
    let mut workers = Workers::new(spec.clone())?;
    workers.run(Coordinator::new(scheduler, input)?, costs, seeds[0])?;
    workers.run(Coordinator::new(scheduler, input)?, costs, seeds[1])
}

/// The point, and the pairs of the partitions that were delivered.
pub fn measure(
    (choice, model): (&Choice, &Model),
    input: &ScheduleInput,
    (data, costs): (&Declustered, &[PartitionCost]),
    (seed, repeat): (u64, usize),
) -> Result<(Measurement, Digest)> {
    let mut spec = model.spec.clone();
    spec.memory_bytes = model.memory_share * costs.iter().map(|cost| cost.bytes).sum::<f64>();
    let seeds = random(seed, &format!("drift {repeat}")).random();
    let run = warm_run(&spec, choice.scheduler.make, input, costs, seeds)?;

    let mut alone = spec.clone();
    alone.speeds = vec![spec.speeds.iter().sum::<f64>() / spec.speeds.len() as f64];
    (alone.drift, alone.batch_seconds, alone.failures) = (0.0, 0.0, Vec::new());
    let one_core = ScheduleInput::new(vec![WorkerNode::new(1, 1.0)], input.profile.clone());
    let baseline = warm_run(&alone, choice.scheduler.make, &one_core, costs, seeds)?.seconds;

    let peak = |speed: f64| speed * (1.0 + spec.drift);
    let longest = costs.iter().map(|cost| cost.seconds).fold(0.0, f64::max);
    let all_cores = peak(spec.speeds.iter().sum()) * choice.cores as f64;
    let fastest = peak(spec.speeds.iter().copied().fold(0.0, f64::max));
    let bound =
        f64::max(longest / fastest, costs.iter().map(|cost| cost.seconds).sum::<f64>() / all_cores);

    let mut point = Measurement {
        seconds: run.seconds,
        backend_used: "simulated".into(),
        ..Measurement::default()
    };
    columns::record(&mut point, &run.spans, choice.nodes * choice.cores, repeat == 0);
    point.set("speedup", baseline / run.seconds);
    point.set("speedup_limit", baseline / (longest / fastest));
    point.set("lower_bound_seconds", bound);
    point.set("longest_partition_seconds", longest / alone.speeds[0]);
    point.set("cache_misses", run.cache_misses);
    point.set("partitions_fetched", run.fetched);
    point.set(
        "workers_lost",
        spec.failures.iter().filter(|failure| failure.1 < run.seconds).count(),
    );
    let mut delivered = run.delivered.clone();
    delivered.sort_unstable();
    if !delivered.into_iter().eq(0..costs.len() as u32) {
        point.failure = Some("the partitions were not delivered once each".into());
    } else if run.seconds < bound * (1.0 - 1e-9) {
        point.failure = Some(format!("{} s is below the lower bound of {bound} s", run.seconds));
    }
    let pairs = run.delivered.iter().map(|&partition| data.work[partition as usize].pairs).sum();
    Ok((point, pairs))
}
