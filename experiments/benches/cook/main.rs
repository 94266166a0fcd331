//! Cooking one 7500² image from a store, against scipy's labelling and sums of the same pixels.
//!
//! `cargo bench -p tilelab --bench cook`. It installs the pinned scipy into a virtual environment.

// None of these three is part of the crate's public interface.
#[allow(dead_code)]
#[path = "../../src/ssdb/cook/mod.rs"]
mod cook;
#[allow(dead_code, unused_imports)]
#[path = "../../src/generators/mod.rs"]
mod generators;
#[path = "../../src/ssdb/images/sky.rs"]
mod sky;

#[path = "../support/python.rs"]
mod python;

use std::{error::Error, time::Instant};

use cook::Recipe;
use tilelab::Registry;
use tilelab_engine::{
    ArraySource, Region, TileSet, formats,
    operator::Input,
    store::{Design, ReadOptions, Store, WriteOptions},
};

const SIDE: u64 = 7500;
const THREADS: usize = 2;
const RUNS: usize = 7;
/// Nothing is dropped, so that both sides count the same objects.
const RECIPE: Recipe = Recipe { threshold: 1000.0, max_side: SIDE as i32, max_edges: usize::MAX };

fn main() -> Result<(), Box<dyn Error>> {
    let (folder, registry) = (tempfile::tempdir()?, Registry::default());
    let (file, domain) = (folder.path().join("image.npy"), Region::from_shape(&[1, SIDE, SIDE])?);
    formats::write_npy(&sky::Sky::new(SIDE, vec![[0, 0]], 1)?, 0, &domain, &file)?;

    let mut design = Design::new(TileSet::regular(domain, &[1, 500, 500])?);
    design.overlap = vec![0, 25, 25];
    let (path, source) = (folder.path().join("store"), formats::open(&file, None)?);
    let store =
        Store::create(&path, &*source, design.clone(), &registry.codecs, &WriteOptions::default())?;
    let index = registry.tile_index(&design.index, store.tiles())?;
    let mut options = ReadOptions::default();
    options.device.threads = 1;
    let reader = store.reader(index.clone(), &options)?;
    let input = Input::new(&reader).with_tiles(store.tiles().clone(), index)?;

    let pool = rayon::ThreadPoolBuilder::new().num_threads(THREADS).build()?;
    let (mut times, mut found) = (Vec::new(), Vec::new());
    for _ in 0..RUNS {
        let start = Instant::now();
        found = pool.install(|| cook::cook(&input, &design.overlap, &RECIPE))?.observations;
        times.push(start.elapsed().as_secs_f64());
    }
    times.sort_by(f64::total_cmp);
    let (seconds, sum) = (times[RUNS / 2], found.iter().map(|it| it.pixel_sum).sum::<f64>());
    println!("{}: {} objects, median of {RUNS} runs", reader.schema().domain, found.len());
    println!("tilelab, {THREADS} threads, from a warm store, with polygons: {seconds:.3} s");

    let report = folder.path().join("scipy.json");
    let mut scipy = python::command("cook", "label.py")?;
    python::succeed(
        scipy
            .arg(&file)
            .args([RECIPE.threshold.to_string(), RUNS.to_string()])
            .stdout(std::fs::File::create(&report)?),
    )?;
    let peers: Vec<(String, f64, usize, f64)> = serde_json::from_slice(&std::fs::read(report)?)?;
    for (name, peer_seconds, count, peer_sum) in peers {
        assert_eq!((count, peer_sum), (found.len(), sum), "{name} finds other objects");
        println!(
            "{name}, from memory: {peer_seconds:.3} s, {:.1} times as long",
            peer_seconds / seconds
        );
    }
    Ok(())
}
