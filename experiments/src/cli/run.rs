//! `tilelab run`

use std::path::{Path, PathBuf};

use serde_json::json;
use tilelab_engine::{Error, Result};

use super::Output;
use crate::{
    Registry, console,
    registry::DEMO,
    report,
    runner::{self, Job, Source},
    units,
};

/// Run an experiment and write its report
#[derive(clap::Args)]
pub struct Args {
    /// An experiment file or the name of a study
    #[arg(value_name = "FILE.toml or STUDY", default_value = DEMO)]
    experiment: PathBuf,
    /// The result folder [default: results/NAME]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Change a key of the file, such as repeats=9, cache=warm, disks=[1,4] or workload.maps.count=50
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// Measure saved points again, and overwrite files that no run made
    #[arg(long)]
    force: bool,
}

impl Args {
    pub fn run(self, registry: &Registry, out: &mut Output<'_>) -> Result<()> {
        let job = Job::load(Source::find(&self.experiment, registry)?, &self.set, registry)?;
        let folder = self.out.unwrap_or_else(|| Path::new("results").join(runner::slug(&job.name)));
        console::catch_interrupts();
        let results = runner::run(job, &folder, self.force)?;

        let failed = results.points.values().filter(|point| point.failure.is_some()).count();
        let (points, page) =
            (units::counted(results.points.len(), "point"), folder.join("report.html"));
        let verdict = if failed == 0 {
            format!("{points}, all verified")
        } else {
            format!("{failed} of {points} NOT verified")
        };
        let mut json = results.to_json();
        json["verified"] = json!(failed == 0);
        json["rankings"] = json!(results.rankings());
        json["report"] = json!(page.to_string_lossy());
        let printed = out.print(
            &json,
            &format!("{}{verdict}. Report: {}\n", report::terminal(&results), page.display()),
        );
        // A closed pipe must not hide a failed run.
        if failed > 0 {
            return Err(Error::invalid(format!(
                "{failed} of {points} had a wrong or missing answer"
            ))
            .with_help(
                "the warnings above name the first of each; do not use those variants' times",
            ));
        }
        printed
    }
}
