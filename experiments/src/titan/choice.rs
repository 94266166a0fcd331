//! The sweep keys of Titan experiments, and one variant's values for them.

use tilelab_engine::{
    Clustering, Declustering, Result,
    registry::{Parameter, Strategy},
};
use tilelab_sim::{Cluster, FarmSpec};

use super::{back_end::Limits, compositor::Costs, front_end::Partitioning};
use crate::{
    Registry,
    experiment::key,
    farm::{self, FarmChoice},
    settings::{Setting, Variant},
};

/// `docs/titan.md` says where each default comes from.
pub const SWEEP_KEYS: &[Parameter] = &[
    key("backend", "sim:hp97560", "sim:DEVICE; the default stands in for the SP-2's drives"),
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

pub struct Choice {
    pub schemes: Schemes,
    pub nodes: usize,
    pub farm: FarmSpec,
    pub cluster: Cluster,
    pub partitioning: Partitioning,
    pub limits: Limits,
    /// `None` if computation is off.
    pub costs: Option<Costs>,
}

impl Choice {
    pub fn read(variant: &Variant, registry: &Registry) -> Result<Self> {
        let get = |key: &str| variant.get(key);
        let (hardware, backend) = (FarmChoice::read_hardware(variant)?, get("backend"));
        if !backend.text()?.starts_with(farm::PREFIX) {
            let help = "use sim:DEVICE, such as sim:hp97560 or sim:ssd";
            return Err(backend.error("Titan runs only on a simulated cluster", help));
        }
        let nodes = get("nodes").integer(1..=MAX_NODES)?;
        let mut farm = hardware.spec(backend)?;
        farm.disks_per_node = hardware.disks.div_ceil(nodes) as u32;
        let mut cluster = Cluster::default();
        cluster.has_io = get("io").boolean()?;
        cluster.has_communication = get("communication").boolean()?;
        cluster.copy_mb_per_s = Some(get("copy_mb_per_s").number()?).filter(|&rate| rate > 0.0);
        cluster.validate().map_err(|error| get("copy_mb_per_s").locate(error))?;
        let costs =
            Costs { reading_us: cost(get("reading_us"))?, merge_us: cost(get("merge_us"))? };
        Ok(Self {
            schemes: Schemes {
                disks: hardware.disks,
                decluster: *get("decluster").parse(|name| registry.declusterings.get(name))?,
                cluster: *get("cluster").parse(|name| registry.clusterings.get(name))?,
            },
            nodes,
            farm,
            cluster,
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
        [self.cluster.has_io, self.cluster.has_communication, self.costs.is_some()]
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
