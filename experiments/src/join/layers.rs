//! `[layers.NAME]`: the layers that workloads name.

use indexmap::{IndexMap, IndexSet};
use serde_json::Value as Json;
use tilelab_engine::{
    Result,
    geometry::Geometries,
    layer::{Layer, check_systems},
    registry::unknown,
};
use xxhash_rust::xxh3::xxh3_128;

use crate::{
    layer_data::{self, LayerSource},
    settings::Setting,
};

pub struct Layers {
    sources: IndexMap<String, LayerSource>,
    /// Those that a workload has named. Tasks refer to them by their place here.
    loaded: IndexMap<String, Layer>,
    pub warnings: IndexSet<String>,
}

impl Layers {
    pub fn read(tables: &Setting, seed: u64) -> Result<Self> {
        let all = tables.to_json();
        let is_table_of_tables = |all: &&serde_json::Map<String, Json>| {
            !all.is_empty() && all.values().all(Json::is_object)
        };
        let Some(all) = all.as_object().filter(is_table_of_tables) else {
            let help = "write a section such as [layers.roads], with a path or a generator";
            return Err(tables.error("`layers` must hold a table for each layer", help));
        };
        let mut sources = IndexMap::new();
        for table in all.keys().filter_map(|name| tables.get(name)) {
            let source = LayerSource::read(table, seed, &[])?.without_attributes();
            sources.insert(table.key().to_owned(), source);
        }
        Ok(Self { sources, loaded: IndexMap::new(), warnings: IndexSet::new() })
    }

    /// The number of the layer that a setting names, which is loaded the first time.
    pub fn find(&mut self, setting: &Setting) -> Result<usize> {
        let name = setting.text()?;
        if let Some(number) = self.loaded.get_index_of(name) {
            return Ok(number);
        }
        let source = self.sources.get(name).ok_or_else(|| {
            setting.locate(unknown("layer", name, self.sources.keys().map(String::as_str)))
        })?;
        let (layer, warnings) = source.load()?;
        self.warnings.extend(warnings.iter().map(|warning| format!("layer `{name}`: {warning}")));
        Ok(self.loaded.insert_full(name.to_owned(), layer).0)
    }

    /// Refuses two layers whose coordinates cannot be compared.
    pub fn check_pair(&mut self, left: usize, right: usize) -> Result<()> {
        self.warnings.extend(check_systems(&self.loaded[left], &self.loaded[right])?);
        Ok(())
    }

    pub fn column(&self, layer: usize) -> &Geometries {
        &self.loaded[layer].geometries
    }

    pub fn memory_bytes(&self) -> usize {
        self.loaded.values().map(|layer| layer.geometries.memory_bytes()).sum()
    }

    pub fn resolved(&self) -> Json {
        self.sources.iter().map(|(name, source)| (name.clone(), source.resolved())).collect()
    }

    pub fn hash(&self) -> String {
        let hashes: Vec<_> =
            self.loaded.iter().map(|(name, layer)| (name, layer_data::hash(layer))).collect();
        format!("{:032x}", xxh3_128(format!("{hashes:?}").as_bytes()))
    }
}
