//! The sweep keys of Titan experiments, and one variant's values for them.

use tilelab_engine::{
    Clustering, Declustering, Result,
    device::{self, OpenDevice},
    registry::{Parameter, Strategy},
};
use tilelab_sim::{Cluster, FarmSpec};

use super::{back_end::Limits, compositor::Costs, front_end::Partitioning};
use crate::{
    Registry,
    experiment::key,
    farm::{self, FarmChoice},
    ranks,
    settings::{Setting, Variant},
};

/// `docs/titan.md` says where each default comes from.
pub const SWEEP_KEYS: &[Parameter] = &[
    key(
        "backend",
        "sim:hp97560",
        "sim:DEVICE, or a real back end, with a node on each MPI rank; the default stands in for the SP-2's drives, and is io-uring under mpirun",
    ),
    with_default(farm::DISKS, "60"),
    key("nodes", "15", "back-end nodes, each with an equal share of the disks"),
    key("decluster", "minimax", "which disk each block goes to"),
    key("cluster", "ssp", "the order of the blocks on a disk"),
    key("partitioning", "output", "nodes share out the output image, or the input blocks"),
    key("io", "true", "false: reads take no time"),
    key("communication", "true", "false: messages take no time"),
    key("computation", "true", "false: blocks are thrown away, and no image is made"),
    key("buffers", "16", "a node's buffers for blocks that it reads"),
    key("receive_buffers", "8", "a node's buffers for what other nodes send it"),
    key("queue_depth", "4", "reads in flight on each disk"),
    key("reading_us", "2", "processor time to map and compose one reading"),
    key("merge_us", "0.2", "processor time to merge one cell of another node's image"),
    key("copy_mb_per_s", "35", "how fast a processor copies a message, at each end; 0 is free"),
    with_default(farm::BUS, "10.6"),
    with_default(farm::NETWORK, "35"),
    with_default(farm::LATENCY, "50"),
    farm::SLOW_DISKS,
];

/// The keys that describe a model, and so mean nothing on real hardware.
pub const MODEL_KEYS: [&str; 9] = [
    "io",
    "communication",
    "reading_us",
    "merge_us",
    "copy_mb_per_s",
    farm::BUS.name,
    farm::NETWORK.name,
    farm::LATENCY.name,
    farm::SLOW_DISKS.name,
];

const MAX_NODES: usize = 1024;
const MAX_BUFFERS: usize = 1 << 16;
const MAX_COST_US: f64 = 1e4;

const fn with_default(shared: Parameter, default: &'static str) -> Parameter {
    key(shared.name, default, shared.summary)
}

/// What decides where the blocks go.
#[derive(Clone, Copy)]
pub struct Schemes {
    pub disks: usize,
    pub decluster: Strategy<&'static dyn Declustering>,
    pub cluster: Strategy<&'static dyn Clustering>,
}

/// What the nodes run on.
pub enum Hardware {
    Simulated(Model),
    /// Files on each rank's disks, read through this back end.
    Real(Strategy<OpenDevice>),
}

pub struct Model {
    pub farm: FarmSpec,
    pub cluster: Cluster,
}

pub struct Choice {
    pub schemes: Schemes,
    pub nodes: usize,
    pub hardware: Hardware,
    pub partitioning: Partitioning,
    pub limits: Limits,
    /// `None` if computation is off.
    pub costs: Option<Costs>,
}

impl Choice {
    pub fn read(variant: &Variant, registry: &Registry) -> Result<Self> {
        let get = |key: &str| variant.get(key);
        let ranks = ranks::world().count();
        let real = match variant.given("backend") {
            None => (ranks > 1).then(device::default_backend),
            Some(backend) if backend.text()?.starts_with(farm::PREFIX) => None,
            Some(backend) if backend.is_text("auto") => Some(device::default_backend()),
            Some(backend) => Some(*backend.parse(|name| {
                let help = "use sim:DEVICE, such as sim:hp97560, or io-uring, pread or mmap";
                registry.backends.get(name).map_err(|error| error.with_help(help))
            })?),
        };
        let farm = FarmChoice::read_hardware(variant)?;
        let (mut nodes, mut disks) = (get("nodes").integer(1..=MAX_NODES)?, farm.disks);
        let hardware = match real {
            None => Hardware::Simulated(Model::read(variant, &farm, nodes)?),
            Some(backend) => {
                nodes = variant.given("nodes").map_or(ranks, |_| nodes);
                disks = variant.given("disks").map_or(nodes, |_| disks);
                Hardware::Real(backend)
            }
        };
        let costs =
            Costs { reading_us: cost(get("reading_us"))?, merge_us: cost(get("merge_us"))? };
        Ok(Self {
            schemes: Schemes {
                disks,
                decluster: *get("decluster").parse(|name| registry.declusterings.get(name))?,
                cluster: *get("cluster").parse(|name| registry.clusterings.get(name))?,
            },
            nodes,
            hardware,
            partitioning: get("partitioning").choice(&Partitioning::NAMED)?,
            limits: Limits {
                read_buffers: get("buffers").integer(1..=MAX_BUFFERS)?,
                receive_buffers: get("receive_buffers").integer(1..=MAX_BUFFERS)?,
                queue_depth: get("queue_depth").integer(1..=4096)?,
            },
            costs: get("computation").boolean()?.then_some(costs),
        })
    }

    /// Whether I/O, communication and computation are on.
    pub fn switches(&self) -> [bool; 3] {
        match &self.hardware {
            Hardware::Simulated(Model { cluster, .. }) => {
                [cluster.has_io, cluster.has_communication, self.costs.is_some()]
            }
            Hardware::Real(_) => [true, true, self.costs.is_some()],
        }
    }
}

impl Model {
    fn read(variant: &Variant, choice: &FarmChoice, nodes: usize) -> Result<Self> {
        let get = |key: &str| variant.get(key);
        let mut farm = choice.spec(get("backend"))?;
        farm.disks_per_node = choice.disks.div_ceil(nodes) as u32;
        let mut cluster = Cluster::default();
        cluster.has_io = get("io").boolean()?;
        cluster.has_communication = get("communication").boolean()?;
        cluster.copy_mb_per_s = Some(get("copy_mb_per_s").number()?).filter(|&rate| rate > 0.0);
        cluster.validate().map_err(|error| get("copy_mb_per_s").locate(error))?;
        Ok(Self { farm, cluster })
    }
}

fn cost(setting: &Setting) -> Result<f64> {
    let too_large = || {
        setting.error(
            format!("`{}` is too large", setting.key()),
            format!("use at most {MAX_COST_US} microseconds"),
        )
    };
    Some(setting.number()?).filter(|&cost| cost <= MAX_COST_US).ok_or_else(too_large)
}
