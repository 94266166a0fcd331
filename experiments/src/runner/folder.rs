//! The result folder, its saved points, and the scratch folder that lives as long as the run.

use std::{
    fs::{self, File, TryLockError},
    path::{Path, PathBuf},
};

use serde_json::Value as Json;
use tilelab_engine::{Error, IoContext, Result};
use xxhash_rust::xxh3::xxh3_64;

use super::shard::HeldShards;
use crate::{
    report::Rendered,
    results::{Measurement, Results},
};

const POINTS: &str = "points";
const PLOTS: &str = "plots";
/// The plots of the last run, so that the next removes those and no others. It also marks the
/// folder as a run's.
const PLOT_LIST: &str = "plots.txt";
const OUTPUTS: [&str; 4] = ["results.csv", "results.json", "report.html", PLOTS];

pub(super) struct ResultFolder {
    path: PathBuf,
    scratch: PathBuf,
    lock: File,
}

impl ResultFolder {
    pub fn open(path: &Path, scratch_in: Option<&Path>, force: bool) -> Result<Self> {
        let foreign = OUTPUTS.iter().map(|name| path.join(name)).find(|file| file.exists());
        if let (Some(file), false) = (foreign, force || path.join(POINTS).join(PLOT_LIST).is_file())
        {
            return Err(Error::invalid(format!(
                "{} exists, and no run of tilelab made it",
                file.display()
            ))
            .with_help("choose another --out, or pass --force to overwrite it"));
        }
        fs::create_dir_all(path.join(POINTS)).doing("create", path)?;
        let mark =
            File::options().create(true).append(true).open(path.join(POINTS).join(PLOT_LIST));
        mark.doing("write in", path)?;
        let lock = File::open(path).doing("open", path)?;
        // Some network file systems have no locks; the run goes ahead there.
        if let Err(TryLockError::WouldBlock) = lock.try_lock() {
            return Err(Error::invalid(format!("another run is writing to {}", path.display()))
                .with_help("wait for it, or choose another --out"));
        }
        // The name follows from the result folder, so a killed run's leftovers are found again.
        let identity =
            xxh3_64(path.canonicalize().doing("find", path)?.as_os_str().as_encoded_bytes());
        let scratch = scratch_in.unwrap_or(path).join(format!("tilelab-scratch-{identity:016x}"));
        if scratch.exists() {
            fs::remove_dir_all(&scratch).doing("remove", &scratch)?;
        }
        fs::create_dir_all(&scratch).doing("create", &scratch)?;
        Ok(Self { path: path.to_owned(), scratch, lock })
    }

    pub fn scratch(&self) -> &Path {
        &self.scratch
    }

    /// Refuses to overwrite the results of a sibling shard.
    pub fn check_holds_no_other(&self, shards: &HeldShards) -> Result<()> {
        let held = || {
            let mut saved: Json =
                serde_json::from_slice(&fs::read(self.path.join("results.json")).ok()?).ok()?;
            serde_json::from_value::<HeldShards>(saved.pointer_mut("/provenance/shards")?.take())
                .ok()
        };
        match held().filter(|old| old.of == shards.of && old.held != shards.held) {
            Some(_) => Err(Error::invalid(format!("{} holds another shard", self.path.display()))
                .with_help("give each shard its own --out, or leave --out away")),
            None => Ok(()),
        }
    }

    fn point_path(&self, key: &str) -> PathBuf {
        self.path.join(POINTS).join(format!("{key}.json"))
    }

    /// A point that is missing, or that a crash left torn, is measured again.
    pub fn load_point(&self, key: &str) -> Option<Measurement> {
        serde_json::from_slice(&fs::read(self.point_path(key)).ok()?).ok()
    }

    pub fn save_point(&self, key: &str, point: &Measurement) -> Result<()> {
        replace(&self.point_path(key), serde_json::json!(point).to_string().as_bytes())
    }

    pub fn write(&self, results: &Results, report: &Rendered) -> Result<()> {
        replace(&self.path.join("results.csv"), &results.to_csv())?;
        replace(&self.path.join("results.json"), format!("{}\n", results.to_json()).as_bytes())?;
        replace(&self.path.join("report.html"), report.html.as_bytes())?;

        let (plots, list) = (self.path.join(PLOTS), self.path.join(POINTS).join(PLOT_LIST));
        fs::create_dir_all(&plots).doing("create", &plots)?;
        for stale in fs::read_to_string(&list).unwrap_or_default().lines() {
            drop(fs::remove_file(plots.join(format!("{}.svg", slug(stale)))));
        }
        let names: Vec<&str> = report.plots.iter().map(|(name, _)| name.as_str()).collect();
        replace(&list, names.join("\n").as_bytes())?;
        report
            .plots
            .iter()
            .try_for_each(|(name, svg)| replace(&plots.join(format!("{name}.svg")), svg.as_bytes()))
    }
}

impl Drop for ResultFolder {
    fn drop(&mut self) {
        drop(fs::remove_dir_all(&self.scratch));
        drop(self.lock.unlock());
    }
}

/// Writes a file so that an interruption leaves the old one.
fn replace(path: &Path, bytes: &[u8]) -> Result<()> {
    let draft = path.with_added_extension("part");
    let written = fs::write(&draft, bytes).and_then(|()| fs::rename(&draft, path));
    written.inspect_err(|_| drop(fs::remove_file(&draft))).doing("write", path)
}

/// A safe file name for any text.
pub fn slug(text: &str) -> String {
    let words =
        text.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty());
    let slug = words.collect::<Vec<_>>().join("-");
    let slug = slug[..slug.floor_char_boundary(100)].trim_end_matches('-');
    if slug.is_empty() { "unnamed".into() } else { slug.into() }
}
