//! `tilelab check`

use std::path::{Path, PathBuf};

use serde_json::json;
use tilelab_engine::Result;

use super::Output;
use crate::{
    Registry, console,
    runner::{Job, Source, machine},
    units::{bytes, counted},
};

/// Validate an experiment and say what it needs, without running it
#[derive(clap::Args)]
pub struct Args {
    /// An experiment file or the name of a study
    #[arg(value_name = "FILE.toml or STUDY")]
    experiment: PathBuf,
    /// Change a key of the file, as for `run`
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
}

impl Args {
    pub fn run(self, registry: &Registry, out: &mut Output<'_>) -> Result<()> {
        let job = Job::load(Source::find(&self.experiment, registry)?, &self.set, registry)?;
        let (mut valid, mut skipped) = (Vec::new(), Vec::new());
        for (number, (variant, plan)) in job.variants.iter().zip(&job.plans).enumerate() {
            match plan {
                Ok(_) => valid.push(number),
                Err(error) => {
                    console::warn(console::printable(&format!(
                        "{} will be skipped: {error}",
                        variant.label
                    )));
                    skipped.push(json!({ "label": variant.label, "reason": error.to_string() }));
                }
            }
        }
        let left_out: usize = job.plans.iter().flatten().map(|plan| plan.left_out.len()).sum();
        let points = (valid.len() * job.workloads.len() - left_out) * job.repeats;
        let disk_bytes = job.disk_bytes(&valid);
        let memory_bytes =
            job.plans.iter().flatten().map(|plan| plan.memory_bytes).max().unwrap_or(0);
        let scratch = job.scratch.as_deref().unwrap_or(Path::new("."));
        let free_bytes = machine::free_bytes(scratch)?;
        if let Err(error) = machine::check_free_space(scratch, disk_bytes) {
            console::warn(error);
        }

        let json = json!({
            "name": job.name, "kind": job.kind.name, "variants": valid.len(), "skipped": skipped, "workloads": job.workloads.len(),
            "repeats": job.repeats, "points": points, "disk_bytes": disk_bytes, "free_bytes": free_bytes, "memory_bytes": memory_bytes,
        });
        let sizes =
            [(valid.len(), "variant"), (job.workloads.len(), "workload"), (job.repeats, "repeat")]
                .map(|(count, noun)| counted(count, noun));
        let skipped = if skipped.is_empty() {
            String::new()
        } else {
            format!(" ({} more will be skipped)", skipped.len())
        };
        let directories = job.experiment.resolved().swap_remove("directories");
        let elsewhere = match directories.is_some_and(|list| list.get(0).is_some()) {
            true => ", besides the tiles in `directories`, whose room is checked store by store",
            false => "",
        };
        let text = format!(
            "{}: {} = {}{skipped}\ndisk: up to {} ({} free){elsewhere}\nmemory: about {}\n",
            job.name,
            sizes.join(" × ") + if left_out > 0 { ", less those left out" } else { "" },
            counted(points, "point"),
            bytes(disk_bytes),
            bytes(free_bytes),
            bytes(memory_bytes),
        );
        out.print(&json, &text)
    }
}
