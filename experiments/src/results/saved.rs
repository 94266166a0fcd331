//! Reading `results.json` back.

use std::{fs, path::Path};

use indexmap::IndexMap;
use serde::Deserialize;
use serde_json::Value as Json;
use tilelab_engine::{Error, IoContext, Result};

use super::{FORMAT_VERSION, Latencies, Measurement, Results, VariantRecord};
use crate::Registry;

#[derive(Deserialize)]
struct Saved {
    name: String,
    description: String,
    experiment: IndexMap<String, Json>,
    provenance: IndexMap<String, Json>,
    warnings: Vec<String>,
    workloads: Vec<String>,
    variants: Vec<VariantRecord>,
    rows: Vec<Row>,
}

#[derive(Deserialize)]
struct Row {
    variant: usize,
    workload: String,
    repeat: usize,
    seconds: f64,
    backend_used: String,
    failure: Option<String>,
    latencies_ns: Latencies,
    #[serde(flatten)]
    others: IndexMap<String, Json>,
}

/// What a row repeats of its variant, or derives from its failure.
const DERIVED: [&str; 4] = ["label", "verified", "simulated", "lossy"];

impl Results {
    /// The results of a folder, without its tables and figures.
    pub fn load(folder: &Path, registry: &Registry) -> Result<Self> {
        let path = folder.join("results.json");
        let bytes = fs::read(&path).doing("read", &path).map_err(|error| {
            error.with_help(
                "name the result folder of a finished run; `tilelab run` resumes one that stopped",
            )
        })?;
        Self::parse(&bytes, registry).map_err(|error| error.within(path.display()))
    }

    fn parse(bytes: &[u8], registry: &Registry) -> Result<Self> {
        let damaged = |cause: &dyn std::fmt::Display| {
            Error::damaged(format!("these are not the results of a run: {cause}")).with_help(
                "the command that made the folder writes them again from its saved points",
            )
        };
        let json: Json = serde_json::from_slice(bytes).map_err(|cause| damaged(&cause))?;
        if let Some(version) =
            json["format_version"].as_u64().filter(|&v| v > FORMAT_VERSION.into())
        {
            return Err(Error::invalid(format!(
                "results of format {version} are newer than this program"
            ))
            .with_help("use the release that wrote them"));
        }
        let saved = Saved::deserialize(json).map_err(|cause| damaged(&cause))?;
        let kind = saved.experiment.get("kind").and_then(Json::as_str).unwrap_or_default();
        let has_keys_of_first =
            |variant: &VariantRecord| variant.settings.keys().eq(saved.variants[0].settings.keys());
        if saved.variants.is_empty()
            || saved.workloads.is_empty()
            || !saved.variants.iter().all(has_keys_of_first)
        {
            return Err(damaged(&"they lack workloads, or variants with the same keys"));
        }
        let mut results = Self {
            format_version: FORMAT_VERSION,
            columns: registry.kinds.get(kind)?.make.columns.concat(),
            name: saved.name,
            description: saved.description,
            experiment: saved.experiment,
            provenance: saved.provenance,
            warnings: saved.warnings,
            workloads: saved.workloads,
            variants: saved.variants,
            points: Default::default(),
            exhibits: Vec::new(),
        };
        for (number, row) in saved.rows.into_iter().enumerate() {
            let workload = results.workloads.iter().position(|name| *name == row.workload);
            let Some(workload) = workload.filter(|_| row.variant < results.variants.len()) else {
                return Err(damaged(&format!("row {number} has an unknown variant or workload")));
            };
            let place = (row.variant, workload, row.repeat);
            let point = results.measurement(row);
            results.points.insert(place, point);
        }
        Ok(results)
    }

    fn measurement(&self, row: Row) -> Measurement {
        let Row { seconds, backend_used, failure, latencies_ns: latencies, .. } = row;
        let mut point =
            Measurement { seconds, failure, backend_used, latencies, ..Measurement::default() };
        for (key, value) in row.others {
            if self.columns.iter().any(|column| column.name == key) {
                point.set(&key, value);
            } else if !self.variants[row.variant].settings.contains_key(&key)
                && !DERIVED.contains(&&*key)
            {
                point.details.insert(key, value);
            }
        }
        point
    }
}
