//! What a run found: the contents of `results.json`. Statistics are derived from it, never stored.

mod agreement;
mod claims;
mod column;
mod csv;
mod latency;
mod ranking;
mod saved;
mod statistics;

use std::collections::BTreeMap;

pub use claims::Claim;
pub use column::{Column, Show};
use indexmap::IndexMap;
pub use latency::Latencies;
pub use ranking::{Ranking, Standing};
use serde::{Deserialize, Serialize};
use serde_json::{Number, Value as Json};
pub use statistics::Estimate;

/// The version of `results.json` and of saved points.
pub const FORMAT_VERSION: u32 = 1;

#[derive(Debug, Serialize)]
pub struct Results {
    pub format_version: u32,
    pub name: String,
    pub description: String,
    /// The experiment file with every default filled in.
    pub experiment: IndexMap<String, Json>,
    pub provenance: IndexMap<String, Json>,
    pub warnings: Vec<String>,
    pub columns: Vec<Column>,
    pub workloads: Vec<String>,
    pub variants: Vec<VariantRecord>,
    /// By variant, workload and repeat.
    #[serde(skip)]
    pub points: BTreeMap<(usize, usize, usize), Measurement>,
    #[serde(skip)]
    pub exhibits: Vec<Exhibit>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct VariantRecord {
    pub label: String,
    /// The value of each sweep key.
    pub settings: IndexMap<String, Json>,
    pub simulated: bool,
    pub lossy: bool,
    /// Why it did not run.
    pub skipped: Option<String>,
}

/// One run of one workload on one variant.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Measurement {
    /// The time to deliver all answers.
    pub seconds: f64,
    /// The first answer that was wrong or missing.
    pub failure: Option<String>,
    /// How the bytes were really read.
    pub backend_used: String,
    /// Values of the kind's columns. Those that do not apply are left out.
    pub metrics: IndexMap<String, Number>,
    pub latencies: Latencies,
    /// What the kind's own figures need, such as the load on each disk.
    pub details: IndexMap<String, Json>,
}

impl Measurement {
    /// Sets a column. A number that is not finite leaves it empty.
    pub fn set(&mut self, column: &str, value: impl Into<Json>) {
        if let Json::Number(number) = value.into() {
            self.metrics.insert(column.into(), number);
        }
    }

    /// Keeps the latencies, and sets `p50_us` and `p99_us`.
    pub fn set_latencies(&mut self, latencies: Latencies) {
        self.set("p50_us", latencies.quantile_us(0.5));
        self.set("p99_us", latencies.quantile_us(0.99));
        self.latencies = latencies;
    }

    /// The value of a column, `seconds` among them.
    pub fn get(&self, column: &str) -> Option<f64> {
        if column == "seconds" { Some(self.seconds) } else { self.metrics.get(column)?.as_f64() }
    }
}

/// Something that a kind or a study adds to the report.
#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
pub enum Exhibit {
    Figure(Figure),
    /// Also printed in the terminal, and kept in `results.json`.
    Table(Table),
}

#[derive(Clone, Debug, Serialize)]
pub struct Figure {
    /// The heading that it stands under, with others of its sort.
    pub section: String,
    pub title: String,
    pub caption: String,
    /// Made by [`Svg`](crate::report::Svg), which escapes all text.
    pub svg: String,
}

#[derive(Clone, Debug, Default, Serialize)]
pub struct Table {
    pub title: String,
    pub caption: String,
    pub header: Vec<String>,
    pub rows: Vec<Vec<String>>,
}

impl Results {
    /// The repeats of one workload on one variant.
    pub fn repeats(&self, variant: usize, workload: usize) -> impl Iterator<Item = &Measurement> {
        self.points
            .range((variant, workload, 0)..(variant, workload + 1, 0))
            .map(|(_, point)| point)
    }

    /// Whether a variant ran a workload, with every answer right.
    pub fn is_verified(&self, variant: usize, workload: usize) -> bool {
        let mut repeats = self.repeats(variant, workload).peekable();
        repeats.peek().is_some() && repeats.all(|point| point.failure.is_none())
    }

    /// A column's value in each repeat that has one.
    pub fn samples(&self, variant: usize, workload: usize, column: &str) -> Vec<f64> {
        self.repeats(variant, workload).filter_map(|point| point.get(column)).collect()
    }

    /// A column's mean over the repeats.
    pub fn mean(&self, variant: usize, workload: usize, column: &str) -> Option<f64> {
        let samples = self.samples(variant, workload, column);
        (!samples.is_empty()).then(|| samples.iter().sum::<f64>() / samples.len() as f64)
    }

    /// The name of a variant wherever it is shown, marked if it is lossy.
    pub fn label(&self, variant: usize) -> String {
        let VariantRecord { label, lossy, .. } = &self.variants[variant];
        if *lossy { format!("{label} (lossy)") } else { label.clone() }
    }

    /// A variant's value of a sweep key, as text.
    pub fn setting(&self, variant: usize, key: &str) -> String {
        let value = self.variants[variant].settings.get(key);
        value
            .map(|value| value.as_str().map_or(value.to_string(), String::from))
            .unwrap_or_default()
    }

    pub fn tables(&self) -> impl Iterator<Item = &Table> {
        self.exhibits.iter().filter_map(|exhibit| match exhibit {
            Exhibit::Table(table) => Some(table),
            Exhibit::Figure(_) => None,
        })
    }

    /// Each point's columns, as in `results.csv`.
    fn rows(&self) -> impl Iterator<Item = (IndexMap<&str, Json>, &Measurement)> {
        self.points.iter().map(|(&place, point)| (self.row(place, point), point))
    }

    fn row(
        &self,
        (variant, workload, repeat): (usize, usize, usize),
        point: &Measurement,
    ) -> IndexMap<&str, Json> {
        let record = &self.variants[variant];
        let mut row =
            IndexMap::from([("variant", variant.into()), ("label", record.label.as_str().into())]);
        row.extend(record.settings.iter().map(|(key, value)| (key.as_str(), value.clone())));
        row.extend([
            ("workload", self.workloads[workload].as_str().into()),
            ("repeat", repeat.into()),
            ("seconds", point.seconds.into()),
            ("verified", point.failure.is_none().into()),
            ("simulated", record.simulated.into()),
            ("lossy", record.lossy.into()),
            ("backend_used", point.backend_used.as_str().into()),
        ]);
        row.extend(
            self.columns
                .iter()
                .map(|column| (column.name, point.metrics.get(column.name).cloned().into())),
        );
        row
    }

    pub fn to_json(&self) -> Json {
        let rows = self.rows().map(|(row, point)| {
            let samples = [
                ("failure", point.failure.clone().into()),
                ("latencies_ns", serde_json::json!(point.latencies)),
            ];
            let details = point.details.iter().map(|(key, value)| (key.as_str(), value.clone()));
            row.into_iter().chain(samples).chain(details).collect::<Json>()
        });
        let mut json = serde_json::json!(self);
        json["tables"] = serde_json::json!(self.tables().collect::<Vec<_>>());
        json["rows"] = rows.collect();
        json
    }
}
