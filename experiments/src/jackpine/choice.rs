//! The sweep keys of Jackpine, and one variant's values for them.

use tilelab_engine::{
    Result,
    registry::{Parameter, Strategy},
};
use tilelab_indexes::{
    join::{JoinOptions, RunJoin},
    spatial::{IndexOptions, MakeSpatialIndex},
};

use crate::{Registry, experiment::key, postgis::Server, settings::Variant};

const KEPT_INDEX: &str = "kept-index";

pub const SWEEP_KEYS: &[Parameter] = &[
    key("index", "str", "the spatial index that is kept on every table"),
    key("node_size", "16", "the most entries of its nodes"),
    key("join", KEPT_INDEX, "kept-index, or a join algorithm, which builds on the clock"),
    key("refiner", "prepared", "what decides the pairs that the boxes let through"),
    key("threads", "auto", "threads, or PostGIS's processes, for a query; auto is one per core"),
    key("postgis", "", "a server's URL, or env:NAME; PostGIS then answers in place of the engine"),
];

pub struct Choice {
    pub index: Strategy<MakeSpatialIndex>,
    pub index_options: IndexOptions,
    /// `None` searches the kept index of one table for each row of the other.
    pub join: Option<Strategy<RunJoin>>,
    /// With the refiner.
    pub join_options: JoinOptions,
    pub threads: usize,
    pub postgis: Option<Result<Server>>,
}

impl Choice {
    pub fn read(variant: &Variant, registry: &Registry) -> Result<Self> {
        let mut join_options = registry.join_options();
        join_options.refiner = *variant.get("refiner").parse(|name| registry.refiners.get(name))?;
        let threads = variant.get("threads").unless("auto", |count| count.integer(1..=1024))?;
        Ok(Self {
            index: *variant.get("index").parse(|name| registry.spatial_indexes.get(name))?,
            index_options: IndexOptions::with_node_size(
                variant.get("node_size").integer(2..=4096)?,
            ),
            join: variant
                .get("join")
                .unless(KEPT_INDEX, |it| it.parse(|name| registry.joins.get(name).copied()))?,
            join_options,
            threads: threads.unwrap_or_else(rayon::current_num_threads),
            postgis: variant.get("postgis").unless("", Server::read)?,
        })
    }
}
