//! `kind = "titan"`: composites of satellite data on a shared-nothing cluster, simulated or of MPI ranks.
//!
//! Chang, Moon, Acharya, Shock, Sussman and Saltz, "Titan: a High-Performance Remote-sensing
//! Database", 1997.

mod back_end;
mod choice;
mod columns;
mod compositor;
mod data;
mod database;
mod figures;
mod front_end;
mod oracle;
mod outcome;
mod quadrature;
mod query;
mod real;
mod schedule;
mod simulated;
mod synthetic;
mod tables;
#[cfg(test)]
mod tests;

use std::path::Path;

use indexmap::IndexMap;
use serde_json::{Value as Json, json};
use tilelab_engine::{Error, Result, registry::Strategy};
use xxhash_rust::xxh3::xxh3_128;

pub use self::data::Swath;
use self::{
    choice::{Choice, Hardware, MODEL_KEYS, SWEEP_KEYS},
    database::Database,
    front_end::Partitioning,
    oracle::Oracle,
    query::{Image, Query},
    real::Node,
    synthetic::Synthetic,
    tables::Published,
};
use crate::{
    experiment::{Experiment, Kind, Plan, Setup},
    farm,
    results::{Exhibit, Measurement, Results},
    settings::{Setting, Variant},
    units,
};

const CITATION: &str = "Chang et al., Titan: a High-Performance Remote-sensing Database, 1997";

pub const STUDY: Strategy<&str> = Strategy::new(
    "titan",
    "the paper's Tables 1 to 5 at 55,602 blocks on 60 simulated disks, with more schemes",
    include_str!("../../studies/titan.toml"),
)
.citing(CITATION);

pub const KIND: Strategy<Kind> = Strategy::new(
    "titan",
    "composites of satellite data on a simulated cluster or MPI ranks",
    Kind {
        keys: &["data", "workload", "synthetic", "published", "directories"],
        columns: &[columns::ALL, farm::COLUMNS],
        template: STUDY.make,
        open,
    },
)
.citing(CITATION)
.with_parameters(SWEEP_KEYS);

/// The simulation holds the images of all nodes at once.
const MAX_IMAGE_BYTES: u64 = 2 << 30;

struct Titan {
    database: Database,
    queries: Vec<Query>,
    published: Published,
    variants: Vec<Variant>,
    choices: Vec<Choice>,
    /// For each query.
    oracles: Vec<Oracle>,
    /// For each query, an image that a run made and the oracle accepted.
    images: Vec<Option<Image>>,
    /// This process as a node of a real cluster.
    node: Node,
}

fn open<'a>(setup: &Setup<'a, '_>) -> Result<Box<dyn Experiment + 'a>> {
    Ok(Box::new(Titan::read(setup)?))
}

impl Titan {
    fn read(setup: &Setup<'_, '_>) -> Result<Self> {
        let Setup { registry, file, variants, seed } = *setup;
        let choices = variants.iter().map(|variant| Choice::read(variant, registry));
        let read_swath =
            |table: &Setting| Swath::read(table.allow(["blocks", "satellites"])?, "blocks");
        let swath = file.optional("data", read_swath)?.unwrap_or(Swath::TITAN);
        let workloads = file.require("workload", "a [[workload]] section with a name")?;
        let queries = Query::read_all(workloads, &swath)?;
        let synthetic = file.optional("synthetic", |table| Synthetic::read(table, swath.days()))?;
        Ok(Self {
            database: Database::new(swath, synthetic, seed),
            published: file.optional("published", Published::read)?.unwrap_or_default(),
            variants: variants.to_vec(),
            choices: choices.collect::<Result<_>>()?,
            oracles: queries.iter().map(|_| Oracle::default()).collect(),
            images: vec![None; queries.len()],
            queries,
            node: Node::new(file)?,
        })
    }

    fn check_schemes(&self, choice: &Choice) -> Result<()> {
        let (name, scheme) = (choice.schemes.decluster.name, choice.schemes.decluster.make);
        if scheme.needs_grid() {
            return Err(Error::invalid(format!(
                "`{name}` needs a grid, and swath blocks form none"
            ))
            .with_help("use `minimax`, `hilbert` or `ssp`"));
        }
        if scheme.needs_queries() && self.database.synthetic.is_none() {
            return Err(Error::invalid(format!("`{name}` needs queries to learn from"))
                .with_help("add a [synthetic] section, as in `tilelab init titan`"));
        }
        Ok(())
    }

    /// The memory for the largest query's images: the nodes', what they send, and the whole one.
    fn image_bytes(&self, choice: &Choice) -> u64 {
        let bytes = |query: &Query| 2 * (query.frame.whole().count() * query.bands.count()) as u64;
        let copies =
            if choice.partitioning == Partitioning::Input { 2 * choice.nodes + 1 } else { 2 };
        self.queries.iter().map(bytes).max().unwrap_or(0) * copies as u64
    }
}

impl Experiment for Titan {
    fn workloads(&self) -> Vec<(String, Json)> {
        self.queries.iter().map(|query| (query.name.clone(), query.to_json())).collect()
    }

    fn resolved(&self) -> IndexMap<String, Json> {
        IndexMap::from([
            ("data".into(), json!(self.database.swath)),
            ("workload".into(), self.queries.iter().map(Query::to_json).collect()),
            ("synthetic".into(), json!(self.database.synthetic)),
        ])
    }

    fn data_hash(&self) -> Result<String> {
        let recipe = json!([self.database.swath, self.database.scene.seed]);
        Ok(format!("{:032x}", xxh3_128(recipe.to_string().as_bytes())))
    }

    fn plan(&mut self, variant: usize) -> Result<Plan> {
        /// The index, the boxes and the lists of neighbours.
        const BYTES_PER_BLOCK: u64 = 800;
        let choice = &self.choices[variant];
        let (disks, nodes) = (choice.schemes.disks, choice.nodes);
        if !disks.is_multiple_of(nodes) {
            let error =
                Error::invalid(format!("{nodes} nodes cannot have equal shares of {disks} disks"));
            let error = error.with_help("make `disks` a multiple of `nodes`");
            return Err(self.variants[variant].blame(&["nodes", "disks"], error));
        }
        self.check_schemes(choice)
            .map_err(|error| self.variants[variant].blame(&["decluster"], error))?;
        let image_bytes = self.image_bytes(choice);
        if image_bytes > MAX_IMAGE_BYTES {
            let size = units::bytes(image_bytes);
            let error =
                Error::invalid(format!("an image on each of {nodes} nodes would take {size}"))
                    .with_help(
                        "use a coarser resolution, fewer nodes, or partitioning = \"output\"",
                    );
            return Err(self.variants[variant].blame(&["partitioning"], error));
        }
        let memory_bytes = image_bytes + BYTES_PER_BLOCK * u64::from(self.database.swath.blocks);
        let sample = self
            .database
            .synthetic
            .as_ref()
            .filter(|_| choice.schemes.decluster.make.needs_queries());
        let sample = sample.map(|sample| &sample.classes);
        let model = match &choice.hardware {
            Hardware::Simulated(model) => model,
            Hardware::Real(backend) => {
                return Ok(Plan {
                    memory_bytes,
                    ..self.plan_real(variant, backend, json!(sample))?
                });
            }
        };
        let at_its_key = |error: Error| {
            let keys = ["slow_disks", "bus_mb_per_s", "network_mb_per_s", "network_latency_us"];
            let message = error.message().replace('.', "_");
            let named: Vec<_> = keys.into_iter().filter(|key| message.contains(key)).collect();
            self.variants[variant].blame(&named, error)
        };
        model.farm.validate().map_err(at_its_key)?;
        Ok(Plan {
            identity: json!([model.farm, sample]),
            simulated: true,
            memory_bytes,
            ..Plan::default()
        })
    }

    fn build(&mut self, variant: usize, scratch: &Path) -> Result<()> {
        let choice = &self.choices[variant];
        let stored = self
            .database
            .stored(&choice.schemes)
            .map_err(|error| self.variants[variant].blame(&["decluster"], error))?;
        let Hardware::Simulated(model) = &choice.hardware else {
            return self.build_real(variant, scratch);
        };
        farm::check_fits(&model.farm, (0..choice.schemes.disks).map(|disk| stored.disk_bytes(disk)))
            .map_err(|error| self.variants[variant].blame(&["disks", "backend"], error))
    }

    fn measure(&mut self, variant: usize, workload: usize, repeat: usize) -> Result<Measurement> {
        let (choice, query) = (&self.choices[variant], &self.queries[workload]);
        let (outcome, mut point) = match &choice.hardware {
            Hardware::Real(_) => self.measure_real(variant, workload, repeat)?,
            Hardware::Simulated(model) => {
                let (outcome, farm) = simulated::run(&self.database, choice, model, query, repeat)?;
                let mut point = columns::measurement(&outcome, query, "simulated".into());
                farm::record(&mut point, &farm);
                if repeat == 0 {
                    farm::record_timeline(&mut point, &farm.take_timelines());
                }
                (outcome, point)
            }
        };
        let (choice, query) = (&self.choices[variant], &self.queries[workload]);
        let stored = self.database.stored(&choice.schemes)?;
        point.failure =
            self.oracles[workload].check(&self.database, &stored, choice, query, &outcome).err();
        if let Some(image) = outcome.image.filter(|_| point.failure.is_none()) {
            let hash = xxh3_128(bytemuck::cast_slice(&image.values));
            point.details.insert("image_hash".into(), format!("{hash:032x}").into());
            self.images[workload] = Some(image);
        }
        Ok(point)
    }

    fn warnings(&self, variants: &[usize], scratch: &Path) -> Vec<String> {
        let switches: Vec<_> =
            variants.iter().map(|&variant| self.choices[variant].switches()).collect();
        let mut warnings = self.real_warnings(variants, scratch);
        if switches.iter().any(|other| *other != switches[0]) {
            warnings.push("some variants have I/O, communication or computation switched off, so they do less work: read the rankings as a breakdown of the time, not as a contest".into());
        }
        let is_empty = |query: &&Query| {
            self.database
                .index()
                .find(&query.frame.area.window(), query.days, query.satellite)
                .is_empty()
        };
        warnings.extend(self.queries.iter().filter(is_empty).map(|query| {
            format!("`{}` meets no block: give it more days or a larger region", query.name)
        }));
        warnings
    }

    fn exhibits(&mut self, results: &Results) -> Result<Vec<Exhibit>> {
        let tables = tables::all(&self.database, &self.choices, &self.published, results)?;
        let mut exhibits: Vec<_> = tables.into_iter().map(Exhibit::Table).collect();
        for workload in 0..self.queries.len() {
            // Saved points have no image. A verified one was the oracle's, so that stands in.
            let made_one = |variant: usize| {
                results.is_verified(variant, workload) && self.choices[variant].costs.is_some()
            };
            if self.images[workload].is_none() && (0..self.choices.len()).any(made_one) {
                self.images[workload] =
                    Some(oracle::image(&self.database, &self.queries[workload]));
            }
            let image = self.images[workload].as_ref();
            exhibits.extend(image.map(|image| figures::composite(&self.queries[workload], image)));
            exhibits.extend(figures::time_split(results, workload));
        }
        exhibits.extend(farm::figures(results));
        Ok(exhibits)
    }

    fn assist(&mut self, order: &[u8]) -> Result<Vec<u8>> {
        self.obey(order)
    }
}
