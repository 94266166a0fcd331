//! `kind = "moving"`: updates, range queries under load, and joins with fences.
//!
//! Ray, "High Performance Spatial and Spatio-temporal Data Processing", 2015, chapters 6 and 7.

mod choice;
mod columns;
mod data;
mod duration;
mod exhibits;
mod feed;
mod fence_data;
mod fence_layer;
mod generators;
mod join;
mod measure;
mod oracle;
mod ranges;
mod workload;

use std::path::{Path, PathBuf};

use choice::{Choice, SWEEP_KEYS};
use data::Data;
pub use duration::parse_duration;
pub use fence_layer::{FenceLayer, LifespanColumns};
use indexmap::IndexMap;
pub use join::timed_join;
use serde_json::{Value as Json, json};
use tilelab_engine::{Error, Result, registry::Strategy, tracks::Fix};
use workload::{Task, Workload};

use crate::{
    experiment::{Experiment, Kind, Plan, Setup},
    results::{Exhibit, Measurement, Results},
    settings::Variant,
};

pub const KIND: Strategy<Kind> = Strategy::new(
    "moving",
    "updates, range queries under load and joins with fences, on moving objects",
    Kind {
        keys: &["data", "fences", "workload"],
        columns: &[columns::COLUMNS],
        template: include_str!("template.toml"),
        open,
    },
)
.with_parameters(SWEEP_KEYS);

pub const PASTIS_STUDY: Strategy<&str> = Strategy::new(
    "pastis",
    "PASTIS against its rivals, with its grids, intervals, tables and load balancers",
    include_str!("../../studies/pastis.toml"),
)
.citing("Ray, High Performance Spatial and Spatio-temporal Data Processing, 2015, chapter 6");

pub const PISTON_STUDY: Strategy<&str> = Strategy::new(
    "piston",
    "PISTON against nested loops, on fixed and evolving fences",
    include_str!("../../studies/piston.toml"),
)
.citing("Ray, High Performance Spatial and Spatio-temporal Data Processing, 2015, chapter 7");

struct MovingExperiment {
    data: Data,
    workloads: Vec<Workload>,
    variants: Vec<Variant>,
    choices: Vec<Choice>,
    scratch: PathBuf,
}

fn open<'a>(setup: &Setup<'a, '_>) -> Result<Box<dyn Experiment + 'a>> {
    let Setup { registry, file, variants, seed } = *setup;
    let data =
        Data::read(file.require("data", "a [data] section with a path or a generator")?, seed)?;
    let workloads = Workload::read_all(file, &data)?;
    let choices = variants.iter().map(|variant| Choice::read(variant, registry, &data, &workloads));
    Ok(Box::new(MovingExperiment {
        choices: choices.collect::<Result<_>>()?,
        data,
        workloads,
        variants: variants.to_vec(),
        scratch: PathBuf::new(),
    }))
}

impl MovingExperiment {
    /// Whether a workload is meant for a variant. Unless `only` says so, it is if the variant names
    /// what the workload measures, or if no variant does. Of variants that would run the same
    /// join, only the first does.
    fn is_meant(&self, variant: usize, workload: &Workload) -> bool {
        let names = |variant: &Variant| variant.given(workload.task.subject()).is_some();
        let repeats = |earlier: usize| {
            self.choices[earlier].only.is_none()
                && names(&self.variants[earlier]) == names(&self.variants[variant])
                && self.choices[earlier].join_settings() == self.choices[variant].join_settings()
        };
        match &self.choices[variant].only {
            Some(only) => only.contains(&workload.name),
            None if matches!(workload.task, Task::Join(_)) && (0..variant).any(repeats) => false,
            None => names(&self.variants[variant]) || !self.variants.iter().any(names),
        }
    }

    /// Why a variant's index cannot run a workload.
    fn obstacle(&self, variant: usize, workload: &Workload) -> Option<String> {
        let (Task::Range(ranges), index) = (&workload.task, &self.choices[variant].index) else {
            return None;
        };
        let kind = ranges.kinds.iter().find(|&&kind| !index.make.answers(kind))?;
        Some(format!("{} answers no {} queries", index.name, kind.name()))
    }
}

impl Experiment for MovingExperiment {
    fn workloads(&self) -> Vec<(String, Json)> {
        self.workloads.iter().map(|w| (w.name.clone(), w.resolved.clone())).collect()
    }

    fn resolved(&self) -> IndexMap<String, Json> {
        let workloads = self.workloads.iter().map(|workload| workload.resolved.clone()).collect();
        [("data".into(), self.data.resolved.clone()), ("workload".into(), workloads)].into()
    }

    fn data_hash(&self) -> Result<String> {
        Ok(self.data.hash.clone())
    }

    fn plan(&mut self, variant: usize) -> Result<Plan> {
        /// About what the largest of the indexes needs.
        const INDEX_BYTES_A_FIX: usize = 160;
        let runs = |w: &Workload| self.is_meant(variant, w) && self.obstacle(variant, w).is_none();
        if !self.workloads.iter().any(runs) {
            let meant = self.workloads.iter().filter(|workload| self.is_meant(variant, workload));
            let obstacle = meant.filter_map(|workload| self.obstacle(variant, workload)).next();
            return Err(Error::invalid(
                obstacle.unwrap_or("no workload measures what it sets".into()),
            )
            .with_help("add a workload for it, or name some with `only`"));
        }
        let streams = self.workloads.iter().any(|w| runs(w) && !matches!(w.task, Task::Join(_)));
        let bytes =
            data::TRACK_BYTES_A_FIX + usize::from(streams) * (size_of::<Fix>() + INDEX_BYTES_A_FIX);
        let options = &self.choices[variant].options;
        let files = usize::from(self.choices[variant].persists)
            + usize::from(options.disk_horizon_us.is_some());
        Ok(Plan {
            identity: json!([options.tick_us, options.look_ahead_us]),
            memory_bytes: (self.data.fixes * bytes) as u64,
            disk_bytes: vec![("fixes".into(), (self.data.fixes * files * size_of::<Fix>()) as u64)],
            left_out: (0..self.workloads.len()).filter(|&w| !runs(&self.workloads[w])).collect(),
            ..Plan::default()
        })
    }

    /// Filling an index is what is measured, so each measurement starts from nothing.
    fn build(&mut self, _: usize, scratch: &Path) -> Result<()> {
        self.scratch = scratch.into();
        Ok(())
    }

    fn measure(&mut self, variant: usize, workload: usize, _: usize) -> Result<Measurement> {
        let (data, choice) = (&self.data, &self.choices[variant]);
        match &self.workloads[workload].task {
            Task::Store => measure::store(data, choice, &self.scratch),
            Task::Update => measure::update(data, choice, &self.scratch),
            Task::Range(ranges) => measure::range(data, choice, ranges, &self.scratch),
            Task::Join(join) => measure::join(data, choice, join),
        }
    }

    fn warnings(&self, variants: &[usize], _: &Path) -> Vec<String> {
        let mut warnings: indexmap::IndexSet<_> = self.data.warnings.iter().cloned().collect();
        for workload in &self.workloads {
            if let Task::Join(join) = &workload.task {
                warnings.extend(join.fences.warnings.iter().cloned());
            }
            let meant = variants.iter().filter(|&&variant| self.is_meant(variant, workload));
            let obstacles = meant.filter_map(|&variant| self.obstacle(variant, workload));
            warnings.extend(obstacles.map(|why| format!("{why}, so it skips `{}`", workload.name)));
        }
        warnings.into_iter().collect()
    }

    fn exhibits(&mut self, results: &Results) -> Result<Vec<Exhibit>> {
        let mut all = exhibits::maps(&self.data, &self.workloads)?;
        all.extend(exhibits::laggards(results, &self.workloads));
        Ok(all)
    }
}
