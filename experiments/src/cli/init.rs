//! `tilelab init`

use serde_json::json;
use tilelab_engine::{Result, registry::unknown};

use super::Output;
use crate::{Registry, devices};

/// Print a commented experiment file that runs as it is
#[derive(clap::Args)]
pub struct Args {
    /// A kind of experiment, a study to start from, or a device such as hdd
    #[arg(value_name = "KIND or STUDY", default_value = "array")]
    name: String,
}

impl Args {
    pub fn run(self, registry: &Registry, out: &mut Output<'_>) -> Result<()> {
        let studies = registry.studies.iter().map(|study| (study.name, study.make));
        let files: Vec<_> = studies
            .chain(registry.kinds.iter().map(|kind| (kind.name, kind.make.template)))
            .chain(devices::PRESETS.iter().map(|&(name, _, text)| (name, text)))
            .collect();
        match files.iter().find(|(name, _)| name.eq_ignore_ascii_case(&self.name)) {
            Some((name, text)) => out.print(&json!({ "name": name, "toml": text }), text),
            None => {
                let names: indexmap::IndexSet<_> = files.iter().map(|(name, _)| *name).collect();
                Err(unknown("kind or study", &self.name, names))
            }
        }
    }
}
