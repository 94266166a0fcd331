//! `layout = "advised"`: the adviser's choice for a variant's device, cache and disks.

use std::{collections::HashMap, path::PathBuf};

use tilelab_engine::{Result, device::Cache};
use tilelab_layouts::Layout;

use super::{
    choice::{Backend, Choice},
    data::Data,
    workload::Workloads,
};
use crate::{
    Registry,
    advise::{self, Query, Situation},
    results::{Exhibit, Results, Table},
};

pub struct Adviser {
    common: Situation,
    /// Variants in one situation get one answer.
    given: HashMap<String, Layout>,
}

impl Adviser {
    pub fn new(scratch: Option<PathBuf>, seed: u64) -> Self {
        let scratch = scratch.unwrap_or(".".into());
        Self { common: Situation::new(scratch, seed), given: HashMap::new() }
    }

    /// It sees the training queries, never the measured ones unless there are no others.
    pub fn layout(
        &mut self,
        choice: &Choice,
        data: &Data,
        workloads: &Workloads,
        registry: &Registry,
    ) -> Result<Layout> {
        let (device, cache) = match &choice.backend {
            Backend::Simulated(farm) => (farm.devices.first().cloned(), Cache::Cold),
            Backend::Real(_) => (None, choice.read.device.cache),
        };
        let situation =
            Situation { device, cache, disks: choice.farm.disks, ..self.common.clone() };
        let key = format!("{situation:?}");
        if !self.given.contains_key(&key) {
            let queries: Vec<Query> =
                workloads.training_queries().into_iter().map(Query::new).collect();
            let advice =
                advise::advise(data.values("the adviser")?, &queries, &situation, registry)?;
            self.given.insert(key.clone(), registry.layout(&advice.best.layout)?);
        }
        Ok(self.given[&key].clone())
    }
}

/// What `advised` stood for in each variant that has it.
pub fn table(choices: &[Choice], results: &Results) -> Option<Exhibit> {
    let advised = choices
        .iter()
        .zip(&results.variants)
        .filter(|(choice, record)| choice.is_advised && record.skipped.is_none());
    let rows: Vec<_> = advised
        .map(|(choice, record)| vec![record.label.clone(), choice.layout.to_string()])
        .collect();
    let header = vec!["variant".into(), "layout".into()];
    (!rows.is_empty()).then(|| {
        Exhibit::Table(Table { title: "Advised layouts".into(), header, rows, ..Table::default() })
    })
}
