//! A cluster of database servers that join partitions: unequal nodes whose speed drifts, each with
//! a cache, a disk and a network link.

mod cache;
mod query;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tilelab_engine::{
    Error, Result,
    schedule::{Coordinator, Span},
};

use self::{cache::Cache, query::Query};

/// What the nodes are like.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct WorkerSpec {
    /// The mean speed of each node's cores. At 1, a partition takes its own `seconds`.
    pub speeds: Vec<f64>,
    /// How far a node's speed strays from its mean, as a fraction below 1.
    pub drift: f64,
    /// How long it keeps one speed.
    pub drift_seconds: f64,
    /// The partitions that a node keeps in memory, least recently used first out.
    pub memory_bytes: f64,
    /// How fast a node's disk, which its cores share, reads.
    pub disk_bytes_per_second: f64,
    /// What reading a partition costs besides.
    pub seek_seconds: f64,
    /// How fast a node's link carries results and fetched partitions.
    pub network_bytes_per_second: f64,
    /// What a batch costs besides its partitions: rewriting, planning and a round trip.
    pub batch_seconds: f64,
    /// Nodes that die, each with its time in the query.
    pub failures: Vec<(usize, f64)>,
}

/// What joining one partition takes.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct PartitionCost {
    /// On a core of speed 1, with its rows in memory.
    pub seconds: f64,
    /// The size of its rows.
    pub bytes: f64,
    /// The size of its pairs.
    pub result_bytes: f64,
}

impl PartitionCost {
    /// A cost with these fields.
    pub fn new(seconds: f64, bytes: f64, result_bytes: f64) -> Self {
        Self { seconds, bytes, result_bytes }
    }
}

/// What one query did.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct WorkerRun {
    /// Until the last batch's pairs had arrived.
    pub seconds: f64,
    /// Every task.
    pub spans: Vec<Span>,
    /// The partitions whose pairs arrived, in that order.
    pub delivered: Vec<u32>,
    /// The partitions that were read from a disk.
    pub cache_misses: usize,
    /// The partitions that were copied to another node.
    pub fetched: usize,
}

impl WorkerSpec {
    /// Steady nodes of these speeds, on which nothing but joining takes time.
    pub fn new(speeds: Vec<f64>) -> Self {
        Self {
            speeds,
            drift: 0.0,
            drift_seconds: 1.0,
            memory_bytes: f64::INFINITY,
            disk_bytes_per_second: f64::INFINITY,
            seek_seconds: 0.0,
            network_bytes_per_second: f64::INFINITY,
            batch_seconds: 0.0,
            failures: Vec::new(),
        }
    }

    /// Says which figure makes no sense.
    pub fn validate(&self) -> Result<()> {
        let is_time = |seconds: f64| seconds >= 0.0 && seconds.is_finite();
        let checks = [
            (
                !self.speeds.is_empty()
                    && self.speeds.iter().all(|speed| (1e-6..=1e6).contains(speed)),
                "speeds lie between a millionth and a million",
            ),
            ((0.0..1.0).contains(&self.drift), "the drift is at least 0 and below 1"),
            (self.drift_seconds > 0.0, "a node keeps its speed for more than 0 s"),
            (
                self.disk_bytes_per_second > 0.0 && self.network_bytes_per_second > 0.0,
                "bandwidths are above 0",
            ),
            (
                self.memory_bytes >= 0.0
                    && is_time(self.seek_seconds)
                    && is_time(self.batch_seconds),
                "sizes and times are at least 0",
            ),
            (
                self.failures.iter().all(|&(node, at)| node < self.speeds.len() && is_time(at)),
                "a failure has a node of the cluster, from 0, and a time",
            ),
        ];
        match checks.into_iter().find(|(holds, _)| !holds) {
            Some((_, rule)) => {
                Err(Error::invalid("the simulated workers make no sense").with_help(rule))
            }
            None => Ok(()),
        }
    }

    /// A node's speed in its `period`th stretch of `drift_seconds`.
    fn speed(&self, seed: u64, node: usize, period: u64) -> f64 {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        random.set_stream(node as u64);
        random.set_word_pos(2 * u128::from(period));
        self.speeds[node] * (1.0 + self.drift * (2.0 * random.random::<f64>() - 1.0))
    }

    /// When a core that starts at `now` has done `work` seconds of joining.
    fn finish(&self, seed: u64, node: usize, mut now: f64, mut work: f64) -> f64 {
        /// Over more changes than this, the drift has evened out.
        const MAX_PERIODS: u64 = 4096;
        let first = (now / self.drift_seconds) as u64;
        for period in first..first.saturating_add(if self.drift > 0.0 { MAX_PERIODS } else { 0 }) {
            let (speed, end) =
                (self.speed(seed, node, period), (period + 1) as f64 * self.drift_seconds);
            let span = (end - now).max(0.0);
            if work <= span * speed {
                return now + work / speed;
            }
            (now, work) = (now + span, work - span * speed);
        }
        now + work / self.speeds[node]
    }
}

/// The nodes, with what their caches hold from earlier queries.
#[derive(Debug)]
pub struct Workers {
    spec: WorkerSpec,
    caches: Vec<Cache>,
}

impl Workers {
    /// Nodes with empty caches.
    pub fn new(spec: WorkerSpec) -> Result<Self> {
        spec.validate()?;
        Ok(Self {
            caches: spec.speeds.iter().map(|_| Cache::new(spec.memory_bytes)).collect(),
            spec,
        })
    }

    /// Runs one query, whose coordinator has these nodes and a partition for each of `costs`.
    /// `seed` decides the drift.
    pub fn run(
        &mut self,
        coordinator: Coordinator,
        costs: &[PartitionCost],
        seed: u64,
    ) -> Result<WorkerRun> {
        let has_nodes =
            coordinator.cores().last().map(|core| core.node + 1) == Some(self.caches.len());
        if !has_nodes || coordinator.board().waiting().count() != costs.len() {
            return Err(Error::invalid("the schedule is for other nodes or partitions"));
        }
        Query::new(self, coordinator, costs, seed).run()
    }
}
