//! `tilelab report`

use std::{
    fs,
    path::{Path, PathBuf},
};

use serde_json::json;
use tilelab_engine::Result;

use super::{Output, run::announce};
use crate::{Registry, runner};

/// Merge runs or shards of one experiment into one result folder
#[derive(clap::Args)]
pub struct Args {
    /// Result folders, or folders that hold one for each shard
    #[arg(value_name = "DIR", required = true)]
    folders: Vec<PathBuf>,
    /// The merged result folder
    #[arg(long, value_name = "DIR", value_parser = super::output::named_path())]
    out: PathBuf,
    /// The experiment, for its claims and figures [default: the one that the runs recorded]
    #[arg(long, value_name = "FILE.toml or STUDY")]
    experiment: Option<PathBuf>,
    /// Overwrite files that no run made
    #[arg(long)]
    force: bool,
}

impl Args {
    pub fn run(self, registry: &Registry, out: &mut Output<'_>) -> Result<()> {
        let folders: Vec<PathBuf> =
            self.folders.iter().flat_map(|folder| self.runs_in(folder)).collect();
        let merged =
            runner::merge(&folders, self.experiment.as_deref(), &self.out, self.force, registry)?;
        let mut json = merged.results.to_json();
        json["missing_shards"] = json!(merged.missing_shards);
        announce(&merged.results, json, &self.out, out)
    }

    /// The result folders inside `folder`, or else itself.
    fn runs_in(&self, folder: &Path) -> Vec<PathBuf> {
        let is_run = |folder: &Path| folder.join("results.json").is_file();
        let is_out = |folder: &Path| {
            folder.canonicalize().is_ok_and(|path| Some(path) == self.out.canonicalize().ok())
        };
        let entries =
            fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
        let mut inside: Vec<PathBuf> =
            entries.filter(|inner| is_run(inner) && !is_out(inner)).collect();
        inside.sort();
        // Whatever lies beside shards is an older run, or an earlier merge of them.
        let is_shard = |inner: &PathBuf| {
            inner.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"shard-"))
        };
        if inside.iter().any(is_shard) {
            inside.retain(is_shard);
            return inside;
        }
        if inside.is_empty() || (is_run(folder) && !is_out(folder)) {
            vec![folder.to_owned()]
        } else {
            inside
        }
    }
}
