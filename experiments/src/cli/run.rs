//! `tilelab run`

use std::path::{Path, PathBuf};

use serde_json::{Value as Json, json};
use tilelab_engine::{Error, Result};

use super::Output;
use crate::{
    Registry, console,
    ranks::Session,
    registry::DEMO,
    report,
    results::Results,
    runner::{self, Job, Shard, Source},
    units,
};

/// Run an experiment and write its report
#[derive(clap::Args)]
pub struct Args {
    /// An experiment file or the name of a study
    #[arg(value_name = "FILE.toml or STUDY", default_value = DEMO)]
    experiment: PathBuf,
    /// The result folder [default: results/NAME, or results/NAME/shard-I-of-N]
    #[arg(long, value_name = "DIR", value_parser = super::output::named_path())]
    out: Option<PathBuf>,
    /// Change a key of the file, such as repeats=9, cache=warm, disks=[1,4] or workload.maps.count=50
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// Run share I (from 0) of N of the points [default: this task's, in a Slurm job array; else 0/1]
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// Measure saved points again, and overwrite files that no run made
    #[arg(long)]
    force: bool,
}

impl Args {
    pub fn run(self, registry: &Registry, out: &mut Output<'_>) -> Result<()> {
        let load = || Job::load(Source::find(&self.experiment, registry)?, &self.set, registry);
        let session = Session::start()?;
        if !session.is_first() {
            console::catch_interrupts();
            return session.assist(load);
        }
        let (job, shard) = (load()?, self.shard()?);
        let folder = self.out.clone().unwrap_or_else(|| default_folder(&job.name, shard));
        console::catch_interrupts();
        let results = runner::run(job, shard, &folder, self.force)?;
        session.warn_if_unused();
        announce(&results, results.to_json(), &folder, out)
    }

    fn shard(&self) -> Result<Shard> {
        match self.shard {
            Some(shard) => Ok(shard),
            None => Ok(Shard::from_slurm()?.unwrap_or(Shard::WHOLE)),
        }
    }
}

fn default_folder(name: &str, shard: Shard) -> PathBuf {
    let folder = Path::new("results").join(runner::slug(name));
    match shard {
        Shard::WHOLE => folder,
        Shard { index, count } => folder.join(format!("shard-{index}-of-{count}")),
    }
}

/// Prints the rankings of a result folder, and fails if a point is not verified.
pub fn announce(
    results: &Results,
    mut json: Json,
    folder: &Path,
    out: &mut Output<'_>,
) -> Result<()> {
    let failed = results.points.values().filter(|point| point.failure.is_some()).count();
    let (points, page) =
        (units::counted(results.points.len(), "point"), folder.join("report.html"));
    let verdict = if failed == 0 {
        format!("{points}, all verified")
    } else {
        format!("{failed} of {points} NOT verified")
    };
    json["verified"] = json!(failed == 0);
    json["rankings"] = json!(results.rankings());
    json["report"] = json!(page.to_string_lossy());
    let printed = out.print(
        &json,
        &format!("{}{verdict}. Report: {}\n", report::terminal(results), page.display()),
    );
    // A closed pipe must not hide a failed run.
    if failed > 0 {
        return Err(Error::invalid(format!("{failed} of {points} had a wrong or missing answer"))
            .with_help(
                "the warnings above name the first of each; do not use those variants' times",
            ));
    }
    printed
}
