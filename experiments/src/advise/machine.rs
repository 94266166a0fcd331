//! This machine's costs: measured briefly, then remembered in the user's cache folder.

use std::{
    fs,
    path::{Path, PathBuf},
    time::{Duration, Instant},
};

use serde::{Deserialize, Serialize, de::DeserializeOwned};
use tilelab_engine::{
    ArraySource, IoContext, MemoryArray, Region, Result, TileSet,
    codec::codecs,
    device::{Cache, DeviceOptions},
    store::{Design, ReadOptions, Store, WriteOptions},
};
use tilelab_sim::DeviceSpec;
use xxhash_rust::xxh3::xxh3_64;

use super::{
    Situation,
    cost::{CpuCosts, DEPENDS_ON_CACHE, FEATURES, Load},
    reads::ReadTimes,
    work::Work,
};
use crate::{
    Registry, array::random_boxes, calibration::Calibration, console, experiment::random,
    runner::machine,
};

const PROBE_FILE_BYTES: u64 = 64 << 20;
const DISK_PROBE: Duration = Duration::from_millis(100);
const CPU_PROBE: Duration = Duration::from_millis(20);
const CELL_BYTES: f64 = size_of::<f32>() as f64;
const PROBE_SHAPE: [u64; 3] = [32, 512, 512];
const PROBE_TILES: [[u64; 3]; 6] =
    [[2, 8, 16], [4, 16, 16], [32, 8, 8], [8, 32, 32], [4, 128, 128], [2, 512, 512]];
const PROBE_QUERIES: [[u64; 3]; 6] =
    [[1, 1, 1], [32, 1, 1], [1, 512, 512], [4, 20, 20], [8, 2, 512], [12, 150, 150]];

#[derive(Serialize, Deserialize)]
pub(super) struct Machine {
    pub cpu: CpuCosts,
    /// Only if the situation needs it.
    pub device: Option<DeviceSpec>,
}

impl Machine {
    pub fn recall_or_measure(situation: &Situation) -> Result<Self> {
        let (scratch, facts) = (&situation.scratch, machine::provenance(&situation.scratch));
        let key = |names: &[&str], more: String| {
            xxh3_64(
                format!("{:?}{more}", names.iter().map(|name| &facts[*name]).collect::<Vec<_>>())
                    .as_bytes(),
            )
        };
        let cpu_key = key(&["version", "optimised", "cpu", "cores", "kernel"], String::new());
        if situation.device.is_some() || situation.cache == Cache::Warm {
            let measure = || Ok(Self { cpu: measure_cpu(scratch, None)?, device: None });
            return remembered(
                &format!("warm-{cpu_key:016x}.json"),
                "read path",
                situation.remeasure,
                measure,
            );
        }
        let disk_key =
            key(&["file_system", "mount"], format!("{cpu_key} {:?}", machine::device_of(scratch)));
        remembered(&format!("cold-{disk_key:016x}.json"), "disk", situation.remeasure, || {
            let device = Calibration::run(scratch, PROBE_FILE_BYTES, DISK_PROBE)?.fit.device;
            Ok(Self { cpu: measure_cpu(scratch, Some(&device))?, device: Some(device) })
        })
    }
}

fn cache_folder() -> Option<PathBuf> {
    let variable =
        |name| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    Some(
        variable("XDG_CACHE_HOME")
            .or_else(|| Some(variable("HOME")?.join(".cache")))?
            .join("tilelab"),
    )
}

/// A cache that cannot be read or written only costs the time to measure again.
fn remembered<T: Serialize + DeserializeOwned>(
    name: &str,
    what: &str,
    afresh: bool,
    measure: impl FnOnce() -> Result<T>,
) -> Result<T> {
    let folder = cache_folder();
    let saved =
        folder.as_ref().filter(|_| !afresh).and_then(|folder| fs::read(folder.join(name)).ok());
    if let Some(value) = saved.and_then(|bytes| serde_json::from_slice(&bytes).ok()) {
        return Ok(value);
    }
    console::note(format_args!("measuring this machine's {what}, once; --remeasure does it again"));
    let value = measure()?;
    if let Some(folder) = folder {
        drop(
            fs::create_dir_all(&folder)
                .and_then(|()| fs::write(folder.join(name), serde_json::json!(value).to_string())),
        );
    }
    Ok(value)
}

/// Times the real read path on uncompressed tiles, and fits its costs. With the `device` that models
/// this disk, they are for cold reads, and include what that model leaves unexplained.
fn measure_cpu(scratch: &Path, device: Option<&DeviceSpec>) -> Result<CpuCosts> {
    let folder =
        tempfile::TempDir::with_prefix_in(".tilelab-", scratch).doing("measure in", scratch)?;
    let domain = Region::from_shape(&PROBE_SHAPE)?;
    let array = MemoryArray::from_cells(domain, &vec![1f32; domain.cells() as usize])?;
    let store = |(number, tile): (usize, &[u64; 3])| {
        let design = Design::new(TileSet::regular(domain, tile)?);
        Store::create(
            &folder.path().join(number.to_string()),
            &array,
            design,
            &codecs(),
            &WriteOptions::default(),
        )
    };
    let stores: Vec<Store> = PROBE_TILES.iter().enumerate().map(store).collect::<Result<_>>()?;
    let threads = DeviceOptions::default().threads as f64;
    let features =
        |work: Work, cold| Load::new(work, CELL_BYTES, 1.0, false, (threads, cold)).features();
    // Each row is divided by its time, so that the fit weighs relative errors.
    let row = |amounts: [f64; FEATURES], seconds: f64, explained: f64| {
        (amounts.map(|amount| amount / seconds), 1.0 - explained / seconds)
    };

    let rows: Vec<_> = probe(&stores, Cache::Warm)?
        .into_iter()
        .map(|(seconds, work)| row(features(work, false), seconds, 0.0))
        .collect();
    let warm = fit(&rows);
    let Some(device) = device else { return Ok(CpuCosts { seconds: warm, threads, cold: false }) };

    // Copying out costs the same either way, and a disk's noise would hide it.
    let reads = ReadTimes::of(device, domain.bytes(CELL_BYTES as usize))?;
    let known: [f64; FEATURES] =
        std::array::from_fn(|feature| if DEPENDS_ON_CACHE[feature] { 0.0 } else { warm[feature] });
    let cold_row = |(seconds, work): (f64, Work)| {
        let amounts = features(work, true);
        let copying: f64 = amounts.iter().zip(known).map(|(amount, cost)| amount * cost).sum();
        let disk = reads.seconds(work.runs, work.cells * CELL_BYTES / work.runs);
        row(
            std::array::from_fn(
                |feature| if DEPENDS_ON_CACHE[feature] { amounts[feature] } else { 0.0 },
            ),
            seconds,
            disk + copying,
        )
    };
    let cold = fit(&probe(&stores, Cache::Cold)?.into_iter().map(cold_row).collect::<Vec<_>>());
    Ok(CpuCosts {
        seconds: std::array::from_fn(|feature| known[feature] + cold[feature]),
        threads,
        cold: true,
    })
}

/// For each store and shape of query, the time and work of the median query, which neither the
/// warm-up nor an interruption affects.
fn probe(stores: &[Store], cache: Cache) -> Result<Vec<(f64, Work)>> {
    let mut options = ReadOptions::whole_tiles();
    options.device.cache = cache;
    let mut medians = Vec::new();
    for (store, tile) in stores.iter().zip(PROBE_TILES) {
        let index =
            Registry::default().tile_index(&store.catalog().design().index, store.tiles())?;
        let (reader, domain) = (store.reader(index, &options)?, store.schema().domain);
        for shape in PROBE_QUERIES {
            let mut answer = vec![1; shape.iter().product::<u64>() as usize * CELL_BYTES as usize];
            let (mut timed, start) = (Vec::new(), Instant::now());
            for query in random_boxes(&domain, shape.into(), 300, &mut random(1, "probe")) {
                reader.evict()?;
                let began = Instant::now();
                reader.read(0, &query, &mut answer)?;
                timed.push((
                    began.elapsed().as_secs_f64().max(1e-9),
                    Work::on_grid(&domain, &tile, &[], false, &query),
                ));
                if timed.len() >= 3 && start.elapsed() > CPU_PROBE {
                    break;
                }
            }
            timed.sort_by(|a, b| a.0.total_cmp(&b.0));
            medians.push(timed[timed.len() / 2]);
        }
    }
    Ok(medians)
}

/// The costs, none negative, that bring each row's sum closest to its target, by coordinate descent.
fn fit(rows: &[([f64; FEATURES], f64)]) -> [f64; FEATURES] {
    let mut costs = [0.0; FEATURES];
    for feature in (0..FEATURES).cycle().take(2000 * FEATURES) {
        let shortfall = |row: &[f64; FEATURES], target: f64| {
            target - row.iter().zip(costs).map(|(amount, cost)| amount * cost).sum::<f64>()
        };
        let pull: f64 =
            rows.iter().map(|(row, target)| row[feature] * shortfall(row, *target)).sum();
        let stiffness: f64 = rows.iter().map(|(row, _)| row[feature].powi(2)).sum();
        if stiffness > 0.0 {
            costs[feature] = (costs[feature] + pull / stiffness).max(0.0);
        }
    }
    costs
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;

    #[test]
    fn the_fit_recovers_costs_of_very_different_sizes() {
        let truth = [2e-6, 0.0, 1e-7, 1e-6, 1e-10, 0.0, 3e-9, 5e-11];
        let mut rng = random(1, "fit");
        let mut row = |_| {
            let amounts =
                truth.map(|cost| rng.random_range(0.0..1.0f64).powi(3) / f64::max(cost, 1e-11));
            let seconds: f64 = amounts.iter().zip(truth).map(|(amount, cost)| amount * cost).sum();
            (amounts.map(|amount| amount / seconds), 1.0)
        };
        let fitted = fit(&(0..30).map(&mut row).collect::<Vec<_>>());
        assert!(
            fitted
                .iter()
                .zip(truth)
                .all(|(fitted, truth)| (fitted - truth).abs() < 0.01 * truth + 1e-14),
            "{fitted:?}"
        );
    }
}
