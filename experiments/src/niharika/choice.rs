//! The sweep keys of Niharika experiments, and one variant's values for them.

use tilelab_engine::{
    Error, Result,
    registry::{Parameter, Strategy},
    schedule::MakeScheduler,
};
use tilelab_sim::workers::WorkerSpec;

use crate::{
    Registry,
    experiment::key,
    settings::{Setting, Variant},
};

pub const SWEEP_KEYS: &[Parameter] = &[
    key("executor", "auto", "simulated or postgis; auto is postgis if the file has `workers`"),
    key("scheduler", "affinity", "which core joins which partitions"),
    key("nodes", "auto", "how many nodes; auto is every worker, or 16 simulated ones"),
    key("cores", "auto", "batches that a node runs at once; auto is 1 on PostGIS, or 4 simulated"),
    key("partitions", "auto", "the most partitions; auto is 64 on PostGIS, or 1024 simulated"),
    key("batch", "2", "partitions in a batch"),
    key("extra_copies", "1", "under `replicated`: copies of a partition besides the first"),
    key("profile_error", "0.3", "a scheduler's estimate of a cost is off by up to this fraction"),
    key("costs", "counted", "simulated: a partition's work in the real join is counted, or timed"),
    key("scale", "1", "simulated: each row stands for this many, in time and in bytes"),
    key("vertex_ns", "250", "simulated, counted: the time to refine one vertex of a candidate"),
    key("speeds", "1 0.9 1.15 0.75", "simulated: the nodes' speeds, repeated as needed"),
    key("drift", "0.2", "simulated: how far a node's speed strays, as a fraction"),
    key("drift_seconds", "10", "simulated: how long a node keeps one speed"),
    key("memory", "1", "simulated: the fraction of a query's data that one node can cache"),
    key("disk_mb_per_s", "40", "simulated: how fast a node reads what it has not cached"),
    key("seek_ms", "10", "simulated: what reading a partition costs besides"),
    key("network_mb_per_s", "110", "simulated: the bandwidth of a node's link"),
    key("batch_ms", "5", "simulated: what a batch costs besides its partitions"),
    key("failures", "", "simulated: NODE:SECONDS pairs of nodes that die, such as \"3:20.5\""),
];

/// The keys that describe simulated nodes, and so mean nothing on PostGIS.
const MODEL_KEYS: [&str; 12] = [
    "costs",
    "scale",
    "vertex_ns",
    "speeds",
    "drift",
    "drift_seconds",
    "memory",
    "disk_mb_per_s",
    "seek_ms",
    "network_mb_per_s",
    "batch_ms",
    "failures",
];

const MAX_NODES: usize = 4096;
const MAX_CORES: usize = 256;
const MAX_PARTITIONS: usize = 1 << 16;

#[derive(Clone)]
pub struct Choice {
    pub scheduler: Strategy<MakeScheduler>,
    pub nodes: usize,
    pub cores: usize,
    pub partitions: usize,
    pub batch: usize,
    pub extra_copies: usize,
    pub profile_error: f64,
    /// A key of the simulation that the file gave to a variant on PostGIS.
    pub model_key: Option<Setting>,
    /// `None` on PostGIS.
    pub model: Option<Model>,
}

#[derive(Clone)]
pub struct Model {
    /// With no limit on memory, since that depends on the query.
    pub spec: WorkerSpec,
    pub memory_share: f64,
    pub is_timed: bool,
    pub scale: f64,
    pub vertex_seconds: f64,
}

impl Choice {
    pub fn read(variant: &Variant, workers: usize, registry: &Registry) -> Result<Self> {
        let get = |key| variant.get(key);
        let is_real = get("executor").choice(&[
            ("auto", workers > 0),
            ("simulated", false),
            ("postgis", true),
        ])?;
        let count = |key, most, [simulated, real]: [usize; 2]| match get(key).is_text("auto") {
            true => Ok(if is_real { real } else { simulated }),
            false => get(key).integer(1..=most),
        };
        let nodes = count("nodes", MAX_NODES, [16, workers])?;
        let model_key = MODEL_KEYS.iter().find_map(|key| variant.given(key));
        Ok(Self {
            model_key: model_key.filter(|_| is_real).cloned(),
            scheduler: *get("scheduler").parse(|name| registry.schedulers.get(name))?,
            nodes,
            cores: count("cores", MAX_CORES, [4, 1])?,
            partitions: count("partitions", MAX_PARTITIONS, [1024, 64])?,
            batch: get("batch").integer(1..=MAX_PARTITIONS)?,
            extra_copies: get("extra_copies").integer(0..=MAX_NODES)?,
            profile_error: within(get("profile_error"), 0.0, 1.0)?,
            model: (!is_real).then(|| Model::read(variant, nodes)).transpose()?,
        })
    }
}

impl Model {
    fn read(variant: &Variant, nodes: usize) -> Result<Self> {
        let get = |key| variant.get(key);
        let speeds = match get("speeds").text() {
            Ok(_) => get("speeds").parse(parse_speeds)?,
            Err(_) => vec![within(get("speeds"), 1e-6, 1e6)?],
        };
        let mut spec = WorkerSpec::new(speeds.into_iter().cycle().take(nodes).collect());
        spec.drift = within(get("drift"), 0.0, 0.99)?;
        spec.drift_seconds = within(get("drift_seconds"), 1e-6, 1e9)?;
        spec.disk_bytes_per_second = within(get("disk_mb_per_s"), 1e-3, 1e9)? * 1e6;
        spec.seek_seconds = within(get("seek_ms"), 0.0, 1e9)? / 1e3;
        spec.network_bytes_per_second = within(get("network_mb_per_s"), 1e-3, 1e9)? * 1e6;
        spec.batch_seconds = within(get("batch_ms"), 0.0, 1e9)? / 1e3;
        spec.failures = get("failures").parse(parse_failures)?;
        Ok(Self {
            spec,
            memory_share: within(get("memory"), 0.0, 1.0)?,
            is_timed: get("costs").choice(&[("counted", false), ("timed", true)])?,
            scale: within(get("scale"), 1e-3, 1e9)?,
            vertex_seconds: within(get("vertex_ns"), 1e-3, 1e9)? / 1e9,
        })
    }
}

fn within(setting: &Setting, least: f64, most: f64) -> Result<f64> {
    let out_of_range = || {
        setting
            .error(format!("`{}` is out of range", setting.key()), format!("use {least} to {most}"))
    };
    Some(setting.number()?).filter(|value| (least..=most).contains(value)).ok_or_else(out_of_range)
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split([' ', ',']).filter(|word| !word.is_empty())
}

fn parse_speeds(text: &str) -> Result<Vec<f64>> {
    let speeds: Option<Vec<f64>> = words(text)
        .map(|word| word.parse().ok().filter(|speed| (1e-6..=1e6).contains(speed)))
        .collect();
    speeds.filter(|all| !all.is_empty()).ok_or_else(|| {
        Error::invalid("these are not the speeds of nodes")
            .with_help("write numbers above 0, such as \"1 1 0.5\"")
    })
}

fn parse_failures(text: &str) -> Result<Vec<(usize, f64)>> {
    let pair = |word: &str| {
        let (node, seconds) = word.split_once(':')?;
        Some((node.parse().ok()?, seconds.parse().ok()?))
    };
    words(text).map(pair).collect::<Option<_>>().ok_or_else(|| {
        Error::invalid("these are not failures of nodes")
            .with_help("write NODE:SECONDS pairs, such as \"3:20.5, 7:60\"")
    })
}
