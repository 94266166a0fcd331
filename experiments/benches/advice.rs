//! The adviser against a measured sweep of power-of-two shapes, on queries that it has not seen.
//!
//! `cargo bench -p tilelab --bench advice [-- warm]`. The fastest of hundreds of single measurements
//! is partly lucky, so the leaders are measured again, and the best of them then meets the advice.

use std::{error::Error, fs, time::Instant};

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value as Json, json};
use tilelab::{Registry, run_command};
use tilelab_engine::{MemoryArray, Region, formats};

type Outcome<T> = Result<T, Box<dyn Error>>;
/// How many boxes of each shape.
type Mix = &'static [([u64; 3], usize)];

const SHAPE: [u64; 3] = [64, 128, 256];
const MIXES: [(&str, Mix); 3] = [
    ("maps and series", &[([1, 128, 256], 4), ([64, 1, 1], 40)]),
    ("boxes", &[([12, 30, 50], 30)]),
    ("sections and points", &[([64, 1, 256], 8), ([1, 1, 1], 30), ([64, 128, 1], 1)]),
];
/// Smaller tiles take minutes to measure, and stand no chance.
const MIN_TILE_CELLS: u64 = 64;
const LEADERS: usize = 10;

fn command(arguments: &[&str]) -> Outcome<Json> {
    let mut out = Vec::new();
    match run_command(&Registry::default(), arguments.iter().chain(&["--json"]), &mut out) {
        0 => Ok(serde_json::from_slice(&out)?),
        _ => Err(format!("{arguments:?} failed").into()),
    }
}

fn write_log(path: &str, mix: Mix, times: usize, seed: u64) -> Outcome<()> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let place = |shape: [u64; 3]| {
        Region::from_fn(3, |axis| {
            let lo = random.random_range(0..=SHAPE[axis] - shape[axis]) as i64;
            (lo, lo + shape[axis] as i64 - 1)
        })
    };
    let boxes = mix.iter().flat_map(|&(shape, count)| vec![shape; count * times]).map(place);
    Ok(fs::write(path, boxes.map(|region| format!("{region}\n")).collect::<String>())?)
}

/// For each of the query files, the layouts and their seconds, fastest first.
fn measure(
    files: &[String],
    layouts: &[String],
    repeats: usize,
    cache: &str,
) -> Outcome<Vec<Vec<(String, f64)>>> {
    let workloads: Vec<_> =
        files.iter().map(|file| json!({ "name": file, "file": file })).collect();
    let experiment = json!({ "repeats": repeats, "data": { "path": "cube.npy" }, "workload": workloads, "sweep": { "cache": cache, "layout": layouts } });
    fs::write("sweep.toml", toml::to_string(&experiment)?)?;
    let results = command(&["run", "sweep.toml", "--force"])?;
    let standing = |standing: &Json| {
        Some((
            layouts[standing["variant"].as_u64()? as usize].clone(),
            standing["seconds"]["value"].as_f64()?,
        ))
    };
    let ranking = |ranking: &Json| ranking["standings"].as_array()?.iter().map(standing).collect();
    results["rankings"]
        .as_array()
        .and_then(|all| all.iter().map(ranking).collect())
        .ok_or("the rankings are missing".into())
}

fn main() -> Outcome<()> {
    let (cache, flags) = if std::env::args().any(|argument| argument == "warm") {
        ("warm", &["--warm"][..])
    } else {
        ("cold", &[][..])
    };
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?;
    std::env::set_current_dir(&folder)?;
    let (domain, mut random) = (Region::from_shape(&SHAPE)?, ChaCha8Rng::seed_from_u64(1));
    let cells: Vec<f32> = (0..domain.cells())
        .map(|at| {
            280.0
                + ((at as f32 / 40.0).sin() * 90.0 + random.random_range(0.0..16.0)).round() / 16.0
        })
        .collect();
    formats::write_npy(&MemoryArray::from_cells(domain, &cells)?, 0, &domain, "cube.npy".as_ref())?;

    let (mut files, mut advised) = (Vec::new(), Vec::new());
    for (number, (name, mix)) in MIXES.into_iter().enumerate() {
        let per_mix: usize = mix.iter().map(|(_, count)| count).sum();
        write_log("log.txt", mix, 10_000usize.div_ceil(per_mix), 1)?;
        let remeasure = if number == 0 { &["--remeasure"][..] } else { &[] };
        let start = Instant::now();
        let advice =
            command(&[&["advise", "cube.npy", "--queries", "log.txt"], flags, remeasure].concat())?;
        println!(
            "{name}: advice on 10,000 queries took {:.2} s {remeasure:?}",
            start.elapsed().as_secs_f64()
        );
        advised.push(advice["layout"].as_str().ok_or("the layout is missing")?.to_owned());
        files.push(format!("unseen-{number}.txt"));
        write_log(&files[number], mix, 1, 2)?;
    }

    let powers = |extent: u64| (0..=extent.ilog2()).map(|power| 1u64 << power);
    let shapes = powers(SHAPE[0])
        .flat_map(|t| powers(SHAPE[1]).flat_map(move |y| powers(SHAPE[2]).map(move |x| [t, y, x])));
    let layouts: Vec<_> = shapes
        .filter(|shape| shape.iter().product::<u64>() >= MIN_TILE_CELLS)
        .map(|shape| format!("tiling regular {shape:?}"))
        .collect();
    for (number, swept) in measure(&files, &layouts, 1, cache)?.into_iter().enumerate() {
        let leaders: Vec<_> = swept.into_iter().take(LEADERS).map(|(layout, _)| layout).collect();
        let (name, file) = (MIXES[number].0, &files[number..=number]);
        write_log(&file[0], MIXES[number].1, 5, 3)?;
        let best = measure(file, &leaders, 15, cache)?.remove(0).remove(0).0;
        let duel = measure(file, &[advised[number].clone(), best.clone()], 60, cache)?.remove(0);
        let seconds = |layout: &String| {
            duel.iter().find(|(other, _)| other == layout).map_or(f64::NAN, |it| it.1)
        };
        let ratio = seconds(&advised[number]) / seconds(&best);
        println!(
            "{name}, {cache}: `{}` takes {ratio:.2} of the time of `{best}`, the best of {}",
            advised[number],
            layouts.len()
        );
    }
    Ok(())
}
