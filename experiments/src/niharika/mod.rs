//! `kind = "niharika"`: a spatial join declustered over a cluster, simulated or of PostGIS servers.

mod choice;
mod columns;
mod declustered;
mod figures;
mod joins;
mod servers;
mod simulated;
mod sql;

use std::{
    collections::{HashMap, HashSet, hash_map::Entry},
    path::Path,
};

use indexmap::IndexMap;
use rand::RngExt;
use serde_json::{Value as Json, json};
use tilelab_engine::{
    Error, Result,
    registry::Strategy,
    schedule::{Coordinator, ScheduleInput, WorkerNode},
};

use self::{
    choice::{Choice, SWEEP_KEYS},
    declustered::Declustered,
    joins::Joins,
    servers::Servers,
    sql::Tables,
};
use crate::{
    Registry,
    experiment::{Experiment, Kind, Plan, Setup, random},
    join::Digest,
    postgis::Server,
    results::{Exhibit, Measurement, Results},
};

const CITATION: &str =
    "Ray, High Performance Spatial and Spatio-temporal Data Processing, 2015, chapter 4";

pub const STUDY: Strategy<&str> = Strategy::new(
    "niharika",
    "six schedulers on up to 128 simulated cores of unequal nodes, in and out of memory",
    include_str!("../../studies/niharika.toml"),
)
.citing(CITATION);

pub const KIND: Strategy<Kind> = Strategy::new(
    "niharika",
    "a spatial join scheduled over simulated nodes or PostGIS servers",
    Kind {
        keys: &["layers", "workload", "workers"],
        columns: &[columns::ALL],
        template: STUDY.make,
        open,
    },
)
.citing(CITATION)
.with_parameters(SWEEP_KEYS);

/// A workload and a number of partitions.
type Cut = (usize, usize);

struct Niharika<'a> {
    registry: &'a Registry,
    seed: u64,
    joins: Joins,
    workers: Result<Vec<Server>>,
    choices: Vec<Choice>,
    declustered: HashMap<Cut, Declustered>,
    times: HashMap<Cut, Vec<f64>>,
    local_pairs: HashMap<usize, Digest>,
    /// By the name of their store, with each worker's capacity.
    servers: HashMap<String, (Servers, Vec<f64>)>,
    warmed: HashSet<(usize, usize)>,
}

fn open<'a>(setup: &Setup<'a, '_>) -> Result<Box<dyn Experiment + 'a>> {
    let lists = setup.file.optional("workers", |workers| workers.each(Server::read_all))?;
    let workers =
        lists.into_iter().flatten().collect::<Result<Vec<_>>>().map(|lists| lists.concat());
    let count = workers.as_ref().map_or(1, Vec::len);
    let choices = setup.variants.iter().map(|variant| Choice::read(variant, count, setup.registry));
    let (declustered, times, local_pairs, servers, warmed) = Default::default();
    Ok(Box::new(Niharika {
        registry: setup.registry,
        seed: setup.seed,
        choices: choices.collect::<Result<_>>()?,
        joins: Joins::read(setup.file, setup.seed)?,
        workers,
        declustered,
        times,
        local_pairs,
        servers,
        warmed,
    }))
}

/// Variants whose nodes all hold everything share their tables.
fn store_name(choice: &Choice) -> String {
    let probe = ScheduleInput::new(vec![WorkerNode::new(1, 1.0)], Vec::new());
    let placement = (choice.scheduler.make)(&probe)
        .holdings()
        .map(|_| (choice.scheduler.name, choice.extra_copies));
    format!("{} workers, {} partitions, {placement:?}", choice.nodes, choice.partitions)
}

impl Niharika<'_> {
    /// What a scheduler is told: capacities, and costs that are off by the variant's error.
    fn input(
        &self,
        choice: &Choice,
        capacities: &[f64],
        costs: impl Iterator<Item = f64>,
    ) -> ScheduleInput {
        let mut random = random(self.seed, "profile");
        let profile =
            costs.map(|cost| cost * (1.0 + choice.profile_error * random.random_range(-1.0..=1.0)));
        let nodes = capacities.iter().map(|&capacity| WorkerNode::new(choice.cores, capacity));
        let mut input = ScheduleInput::new(nodes.collect(), profile.collect());
        (input.batch, input.extra_copies) = (choice.batch, choice.extra_copies);
        input
    }

    /// A new query on the variant's servers.
    fn on_servers<T>(
        &mut self,
        variant: usize,
        workload: usize,
        act: impl FnOnce(&mut Servers, Tables<'_>, Coordinator) -> Result<T>,
    ) -> Result<T> {
        let choice = &self.choices[variant];
        let (data, store) = (&self.declustered[&(workload, choice.partitions)], store_name(choice));
        let costs = (0..data.work.len()).map(|partition| simulated::counted(data, partition));
        let coordinator = Coordinator::new(
            choice.scheduler.make,
            &self.input(choice, &self.servers[&store].1, costs),
        )?;
        let (servers, _) = self.servers.get_mut(&store).expect("the variant was built");
        act(servers, Tables { query: self.joins.query(workload), data, workload }, coordinator)
    }
}

impl Experiment for Niharika<'_> {
    fn workloads(&self) -> Vec<(String, Json)> {
        self.joins.workloads()
    }

    fn resolved(&self) -> IndexMap<String, Json> {
        let mut resolved = self.joins.resolved();
        resolved
            .insert("workers".into(), self.workers.iter().flatten().map(Server::name).collect());
        resolved
    }

    fn data_hash(&self) -> Result<String> {
        Ok(self.joins.layers.hash())
    }

    fn plan(&mut self, variant: usize) -> Result<Plan> {
        let choice = &self.choices[variant];
        let mut plan = Plan {
            simulated: choice.model.is_some(),
            memory_bytes: 2 * self.joins.layers.memory_bytes() as u64,
            ..Plan::default()
        };
        if let Some(model) = &choice.model {
            model.spec.validate()?;
        } else {
            let workers = self.workers.as_ref().map_err(Error::clone)?;
            if workers.is_empty() || choice.nodes > workers.len() {
                return Err(Error::invalid(format!(
                    "the file names {} workers, which is too few",
                    workers.len()
                ))
                .with_help("add workers = [\"postgresql://…\", …], with a URL for each node"));
            }
            if let Some(key) = &choice.model_key {
                let help =
                    "leave it out, or give it to a [[variant]] with executor = \"simulated\"";
                return Err(key.error(format!("`{}` describes simulated nodes", key.key()), help));
            }
            plan.identity = workers.iter().map(Server::name).collect();
            plan.store = Some(store_name(choice));
        }
        plan.resolved
            .insert("executor".into(), json!(if plan.simulated { "simulated" } else { "postgis" }));
        let counts =
            [("nodes", choice.nodes), ("cores", choice.cores), ("partitions", choice.partitions)];
        plan.resolved.extend(counts.map(|(key, count)| (key.to_owned(), json!(count))));
        Ok(plan)
    }

    fn build(&mut self, variant: usize, _scratch: &Path) -> Result<()> {
        let choice = self.choices[variant].clone();
        if let (None, Entry::Vacant(place)) =
            (&choice.model, self.servers.entry(store_name(&choice)))
        {
            let servers =
                Servers::open(&self.workers.as_ref().map_err(Error::clone)?[..choice.nodes])?;
            let capacities = servers.capacities()?;
            place.insert((servers, capacities));
        }
        for workload in 0..self.joins.len() {
            let (query, cut) = (self.joins.query(workload), (workload, choice.partitions));
            if let Entry::Vacant(place) = self.declustered.entry(cut) {
                place.insert(Declustered::new(
                    query,
                    self.registry.partitioners.get("niharika")?.make,
                    choice.partitions,
                )?);
            }
            if let Entry::Vacant(place) = self.local_pairs.entry(workload) {
                place.insert(query.local_pairs()?);
            }
            match (&choice.model, self.times.entry(cut)) {
                (Some(model), Entry::Vacant(place)) if model.is_timed => {
                    place.insert(self.declustered[&cut].time(query)?);
                }
                (Some(_), _) => {}
                (None, _) => self.on_servers(variant, workload, |servers, tables, plan| {
                    servers.load(tables, &plan)
                })?,
            }
        }
        Ok(())
    }

    fn measure(&mut self, variant: usize, workload: usize, repeat: usize) -> Result<Measurement> {
        let choice = &self.choices[variant];
        let (mut point, pairs) = if let Some(model) = &choice.model {
            let (query, cut) = (self.joins.query(workload), (workload, choice.partitions));
            let (data, times) =
                (&self.declustered[&cut], self.times.get(&cut).filter(|_| model.is_timed));
            let costs = simulated::costs(query, data, model, times.map(Vec::as_slice));
            let input =
                self.input(choice, &model.spec.speeds, costs.iter().map(|cost| cost.seconds));
            simulated::measure((choice, model), &input, (data, &costs), (self.seed, repeat))?
        } else {
            if self.warmed.insert((variant, workload)) {
                self.on_servers(variant, workload, |servers, tables, plan| {
                    servers.run(tables, plan, false)
                })?;
            }
            self.on_servers(variant, workload, |servers, tables, plan| {
                servers.run(tables, plan, repeat == 0)
            })?
        };
        let local = self.local_pairs[&workload];
        point.set("pairs", pairs.count);
        point.failure = point.failure.or(pairs.difference(local, "pairs"));
        Ok(point)
    }

    fn warnings(&self, variants: &[usize], _scratch: &Path) -> Vec<String> {
        let is_timed = |&variant: &usize| {
            self.choices[variant].model.as_ref().is_some_and(|model| model.is_timed)
        };
        let timed = variants.iter().any(is_timed).then(|| {
            "timed costs differ from run to run, and so do the simulated results: costs = \"counted\" repeats exactly".to_owned()
        });
        self.joins.layers.warnings.iter().cloned().chain(timed).collect()
    }

    fn findings(&self, results: &Results) -> Vec<String> {
        let is_short = |(place, point): &(&(usize, usize, usize), &Measurement)| {
            !results.variants[place.0].simulated && point.get("workers_lost") > Some(0.0)
        };
        let short = results.points.iter().filter(is_short).count();
        Vec::from_iter((short > 0).then(|| {
            format!("{short} of {} points ran without a worker that was lost, so their times are of a smaller cluster: start it again, and run with --force", results.points.len())
        }))
    }

    fn exhibits(&mut self, results: &Results) -> Result<Vec<Exhibit>> {
        Ok(figures::all(results))
    }
}
