//! Imports a cube as maps and retiles it to time series, at a size and at a tenth of it.
//!
//! `cargo bench -p tilelab --bench retile -- [SIZE [FOLDER]]`, by default 4GiB under `target/tmp`.
//! Each step is a child process, so that its peak memory is its own. It starts with its input out
//! of the page cache and ends when its output is synced. The folder needs three times SIZE free.

use std::{env, error::Error, fs, path::Path, process::Command, time::Instant};

use bytesize::ByteSize;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tilelab_engine::{
    ArraySource, Attribute, CellType, Region, Schema, TileSet,
    codec::codecs,
    formats,
    store::{Design, ReadOptions, Reader, Store, WriteOptions},
};

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

/// The cells along each side of a map. A larger cube has more maps.
const EDGE: u64 = 1024;
const MAP_BYTES: u64 = EDGE * EDGE * 4;
/// A tile of time series has all times, and is this wide on both other axes.
const SERIES_EDGE: u64 = 16;
/// Each step's name, input and output.
const STEPS: [[&str; 3]; 2] = [["import", "cube.npy", "maps"], ["retile", "maps", "series"]];

struct Cube(Schema);

fn value(time: i64, y: i64, x: i64) -> u32 {
    ((time * EDGE as i64 + y) * EDGE as i64 + x).wrapping_mul(0x9e37_79b1) as u32
}

impl ArraySource for Cube {
    fn schema(&self) -> &Schema {
        &self.0
    }

    fn read(&self, _: usize, region: &Region, out: &mut [u8]) -> tilelab_engine::Result<()> {
        let along = |axis: usize| region.lo()[axis]..region.hi()[axis] + 1;
        let rows = along(0).flat_map(|time| along(1).map(move |y| (time, y)));
        for ((time, y), row) in
            rows.zip(out.as_chunks_mut().0.chunks_mut(region.extent(2) as usize))
        {
            along(2).zip(row).for_each(|(x, cell)| *cell = value(time, y, x).to_le_bytes());
        }
        Ok(())
    }
}

fn main() -> Outcome {
    let arguments: Vec<String> = env::args().skip(1).filter(|word| word != "--bench").collect();
    if let [flag, input, output] = &arguments[..]
        && flag == "--step"
    {
        return step(input.as_ref(), output.as_ref());
    }
    let size: ByteSize = arguments.first().map_or("4GiB", String::as_str).parse()?;
    let folder = arguments.get(1).map_or(env!("CARGO_TARGET_TMPDIR"), String::as_str);
    let maps = (size.as_u64() / MAP_BYTES).max(10);
    let small = measure(maps / 10, folder.as_ref())?;
    let large = measure(maps, folder.as_ref())?;
    for (([name, ..], small), large) in STEPS.iter().zip(small).zip(large) {
        let growth = maps as f64 / (maps / 10) as f64;
        println!("{name}: {growth:.1} times the data took {:.1} times as long", large / small);
    }
    Ok(())
}

/// The seconds of each step on a cube of so many maps.
fn measure(maps: u64, folder: &Path) -> Outcome<Vec<f64>> {
    let scratch = tempfile::tempdir_in(folder)?;
    let domain = Region::from_shape(&[maps, EDGE, EDGE])?;
    let cube = Cube(Schema::new(domain, vec![Attribute::new("value", CellType::U32)]));
    formats::write_npy(&cube, 0, &domain, &scratch.path().join(STEPS[0][1]))?;
    let mut times = Vec::new();
    for [name, input, output] in STEPS {
        let (input, output) = (scratch.path().join(input), scratch.path().join(output));
        evict(&input)?;
        let child =
            Command::new(env::current_exe()?).arg("--step").args([&input, &output]).output()?;
        let report = String::from_utf8(child.stdout)?;
        let (seconds, peak) =
            report.trim().split_once(' ').ok_or(String::from_utf8(child.stderr)?)?;
        let seconds: f64 = seconds.parse()?;
        println!(
            "{name} {:>6} MiB: {seconds:>7.2} s, peak memory {peak}",
            (maps * MAP_BYTES) >> 20
        );
        times.push(seconds);
        spot_check(&open(&output)?)?;
        if input.is_file() {
            fs::remove_file(input)?;
        }
    }
    Ok(times)
}

/// Stores a file as maps, or a store as time series, and prints the seconds and the peak memory.
fn step(input: &Path, output: &Path) -> Outcome {
    let start = Instant::now();
    let (source, shape): (Box<dyn ArraySource>, _) = match Store::exists(input) {
        true => (Box::new(open(input)?), [u64::MAX, SERIES_EDGE, SERIES_EDGE]),
        false => (formats::open(input, None)?, [1, EDGE, EDGE]),
    };
    let design = Design::new(TileSet::regular(source.schema().domain, &shape)?);
    Store::create(output, source.as_ref(), design, &codecs(), &WriteOptions::default())?;
    let peak = peak_memory_kib().map_or("unknown".into(), |kib| format!("{} MiB", kib >> 10));
    println!("{} {peak}", start.elapsed().as_secs_f64());
    Ok(())
}

fn open(path: &Path) -> Outcome<Reader> {
    let store = Store::open(path, &codecs())?;
    Ok(store.reader(store.tiles().clone(), &ReadOptions::default())?)
}

fn peak_memory_kib() -> Option<u64> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse().ok()
}

/// Drops a file, or those of a folder, from the page cache, which might hold only the smaller cube.
fn evict(path: &Path) -> Outcome {
    if path.is_dir() {
        return path.read_dir()?.try_for_each(|entry| evict(&entry?.path()));
    }
    #[cfg(target_os = "linux")]
    rustix::fs::fadvise(fs::File::open(path)?, 0, None, rustix::fs::Advice::DontNeed)?;
    Ok(())
}

fn spot_check(reader: &Reader) -> Outcome {
    let (domain, mut random) = (reader.schema().domain, ChaCha8Rng::seed_from_u64(1));
    let inner = (0..100).map(|_| [0, 1, 2].map(|axis| random.random_range(0..=domain.hi()[axis])));
    for point @ [time, y, x] in inner.chain([[0; 3], domain.hi().try_into()?]) {
        let mut cell = [0; 4];
        reader.read(0, &Region::new(&point, &point)?, &mut cell)?;
        if u32::from_le_bytes(cell) != value(time, y, x) {
            return Err(format!("the cell {point:?} has the wrong value").into());
        }
    }
    Ok(())
}
