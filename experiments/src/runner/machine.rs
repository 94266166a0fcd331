//! The machine and the disk that a run uses.

use std::{
    fs,
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
};

use indexmap::IndexMap;
use serde_json::Value as Json;
use tilelab_engine::{Error, IoContext, Result};
use xxhash_rust::xxh3::xxh3_64;

use crate::units;

pub fn provenance(scratch: &Path) -> IndexMap<String, Json> {
    let system = rustix::system::uname();
    let program = std::env::current_exe().and_then(fs::read).unwrap_or_default();
    let facts = [
        ("version", env!("CARGO_PKG_VERSION").into()),
        ("build", format!("{:016x}", xxh3_64(&program)).into()),
        ("optimised", (!cfg!(debug_assertions)).into()),
        ("started", format!("{:.0}", jiff::Timestamp::now()).into()),
        (
            "cpu",
            field("/proc/cpuinfo", "model name").unwrap_or(std::env::consts::ARCH.into()).into(),
        ),
        ("cores", std::thread::available_parallelism().map_or(1, usize::from).into()),
        ("memory_bytes", memory("MemTotal").into()),
        (
            "kernel",
            format!(
                "{} {}",
                system.sysname().to_string_lossy(),
                system.release().to_string_lossy()
            )
            .into(),
        ),
        (
            "scratch",
            scratch
                .canonicalize()
                .ok()
                .and_then(|path| Some(path.parent()?.to_string_lossy().into_owned()))
                .into(),
        ),
        ("mount", mount(scratch).map(|(_, source)| source).into()),
        ("file_system", file_system(scratch).into()),
        ("virtual_disk", is_virtual_disk(scratch).into()),
    ];
    facts.into_iter().map(|(key, value): (&str, Json)| (key.to_owned(), value)).collect()
}

fn field(file: &str, name: &str) -> Option<String> {
    let text = fs::read_to_string(file).ok()?;
    let (_, value) =
        text.lines().filter_map(|line| line.split_once(':')).find(|(key, _)| key.trim() == name)?;
    Some(value.trim().to_owned())
}

fn memory(name: &str) -> Option<u64> {
    Some(field("/proc/meminfo", name)?.trim_end_matches(" kB").parse::<u64>().ok()? << 10)
}

/// What is free, or less under `ulimit -v` or `ulimit -d`.
pub fn available_memory_bytes() -> Option<u64> {
    let limits = fs::read_to_string("/proc/self/limits").unwrap_or_default();
    let limit = |line: &str| {
        let rest = line.strip_prefix("Max address space").or(line.strip_prefix("Max data size"))?;
        rest.split_whitespace().next()?.parse().ok()
    };
    limits.lines().filter_map(limit).chain(memory("MemAvailable")).min()
}

/// The mount that holds `path`: its file system type and its source.
fn mount(path: &Path) -> Option<(String, String)> {
    let (path, mounts) = (path.canonicalize().ok()?, fs::read_to_string("/proc/self/mounts").ok()?);
    let entries = mounts.lines().filter_map(|line| match line.split(' ').collect::<Vec<_>>()[..] {
        [source, point, kind, ..] => {
            Some((PathBuf::from(point.replace("\\040", " ")), kind, source))
        }
        _ => None,
    });
    let (_, kind, source) = entries
        .filter(|(point, ..)| path.starts_with(point))
        .max_by_key(|(point, ..)| point.components().count())?;
    Some((kind.into(), source.into()))
}

pub fn file_system(path: &Path) -> String {
    mount(path).map_or("unknown".into(), |(kind, _)| kind)
}

pub fn is_in_memory(path: &Path) -> bool {
    matches!(file_system(path).as_str(), "tmpfs" | "ramfs" | "devtmpfs")
}

/// The number of the device that holds `path`.
pub fn device_of(path: &Path) -> Option<u64> {
    fs::metadata(path).ok().map(|metadata| metadata.dev())
}

/// Whether a hypervisor, or another file, stands behind the disk that holds `path`.
pub fn is_virtual_disk(path: &Path) -> bool {
    const MARKS: [&str; 9] = [
        "virtio",
        "vbd-",
        "vmbus",
        "/loop",
        "qemu",
        "vmware",
        "vbox",
        "elastic block",
        "persistentdisk",
    ];
    let Some(device) = device_of(path) else { return false };
    let (major, minor) = (rustix::fs::major(device as _), rustix::fs::minor(device as _));
    let described =
        Path::new(&format!("/sys/dev/block/{major}:{minor}")).canonicalize().map(|block| {
            let files = ["device/model", "device/vendor", "../device/model", "../device/vendor"];
            let model: String =
                files.iter().filter_map(|file| fs::read_to_string(block.join(file)).ok()).collect();
            format!("{} {model}", block.display()).to_lowercase()
        });
    match described {
        Ok(text) if !text.contains("/dm-") => MARKS.iter().any(|mark| text.contains(mark)),
        // An overlay or a volume manager hides the disk, which on a virtual machine is likely virtual.
        _ => {
            !is_in_memory(path)
                && field("/proc/cpuinfo", "flags").is_some_and(|flags| flags.contains("hypervisor"))
        }
    }
}

/// Why cold reads under `path` may not show what a physical disk would do.
pub fn cold_read_warning(path: &Path) -> Option<String> {
    let remedy =
        "use a folder on a physical disk (`scratch` in an experiment file), or a simulated device";
    if is_in_memory(path) {
        Some(format!(
            "the files are on {}, which is memory, so cold reads touch no disk: {remedy}",
            file_system(path)
        ))
    } else if is_virtual_disk(path) {
        Some(format!(
            "the files are on a virtual disk, whose host may serve cold reads from memory and hide seeks: {remedy}"
        ))
    } else {
        None
    }
}

/// The free space where `path` is, or would be made.
pub fn free_bytes(path: &Path) -> Result<u64> {
    let existing = path.ancestors().find(|folder| folder.exists()).unwrap_or(Path::new("."));
    let status = rustix::fs::statvfs(existing)
        .map_err(Into::into)
        .doing("measure the free space in", existing)?;
    Ok(status.f_bavail.saturating_mul(status.f_frsize))
}

pub fn check_free_space(path: &Path, needed_bytes: u64) -> Result<()> {
    let free = free_bytes(path)?;
    if needed_bytes <= free {
        return Ok(());
    }
    let (needed, free) = (units::bytes(needed_bytes), units::bytes(free));
    Err(Error::invalid(format!(
        "the stores need up to {needed} of disk space, and {} has {free} free",
        path.display()
    ))
    .with_help(
        "set `scratch` to a larger disk, or sweep fewer layouts at once; an array on a simulated back end needs none",
    ))
}
