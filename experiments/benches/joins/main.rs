//! tilelab's joins against shapely, SedonaDB and DuckDB, on the world's shores, lakes, rivers and
//! borders.
//!
//! `cargo bench -p tilelab --bench joins` installs the pinned peers into a virtual environment and
//! runs `race.py`, which starts this program again as tilelab's contestant. With `-- --alone`,
//! it runs only tilelab, in this process, for a profiler.

#[path = "../support/python.rs"]
mod python;

use std::{
    error::Error,
    fs::{self, File},
    io::{self, BufRead, BufReader, Read},
    path::{Path, PathBuf},
    sync::Mutex,
    time::Instant,
};

use clap::Parser;
use serde_json::json;
use tilelab::Registry;
use tilelab_engine::{geometry::Geometries, predicate::Predicate};
use tilelab_indexes::join::{JoinStats, join};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const JOINS: [&str; 7] = [
    "rivers intersects lakes",
    "rivers crosses lakes",
    "rivers touches rivers",
    "rivers crosses borders",
    "points within land",
    "lakes within land",
    "rivers crosses land",
];

#[derive(Parser, serde::Serialize)]
struct Args {
    /// Run only tilelab, in this process, and print where its time goes
    #[arg(long)]
    alone: bool,
    /// "LEFT PREDICATE RIGHT", instead of the usual seven
    #[arg(long = "join", default_values = JOINS)]
    joins: Vec<String>,
    /// Where the layers are kept between runs
    #[arg(long, default_value = concat!(env!("CARGO_TARGET_TMPDIR"), "/join-layers"))]
    layers: PathBuf,
    /// Keep only every Nth row, for a quick trial
    #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
    every: u32,
    /// Timed runs of each join, after one that is not counted
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u32).range(1..))]
    rounds: u32,
    /// Seconds after which a peer's run is stopped
    #[arg(long, default_value_t = 30.0)]
    limit: f64,
    /// The peers to run
    #[arg(long, value_delimiter = ',', default_value = "shapely,shapely-threads,sedonadb,duckdb")]
    peers: Vec<String>,
    /// Try only each peer's first set-up, instead of looking for its best
    #[arg(long)]
    first_setup: bool,
    /// For all contestants. tilelab also runs with one
    #[arg(long, default_value_t = 2, value_parser = clap::value_parser!(u16).range(1..))]
    threads: u16,
    /// See `tilelab list join`
    #[arg(long, default_value = "auto")]
    algorithm: String,
    /// See `tilelab list refiner`
    #[arg(long, default_value = "prepared")]
    refiner: String,
    /// See `tilelab list partitioner`
    #[arg(long)]
    partitioner: Option<String>,
    /// About how many tiles to make
    #[arg(long)]
    tiles: Option<usize>,
    /// Run this join for each line of standard input, which is a number of threads
    #[arg(long, hide = true)]
    serve: Option<String>,
    /// Cargo passes it
    #[arg(long, hide = true)]
    bench: bool,
}

fn main() -> Result<()> {
    let mut args = Args::parse();
    args.layers.push(format!("every-{}", args.every));
    if let Some(join) = &args.serve {
        return serve(&args, &Task::load(&args.layers, join)?);
    }
    if !args.layers.exists() {
        let mut make = python::command("joins", "gshhg.py")?;
        python::succeed(make.arg(&args.layers).arg(args.every.to_string()))?;
    }
    if args.alone {
        return alone(&args);
    }
    let mut race = python::command("joins", "race.py")?;
    race.arg(serde_json::to_string(&args)?).arg(std::env::current_exe()?);
    python::succeed(race.args(std::env::args_os().skip(1)))
}

/// A join whose layers are in memory.
struct Task {
    /// One for a self-join.
    layers: Vec<Geometries>,
    predicate: Predicate,
}

impl Task {
    fn load(folder: &Path, join: &str) -> Result<Self> {
        let [left, predicate, right] = join.split_whitespace().collect::<Vec<_>>()[..] else {
            return Err(format!("`{join}` is not LEFT PREDICATE RIGHT").into());
        };
        let mut names = vec![left, right];
        names.dedup();
        let read = |name: &str| {
            let path = folder.join(name).with_extension("wkb");
            read_layer(&path).map_err(|cause| format!("cannot read {}: {cause}", path.display()))
        };
        let layers = names.into_iter().map(read).collect::<std::result::Result<_, _>>()?;
        Ok(Self { layers, predicate: predicate.parse()? })
    }

    /// The seconds to build, to join and to gather the pairs in memory. Nothing is kept for later.
    fn run(&self, args: &Args, threads: usize) -> Result<(f64, JoinStats)> {
        let registry = Registry::default();
        let (algorithm, mut options) =
            (registry.joins.get(&args.algorithm)?, registry.join_options());
        options.refiner = *registry.refiners.get(&args.refiner)?;
        (options.partitioner, options.tiles) = (args.partitioner.clone(), args.tiles);
        let (left, right) = (&self.layers[0], &self.layers[self.layers.len() - 1]);
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build()?;
        let pairs = Mutex::new(Vec::new());
        let keep = |batch: &[_]| {
            pairs.lock().expect("no thread panics").extend_from_slice(batch);
            Ok(())
        };
        let start = Instant::now();
        let stats =
            pool.install(|| join(algorithm, left, self.predicate, right, &options, &keep))?;
        Ok((start.elapsed().as_secs_f64(), stats))
    }

    fn coordinate_bytes(&self) -> usize {
        self.layers.iter().map(|layer| size_of_val(layer.coordinates())).sum()
    }
}

/// Each row is its length in four bytes, then WKB.
fn read_layer(path: &Path) -> Result<Geometries> {
    let (mut file, mut layer) = (BufReader::new(File::open(path)?), Geometries::default());
    let (mut length, mut row) = ([0; 4], Vec::new());
    while !file.fill_buf()?.is_empty() {
        file.read_exact(&mut length)?;
        row.clear();
        file.by_ref().take(u32::from_le_bytes(length).into()).read_to_end(&mut row)?;
        layer.row().wkb(&row)?.finish()?;
    }
    layer.shrink_to_fit();
    Ok(layer)
}

/// The most that this process has had in memory, where Linux tells.
fn peak_bytes() -> Option<u64> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes = status.split_once("VmHWM:")?.1.split_whitespace().next()?;
    Some(kibibytes.parse::<u64>().ok()? * 1024)
}

fn serve(args: &Args, task: &Task) -> Result<()> {
    println!("{}", json!({ "coordinate_bytes": task.coordinate_bytes() }));
    for line in io::stdin().lines() {
        let (seconds, stats) = task.run(args, line?.parse()?)?;
        let reply = json!({
            "seconds": seconds, "pairs": stats.pairs, "algorithm": stats.algorithm,
            "peak_bytes": peak_bytes(),
        });
        println!("{reply}");
    }
    Ok(())
}

fn alone(args: &Args) -> Result<()> {
    let header = ["threads", "total ms", "index", "prepare", "filter", "refine", "MiB"];
    let header: String = header.iter().map(|name| format!("{name:>9}")).collect();
    println!("{:26}{header}{:>12}{:>10}  algorithm", "join", "candidates", "pairs");
    let mut thread_counts = vec![1, usize::from(args.threads)];
    thread_counts.dedup();
    for join in &args.joins {
        let task = Task::load(&args.layers, join)?;
        for &threads in &thread_counts {
            task.run(args, threads)?;
            let runs = (0..args.rounds).map(|_| task.run(args, threads));
            let mut runs = runs.collect::<Result<Vec<_>>>()?;
            runs.sort_by(|a, b| a.0.total_cmp(&b.0));
            let (seconds, stats) = &runs[runs.len() / 2];
            let prepare = stats.preparation_seconds;
            let index = stats.build_seconds - prepare;
            let times = [*seconds, index, prepare, stats.filter_seconds, stats.refine_seconds];
            let times: String = times.iter().map(|time| format!("{:9.1}", time * 1e3)).collect();
            let JoinStats { candidates, pairs, algorithm, .. } = stats;
            let memory = stats.memory_bytes as f64 / f64::from(1 << 20);
            println!(
                "{join:26}{threads:9}{times}{memory:9.1}{candidates:12}{pairs:10}  {algorithm}"
            );
        }
    }
    Ok(())
}
