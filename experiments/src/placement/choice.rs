//! The sweep keys of placement experiments, and one variant's values for them.

use tilelab_engine::{
    Clustering, Declustering, Result,
    registry::{Parameter, Strategy},
    store::ReadOptions,
};
use tilelab_sim::FarmSpec;

use crate::{
    Registry,
    array::read_requests,
    experiment::key,
    farm::{self, FarmChoice},
    settings::Variant,
};

pub const SWEEP_KEYS: &[Parameter] = &[
    farm::DISKS,
    key("decluster", "round-robin", "which disk each block goes to"),
    key("cluster", "row-major", "the order of the blocks on a disk"),
    key("backend", "sim:hdd", "sim:DEVICE"),
    key("queue_depth", "32", "reads in flight on each disk"),
    key("merge_gap", "0", "blocks this many bytes apart, or closer, are fetched by one read"),
    key("max_request", "512KiB", "merging stops at this length"),
    farm::CLIENTS,
    farm::DISKS_PER_NODE,
    farm::BUS,
    farm::NETWORK,
    farm::LATENCY,
    farm::SLOW_DISKS,
];

pub struct Choice {
    pub farm: FarmChoice,
    pub spec: FarmSpec,
    pub read: ReadOptions,
    pub decluster: Strategy<&'static dyn Declustering>,
    pub cluster: Strategy<&'static dyn Clustering>,
}

/// What decides a placement: the disks, the declustering and the clustering.
pub type PlacementKey = (usize, &'static str, &'static str);

impl Choice {
    pub fn read(variant: &Variant, registry: &Registry) -> Result<Self> {
        let (farm, backend) = (FarmChoice::read(variant)?, variant.get("backend"));
        if !backend.text()?.starts_with(farm::PREFIX) {
            return Err(backend.error(
                "free-standing blocks hold no data, so they need a simulated back end",
                "use one such as sim:hdd, or kind = \"array\" for real disks",
            ));
        }
        let read = read_requests(variant, ReadOptions::whole_tiles())?;
        let decluster = *variant.get("decluster").parse(|name| registry.declusterings.get(name))?;
        let cluster = *variant.get("cluster").parse(|name| registry.clusterings.get(name))?;
        Ok(Self { spec: farm.spec(backend)?, farm, read, decluster, cluster })
    }

    pub fn key(&self) -> PlacementKey {
        (self.farm.disks, self.decluster.name, self.cluster.name)
    }
}
