//! The sweep keys of join experiments, and one variant's values for them.

use indexmap::IndexMap;
use serde_json::Value as Json;
use tilelab_engine::{
    Clustering, Declustering, Result,
    geometry::Geometries,
    partition::MAX_PARTITION_TILES,
    predicate::Predicate,
    registry::{Parameter, Strategy},
    store::ReadOptions,
};
use tilelab_indexes::{
    join::{JoinOptions, RunJoin},
    spatial::{IndexOptions, MakeSpatialIndex, PackedTree, PagedLayer},
};

use crate::{
    Registry,
    array::{Backend, CACHE, read_backend, read_cache, read_requests},
    experiment::key,
    farm::{self, FarmChoice},
    settings::Variant,
};

const AUTO: &str = "auto";
const MEMORY: &str = "memory";

pub const SWEEP_KEYS: &[Parameter] = &[
    key("algorithm", AUTO, "the join"),
    key("partitioner", AUTO, "what makes a join's tiles; auto is the algorithm's own"),
    key("tiles", AUTO, "about how many tiles to make; auto chooses from the data"),
    key("partitions", AUTO, "the most partitions, for a partitioner that groups its tiles"),
    key("metric", "psc-num-pts", "the MOD-Quadtree's estimate of work"),
    key("schedule", "tile-ps", "how SPINOJA shares its work between threads"),
    key("refiner", "prepared", "what decides the candidates of a join or a query"),
    key("threads", AUTO, "threads that join, or build an index; auto is one per core"),
    key("index", "str", "the spatial index of index workloads"),
    key("node_size", AUTO, "the entries of its nodes; auto is 16, or as many as fill a page"),
    key("backend", MEMORY, "memory, or where a packed index's pages are: a back end or sim:DEVICE"),
    key("page_size", "4KiB", "the size of a page"),
    key("cached_levels", "0", "the top levels of a paged tree that stay in memory"),
    CACHE,
    farm::DISKS,
    key("decluster", "round-robin", "which disk each page goes to"),
    key("cluster", "row-major", "the order of the pages on a disk"),
    key("queue_depth", "32", "reads in flight on each disk"),
    key("merge_gap", "0", "pages this many bytes apart, or closer, are fetched by one read"),
    key("max_request", "512KiB", "merging stops at this length"),
    farm::BUS,
    farm::NETWORK,
    farm::LATENCY,
    farm::SLOW_DISKS,
    key("only", "", "the workloads that a variant runs, such as \"small large\"; all if empty"),
];

pub struct Choice {
    pub algorithm: Strategy<RunJoin>,
    pub join: JoinOptions,
    /// The keys that the algorithm and its partitioner take.
    pub join_keys: Vec<&'static str>,
    pub is_exact: bool,
    pub threads: usize,
    pub index: Strategy<MakeSpatialIndex>,
    pub index_options: IndexOptions,
    /// `None` for an index in memory.
    pub pages: Option<Pages>,
    /// Every key's value, with names in one spelling and `auto` worked out where it can be.
    pub settings: IndexMap<String, Json>,
}

pub struct Pages {
    pub backend: Backend,
    /// A warning, if `auto` could not be io_uring.
    pub fallback: Option<String>,
    pub farm: FarmChoice,
    pub read: ReadOptions,
    pub page_bytes: usize,
    pub cached_levels: usize,
    pub decluster: Strategy<&'static dyn Declustering>,
    pub cluster: Strategy<&'static dyn Clustering>,
}

/// A count from 1 to `most`, or `None` for `auto`.
fn count(variant: &Variant, key: &str, most: usize) -> Result<Option<usize>> {
    variant.get(key).unless(AUTO, |count| count.integer(1..=most))
}

impl Choice {
    pub fn read(variant: &Variant, registry: &Registry) -> Result<Self> {
        let algorithm = *variant.get("algorithm").parse(|name| registry.joins.get(name))?;
        let (join, join_keys) = read_join_options(variant, &algorithm, registry)?;
        let (pages, nothing) = (Pages::read(variant, registry)?, Geometries::default());
        let is_exact = (join.refiner.make)(&nothing, Predicate::Intersects, &nothing).is_exact();
        let usual_node_size = pages.as_ref().map_or(PackedTree::NODE_SIZE, |pages| {
            PagedLayer::entries_per_page(pages.page_bytes).min(IndexOptions::MAX_NODE_SIZE)
        });
        let node_size = count(variant, "node_size", IndexOptions::MAX_NODE_SIZE)?;
        let mut choice = Self {
            algorithm,
            join,
            join_keys,
            is_exact,
            threads: count(variant, "threads", 1024)?.unwrap_or_else(rayon::current_num_threads),
            index: *variant.get("index").parse(|name| registry.spatial_indexes.get(name))?,
            index_options: IndexOptions::with_node_size(node_size.unwrap_or(usual_node_size)),
            pages,
            settings: variant.settings(),
        };
        choice.resolve_settings();
        Ok(choice)
    }

    fn resolve_settings(&mut self) {
        let mut resolved: Vec<(&str, Json)> = vec![
            ("algorithm", self.algorithm.name.into()),
            ("partitioner", self.join.partitioner.as_deref().unwrap_or(AUTO).into()),
            ("metric", self.join.metric.name().into()),
            ("schedule", self.join.schedule.name().into()),
            ("refiner", self.join.refiner.name.into()),
            ("threads", self.threads.into()),
            ("index", self.index.name.into()),
            ("node_size", self.index_options.node_size.into()),
        ];
        resolved.extend(self.pages.as_ref().map(|pages| match &pages.backend {
            Backend::Real(backend) => ("backend", backend.name.into()),
            // A model has no page cache.
            Backend::Simulated(_) => ("cache", "cold".into()),
        }));
        self.settings.extend(resolved.into_iter().map(|(key, value)| (key.to_owned(), value)));
    }
}

/// Every value is checked, and those that the algorithm does not take are left at their defaults.
fn read_join_options(
    variant: &Variant,
    algorithm: &Strategy<RunJoin>,
    registry: &Registry,
) -> Result<(JoinOptions, Vec<&'static str>)> {
    let named = variant
        .get("partitioner")
        .unless(AUTO, |it| it.parse(|name| registry.partitioners.get(name)))?;
    let own = algorithm.parameters.iter().find(|parameter| parameter.name == "partitioner");
    let partitioner = own.and_then(|own| named.or(registry.partitioners.get(own.default).ok()));
    let parameters = partitioner.iter().flat_map(|it| it.parameters).chain(algorithm.parameters);
    let keys: Vec<&'static str> = parameters.map(|parameter| parameter.name).collect();
    let takes = |key: &str| keys.contains(&key);

    let mut options = registry.join_options();
    options.refiner = *variant.get("refiner").parse(|name| registry.refiners.get(name))?;
    options.partitioner = partitioner.map(|partitioner| partitioner.name.to_owned());
    options.tiles = count(variant, "tiles", MAX_PARTITION_TILES)?.filter(|_| takes("tiles"));
    options.partitions =
        count(variant, "partitions", MAX_PARTITION_TILES)?.filter(|_| takes("partitions"));
    let metric = variant.get("metric").parse(str::parse)?;
    let schedule = variant.get("schedule").parse(str::parse)?;
    if takes("metric") {
        options.metric = metric;
    }
    if takes("schedule") {
        options.schedule = schedule;
    }
    Ok((options, keys))
}

impl Pages {
    fn read(variant: &Variant, registry: &Registry) -> Result<Option<Self>> {
        let farm = FarmChoice::read_hardware(variant)?;
        let mut read = read_requests(variant, ReadOptions::default())?;
        read.device.cache = read_cache(variant)?;
        read.device.threads = 1;
        let page_size = variant.get("page_size");
        let page_bytes = page_size.bytes()?;
        PagedLayer::check_page_bytes(page_bytes).map_err(|error| page_size.locate(error))?;
        let cached_levels = variant.get("cached_levels").integer(0..=64)?;
        let decluster = *variant.get("decluster").parse(|name| registry.declusterings.get(name))?;
        let cluster = *variant.get("cluster").parse(|name| registry.clusterings.get(name))?;
        if variant.get("backend").is_text(MEMORY) {
            return Ok(None);
        }
        let (backend, fallback) = read_backend(variant.get("backend"), &farm, registry)?;
        let page_bytes = page_bytes as usize;
        Ok(Some(Self {
            backend,
            fallback,
            farm,
            read,
            page_bytes,
            cached_levels,
            decluster,
            cluster,
        }))
    }
}
