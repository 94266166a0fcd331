//! The sweep keys, and one variant's values for them.

use tilelab_engine::{
    Result,
    registry::{self, Parameter, Strategy},
};
use tilelab_indexes::{
    join::RunJoin,
    spatial::{IndexOptions, MakeSpatialIndex},
};

use super::{data::Data, query::Query};
use crate::{
    Registry,
    array::{self, Backend},
    experiment::key,
    postgis::Server,
    settings::Variant,
};

const KEPT_INDEX: &str = "kept-index";

const OWN_KEYS: [Parameter; 4] = [
    key("index", "str", "the spatial index of the points, the polygons and the graph"),
    key("node_size", "16", "the most entries of one of its nodes"),
    key("join", KEPT_INDEX, "for Q10: probes of the points' index, or any join"),
    key("postgis", "", "the URL of a PostGIS server that answers in tilelab's place, or env:NAME"),
];

/// Those of array experiments, which apply to the raster, and its own.
pub const SWEEP_KEYS: [Parameter; array::SWEEP_KEYS.len() + OWN_KEYS.len()] =
    array::sweep_keys_and(&OWN_KEYS);

pub struct Choice {
    pub raster: array::Choice,
    pub index: Strategy<MakeSpatialIndex>,
    pub index_options: IndexOptions,
    /// `None` probes the index that the load built.
    pub join: Option<Strategy<RunJoin>>,
    /// An error here only skips the variant.
    pub server: Option<Result<Server>>,
}

impl Choice {
    pub fn read(variant: &Variant, registry: &Registry) -> Result<Self> {
        let join = variant.get("join").parse(|name| match registry.joins.get(name) {
            Ok(join) => Ok(Some(*join)),
            Err(_) if name.eq_ignore_ascii_case(KEPT_INDEX) => Ok(None),
            Err(_) => {
                let joins = registry.joins.iter().map(|join| join.name);
                Err(registry::unknown("join", name, joins.chain([KEPT_INDEX])))
            }
        })?;
        Ok(Self {
            raster: array::Choice::read(variant, registry)?,
            index: *variant.get("index").parse(|name| registry.spatial_indexes.get(name))?,
            index_options: IndexOptions::with_node_size(
                variant.get("node_size").integer(2..=4096)?,
            ),
            join,
            server: variant.get("postgis").unless("", Server::read)?,
        })
    }

    /// The same for variants that can share their indexes.
    pub fn index_key(&self) -> String {
        format!("{} {}", self.index.name, self.index_options.node_size)
    }

    pub fn runs(&self, query: Query, data: &Data) -> bool {
        let can_answer = match (&self.server, &self.raster.backend) {
            // A load without the raster is not the others' load.
            (Some(_), _) if query == Query::Load => data.raster.is_none(),
            (Some(_), _) => !query.reads_raster(),
            // Models of disks do not write, and the layers are in memory.
            (None, Backend::Simulated(_)) => query.reads_raster() && !query.stores(),
            (None, Backend::Real(_)) => true,
        };
        can_answer && data.lack(query).is_none()
    }
}
