//! `kind = "ssdb"`: the benchmark of Cudre-Mauroux et al., "SS-DB: A Standard Science DBMS Benchmark".

mod answer;
mod columns;
mod cook;
mod database;
mod design;
mod exhibits;
mod group;
mod images;
mod measure;
mod needs;
mod oracle;
mod parameters;
mod queries;
mod sparse;
#[cfg(test)]
mod tests;
mod workload;

use std::{collections::HashMap, path::Path, sync::Arc};

use database::{Database, OBSERVATIONS, RAW};
use design::{Sketch, Tiled};
use images::Images;
use indexmap::IndexMap;
use measure::Trial;
use oracle::Oracle;
use parameters::Parameters;
use serde_json::Value as Json;
use tilelab_engine::{
    Error, Result,
    registry::{self, Parameter, Strategy},
};
use workload::{WORKLOADS, Workload};

use crate::{
    Registry,
    array::{self, Backend, Choice, Folders, Tap},
    experiment::{Experiment, Kind, Plan, Setup, key},
    results::{Exhibit, Measurement, Results},
    settings::{Setting, Variant},
};

pub const KIND: Strategy<Kind> = Strategy::new(
    "ssdb",
    "SS-DB: load, cook and group images, then ask nine queries, under any layout",
    Kind {
        keys: &["data", "parameters", "workloads", "directories"],
        columns: &[columns::ALL, crate::farm::COLUMNS],
        template: STUDY.make,
        open,
    },
)
.with_parameters(&SWEEP_KEYS);

pub const STUDY: Strategy<&str> = Strategy::new(
    "ssdb",
    "what vertical storage, compression, overlap and ten nodes are worth to SS-DB",
    include_str!("../../studies/ssdb.toml"),
)
.citing("Cudre-Mauroux et al., SS-DB: A Standard Science DBMS Benchmark");

const ONLY: Parameter =
    key("only", "", "the workloads that a variant runs, such as \"q2 q8\"; all if empty");

/// Those of array experiments, and one more.
const SWEEP_KEYS: [Parameter; array::SWEEP_KEYS.len() + 1] = array::sweep_keys_and(&[ONLY]);

struct Ssdb<'a> {
    registry: &'a Registry,
    seed: u64,
    images: Arc<Images>,
    parameters: Arc<Parameters>,
    workloads: Vec<(&'static str, Workload)>,
    variants: Vec<Variant>,
    choices: Vec<Choice>,
    /// What each variant runs.
    chosen: Vec<Vec<Workload>>,
    oracle: Oracle,
    databases: HashMap<String, Database>,
    folders: Folders,
}

fn open<'a>(setup: &Setup<'a, '_>) -> Result<Box<dyn Experiment + 'a>> {
    let Setup { registry, file, variants, seed } = *setup;
    let choices: Vec<Choice> =
        variants.iter().map(|variant| Choice::read(variant, registry)).collect::<Result<_>>()?;
    let images = Arc::new(Images::read(file, seed)?);
    let parameters = Arc::new(Parameters::read(file, &images, seed)?);
    let listed = file.optional("workloads", |list| list.each(|name| name.choice(&WORKLOADS)))?;
    let mut workloads = WORKLOADS.to_vec();
    workloads.retain(|(_, it)| listed.as_ref().is_none_or(|listed| listed.contains(it)));
    let chosen = variants.iter().zip(&choices);
    let chosen = chosen.map(|(variant, choice)| choose(variant.get(ONLY.name), choice, &workloads));
    Ok(Box::new(Ssdb {
        registry,
        seed,
        chosen: chosen.collect::<Result<_>>()?,
        oracle: Oracle::new(Arc::clone(&images), Arc::clone(&parameters)),
        images,
        parameters,
        workloads,
        variants: variants.to_vec(),
        choices,
        databases: HashMap::new(),
        folders: Folders::read(file)?,
    }))
}

/// The workloads that `only` leaves to a variant. Models of disks do not write, so they cannot load.
fn choose(
    only: &Setting,
    choice: &Choice,
    workloads: &[(&str, Workload)],
) -> Result<Vec<Workload>> {
    let names: Vec<&str> = only.text()?.split([' ', ',']).filter(|name| !name.is_empty()).collect();
    let known = || WORKLOADS.iter().map(|(name, _)| *name);
    if let Some(name) = names.iter().find(|&&name| known().all(|known| known != name)) {
        return Err(only.locate(registry::unknown("workload", name, known())));
    }
    let is_real = matches!(choice.backend, Backend::Real(_));
    let named = workloads.iter().filter(|(name, _)| names.is_empty() || names.contains(name));
    Ok(named.map(|(_, it)| *it).filter(|&it| is_real || it != Workload::Load).collect())
}

/// The index is part of it, because the observations are found through it.
fn database_key(choice: &Choice) -> String {
    format!("{} {}", array::store_key(choice), choice.layout.index)
}

impl Ssdb<'_> {
    fn sketch(&self, variant: usize) -> Result<Sketch> {
        let layout = &self.choices[variant].layout;
        Sketch::new(layout, &self.images, &self.parameters.training, self.registry)
    }

    /// Makes those of a variant's arrays that no other has made yet.
    fn complete(&self, database: &mut Database, variant: usize) -> Result<()> {
        let needed = self.chosen[variant].iter().map(|it| it.arrays_needed()).max().unwrap_or(0);
        while database.arrays.len() < needed {
            let tap = |array: usize| {
                Tap::open(
                    &database.arrays[array].store,
                    &database.tiled.index,
                    &self.choices[variant],
                )
            };
            let next = match database.arrays.len() {
                RAW => database.load(&*self.images.source)?,
                OBSERVATIONS => database.cook(&tap(RAW)?, &self.parameters.cooking)?.0,
                _ => database.group(&tap(OBSERVATIONS)?, &self.images, &self.parameters.motion)?,
            };
            database.arrays.push(next);
        }
        Ok(())
    }
}

impl Experiment for Ssdb<'_> {
    fn workloads(&self) -> Vec<(String, Json)> {
        let described = |&(name, _): &(&str, _)| (name.into(), self.parameters.resolved.clone());
        self.workloads.iter().map(described).collect()
    }

    fn resolved(&self) -> IndexMap<String, Json> {
        let parts = [
            ("data", self.images.resolved.clone()),
            ("parameters", self.parameters.resolved.clone()),
            ("workloads", self.workloads.iter().map(|(name, _)| *name).collect()),
            ("directories", self.folders.to_json()),
        ];
        parts.into_iter().map(|(key, value)| (key.to_owned(), value)).collect()
    }

    fn data_hash(&self) -> Result<String> {
        self.images.hash()
    }

    fn plan(&mut self, variant: usize) -> Result<Plan> {
        let (choice, chosen) = (&self.choices[variant], &self.chosen[variant]);
        let at = |key, error| self.variants[variant].blame(&[key], error);
        if chosen.is_empty() {
            return Err(Error::invalid("none of the workloads is left to it").with_help(
                "`only` chooses among `workloads`, and simulated back ends do not `load`",
            ));
        }
        let sketch = self.sketch(variant).map_err(|error| at("layout", error))?;
        choice.check_schemes(&sketch.image.tiles).map_err(|error| at("decluster", error))?;
        let (kept, passing) = needs::disk_bytes(&sketch, choice, &self.images, chosen);
        let is_left_out = |&number: &usize| !chosen.contains(&self.workloads[number].1);
        let mut plan = Plan {
            disk_bytes: vec![("passing".into(), passing)],
            store: Some(database_key(choice)),
            memory_bytes: needs::memory_bytes(
                &sketch,
                choice,
                &self.images,
                &self.parameters,
                chosen,
            ),
            left_out: (0..self.workloads.len()).filter(is_left_out).collect(),
            ..choice.plan(&self.folders)?
        };
        plan.disk_bytes.extend(self.folders.is_empty().then(|| (database_key(choice), kept)));
        Ok(plan)
    }

    fn build(&mut self, variant: usize, scratch: &Path) -> Result<()> {
        let (choice, key) = (&self.choices[variant], database_key(&self.choices[variant]));
        let mut database = match self.databases.remove(&key) {
            Some(database) => database,
            None => {
                let (sketch, data) =
                    (self.sketch(variant)?, (&*self.images, &*self.parameters.training));
                let tiled = Tiled::new(&sketch, choice, data, self.registry, self.seed)?;
                let directories = self.folders.with_room(sketch.raw_bytes, choice.farm.disks)?;
                Database::new(tiled, scratch, directories, &self.registry.codecs)
            }
        };
        let completed = self.complete(&mut database, variant);
        let disk_bytes = database.base_bytes(database.arrays.len());
        self.databases.insert(key, database);
        completed?;
        let Backend::Simulated(spec) = &choice.backend else { return Ok(()) };
        crate::farm::check_fits(spec, vec![disk_bytes; choice.farm.disks])
    }

    fn measure(&mut self, variant: usize, workload: usize, repeat: usize) -> Result<Measurement> {
        let (choice, workload) = (&self.choices[variant], self.workloads[workload].1);
        let (farm, pool) = (choice.simulated_farm(self.seed, repeat)?, choice.thread_pool()?);
        let (images, parameters) = (&*self.images, &*self.parameters);
        let database = &self.databases[&database_key(choice)];
        let trial = Trial { images, parameters, oracle: &self.oracle, database, choice, farm };
        pool.install(|| trial.measure(workload))
    }

    fn warnings(&self, variants: &[usize], scratch: &Path) -> Vec<String> {
        let choices: Vec<&Choice> =
            variants.iter().map(|&variant| &self.choices[variant]).collect();
        array::warnings(&choices, &self.folders.or_scratch(scratch), |choice| {
            Some(
                self.databases
                    .get(&database_key(choice))?
                    .arrays
                    .first()?
                    .store
                    .catalog()
                    .stored_bytes(),
            )
        })
    }

    fn exhibits(&mut self, results: &Results) -> Result<Vec<Exhibit>> {
        let mut exhibits = Vec::from_iter(exhibits::drill_down(results));
        exhibits.extend(exhibits::overlap(results, &self.choices));
        let ran = (0..self.choices.len()).find(|&it| results.variants[it].skipped.is_none());
        if let Some(variant) = ran {
            let design = self.sketch(variant)?.image;
            exhibits.push(exhibits::picture(&self.images, &self.parameters.cooking, &design)?);
        }
        exhibits.extend(crate::farm::figures(results));
        Ok(exhibits)
    }
}
