//! `kind = "placement"`: box queries on free-standing blocks, spread over a simulated farm.

mod answers;
mod blocks_file;
mod choice;
mod data;
mod generators;
mod query_file;
mod simulated;
mod workload;

use std::{
    collections::{HashMap, hash_map::Entry},
    path::Path,
    sync::Arc,
};

use answers::Answers;
pub use blocks_file::read_blocks;
use choice::{Choice, PlacementKey, SWEEP_KEYS};
use data::Data;
pub use generators::block_generators;
use indexmap::IndexMap;
pub use query_file::read_queries;
use serde_json::{Value as Json, json};
use simulated::Placed;
use tilelab_engine::{
    CellType, Declustering, PlacementInput, Region, Result, TileSet,
    codec::codecs,
    registry::Strategy,
    store::{Chunk, Design, TileSizes},
};
use tilelab_layouts::{Score, place, score};
use workload::Workloads;

use crate::{
    experiment::{Experiment, Kind, Plan, Setup},
    farm,
    results::{Exhibit, Measurement, Results},
    settings::Variant,
};

pub const KIND: Strategy<Kind> = Strategy::new(
    "placement",
    "box queries on free-standing blocks, under different placements on a simulated farm",
    Kind {
        keys: &["data", "workload"],
        columns: &[simulated::COLUMNS, farm::COLUMNS],
        template: include_str!("template.toml"),
        open,
    },
)
.with_parameters(SWEEP_KEYS);

struct PlacementExperiment {
    seed: u64,
    data: Data,
    /// An array with a row of bytes for each block. See [`Answers`].
    stand_in: Region,
    workloads: Workloads,
    variants: Vec<Variant>,
    choices: Vec<Choice>,
    /// By disks and declustering, which variants with different clusterings share.
    assigned: HashMap<(usize, &'static str), Assigned>,
    placed: HashMap<PlacementKey, Placed>,
    /// By workload.
    answers: HashMap<usize, Arc<Answers>>,
    scores: HashMap<(PlacementKey, usize), Score>,
}

/// A declustering that has already run, for any clustering to go on top.
#[derive(Debug)]
pub struct Assigned(pub Vec<u32>);

impl Declustering for Assigned {
    fn assign(&self, _: &PlacementInput<'_>) -> Result<Vec<u32>> {
        Ok(self.0.clone())
    }
}

fn open<'a>(setup: &Setup<'a, '_>) -> Result<Box<dyn Experiment + 'a>> {
    let Setup { registry, file, variants, seed } = *setup;
    let choices =
        variants.iter().map(|variant| Choice::read(variant, registry)).collect::<Result<_>>()?;
    let data =
        Data::read(file.require("data", "a [data] section with a path or a generator")?, seed)?;
    let tables =
        file.require("workload", "a [[workload]] section with a name and a shape or a file")?;
    Ok(Box::new(PlacementExperiment {
        seed,
        stand_in: Region::from_shape(&[data.blocks.len() as u64, data.block_bytes])?,
        workloads: Workloads::read(tables, &data.blocks, seed)?,
        data,
        variants: variants.to_vec(),
        choices,
        assigned: HashMap::new(),
        placed: HashMap::new(),
        answers: HashMap::new(),
        scores: HashMap::new(),
    }))
}

/// The value for `key`, which `make` makes the first time.
pub fn cached<K: Eq + std::hash::Hash, V>(
    cache: &mut HashMap<K, V>,
    key: K,
    make: impl FnOnce() -> Result<V>,
) -> Result<&V> {
    Ok(match cache.entry(key) {
        Entry::Occupied(entry) => entry.into_mut(),
        Entry::Vacant(entry) => entry.insert(make()?),
    })
}

impl Experiment for PlacementExperiment {
    fn workloads(&self) -> Vec<(String, Json)> {
        self.workloads.measured.iter().map(|w| (w.name.clone(), w.resolved.clone())).collect()
    }

    fn resolved(&self) -> IndexMap<String, Json> {
        let parts = [("data", &self.data.resolved), ("workload", &self.workloads.resolved)];
        parts.into_iter().map(|(key, value)| (key.to_owned(), value.clone())).collect()
    }

    fn data_hash(&self) -> Result<String> {
        Ok(data::hash(&self.data.blocks))
    }

    fn plan(&mut self, variant: usize) -> Result<Plan> {
        let (choice, blocks) = (&self.choices[variant], &self.data.blocks);
        let scheme = choice.decluster.make;
        choice.spec.validate()?;
        if scheme.needs_grid() {
            let tried = scheme.assign(&PlacementInput::new(blocks, choice.farm.disks, self.seed));
            tried.map_err(|error| self.variants[variant].get("decluster").locate(error))?;
        }
        let sample = scheme.needs_queries().then(|| data::hash(&self.workloads.sample));
        // Coordinates in double and single precision, a sort key, a catalog entry and a place.
        let bytes_per_block = 24 * blocks.rank() + 16 + size_of::<Chunk>() + 16;
        Ok(Plan {
            identity: json!([choice.spec, self.data.block_bytes, sample]),
            simulated: true,
            memory_bytes: (blocks.len() * bytes_per_block) as u64,
            ..Plan::default()
        })
    }

    fn build(&mut self, variant: usize, _: &Path) -> Result<()> {
        let (choice, block_bytes) = (&self.choices[variant], self.data.block_bytes);
        let input = PlacementInput::new(&self.data.blocks, choice.farm.disks, self.seed)
            .with_queries(&self.workloads.sample);
        let placed = cached(&mut self.placed, choice.key(), || {
            let assign = || choice.decluster.make.assign(&input).map(Assigned);
            let assigned =
                cached(&mut self.assigned, (input.disks, choice.decluster.name), assign)?;
            let placement = place(&input, assigned, choice.cluster.make)?;
            let schema = crate::generators::schema(self.stand_in, CellType::U8, 1);
            let design = Design::new(TileSet::regular(self.stand_in, &[1, block_bytes])?);
            let catalog = TileSizes::dense(schema, design, &codecs())?.placed(&placement)?;
            Ok(Placed { placement, catalog: Arc::new(catalog), block_bytes })
        })?;
        farm::check_fits(&choice.spec, placed.catalog.disk_bytes())
    }

    fn measure(&mut self, variant: usize, workload: usize, repeat: usize) -> Result<Measurement> {
        let (choice, blocks) = (&self.choices[variant], &self.data.blocks);
        let (placed, asked) = (&self.placed[&choice.key()], &self.workloads.measured[workload]);
        let answers = cached(&mut self.answers, workload, || {
            let answers = Answers::find(blocks, &asked.queries, self.stand_in);
            answers.map(Arc::new).map_err(|e| e.within(format_args!("workload `{}`", asked.name)))
        })?;
        let rate = || score(blocks, &placed.placement, &asked.queries);
        let score = cached(&mut self.scores, (choice.key(), workload), rate)?;
        simulated::measure(choice, placed, answers, score, self.seed, repeat)
    }

    fn warnings(&self, variants: &[usize], _: &Path) -> Vec<String> {
        let learns = variants.iter().any(|&v| self.choices[v].decluster.make.needs_queries());
        let flattered = "a placement learnt from the queries that it is measured on, which flatters it: add a workload with training = true";
        let mut warnings =
            Vec::from_iter((learns && self.workloads.trains_on_measured).then(|| flattered.into()));
        let finder = tilelab_layouts::Finder::new(&self.data.blocks);
        for workload in &self.workloads.measured {
            let misses =
                |q| finder.find(&workload.queries.intervals(q).collect::<Vec<_>>()).is_empty();
            if (0..workload.queries.len()).all(misses) {
                let name = &workload.name;
                warnings
                    .push(format!("no query of `{name}` meets a block: check its axes and units"));
            }
        }
        warnings
    }

    fn exhibits(&mut self, results: &Results) -> Result<Vec<Exhibit>> {
        Ok(farm::figures(results))
    }
}
