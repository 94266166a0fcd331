//! `kind = "jackpine"`: the spatial database benchmark of Ray, Simion and Demke Brown (ICDE 2011),
//! as chapter 3 of Ray's thesis gives it.

mod choice;
mod engine;
mod exhibits;
mod generate;
mod oracle;
mod postgis;
mod query;
mod scenarios;
mod tables;
mod workloads;

use std::{
    collections::{HashMap, HashSet},
    path::Path,
    time::Instant,
};

use choice::{Choice, SWEEP_KEYS};
use engine::Engine;
use indexmap::IndexMap;
use oracle::{Expected, Oracle};
use postgis::Postgis;
use serde_json::{Value as Json, json};
use tables::Data;
use tilelab_engine::{
    Result,
    registry::{Strategy, unknown},
};
use workloads::Workloads;
use xxhash_rust::xxh3::xxh3_128;

use crate::{
    experiment::{Experiment, Kind, Plan, Setup},
    results::{Column, Exhibit, Measurement, Results, Show},
    suite::Answer,
    units::Unit,
};

pub const KIND: Strategy<Kind> = Strategy::new(
    "jackpine",
    "Jackpine's joins, analysis queries, inserts and scenarios, under any spatial index or on PostGIS",
    Kind { keys: &["data", "workloads", "reference"], columns: &[COLUMNS], template: STUDY.make, open },
)
.with_parameters(SWEEP_KEYS);

pub const STUDY: Strategy<&str> = Strategy::new(
    "jackpine",
    "38 vector workloads under four spatial indexes, and on PostGIS if a server is named",
    include_str!("../../studies/jackpine.toml"),
)
.citing("Ray, Simion and Demke Brown, Jackpine: A Benchmark to Evaluate Spatial Database Performance, 2011");

const COLUMNS: &[Column] = &[
    Column::QUERIES,
    Column::new("results", "results", Unit::Count, Show::Terminal),
    Column::new("build_seconds", "loading and indexing", Unit::Seconds, Show::Files),
    Column::new("index_bytes", "spatial indexes", Unit::Bytes, Show::Files),
];

enum Contestant {
    Engine(Engine),
    Postgis(Box<Postgis>),
}

struct Built {
    contestant: Contestant,
    seconds: f64,
    /// The workloads that have had their warm-up.
    warm: HashSet<usize>,
}

struct Jackpine {
    data: Data,
    workloads: Workloads,
    choices: Vec<Choice>,
    /// The variant that the file scores against, and its label.
    reference: Option<(usize, String)>,
    built: HashMap<usize, Built>,
    oracle: Oracle,
    /// By workload, for each of its queries.
    expected: HashMap<usize, Vec<Expected>>,
}

fn open<'a>(setup: &Setup<'a, '_>) -> Result<Box<dyn Experiment + 'a>> {
    let Setup { registry, file, variants, seed, .. } = *setup;
    let choices = variants.iter().map(|variant| Choice::read(variant, registry));
    let choices = choices.collect::<Result<_>>()?;
    let labels = || variants.iter().map(|variant| variant.label.as_str());
    let find = |label: &str| match labels().position(|known| known == label) {
        Some(variant) => Ok((variant, label.into())),
        None => Err(unknown("variant", label, labels())),
    };
    let reference = file.optional("reference", |label| label.parse(find))?;
    let data = Data::read(file.get("data"), seed)?;
    Ok(Box::new(Jackpine {
        workloads: Workloads::read(file.get("workloads"), &data, seed)?,
        data,
        choices,
        reference,
        built: HashMap::new(),
        oracle: Oracle::default(),
        expected: HashMap::new(),
    }))
}

impl Jackpine {
    /// Counts the answers' rows, and notes the first answer that is wrong.
    fn judge(&mut self, workload: usize, answers: Vec<(Answer, f64)>) -> Result<Measurement> {
        let (data, script) = (&self.data, &self.workloads.measured[workload].script);
        let expect = || script.iter().map(|(_, query)| self.oracle.expect(data, query)).collect();
        let expected = self.expected.entry(workload).or_insert_with(expect);
        let (mut point, mut rows) = (Measurement::default(), IndexMap::<&str, usize>::new());
        for (((name, _), expected), (answer, seconds)) in script.iter().zip(expected).zip(answers) {
            point.seconds += seconds;
            *rows.entry(name).or_default() += answer.rows;
            if point.failure.is_none() {
                point.failure =
                    expected.fault(data, answer)?.map(|fault| format!("{name}: {fault}"));
            }
        }
        point.set("queries", script.len());
        point.set("results", rows.values().sum::<usize>());
        point.details.insert("results_by_query".into(), json!(rows));
        Ok(point)
    }
}

impl Experiment for Jackpine {
    fn workloads(&self) -> Vec<(String, Json)> {
        let identity =
            |script| json!(format!("{:032x}", xxh3_128(format!("{script:?}").as_bytes())));
        self.workloads.measured.iter().map(|w| (w.name.into(), identity(&w.script))).collect()
    }

    fn resolved(&self) -> IndexMap<String, Json> {
        let names = self.workloads.measured.iter().map(|workload| workload.name);
        let mut parts = vec![("data", self.data.resolved.clone()), ("workloads", names.collect())];
        parts.extend(self.reference.as_ref().map(|(_, label)| ("reference", json!(label))));
        parts.into_iter().map(|(key, value)| (key.into(), value)).collect()
    }

    fn data_hash(&self) -> Result<String> {
        let hashes: String =
            self.data.tables().map(|table| crate::layer_data::hash(&table.layer)).collect();
        Ok(format!("{:032x}", xxh3_128(hashes.as_bytes())))
    }

    fn plan(&mut self, variant: usize) -> Result<Plan> {
        let choice = &self.choices[variant];
        let mut plan = Plan::default();
        plan.resolved.insert("threads".into(), choice.threads.into());
        if let Some(server) = &choice.postgis {
            plan.identity = server.as_ref().map_err(Clone::clone)?.name().into();
            let its_own =
                [("index", "gist"), ("node_size", ""), ("join", "planner"), ("refiner", "geos")];
            plan.resolved.extend(its_own.map(|(key, value)| (key.into(), value.into())));
        } else {
            (choice.index.make)(&[], &choice.index_options)?;
        }
        // Tables, their indexes, and the copy that takes inserts; and the disjoint pairs, twice.
        let layers = self.data.tables().map(|table| table.layer.geometries.memory_bytes() as u64);
        let areas = self.data.table(tables::TableId::AreaLandmarks);
        let areas = areas.map_or(0, |table| table.layer.geometries.len() as u64);
        plan.memory_bytes = areas.pow(2).saturating_mul(16).saturating_add(3 * layers.sum::<u64>());
        Ok(plan)
    }

    fn build(&mut self, variant: usize, _: &Path) -> Result<()> {
        let (choice, start) = (&self.choices[variant], Instant::now());
        let (data, workloads) = (&self.data, &self.workloads);
        let contestant = match choice.postgis.clone().transpose()? {
            Some(server) => Contestant::Postgis(
                Postgis::build(&server, choice.threads, data, workloads)?.into(),
            ),
            None => Contestant::Engine(Engine::build(choice, data, workloads)?),
        };
        let seconds = start.elapsed().as_secs_f64();
        self.built.insert(variant, Built { contestant, seconds, warm: HashSet::new() });
        Ok(())
    }

    fn measure(&mut self, variant: usize, workload: usize, _: usize) -> Result<Measurement> {
        let Built { contestant, warm, .. } = self.built.get_mut(&variant).expect("it is built");
        let script = &self.workloads.measured[workload].script;
        let mut run = || match contestant {
            Contestant::Engine(engine) => engine.run(&self.choices[variant], &self.data, script),
            Contestant::Postgis(postgis) => postgis.run(&self.data, script),
        };
        if warm.insert(workload) {
            run()?;
        }
        let answers = run()?;
        let mut point = self.judge(workload, answers)?;
        let built = &self.built[&variant];
        point.set("build_seconds", built.seconds);
        match &built.contestant {
            Contestant::Engine(engine) => {
                point.backend_used = "memory".into();
                point.set("index_bytes", engine.index_bytes());
            }
            Contestant::Postgis(postgis) => point.backend_used = postgis.versions().into(),
        }
        Ok(point)
    }

    fn warnings(&self, _: &[usize], _: &Path) -> Vec<String> {
        let mut by_cause = IndexMap::<String, Vec<&str>>::new();
        for (name, error) in &self.workloads.skipped {
            by_cause.entry(error.to_string()).or_default().push(name);
        }
        let skipped =
            by_cause.iter().map(|(why, names)| format!("skipped {}: {why}", names.join(", ")));
        self.data.tables().flat_map(|table| table.warnings.clone()).chain(skipped).collect()
    }

    fn exhibits(&mut self, results: &Results) -> Result<Vec<Exhibit>> {
        let tables = [
            exhibits::skipped(&self.workloads.skipped),
            exhibits::clocks(results),
            Some(exhibits::times(results)),
            exhibits::scores(results, self.reference.as_ref().map(|(variant, _)| *variant)),
        ];
        Ok(tables.into_iter().flatten().map(Exhibit::Table).collect())
    }
}
