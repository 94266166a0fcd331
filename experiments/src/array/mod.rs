//! `kind = "array"`: box queries on one array, under different layouts, placements and back ends.

mod advised;
mod choice;
pub mod columns;
mod data;
pub mod drawing;
mod folders;
mod oracle;
mod real;
mod simulated;
mod stores;
mod tap;
mod warnings;
mod workload;

use std::{collections::HashSet, path::Path};

pub use choice::{
    Backend, CACHE, Choice, SWEEP_KEYS, read_backend, read_cache, read_requests, sweep_keys_and,
};
use data::Data;
pub use folders::Folders;
use indexmap::IndexMap;
use oracle::Oracle;
use serde_json::{Value as Json, json};
use stores::Stores;
pub use stores::store_key;
pub use tap::Tap;
use tilelab_engine::{Result, codec::Loss, registry::Strategy};
pub use warnings::{about_real_disks, unoptimised, warnings};
use workload::Workloads;
pub use workload::{check_total_count, random_boxes, read_query_file};

use crate::{
    Registry,
    experiment::{Experiment, Kind, Plan, Setup},
    farm,
    results::{Exhibit, Figure, Measurement, Results},
    settings::{Setting, Variant},
    units,
};

pub const KIND: Strategy<Kind> = Strategy::new(
    "array",
    "box queries on one array, under different layouts, placements and back ends",
    Kind {
        keys: &["data", "workload", "directories"],
        columns: &[columns::ALL, farm::COLUMNS],
        template: include_str!("template.toml"),
        open,
    },
)
.with_parameters(SWEEP_KEYS);

/// The report draws at most this many tilings.
const MAX_DRAWINGS: usize = 24;

struct ArrayExperiment<'a> {
    registry: &'a Registry,
    seed: u64,
    data: Data,
    workloads: Workloads,
    variants: Vec<Variant>,
    choices: Vec<Choice>,
    stores: Stores<'a>,
    oracle: Oracle,
    adviser: advised::Adviser,
    /// The variants and workloads that this process has run.
    warmed: HashSet<(usize, usize)>,
}

fn open<'a>(setup: &Setup<'a, '_>) -> Result<Box<dyn Experiment + 'a>> {
    let Setup { registry, file, variants, seed } = *setup;
    let choices =
        variants.iter().map(|variant| Choice::read(variant, registry)).collect::<Result<_>>()?;
    let data = Data::read(
        file.require("data", "a [data] section with a path or a generator")?,
        registry,
        seed,
    )?;
    let tables =
        file.require("workload", "a [[workload]] section with a name and a shape or a file")?;
    let workloads = Workloads::read(tables, &data.schema, seed)?;
    Ok(Box::new(ArrayExperiment {
        registry,
        seed,
        data,
        workloads,
        variants: variants.to_vec(),
        choices,
        stores: Stores::new(registry, Folders::read(file)?, seed),
        oracle: Oracle::default(),
        adviser: advised::Adviser::new(file.optional("scratch", Setting::path)?, seed),
        warmed: HashSet::new(),
    }))
}

impl Experiment for ArrayExperiment<'_> {
    fn workloads(&self) -> Vec<(String, Json)> {
        self.workloads
            .measured
            .iter()
            .map(|workload| (workload.name.clone(), workload.resolved.clone()))
            .collect()
    }

    fn resolved(&self) -> IndexMap<String, Json> {
        let workloads = self.workloads.all().map(|workload| workload.resolved.clone()).collect();
        let parts = [
            ("data", self.data.resolved.clone()),
            ("workload", workloads),
            ("directories", self.stores.folders.to_json()),
        ];
        parts.into_iter().map(|(key, value)| (key.to_owned(), value)).collect()
    }

    fn data_hash(&self) -> Result<String> {
        self.data.hash()
    }

    fn plan(&mut self, variant: usize) -> Result<Plan> {
        if self.choices[variant].is_advised {
            self.choices[variant].layout = self.adviser.layout(
                &self.choices[variant],
                &self.data,
                &self.workloads,
                self.registry,
            )?;
        }
        let (choice, settings) = (&self.choices[variant], &self.variants[variant]);
        let at = |key: &'static str| move |error| settings.blame(&[key], error);
        let tiled =
            self.stores.tile(&choice.layout, &self.data, &self.workloads).map_err(at("layout"))?;
        choice.check_schemes(&tiled.design.tiles).map_err(at("decluster"))?;
        if let Backend::Real(_) = choice.backend {
            self.data.values("a real back end").map_err(at("backend"))?;
        }
        let mut plan = Plan {
            lossy: tiled.loss != Loss::Exact,
            memory_bytes: tiled.memory_bytes(),
            store: Some(store_key(choice)),
            ..choice.plan(&self.stores.folders)?
        };
        if !plan.simulated {
            plan.disk_bytes = self.stores.disk_bytes(choice, &tiled);
            plan.memory_bytes += real::memory_bytes(choice, &self.data.schema, &self.workloads)?;
        } else if tiled.sizes_depend_on_values {
            self.data.values("the sizes of compressed tiles").map_err(at("layout"))?;
        }
        let sample = choice.decluster.make.needs_queries().then(|| self.workloads.training_hash());
        plan.identity = json!([tiled.design.layout, tiled.hash, plan.identity, sample]);
        Ok(plan)
    }

    fn build(&mut self, variant: usize, scratch: &Path) -> Result<()> {
        self.stores.build(&self.choices[variant], &self.data, &self.workloads, scratch)
    }

    fn measure(&mut self, variant: usize, workload: usize, repeat: usize) -> Result<Measurement> {
        let (choice, is_first) = (&self.choices[variant], self.warmed.insert((variant, workload)));
        let (built, workload) = (self.stores.built(choice), &self.workloads.measured[workload]);
        match &choice.backend {
            Backend::Simulated(farm) => {
                simulated::measure(choice, farm, &built, workload, self.seed, repeat)
            }
            Backend::Real(_) => {
                let source = self.data.values("a real back end")?;
                let checker =
                    self.oracle.checker(source, workload, built.tiled, &self.registry.codecs)?;
                real::measure(choice, &built, workload, checker, is_first)
            }
        }
    }

    fn warnings(&self, variants: &[usize], scratch: &Path) -> Vec<String> {
        let choices: Vec<&Choice> =
            variants.iter().map(|&variant| &self.choices[variant]).collect();
        let folders = self.stores.folders.or_scratch(scratch);
        let mut warnings = warnings(&choices, &folders, |choice| self.stores.stored_bytes(choice));
        let fits =
            |choice: &&Choice| warnings::fits_in_drives(choice, self.stores.stored_bytes(choice));
        if choices.iter().any(fits) {
            warnings.push("a store fits in the simulated drives' own caches, which are kept from query to query, so reading too much costs little: use a larger array, such as a `shape` with no values".into());
        }
        if self.workloads.trains_on_measured()
            && choices
                .iter()
                .any(|choice| choice.is_advised || choice.decluster.make.needs_queries())
        {
            warnings.push("a placement or the adviser learnt from the queries that it is measured on, which flatters it: add a workload with training = true".into());
        }
        for workload in &self.workloads.measured {
            let learns = |choice: &&Choice| {
                format!("{} ", choice.layout.tiling)
                    .contains(&format!(" workload {} ", workload.name))
            };
            if choices.iter().any(learns) {
                warnings.push(format!("a tiling was fitted to the very queries of `{}`, which flatters it there: name a workload with training = true", workload.name));
            }
        }
        warnings
    }

    fn exhibits(&mut self, results: &Results) -> Result<Vec<Exhibit>> {
        let queries: Vec<_> = self
            .workloads
            .measured
            .iter()
            .map(|workload| (workload.name.as_str(), &workload.queries[..]))
            .collect();
        let mut drawn = HashSet::new();
        let mut exhibits = Vec::from_iter(advised::table(&self.choices, results));
        for (choice, (variant, record)) in
            self.choices.iter().zip(self.variants.iter().zip(&results.variants))
        {
            let tiling = choice.layout.tiling.to_string();
            if record.skipped.is_some()
                || drawn.len() == MAX_DRAWINGS
                || !drawn.insert(tiling.clone())
            {
                continue;
            }
            let tiled = self.stores.tile(&choice.layout, &self.data, &self.workloads)?;
            let title = variant.name_of("layout").unwrap_or(&tiling).to_owned();
            let svg = drawing::draw(
                &title,
                &tiled.design.tiles,
                tiled.index.as_ref(),
                &self.data.schema.axis_names,
                &queries,
            );
            let caption =
                format!("{tiling}: {}.", units::counted(tiled.design.tiles.len(), "tile"));
            exhibits.push(Exhibit::Figure(Figure {
                section: "Tilings, with some of the queries".into(),
                title,
                caption,
                svg,
            }));
        }
        exhibits.extend(farm::figures(results));
        Ok(exhibits)
    }
}
