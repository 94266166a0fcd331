//! `tilelab join`

mod pair_file;
mod sorter;

use std::{
    path::{Path, PathBuf},
    time::Instant,
};

use pair_file::PairFile;
use serde_json::json;
use sorter::Sorter;
use tilelab_engine::{
    Error, Result,
    layer::Layer,
    partition::MAX_PARTITION_TILES,
    predicate::Predicate,
    registry::{Parameter, Strategy},
};
use tilelab_indexes::join::{JoinOptions, JoinStats, RunJoin, join};

use super::{Output, layer_input::LayerInput, shared::parse_size};
use crate::{
    Registry, console,
    units::{self, Unit, counted},
};

/// Find all pairs of rows from two layers for which a spatial predicate holds
///
/// Given twice, --layer, --geometry, --header, --x and --y hold for the left and then the right.
#[derive(clap::Args)]
pub struct Args {
    /// A layer: a shapefile, GeoJSON, FlatGeobuf, GeoParquet, GeoPackage or delimited text
    left: PathBuf,
    /// Another, or the same. A predicate reads from left to right: LEFT within RIGHT
    right: PathBuf,
    /// intersects, disjoint, touches, crosses, overlaps, within, contains, covers, covered-by,
    /// equals, within-distance, or a DE-9IM pattern such as T*F**F***
    #[arg(long, value_name = "P")]
    predicate: String,
    /// For within-distance, in the units of the coordinates
    #[arg(long, value_name = "D", allow_negative_numbers = true)]
    distance: Option<f64>,
    /// See `tilelab list join`
    #[arg(long, value_name = "NAME", default_value = "auto")]
    algorithm: String,
    /// Write the row numbers here, sorted, under the header left,right; - is standard output
    #[arg(long, value_name = "FILE.csv")]
    out: PathBuf,
    /// What decides the candidates; see `tilelab list refiner`
    #[arg(long, value_name = "NAME", default_value = "prepared")]
    refiner: String,
    /// What makes the tiles; see `tilelab list partitioner` [default: the algorithm's own]
    #[arg(long, value_name = "NAME")]
    partitioner: Option<String>,
    /// About how many tiles to make [default: from the data]
    #[arg(long, value_name = "N", value_parser = count_up_to(MAX_PARTITION_TILES))]
    tiles: Option<usize>,
    /// The most partitions that niharika groups the tiles into [default: a quarter of the tiles]
    #[arg(long, value_name = "N", value_parser = count_up_to(MAX_PARTITION_TILES))]
    partitions: Option<usize>,
    /// For mod-quadtree: psc-num-pts (the default), psc-select-num-pts or area-of-mbr
    #[arg(long, value_name = "NAME")]
    metric: Option<String>,
    /// For spinoja: tile-ps (the default), tile-nlj or tile-ps-sep-refine
    #[arg(long, value_name = "NAME")]
    schedule: Option<String>,
    /// How many threads to use [default: one per core]
    #[arg(long, value_name = "N", value_parser = count_up_to(1024))]
    threads: Option<usize>,
    /// Room for sorting the pairs; more of them pass through a scratch file beside the output
    #[arg(long, value_name = "SIZE", default_value = "64MiB", value_parser = parse_size)]
    sort_memory: u64,
    #[command(flatten)]
    input: LayerInput,
}

fn count_up_to(most: usize) -> clap::builder::RangedU64ValueParser<usize> {
    (1..=most as u64).into()
}

/// What the command reports.
struct Outcome {
    stats: JoinStats,
    rows: [usize; 2],
    load_seconds: f64,
}

impl Args {
    pub fn run(self, registry: &Registry, out: &mut Output<'_>) -> Result<()> {
        let (predicate, algorithm) = (self.predicate()?, registry.joins.get(&self.algorithm)?);
        let options = self.options(registry)?;
        self.warn_of_unused(algorithm, &options)?;
        let file = out.csv_file(&self.out)?;
        if file
            .is_some_and(|file| is_same_file(&self.left, file) || is_same_file(&self.right, file))
        {
            return Err(Error::invalid(format!("{} is one of the inputs", self.out.display()))
                .with_help("give --out another name"));
        }
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads.unwrap_or(0)).build();
        let pool = pool.map_err(|cause| {
            Error::invalid(format!("the threads cannot start: {cause}"))
                .with_help("ask for fewer with --threads")
        })?;
        let file = file.map_or_else(|| Ok(PairFile::standard_output()), PairFile::at)?;
        let sorter = Sorter::new(file.scratch_folder(), self.sort_memory, &pool);
        let outcome = pool.install(|| self.join(algorithm, predicate, &options, &sorter))?;
        let start = Instant::now();
        file.write(sorter, out)?;
        let write_seconds = start.elapsed().as_secs_f64();
        if !outcome.stats.is_exact {
            let name = options.refiner.name;
            console::warn(format_args!("the refiner `{name}` is inexact, and so are these pairs"));
        }
        outcome.print(predicate, &options, write_seconds, out)
    }

    fn predicate(&self) -> Result<Predicate> {
        let Some(distance) = self.distance else { return self.predicate.parse() };
        match format!("{}:0", self.predicate.trim()).parse() {
            Ok(Predicate::WithinDistance(_)) => format!("within-distance:{distance}").parse(),
            _ => Err(Error::invalid(format!("`{}` takes no --distance", self.predicate))
                .with_help("write --predicate within-distance --distance D")),
        }
    }

    fn options(&self, registry: &Registry) -> Result<JoinOptions> {
        let mut options = registry.join_options();
        options.refiner = *registry.refiners.get(&self.refiner)?;
        self.partitioner.as_deref().map(|name| registry.partitioners.get(name)).transpose()?;
        options.partitioner.clone_from(&self.partitioner);
        (options.tiles, options.partitions) = (self.tiles, self.partitions);
        options.metric = self.metric.as_deref().map_or(Ok(options.metric), str::parse)?;
        options.schedule = self.schedule.as_deref().map_or(Ok(options.schedule), str::parse)?;
        Ok(options)
    }

    /// A flag that changes nothing would spoil a comparison unnoticed.
    fn warn_of_unused(&self, algorithm: &Strategy<RunJoin>, options: &JoinOptions) -> Result<()> {
        let mut used: Vec<Parameter> = algorithm.parameters.to_vec();
        let mut user = format!("`{}`", algorithm.name);
        if let Some(own) = algorithm.parameters.iter().find(|own| own.name == "partitioner") {
            let chosen =
                options.partitioners.get(self.partitioner.as_deref().unwrap_or(own.default))?;
            used.extend(chosen.parameters);
            user += &format!(" with `{}`", chosen.name);
        }
        let given = [
            ("partitioner", self.partitioner.is_some()),
            ("tiles", self.tiles.is_some()),
            ("partitions", self.partitions.is_some()),
            ("metric", self.metric.is_some()),
            ("schedule", self.schedule.is_some()),
        ];
        for (flag, is_given) in given {
            if is_given && used.iter().all(|parameter| parameter.name != flag) {
                console::warn(format_args!("{user} ignores --{flag}; see `tilelab list join`"));
            }
        }
        Ok(())
    }

    /// The two layers, or one if it is both.
    fn load(&self) -> Result<Vec<Layer>> {
        if is_same_file(&self.left, &self.right) && self.input.options(0) == self.input.options(1) {
            return Ok(vec![self.input.read_geometries(&self.left)?]);
        }
        Ok(self.input.read_pair(&self.left, &self.right)?.into())
    }

    fn join(
        &self,
        algorithm: &Strategy<RunJoin>,
        predicate: Predicate,
        options: &JoinOptions,
        sorter: &Sorter<'_>,
    ) -> Result<Outcome> {
        let start = Instant::now();
        let layers = self.load()?;
        let load_seconds = start.elapsed().as_secs_f64();
        if predicate.reach() > 1.0 && layers.iter().any(Layer::is_in_degrees) {
            console::warn("the coordinates are in degrees, and so is the distance");
        }
        let (left, right) = (&layers[0].geometries, &layers[layers.len() - 1].geometries);
        let stats = join(algorithm, left, predicate, right, options, &|pairs| sorter.add(pairs))?;
        Ok(Outcome { stats, rows: [left.len(), right.len()], load_seconds })
    }
}

pub(super) fn is_same_file(a: &Path, b: &Path) -> bool {
    a.canonicalize().is_ok_and(|a| b.canonicalize().is_ok_and(|b| a == b))
}

impl Outcome {
    fn print(
        &self,
        predicate: Predicate,
        options: &JoinOptions,
        write_seconds: f64,
        out: &mut Output<'_>,
    ) -> Result<()> {
        let Self { stats, rows: [left, right], load_seconds } = self;
        let json = json!({
            "pairs": stats.pairs, "load_seconds": load_seconds, "build_seconds": stats.build_seconds,
            "join_seconds": stats.join_seconds, "write_seconds": write_seconds,
            "preparation_seconds": stats.preparation_seconds, "filter_seconds": stats.filter_seconds,
            "refine_seconds": stats.refine_seconds, "sink_seconds": stats.sink_seconds,
            "predicate": predicate.to_string(), "left_rows": left, "right_rows": right,
            "algorithm": stats.algorithm, "reason": stats.reason, "refiner": options.refiner.name,
            "exact": stats.is_exact, "partitioner": stats.partitioner, "tiles": stats.tiles.len(),
            "candidates": stats.candidates, "replication": stats.replication,
            "memory_bytes": stats.memory_bytes, "threads": stats.threads,
        });
        let mut method = stats.algorithm.to_owned();
        if let Some(partitioner) = stats.partitioner {
            method += &format!(" on {} ({partitioner})", counted(stats.tiles.len(), "tile"));
        }
        if let Some(reason) = &stats.reason {
            method += &format!(", since {reason}");
        }
        let [load, build, join, write] =
            [*load_seconds, stats.build_seconds, stats.join_seconds, write_seconds]
                .map(|seconds| Unit::Seconds.format(seconds));
        let text = format!(
            "{} from {} × {} rows\n{method}\nload {load}, build {build}, join {join}, write {write}\n",
            counted(stats.pairs as usize, "pair"),
            units::count(*left as u64),
            units::count(*right as u64),
        );
        out.print(&json, &text)
    }
}
