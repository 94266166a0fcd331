//! `[[workload]]`: the joins of an experiment.

use indexmap::IndexMap;
use serde_json::{Value as Json, json};
use tilelab_engine::{Result, predicate::Predicate};

use super::declustered::Query;
use crate::{join::Layers, settings::Setting};

pub struct Joins {
    pub layers: Layers,
    /// By name: the numbers of the two layers, the predicate, and the table as it was written.
    workloads: IndexMap<String, ([usize; 2], Predicate, Json)>,
}

impl Joins {
    pub fn read(file: &Setting, seed: u64) -> Result<Self> {
        let layers =
            file.require("layers", "a [layers.NAME] section with a path or a generator")?;
        let mut joins = Self { layers: Layers::read(layers, seed)?, workloads: IndexMap::new() };
        let tables = file
            .require("workload", "a [[workload]] section with a name, left, predicate and right")?;
        tables.each(|table| joins.read_workload(table))?;
        Ok(joins)
    }

    fn read_workload(&mut self, table: &Setting) -> Result<()> {
        table.allow(["name", "left", "predicate", "right"])?;
        let mut side = |key: &str| self.layers.find(table.require(key, "the name of a layer")?);
        let sides = [side("left")?, side("right")?];
        let written = table.require("predicate", "predicate = \"intersects\"")?;
        let predicate: Predicate = written.parse(str::parse)?;
        if predicate.can_hold_apart() {
            return Err(written.error(
                format!("`{predicate}` can hold for rows that share no partition"),
                "join for the pairs that meet, or use `tilelab join`",
            ));
        }
        self.layers.check_pair(sides[0], sides[1]).map_err(|error| written.locate(error))?;
        let name = table.require("name", "name = \"roads in parks\"")?;
        match self.workloads.insert(name.text()?.into(), (sides, predicate, table.to_json())) {
            Some(_) => Err(name.error("two workloads have this name", "rename one")),
            None => Ok(()),
        }
    }

    pub fn len(&self) -> usize {
        self.workloads.len()
    }

    pub fn query(&self, workload: usize) -> Query<'_> {
        let (sides, predicate, _) = self.workloads[workload];
        let [left, right] = sides.map(|side| self.layers.column(side));
        Query { left, predicate, right }
    }

    pub fn workloads(&self) -> Vec<(String, Json)> {
        self.workloads.iter().map(|(name, (.., table))| (name.clone(), table.clone())).collect()
    }

    pub fn resolved(&self) -> IndexMap<String, Json> {
        let workloads: Vec<_> = self.workloads.values().map(|(.., table)| table).collect();
        IndexMap::from([
            ("layers".into(), self.layers.resolved()),
            ("workload".into(), json!(workloads)),
        ])
    }
}
