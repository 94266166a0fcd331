//! The sweep keys of array experiments, and one variant's values for them.

use rayon::{ThreadPool, ThreadPoolBuilder};
use serde_json::json;
use tilelab_engine::{
    Blocks, Clustering, Declustering, Error, Placement, PlacementInput, Region, Result, TileSet,
    device::{self, Cache, OpenDevice},
    registry::{self, Parameter, Strategy},
    store::ReadOptions,
};
use tilelab_layouts::Layout;
use tilelab_sim::{Farm, FarmSpec};

use super::Folders;
use crate::{
    Registry,
    experiment::{Plan, key},
    farm::{self, FarmChoice},
    settings::{Setting, Variant},
};

const AUTO: &str = "auto";

pub const CACHE: Parameter = key(
    "cache",
    if cfg!(target_os = "linux") { "cold" } else { "warm" },
    "cold, or warm: the page cache holds the files",
);

pub const SWEEP_KEYS: &[Parameter] = &[
    key("layout", "", "text in the layout language, or advised"),
    key(
        "backend",
        AUTO,
        "a back end, or sim:DEVICE; auto is io-uring, or pread where that is refused",
    ),
    CACHE,
    farm::DISKS,
    key("decluster", "round-robin", "which disk each tile goes to"),
    key("cluster", "row-major", "the order of the tiles on a disk"),
    key("queue_depth", "32", "reads in flight on each disk"),
    key("merge_gap", "0", "tiles this many bytes apart, or closer, are fetched by one read"),
    key("max_request", "512KiB", "merging stops at this length"),
    key("partial_reads", "false", "read only the needed blocks of uncompressed tiles"),
    key("early_stop", "true", "stop decoding a tile after its last needed byte"),
    key("threads", AUTO, "threads that read and decode; auto is one per core"),
    key("buffer_pool", "0", "bytes of decoded tiles that are kept between queries"),
    key("eviction", "clock", "which tiles leave a full buffer pool"),
    farm::CLIENTS,
    farm::DISKS_PER_NODE,
    farm::BUS,
    farm::NETWORK,
    farm::LATENCY,
    farm::SLOW_DISKS,
];

/// Those keys and a suite's `own`, which are `N` together.
pub const fn sweep_keys_and<const N: usize>(own: &[Parameter]) -> [Parameter; N] {
    let mut keys = [CACHE; N];
    let (first, last) = keys.split_at_mut(SWEEP_KEYS.len());
    first.copy_from_slice(SWEEP_KEYS);
    last.copy_from_slice(own);
    keys
}

pub enum Backend {
    Real(Strategy<OpenDevice>),
    Simulated(FarmSpec),
}

pub struct Choice {
    /// Until the adviser has been asked, the default stands in for `advised`.
    pub layout: Layout,
    pub is_advised: bool,
    pub backend: Backend,
    /// A warning, if `auto` could not be io_uring.
    pub fallback: Option<String>,
    pub read: ReadOptions,
    pub farm: FarmChoice,
    pub decluster: Strategy<&'static dyn Declustering>,
    pub cluster: Strategy<&'static dyn Clustering>,
}

impl Choice {
    pub fn read(variant: &Variant, registry: &Registry) -> Result<Self> {
        let is_advised = variant.get("layout").is_text("advised");
        let layout = variant
            .get("layout")
            .parse(|text| registry.layout(if is_advised { "" } else { text }))?;
        let farm = FarmChoice::read(variant)?;
        let (backend, fallback) = read_backend(variant.get("backend"), &farm, registry)?;
        let mut read = read_requests(variant, ReadOptions::default())?;
        if let Backend::Real(strategy) = &backend {
            read.backend = Some(strategy.make);
        }
        read.device.cache = read_cache(variant)?;
        if !variant.get("threads").is_text(AUTO) {
            read.device.threads = variant.get("threads").integer(1..=1024)?;
        }
        read.partial_reads = variant.get("partial_reads").boolean()?;
        read.early_stop = variant.get("early_stop").boolean()?;
        read.buffer_pool_bytes = variant.get("buffer_pool").bytes()?;
        read.eviction = variant.get("eviction").parse(|name| registry.evictions.get(name))?.make;
        let decluster = *variant.get("decluster").parse(|name| registry.declusterings.get(name))?;
        let cluster = *variant.get("cluster").parse(|name| registry.clusterings.get(name))?;
        Ok(Self { layout, is_advised, backend, fallback, read, farm, decluster, cluster })
    }

    /// Lets a grid scheme refuse irregular tiles before anything is built.
    pub fn check_schemes(&self, tiles: &TileSet) -> Result<()> {
        if !self.decluster.make.needs_grid() || tiles.grid_starts().is_some() {
            return Ok(());
        }
        self.decluster
            .make
            .assign(&PlacementInput::new(&Blocks::from_tiles(tiles), self.farm.disks, 0))
            .map(drop)
    }

    /// Gives each tile a disk and a position. A scheme may learn from the `training` queries.
    pub fn place(&self, tiles: &TileSet, training: &[Region], seed: u64) -> Result<Placement> {
        let blocks = Blocks::from_tiles(tiles);
        let queries = Blocks::from_queries(tiles.domain(), training)?;
        let input = PlacementInput::new(&blocks, self.farm.disks, seed).with_queries(&queries);
        tilelab_layouts::place(&input, self.decluster.make, self.cluster.make)
    }

    /// The part of a plan that the back end decides, if it can run.
    pub fn plan(&self, folders: &Folders) -> Result<Plan> {
        let mut plan = Plan::default();
        plan.resolved.insert("threads".into(), self.read.device.threads.into());
        match &self.backend {
            Backend::Simulated(farm) => {
                farm.validate()?;
                (plan.simulated, plan.identity) = (true, json!(farm));
            }
            Backend::Real(backend) => {
                self.farm.check_real()?;
                plan.resolved.insert("backend".into(), backend.name.into());
                plan.identity = folders.to_json();
            }
        }
        Ok(plan)
    }

    /// The farm of one repeat, unless the back end is real.
    pub fn simulated_farm(&self, seed: u64, repeat: usize) -> Result<Option<Farm>> {
        let Backend::Simulated(spec) = &self.backend else { return Ok(None) };
        Farm::new(spec, farm::seed(seed, repeat)).map(Some)
    }

    pub fn thread_pool(&self) -> Result<ThreadPool> {
        let threads = self.read.device.threads;
        let pool = ThreadPoolBuilder::new().num_threads(threads).build();
        pool.map_err(|cause| Error::invalid(format!("{threads} threads cannot start: {cause}")))
    }
}

/// `options` with a variant's `queue_depth`, `merge_gap` and `max_request`.
pub fn read_requests(variant: &Variant, mut options: ReadOptions) -> Result<ReadOptions> {
    options.device.queue_depth = variant.get("queue_depth").integer(1..=4096)?;
    options.merge_gap_bytes = variant.get("merge_gap").bytes()?;
    options.max_request_bytes = variant.get("max_request").bytes()?;
    Ok(options)
}

pub fn read_cache(variant: &Variant) -> Result<Cache> {
    variant.get(CACHE.name).choice(&[("cold", Cache::Cold), ("warm", Cache::Warm)])
}

/// The back end that a setting names, and a warning if `auto` could not be io_uring.
pub fn read_backend(
    setting: &Setting,
    farm: &FarmChoice,
    registry: &Registry,
) -> Result<(Backend, Option<String>)> {
    let name = setting.text()?;
    if name.starts_with(farm::PREFIX) {
        return Ok((Backend::Simulated(farm.spec(setting)?), None));
    }
    if name == AUTO {
        let fallback = device::check_io_uring()
            .err()
            .map(|refusal| format!("{}; pread is used instead", refusal.message()));
        return Ok((Backend::Real(device::default_backend()), fallback));
    }
    let real = setting.parse(|name| {
        registry.backends.get(name).map_err(|_| {
            let simulated: Vec<_> = crate::devices::PRESETS
                .iter()
                .map(|preset| format!("{}{}", farm::PREFIX, preset.0))
                .collect();
            let real = registry.backends.iter().map(|backend| backend.name);
            registry::unknown(
                "backend",
                name,
                real.chain([AUTO]).chain(simulated.iter().map(String::as_str)),
            )
        })
    })?;
    // With no files, this only finds out whether the system has it.
    (real.make)(&[], &Default::default()).map_err(|error| setting.locate(error))?;
    Ok((Backend::Real(*real), None))
}
