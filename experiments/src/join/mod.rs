//! `kind = "join"`: joins of layers, and queries and updates on their spatial indexes.

mod choice;
mod columns;
mod distance;
mod duties;
mod figure;
mod layers;
mod lead;
mod oracle;
mod pages;
mod pairs;
mod queries;
mod updates;
mod warnings;
mod workload;

use std::{
    collections::{HashMap, hash_map::Entry},
    path::Path,
};

use choice::{Choice, SWEEP_KEYS};
pub use distance::distance_squared_to_outline;
use duties::Duty;
use indexmap::IndexMap;
pub use layers::Layers;
pub use oracle::Digest;
use pages::Stored;
use rayon::{ThreadPool, ThreadPoolBuilder};
use serde_json::{Value as Json, json};
use tilelab_engine::{
    Error, Result,
    geometry::{Geometries, Rect},
    predicate::{MakeRefiner, Predicate, refiners},
    registry::Strategy,
};
use workload::{Action, Task, Workload};

use crate::{
    array::{Backend, Folders},
    experiment::{Experiment, Kind, Plan, Setup},
    farm,
    results::{Exhibit, Measurement, Results},
};

pub const KIND: Strategy<Kind> = Strategy::new(
    "join",
    "spatial joins of layers, and queries and updates on spatial indexes, in memory or in pages",
    Kind {
        keys: &["layers", "workload", "directories"],
        columns: &[columns::ALL, farm::COLUMNS],
        template: include_str!("template.toml"),
        open,
    },
)
.with_parameters(SWEEP_KEYS);

pub const STUDY: Strategy<&str> = Strategy::new(
    "spinoja",
    "SPINOJA against other joins on eight queries, with plain and with prepared refinement",
    include_str!("../../studies/spinoja.toml"),
)
.citing("Ray's thesis, chapter 5");

struct JoinExperiment {
    seed: u64,
    layers: Layers,
    workloads: Vec<Workload>,
    choices: Vec<Choice>,
    duties: Vec<Result<Duty>>,
    folders: Folders,
    /// By the number of threads.
    pools: HashMap<usize, ThreadPool>,
    /// By the name of their layout, which variants that only read differently share.
    stored: HashMap<String, Stored>,
    /// The right answers, by workload and by whether they are exact.
    expected: HashMap<(usize, bool, bool), Vec<Digest>>,
}

/// What checks a refiner that is strict. It is the engine's own, so that no other vouches for itself.
fn strict_oracle(make: MakeRefiner) -> Result<Option<MakeRefiner>> {
    let nothing = Geometries::default();
    let is_strict = make(&nothing, Predicate::Intersects, &nothing).is_strict();
    Ok(is_strict.then_some(refiners().get("strict")?.make))
}

fn open<'a>(setup: &Setup<'a, '_>) -> Result<Box<dyn Experiment + 'a>> {
    let Setup { registry, file, variants, seed } = *setup;
    let choices: Vec<Choice> =
        variants.iter().map(|variant| Choice::read(variant, registry)).collect::<Result<_>>()?;
    let folders = Folders::read(file)?;
    let tables = file.require("workload", "a [[workload]] section with a predicate or a query")?;
    let sources = file.require("layers", "a [layers.NAME] section with a path or a generator")?;
    let mut layers = Layers::read(sources, seed)?;
    let workloads = workload::read_all(tables, &mut layers, seed)?;
    let duties = duties::assign(variants, &choices, &workloads)?;
    if duties.iter().all(|duty| duty.as_ref().is_ok_and(|duty| duty.workloads.is_empty())) {
        return Err(tables.error("no variant can run any workload", warnings::UPDATES_REMEDY));
    }
    Ok(Box::new(JoinExperiment {
        seed,
        layers,
        workloads,
        choices,
        duties,
        folders,
        pools: HashMap::new(),
        stored: HashMap::new(),
        expected: HashMap::new(),
    }))
}

impl JoinExperiment {
    fn tasks(&self, variant: usize) -> impl Iterator<Item = &Task> {
        let numbers = self.duties[variant].iter().flat_map(|duty| &duty.workloads);
        numbers.map(|&workload| &self.workloads[workload].task)
    }

    /// The layers that a variant lays out in pages.
    fn paged_layers(&self, variant: usize) -> Vec<usize> {
        let is_paged = self.choices[variant].pages.is_some();
        let layers = self.tasks(variant).filter_map(|task| match task {
            Task::Index { layer, .. } if is_paged => Some(*layer),
            _ => None,
        });
        layers.collect::<indexmap::IndexSet<_>>().into_iter().collect()
    }

    /// Queries like those on a layer, for a placement to learn from.
    fn training(&self, wanted: usize) -> Vec<Rect> {
        let samples = self.workloads.iter().filter_map(|workload| match &workload.task {
            Task::Index { layer, action: Action::Ask(queries) } if *layer == wanted => {
                Some(queries.second_draw.as_ref().unwrap_or(&queries.boxes))
            }
            _ => None,
        });
        samples.flatten().copied().collect()
    }

    /// A generous estimate, from the size of the layers that a task works on.
    fn working_bytes(&self, task: &Task) -> usize {
        let bytes = |layer: usize| self.layers.column(layer).memory_bytes();
        match *task {
            Task::Join { left, right, .. } => bytes(left) + bytes(right),
            Task::Index { layer, .. } => 160 * self.layers.column(layer).len(),
        }
    }
}

impl Experiment for JoinExperiment {
    fn workloads(&self) -> Vec<(String, Json)> {
        self.workloads.iter().map(|w| (w.name.clone(), w.resolved.clone())).collect()
    }

    fn resolved(&self) -> IndexMap<String, Json> {
        IndexMap::from([
            ("layers".into(), self.layers.resolved()),
            ("workload".into(), self.workloads.iter().map(|w| w.resolved.clone()).collect()),
            ("directories".into(), self.folders.to_json()),
        ])
    }

    fn data_hash(&self) -> Result<String> {
        Ok(self.layers.hash())
    }

    fn label(&self, variant: usize) -> Option<String> {
        self.duties[variant].as_ref().ok().map(|duty| duty.label.clone())
    }

    fn plan(&mut self, variant: usize) -> Result<Plan> {
        let duty = self.duties[variant].as_ref().map_err(Error::clone)?;
        let (choice, paged) = (&self.choices[variant], self.paged_layers(variant));
        let working = self.tasks(variant).map(|task| self.working_bytes(task)).max().unwrap_or(0);
        let mut plan = Plan {
            resolved: duty.settings.clone(),
            lossy: !choice.is_exact && duty.settings["refiner"] != "",
            memory_bytes: (self.layers.memory_bytes() + working) as u64,
            left_out: (0..self.workloads.len()).filter(|w| !duty.workloads.contains(w)).collect(),
            ..Plan::default()
        };
        if let Some(pages) = choice.pages.as_ref().filter(|_| !paged.is_empty()) {
            let spec = match &pages.backend {
                Backend::Simulated(spec) => Some(spec),
                Backend::Real(_) => None,
            };
            let learnt = pages.decluster.make.needs_queries().then(|| self.workloads());
            plan.simulated = spec.is_some();
            plan.identity = json!([spec, learnt, self.folders.to_json()]);
            for layer in paged {
                let bytes = pages::estimated_bytes(choice, pages, self.layers.column(layer));
                plan.disk_bytes.push((pages::layout_name(choice, pages, layer), bytes));
            }
        }
        Ok(plan)
    }

    fn build(&mut self, variant: usize, scratch: &Path) -> Result<()> {
        let choice = &self.choices[variant];
        if let Entry::Vacant(slot) = self.pools.entry(choice.threads) {
            slot.insert(ThreadPoolBuilder::new().num_threads(choice.threads).build().map_err(
                |cause| Error::invalid(format!("cannot start {} threads: {cause}", choice.threads)),
            )?);
        }
        let Some(pages) = &choice.pages else { return Ok(()) };
        for layer in self.paged_layers(variant) {
            let (name, column) =
                (pages::layout_name(choice, pages, layer), self.layers.column(layer));
            if !self.stored.contains_key(&name) {
                let bytes = pages::estimated_bytes(choice, pages, column);
                let folders = match pages.backend {
                    Backend::Real(_) if !self.folders.is_empty() => {
                        self.folders.with_room(bytes, pages.farm.disks)?
                    }
                    _ => vec![scratch.to_owned()],
                };
                let training = self.training(layer);
                let stored = Stored::write(choice, pages, column, &training, &folders, self.seed)?;
                self.stored.insert(name.clone(), stored);
            }
            self.stored[&name].check_fits(pages)?;
        }
        Ok(())
    }

    fn measure(&mut self, variant: usize, workload: usize, repeat: usize) -> Result<Measurement> {
        let (choice, task) = (&self.choices[variant], &self.workloads[workload].task);
        let (layers, pool) = (&self.layers, &self.pools[&choice.threads]);
        let is_bracketed = pairs::is_bracketed(choice, task);
        let is_exact = choice.is_exact || is_bracketed;
        let strict = strict_oracle(choice.join.refiner.make)?;
        let expected = (self.expected.entry((workload, is_exact, strict.is_some())))
            .or_insert_with(|| oracle::answers(task, layers, is_exact, strict));
        match task {
            &Task::Join { left, predicate, right } => {
                let sides = [left, right].map(|layer| layers.column(layer));
                let trial = pairs::Trial { choice, sides, predicate };
                pool.install(|| trial.measure(expected[0], is_bracketed, repeat == 0))
            }
            Task::Index { layer, action: Action::Ask(asked) } => {
                let Some(pages) = &choice.pages else {
                    return queries::measure(choice, layers.column(*layer), asked, expected);
                };
                let stored = &self.stored[&pages::layout_name(choice, pages, *layer)];
                let seed = farm::seed(self.seed, repeat);
                stored.measure(choice, pages, asked, expected, seed, repeat == 0)
            }
            Task::Index { layer, action: Action::Change(change) } => {
                updates::measure(choice, layers.column(*layer), change, expected, pool)
            }
        }
    }

    fn warnings(&self, variants: &[usize], scratch: &Path) -> Vec<String> {
        warnings::warnings(self, variants, &self.folders.or_scratch(scratch))
    }

    fn exhibits(&mut self, results: &Results) -> Result<Vec<Exhibit>> {
        let tables = lead::tables(results).into_iter().map(Exhibit::Table);
        Ok(tables.chain(figure::partitions(results)).chain(farm::figures(results)).collect())
    }
}
