//! This machine's costs: measured briefly, then remembered in the user's cache folder.

use std::{
    fs,
    path::{Path, PathBuf},
    time::{Duration, Instant},
};

use serde::{Serialize, de::DeserializeOwned};
use tilelab_engine::{
    ArraySource, IoContext, MemoryArray, Region, Result, TileSet,
    device::Cache,
    store::{Design, ReadOptions, Store, WriteOptions},
};
use tilelab_sim::DeviceSpec;
use xxhash_rust::xxh3::xxh3_64;

use super::{
    Situation,
    cost::{CpuCosts, FEATURES, Load},
    work::Work,
};
use crate::{
    Registry, array::random_boxes, calibration::Calibration, console, experiment::random,
    runner::machine,
};

const PROBE_FILE_BYTES: u64 = 64 << 20;
const DISK_PROBE: Duration = Duration::from_millis(100);
const CPU_PROBE: Duration = Duration::from_millis(20);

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
        let cpu_file = format!(
            "cpu-{:016x}.json",
            key(&["version", "optimised", "cpu", "cores", "kernel"], String::new())
        );
        let disk_file = format!(
            "disk-{:016x}.json",
            key(
                &["version", "cpu", "kernel", "file_system"],
                format!("{:?}", machine::device_of(scratch))
            )
        );
        let measure_disk =
            || Ok(Calibration::run(scratch, PROBE_FILE_BYTES, DISK_PROBE)?.fit.device);
        let needs_device = situation.device.is_none() && situation.cache == Cache::Cold;
        Ok(Self {
            device: needs_device
                .then(|| remembered(&disk_file, "disk", situation.remeasure, measure_disk))
                .transpose()?,
            cpu: remembered(&cpu_file, "read path", situation.remeasure, || measure_cpu(scratch))?,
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

/// Times the real read path on uncompressed tiles in the page cache, and fits its costs.
fn measure_cpu(scratch: &Path) -> Result<CpuCosts> {
    const TILES: [[u64; 3]; 5] =
        [[2, 16, 16], [32, 8, 8], [8, 32, 32], [4, 128, 128], [2, 512, 512]];
    const QUERIES: [[u64; 3]; 5] =
        [[1, 1, 1], [32, 1, 1], [1, 512, 512], [4, 20, 20], [12, 150, 150]];
    let folder =
        tempfile::TempDir::with_prefix_in(".tilelab-", scratch).doing("measure in", scratch)?;
    let domain = Region::from_shape(&[32, 512, 512])?;
    let array = MemoryArray::from_cells(domain, &vec![1f32; domain.cells() as usize])?;
    let (registry, options) = (Registry::default(), ReadOptions::whole_tiles());
    let threads = options.device.threads as f64;

    let mut observations = Vec::new();
    for (number, tile) in TILES.iter().enumerate() {
        let design = Design::new(TileSet::regular(domain, tile)?);
        let index = registry.tile_index(&design.index, &design.tiles)?;
        let store = Store::create(
            &folder.path().join(number.to_string()),
            &array,
            design,
            &registry.codecs,
            &WriteOptions::default(),
        )?;
        let reader = store.reader(index, &options)?;
        for shape in QUERIES {
            let mut answer = vec![1; shape.iter().product::<u64>() as usize * size_of::<f32>()];
            // Each query's time over its features; the median ignores interruptions and the warm-up.
            let (mut timed, start) = (Vec::new(), Instant::now());
            for query in random_boxes(&domain, shape.into(), 300, &mut random(1, "probe")) {
                let began = Instant::now();
                reader.read(0, &query, &mut answer)?;
                timed.push((
                    began.elapsed().as_secs_f64(),
                    Work::on_grid(&domain, tile, &[], false, &query),
                ));
                if timed.len() >= 3 && start.elapsed() > CPU_PROBE {
                    break;
                }
            }
            timed.sort_by(|a, b| a.0.total_cmp(&b.0));
            let (seconds, work) = timed[timed.len() / 2];
            observations.push(
                Load::new(work, size_of::<f32>() as f64, 1.0, false, threads)
                    .features()
                    .map(|amount| amount / seconds.max(1e-9)),
            );
        }
    }
    Ok(CpuCosts { seconds: fit(&observations), threads })
}

/// The costs, none negative, that bring each row's sum closest to 1, by coordinate descent.
fn fit(rows: &[[f64; FEATURES]]) -> [f64; FEATURES] {
    let mut costs = [0.0; FEATURES];
    for feature in (0..FEATURES).cycle().take(2000 * FEATURES) {
        let shortfall = |row: &[f64; FEATURES]| {
            1.0 - row.iter().zip(costs).map(|(amount, cost)| amount * cost).sum::<f64>()
        };
        let pull: f64 = rows.iter().map(|row| row[feature] * shortfall(row)).sum();
        let stiffness: f64 = rows.iter().map(|row| row[feature].powi(2)).sum();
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
            amounts.map(|amount| amount / seconds)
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
