//! `[layer.NAME]` and `[[workload]]`: the joins of an experiment.

use indexmap::IndexMap;
use serde_json::{Value as Json, json};
use tilelab_engine::{
    Result,
    layer::{self, Layer},
    predicate::Predicate,
    registry::unknown,
};
use xxhash_rust::xxh3::xxh3_128;

use super::declustered::Query;
use crate::{
    layer_data::{self, LayerSource},
    settings::Setting,
};

pub struct Joins {
    layers: IndexMap<String, (LayerSource, Layer)>,
    /// By name: the places of the two layers, and the predicate.
    workloads: IndexMap<String, ([usize; 2], Predicate)>,
    pub warnings: Vec<String>,
}

impl Joins {
    pub fn read(file: &Setting, seed: u64) -> Result<Self> {
        let mut joins =
            Self { layers: IndexMap::new(), workloads: IndexMap::new(), warnings: Vec::new() };
        for table in
            file.require("layer", "a [layer.NAME] section with a path or a generator")?.entries()?
        {
            let source = LayerSource::read(table, seed, &[])?.without_attributes();
            let (layer, warnings) = source.load()?;
            joins.warnings.extend(warnings);
            joins.layers.insert(table.key().into(), (source, layer));
        }
        let tables = file
            .require("workload", "a [[workload]] section with a name, left, predicate and right")?;
        tables.each(|table| joins.read_workload(table))?;
        Ok(joins)
    }

    fn read_workload(&mut self, table: &Setting) -> Result<()> {
        table.allow(["name", "left", "predicate", "right"])?;
        let side = |key: &str| {
            table.require(key, "the name of a layer")?.parse(|name| {
                self.layers
                    .get_index_of(name)
                    .ok_or_else(|| unknown("layer", name, self.layers.keys().map(String::as_str)))
            })
        };
        let sides = [side("left")?, side("right")?];
        let written = table.require("predicate", "predicate = \"intersects\"")?;
        let predicate: Predicate = written.parse(str::parse)?;
        if predicate.can_hold_apart() {
            return Err(written.error(
                format!("`{predicate}` can hold for rows that share no partition"),
                "join for the pairs that meet, or use `tilelab join`",
            ));
        }
        let systems = layer::check_systems(&self.layers[sides[0]].1, &self.layers[sides[1]].1);
        self.warnings.extend(systems.map_err(|error| written.locate(error))?);
        let name = table.require("name", "name = \"roads in parks\"")?;
        match self.workloads.insert(name.text()?.into(), (sides, predicate)) {
            Some(_) => Err(name.error("two workloads have this name", "rename one")),
            None => Ok(()),
        }
    }

    pub fn len(&self) -> usize {
        self.workloads.len()
    }

    pub fn query(&self, workload: usize) -> Query<'_> {
        let (sides, predicate) = self.workloads[workload];
        let [left, right] = sides.map(|side| &self.layers[side].1.geometries);
        Query { left, predicate, right }
    }

    pub fn workloads(&self) -> Vec<(String, Json)> {
        let describe = |(name, (sides, predicate)): (&String, &([usize; 2], Predicate))| {
            let [left, right] = sides.map(|side| self.layers.get_index(side).map(|(name, _)| name));
            (
                name.clone(),
                json!({ "name": name, "left": left, "predicate": predicate.to_string(), "right": right }),
            )
        };
        self.workloads.iter().map(describe).collect()
    }

    pub fn resolved(&self) -> IndexMap<String, Json> {
        let layers =
            self.layers.iter().map(|(name, (source, _))| (name.clone(), source.resolved()));
        let workloads = self.workloads().into_iter().map(|(_, workload)| workload);
        IndexMap::from([
            ("layer".into(), layers.collect()),
            ("workload".into(), workloads.collect()),
        ])
    }

    pub fn hash(&self) -> String {
        let each: String = self
            .layers
            .iter()
            .map(|(name, (_, layer))| format!("{name} {} ", layer_data::hash(layer)))
            .collect();
        format!("{:032x}", xxh3_128(each.as_bytes()))
    }

    pub fn memory_bytes(&self) -> u64 {
        self.layers.values().map(|(_, layer)| layer.geometries.memory_bytes() as u64).sum()
    }
}
