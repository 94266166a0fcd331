//! What can make the times of stored arrays mislead.

use std::{collections::HashSet, path::PathBuf};

use tilelab_engine::device::Cache;
use tilelab_sim::DeviceSpec;

use super::choice::{Backend, Choice};
use crate::{runner::machine, units};

/// For variants whose tiles lie in `folders`.
pub fn warnings(
    choices: &[&Choice],
    folders: &[PathBuf],
    stored_bytes: impl Fn(&Choice) -> Option<u64>,
) -> Vec<String> {
    let (simulated, real): (Vec<&Choice>, Vec<_>) =
        choices.iter().partition(|choice| matches!(choice.backend, Backend::Simulated(_)));
    let is_cold = |choice: &&Choice| choice.read.device.cache == Cache::Cold;
    let mut warnings: Vec<String> =
        real.iter().filter_map(|choice| choice.fallback.clone()).take(1).collect();
    warnings.extend(unoptimised().filter(|_| !real.is_empty()));
    let disks = real.iter().map(|choice| (choice.farm.disks, choice.read.device.cache));
    warnings.extend(about_real_disks(disks, folders));
    let largest = real
        .iter()
        .filter(|choice| !is_cold(choice))
        .filter_map(|choice| stored_bytes(choice))
        .max();
    if largest.zip(machine::available_memory_bytes()).is_some_and(|(store, memory)| store > memory)
    {
        warnings.push("a store is larger than the free memory, so warm runs may read from disk: use cache = \"cold\"".into());
    }
    if !simulated.iter().all(is_cold) {
        warnings.push("simulated back ends have no page cache, so they ran cold: `buffer_pool` gives them a cache".into());
    }
    warnings
}

/// Whether the caches of a variant's simulated hard disks can hold all of its store.
pub fn fits_in_drives(choice: &Choice, stored_bytes: Option<u64>) -> bool {
    let Backend::Simulated(farm) = &choice.backend else { return false };
    let cache_bytes = |device: &DeviceSpec| match device {
        DeviceSpec::Disk(disk) => {
            [disk.cache.segments, disk.cache.segment_sectors, disk.sector_bytes]
                .map(f64::from)
                .iter()
                .product()
        }
        _ => 0.0,
    };
    let total: f64 = farm.devices.iter().cycle().take(farm.disks as usize).map(cache_bytes).sum();
    stored_bytes.is_some_and(|bytes| bytes > 0 && bytes as f64 <= total)
}

pub fn unoptimised() -> Option<String> {
    cfg!(debug_assertions).then(|| {
        "this build is not optimised, so its times mean little: build with --release".into()
    })
}

/// For real variants, each with its number of disks and its cache, whose files lie in `folders`.
pub fn about_real_disks(
    variants: impl Iterator<Item = (usize, Cache)> + Clone,
    folders: &[PathBuf],
) -> Vec<String> {
    let mut warnings = Vec::new();
    if variants.clone().any(|(_, cache)| cache == Cache::Cold) {
        warnings.extend(folders.iter().find_map(|folder| machine::cold_read_warning(folder)));
    }
    let devices: HashSet<_> = folders.iter().map(|folder| machine::device_of(folder)).collect();
    if let Some(disks) = variants.map(|(disks, _)| disks).max().filter(|&n| n > devices.len()) {
        let devices = units::counted(devices.len(), "device");
        warnings.push(format!(
            "{disks} disks are files on {devices}, so they do not work in parallel: list a folder on each disk in `directories`, or use a simulated back end"
        ));
    }
    warnings
}
