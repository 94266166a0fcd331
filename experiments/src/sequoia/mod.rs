//! `kind = "sequoia"`: Stonebraker, Frew, Gardels and Meredith, "The Sequoia 2000 Storage
//! Benchmark", SIGMOD 1993.

mod avhrr;
mod choice;
mod data;
mod exhibits;
mod load;
mod measure;
mod objects;
mod oracle;
mod parameters;
mod queries;
mod query;
mod raster;
mod reply;
mod sql;

use std::{
    collections::{HashMap, hash_map::Entry},
    path::{Path, PathBuf},
    sync::Arc,
};

use choice::Choice;
use data::Data;
use indexmap::IndexMap;
use load::Indexes;
use measure::{Benchmark, Case, Loaded};
use parameters::{Parameters, positive};
use query::{QUERIES, Query};
use serde_json::{Value as Json, json};
use sql::Postgis;
use tilelab_engine::{
    Error, Result, TileIndex,
    registry::Strategy,
    store::{Store, WriteOptions},
};

use crate::{
    array::{self, Backend, Folders},
    experiment::{Experiment, Kind, Plan, Setup, random},
    results::{Exhibit, Measurement, Results},
    settings::Variant,
};

pub const KIND: Strategy<Kind> = Strategy::new(
    "sequoia",
    "Sequoia 2000: eleven queries on a raster, points, polygons and a river network",
    Kind {
        keys: &["data", "parameters", "workloads", "price", "directories"],
        columns: &[measure::COLUMNS, crate::farm::COLUMNS],
        template: STUDY.make,
        open,
    },
)
.with_parameters(&choice::SWEEP_KEYS);

pub const STUDY: Strategy<&str> = Strategy::new(
    "sequoia",
    "the Sequoia 2000 benchmark under several tilings and spatial indexes",
    include_str!("../../studies/sequoia.toml"),
)
.citing("Stonebraker, Frew, Gardels and Meredith, The Sequoia 2000 Storage Benchmark, 1993");

struct Sequoia<'a> {
    benchmark: Benchmark<'a>,
    /// The query of each workload.
    queries: Vec<Query>,
    price: Option<f64>,
    variants: Vec<Variant>,
    choices: Vec<Choice>,
    folders: Folders,
    scratch: PathBuf,
    cases: HashMap<Query, Vec<Case>>,
    rasters: HashMap<String, (Store, Arc<dyn TileIndex>)>,
    indexes: HashMap<String, Indexes>,
    /// By variant.
    servers: HashMap<usize, Postgis>,
}

fn open<'a>(setup: &Setup<'a, '_>) -> Result<Box<dyn Experiment + 'a>> {
    let Setup { registry, file, variants, seed } = *setup;
    let choices = variants.iter().map(|variant| Choice::read(variant, registry));
    let listed = file.optional("workloads", |list| list.each(|name| name.choice(&QUERIES)))?;
    let mut queries = QUERIES.map(|(_, query)| query).to_vec();
    queries.retain(|query| listed.as_ref().is_none_or(|listed| listed.contains(query)));
    let parameters = Parameters::read(file)?;
    Ok(Box::new(Sequoia {
        queries,
        price: file.optional("price", |price| positive(price, 1e15))?,
        variants: variants.to_vec(),
        choices: choices.collect::<Result<_>>()?,
        folders: Folders::read(file)?,
        benchmark: Benchmark {
            registry,
            seed,
            data: Data::read(file, registry, seed)?,
            parameters,
        },
        scratch: PathBuf::new(),
        cases: HashMap::new(),
        rasters: HashMap::new(),
        indexes: HashMap::new(),
        servers: HashMap::new(),
    }))
}

fn raster_key(choice: &array::Choice) -> String {
    format!("{} {}", array::store_key(choice), choice.layout.index)
}

impl Sequoia<'_> {
    fn run_by(&self, variant: usize) -> Vec<Query> {
        let runs = |query: &Query| self.choices[variant].runs(*query, &self.benchmark.data);
        self.queries.iter().copied().filter(runs).collect()
    }

    /// The raster in memory and a band of it read back, the layers with their copies on the way to
    /// a store and back, and the oracle's answers, of which Q2's are by far the largest.
    fn memory_bytes(&self) -> u64 {
        let Benchmark { data, parameters, seed, .. } = &self.benchmark;
        let raster = data.raster.as_ref().map_or(0, |raster| {
            let window = raster.draw_window(parameters.rectangle_metres, &mut random(*seed, ""));
            let band_bytes = raster.schema.cell_bytes() / raster.schema.attributes.len();
            let answers = window.bytes(band_bytes).saturating_mul(parameters.queries as u64 + 1);
            raster.bytes() + raster.schema.domain.bytes(band_bytes) + answers
        });
        raster + 5 * self.layer_bytes() + WriteOptions::default().memory_bytes
    }

    fn layer_bytes(&self) -> u64 {
        self.benchmark.data.layers().iter().map(|(_, it)| it.geometries.memory_bytes() as u64).sum()
    }

    /// If no codec saves anything.
    fn disk_bytes(&self, variant: usize) -> Result<Vec<(String, u64)>> {
        let (choice, queries) = (&self.choices[variant].raster, self.run_by(variant));
        let mut raster_bytes = 0;
        if let Some(loader) = self.benchmark.loader() {
            let at_layout = |error| self.variants[variant].blame(&["layout"], error);
            let design = loader.design(choice).map_err(at_layout)?;
            let cell_bytes = loader.raster.schema.cell_bytes();
            let tiles = 0..design.tiles.len() as u32;
            raster_bytes = tiles.map(|tile| design.stored_box(tile).bytes(cell_bytes)).sum();
        }
        // Tiles may pass through a scratch file, and Q1 writes a second copy.
        let copies = 1 + u64::from(queries.contains(&Query::Load));
        let mut needs = vec![("passing".into(), copies * raster_bytes + 2 * self.layer_bytes())];
        if self.folders.is_empty() && queries.iter().any(|query| query.reads_raster()) {
            needs.push((raster_key(choice), raster_bytes));
        }
        Ok(needs)
    }
}

impl Experiment for Sequoia<'_> {
    fn workloads(&self) -> Vec<(String, Json)> {
        let described =
            |query: &Query| (query.name().into(), json!([query.name(), self.benchmark.parameters]));
        self.queries.iter().map(described).collect()
    }

    fn resolved(&self) -> IndexMap<String, Json> {
        let parts = [
            ("data", self.benchmark.data.resolved.clone()),
            ("parameters", json!(self.benchmark.parameters)),
            ("workloads", self.queries.iter().map(|query| query.name()).collect()),
            ("price", self.price.into()),
            ("directories", self.folders.to_json()),
        ];
        parts.into_iter().map(|(key, value)| (key.to_owned(), value)).collect()
    }

    /// In a sweep of `postgis`, the empty value stands for tilelab.
    fn label(&self, variant: usize) -> Option<String> {
        Some(self.variants[variant].label.replace("default postgis", "tilelab"))
    }

    fn data_hash(&self) -> Result<String> {
        self.benchmark.data.hash()
    }

    fn plan(&mut self, variant: usize) -> Result<Plan> {
        let (choice, queries) = (&self.choices[variant], self.run_by(variant));
        if queries.is_empty() {
            let lack = self.queries.iter().find_map(|&query| self.benchmark.data.lack(query));
            return Err(lack.cloned().unwrap_or_else(|| {
                Error::invalid("it answers none of the workloads").with_help(
                    "PostGIS is given no raster, and a simulated back end runs only q2, q3 and q9",
                )
            }));
        }
        let is_left_out = |&workload: &usize| !queries.contains(&self.queries[workload]);
        let plan = match &choice.server {
            Some(server) => Plan {
                identity: server.as_ref().map_err(Error::clone)?.name().into(),
                ..Plan::default()
            },
            None => Plan {
                disk_bytes: self.disk_bytes(variant)?,
                store: self.benchmark.data.raster.as_ref().map(|_| raster_key(&choice.raster)),
                ..choice.raster.plan(&self.folders)?
            },
        };
        let left_out = (0..self.queries.len()).filter(is_left_out).collect();
        Ok(Plan { memory_bytes: self.memory_bytes(), left_out, ..plan })
    }

    fn build(&mut self, variant: usize, scratch: &Path) -> Result<()> {
        self.scratch = scratch.into();
        let (choice, queries) = (&self.choices[variant], self.run_by(variant));
        let data = &self.benchmark.data;
        if let Some(server) = &choice.server {
            let mut postgis = Postgis::connect(server.as_ref().map_err(Error::clone)?)?;
            postgis.load(data)?;
            self.servers.insert(variant, postgis);
        } else if let Entry::Vacant(place) = self.indexes.entry(choice.index_key()) {
            place.insert(Indexes::build(data, choice)?);
        }
        let loader = self.benchmark.loader();
        if let Some(loader) = loader.filter(|_| queries.iter().any(|query| query.reads_raster())) {
            let key = raster_key(&choice.raster);
            if !self.rasters.contains_key(&key) {
                let disks =
                    self.folders.with_room(loader.raster.bytes(), choice.raster.farm.disks)?;
                let path = scratch.join(format!("raster-{}", self.rasters.len()));
                self.rasters.insert(key.clone(), loader.store(&choice.raster, &path, disks)?);
            }
            if let Backend::Simulated(spec) = &choice.raster.backend {
                crate::farm::check_fits(spec, self.rasters[&key].0.catalog().disk_bytes())?;
            }
        }
        for query in queries {
            if query != Query::Load && !self.cases.contains_key(&query) {
                self.cases.insert(query, self.benchmark.cases(query)?);
            }
        }
        Ok(())
    }

    fn measure(&mut self, variant: usize, workload: usize, repeat: usize) -> Result<Measurement> {
        let Self { benchmark, scratch, cases, .. } = &*self;
        let (choice, query) = (&self.choices[variant], self.queries[workload]);
        match (&choice.server, query) {
            (Some(server), Query::Load) => {
                return benchmark.load_postgis(server.as_ref().map_err(Error::clone)?);
            }
            (Some(_), _) => {
                let postgis = self.servers.get_mut(&variant).expect("the variant was built");
                return self.benchmark.ask_postgis(query, &self.cases[&query], postgis);
            }
            (None, _) => {}
        }
        let pool = choice.raster.thread_pool()?;
        if query == Query::Load {
            let disks =
                if self.folders.is_empty() { vec![] } else { self.folders.or_scratch(scratch) };
            return pool.install(|| benchmark.load_tilelab(choice, scratch, &disks));
        }
        let farm = choice.raster.simulated_farm(benchmark.seed, repeat)?;
        let (indexes, raster) =
            (&self.indexes[&choice.index_key()], self.rasters.get(&raster_key(&choice.raster)));
        let loaded = Loaded { choice, indexes, raster, farm };
        pool.install(|| benchmark.ask_tilelab(query, &cases[&query], loaded, scratch))
    }

    fn warnings(&self, variants: &[usize], scratch: &Path) -> Vec<String> {
        let data = &self.benchmark.data;
        let mut warnings = data.warnings.clone();
        let mut skipped: IndexMap<String, Vec<&str>> = IndexMap::new();
        for &query in &self.queries {
            if let Some(lack) = data.lack(query) {
                skipped.entry(lack.to_string()).or_default().push(query.name());
            } else if self.cases.get(&query).is_some_and(|it| it.iter().any(Case::is_empty)) {
                warnings.push(format!(
                    "no constants were found for which {} has an answer in these tables: suit [parameters] to their size",
                    query.name()
                ));
            }
        }
        warnings
            .extend(skipped.iter().map(|(why, all)| format!("skipped {}: {why}", all.join(", "))));
        let choices = variants.iter().map(|&variant| &self.choices[variant]);
        let ours = choices.filter(|it| it.server.is_none() && data.raster.is_some());
        let stored_bytes = |choice: &array::Choice| {
            Some(self.rasters.get(&raster_key(choice))?.0.catalog().stored_bytes())
        };
        let ours: Vec<_> = ours.map(|choice| &choice.raster).collect();
        warnings.extend(array::warnings(&ours, &self.folders.or_scratch(scratch), stored_bytes));
        warnings
    }

    fn exhibits(&mut self, results: &Results) -> Result<Vec<Exhibit>> {
        let Self { benchmark, choices, queries, price, .. } = &*self;
        let report =
            exhibits::Report { results, data: &benchmark.data, choices, queries, price: *price };
        let tables = report.tables().into_iter().map(Exhibit::Table);
        Ok(tables.chain(crate::farm::figures(results)).collect())
    }
}
