//! Running an experiment of any kind: plan, build once, measure in turns, save each point.

mod alike;
mod folder;
mod job;
pub mod machine;
mod merge;
mod shard;

use std::{
    collections::{BTreeMap, BTreeSet},
    path::Path,
};

use folder::ResultFolder;
pub use folder::slug;
pub use job::{COMMON_KEYS, Job, Source};
pub use merge::merge;
use rand::seq::SliceRandom;
use serde_json::json;
use shard::HeldShards;
pub use shard::Shard;
use tilelab_engine::{Error, ErrorKind, Result};
use xxhash_rust::xxh3::xxh3_128;

use crate::{
    console::{self, Progress},
    experiment::random,
    report,
    results::{Claim, Exhibit, Measurement, Results},
    units,
};

/// A variant, a workload and a repeat.
type Point = (usize, usize, usize);

/// Runs a shard of a job and writes its result folder. With `force`, saved points are measured again.
pub fn run(mut job: Job<'_>, shard: Shard, out: &Path, force: bool) -> Result<Results> {
    let folder = ResultFolder::open(out, job.scratch.as_deref(), force)?;
    let mut results = job.blank_results(folder.scratch())?;
    let mut pending = keyed_points(&job, &results);
    if shard != Shard::WHOLE {
        let held =
            HeldShards { held: [shard.index].into(), of: shard.count, points: pending.len() };
        if !force {
            folder.check_holds_no_other(&held)?;
        }
        let points: Vec<Point> = pending.keys().copied().collect();
        let own =
            shard.choose(&points, |variant| job.plans[variant].as_ref().ok()?.store.as_deref());
        pending.retain(|point, _| own.contains(point));
        console::note(format_args!("shard {shard}: {} of {} points", own.len(), points.len()));
        results.provenance.insert("shards".into(), json!(held));
    }
    let total = pending.len();
    pending.retain(|point, key| match folder.load_point(key).filter(|_| !force) {
        Some(saved) => results.points.insert(*point, saved).is_some(),
        None => true,
    });
    if pending.len() < total {
        let saved = total - pending.len();
        console::note(format_args!(
            "resuming: {saved} of {total} points were saved; --force measures them again"
        ));
    }

    let is_real = |&(variant, ..): &Point| !results.variants[variant].simulated;
    if pending.keys().any(is_real) && results.points.keys().any(is_real) {
        let saved = results.points.len();
        results.warnings.push(format!(
            "{saved} of {total} points are from an earlier run, so not all variants took turns: if the machine's load has changed, run with --force"
        ));
    }
    results.provenance.insert("resumed_points".into(), results.points.len().into());

    let resumable = |error: Error| match error.help().map(String::from) {
        Some(help) if error.kind() == ErrorKind::Io(std::io::ErrorKind::StorageFull) => {
            error.with_help(format!("{help}; the same command then resumes the run"))
        }
        Some(_) => error,
        None => error.with_help("finished points are saved: the same command resumes the run"),
    };
    build(&mut job, shard, &mut pending, &mut results, folder.scratch()).map_err(resumable)?;
    let running: Vec<usize> =
        (pending.keys().chain(results.points.keys()).map(|point| point.0).collect::<BTreeSet<_>>())
            .into_iter()
            .collect();
    let warnings =
        (!running.is_empty()).then(|| job.experiment.warnings(&running, folder.scratch()));
    for warning in warnings.unwrap_or_default() {
        console::warn(console::printable(&warning));
        results.warnings.push(warning);
    }
    measure(&mut job, &pending, &mut results, &folder).map_err(resumable)?;

    for warning in noise_warning(&results).into_iter().chain(job.experiment.findings(&results)) {
        console::warn(&warning);
        results.warnings.push(warning);
    }
    conclude(Some(&mut job).filter(|_| shard == Shard::WHOLE), &mut results)?;
    folder.write(&results, &report::render(&results)?)?;
    if total > 0 && results.points.is_empty() {
        return Err(Error::invalid(format!("no variant of shard {shard} could run"))
            .with_help("the warnings above say why"));
    }
    Ok(results)
}

/// Adds what follows from the points. Claims and a kind's own exhibits need the job, and all its points.
fn conclude(job: Option<&mut Job<'_>>, results: &mut Results) -> Result<()> {
    let used: BTreeSet<_> = results.points.values().map(|point| &point.backend_used).collect();
    results.provenance.insert("backends_used".into(), json!(used));
    if let Some(job) = job.as_ref().filter(|job| !job.claims.is_empty()) {
        results.exhibits.push(Exhibit::Table(Claim::table(&job.claims, results)));
    }
    results.exhibits.extend(results.agreement().map(Exhibit::Table));
    let exhibits = job.map(|job| job.experiment.exhibits(results)).transpose()?;
    results.exhibits.extend(exhibits.unwrap_or_default());
    Ok(())
}

/// Says so if the repeats of many real measurements disagree widely.
fn noise_warning(results: &Results) -> Option<String> {
    const WIDE: f64 = 2.0;
    let real = (0..results.variants.len()).filter(|&variant| !results.variants[variant].simulated);
    let series = real.flat_map(|variant| {
        (0..results.workloads.len())
            .map(move |workload| results.samples(variant, workload, "seconds"))
    });
    let is_wide = |seconds: Vec<f64>| {
        seconds.iter().any(|slow| seconds.iter().any(|fast| *slow > WIDE * fast))
    };
    let wide: Vec<bool> = series.filter(|seconds| seconds.len() > 1).map(is_wide).collect();
    let count = wide.iter().filter(|&&wide| wide).count();
    (4 * count > wide.len()).then(|| {
        format!(
            "in {count} of {} cases one repeat took over twice as long as another: stop other programs, or use more queries, and measure again (`run` needs --force for that)",
            wide.len()
        )
    })
}

/// Every point, with the hash of all that its measurement depends on.
fn keyed_points(job: &Job<'_>, results: &Results) -> BTreeMap<Point, String> {
    let stable =
        ["build", "data_hash", "seed", "cpu", "cores", "kernel", "file_system", "mount", "scratch"]
            .map(|key| &results.provenance[key]);
    let workloads = job.experiment.workloads();
    let (mut points, mut seen) = (BTreeMap::new(), std::collections::HashMap::new());
    for (variant, plan) in job.plans.iter().enumerate() {
        let Ok(plan) = plan else { continue };
        let record = &results.variants[variant];
        // A variant that is listed twice, to see the noise, must not be given its twin's points.
        let twins =
            *seen.entry(json!(record.settings)).and_modify(|twins| *twins += 1).or_insert(0);
        let is_run = |(workload, _): &(usize, _)| !plan.left_out.contains(workload);
        for (workload, identity) in workloads.iter().enumerate().filter(is_run) {
            for repeat in 0..job.repeats {
                let all = json!([
                    job.kind.name,
                    stable,
                    twins,
                    record.settings,
                    plan.identity,
                    identity,
                    repeat
                ]);
                points.insert(
                    (variant, workload, repeat),
                    format!("{:032x}", xxh3_128(all.to_string().as_bytes())),
                );
            }
        }
    }
    points
}

/// Builds each variant that has points left, and drops the points of those that turn out invalid.
fn build(
    job: &mut Job<'_>,
    shard: Shard,
    pending: &mut BTreeMap<Point, String>,
    results: &mut Results,
    scratch: &Path,
) -> Result<()> {
    let mut variants: Vec<usize> = pending.keys().map(|&(variant, ..)| variant).collect();
    variants.dedup();
    machine::check_free_space(scratch, job.disk_bytes(&variants))?;
    if !variants.is_empty() {
        console::note(format_args!(
            "{}: building {}",
            console::printable(&job.name),
            units::counted(variants.len(), "variant")
        ));
    }
    let progress = Progress::new("building", variants.len());
    for (done, &variant) in variants.iter().enumerate() {
        progress.show(done, &results.variants[variant].label)?;
        let Err(error) = job.experiment.build(variant, scratch) else { continue };
        console::check_interrupt()?;
        if error.kind() != ErrorKind::Invalid {
            return Err(error);
        }
        pending.retain(|point, _| point.0 != variant);
        results.points.retain(|point, _| point.0 != variant);
        if pending.is_empty() && results.points.is_empty() && shard == Shard::WHOLE {
            return Err(error);
        }
        progress.warn(job::skip(results, variant, &error));
    }
    Ok(())
}

/// Within each repeat and workload the variants take turns, in a fresh order, so that neither a
/// drift of the machine nor a neighbour's after-effects fall on one of them.
fn measure(
    job: &mut Job<'_>,
    pending: &BTreeMap<Point, String>,
    results: &mut Results,
    folder: &ResultFolder,
) -> Result<()> {
    let mut turns: Vec<_> = pending.iter().collect();
    turns.shuffle(&mut random(job.seed, "turns"));
    turns.sort_by_key(|((_, workload, repeat), _)| (*repeat, *workload));
    if !turns.is_empty() {
        console::note(format_args!(
            "{}: measuring {}",
            console::printable(&job.name),
            units::counted(turns.len(), "point")
        ));
    }
    let progress = Progress::new("measuring", turns.len());
    for (done, (&(variant, workload, repeat), key)) in turns.into_iter().enumerate() {
        let name =
            format!("{} on {}", results.workloads[workload], results.variants[variant].label);
        progress.show(done, &name)?;
        let measured = job.experiment.measure(variant, workload, repeat);
        let point = measured.or_else(|error| {
            console::check_interrupt().map(|()| Measurement {
                failure: Some(error.to_string()),
                ..Measurement::default()
            })
        })?;
        match &point.failure {
            None => folder.save_point(key, &point)?,
            Some(failure)
                if results.repeats(variant, workload).all(|other| other.failure.is_none()) =>
            {
                let warning = format!("{name} is not verified: {failure}");
                progress.warn(&warning);
                results.warnings.push(warning);
            }
            Some(_) => {}
        }
        results.points.insert((variant, workload, repeat), point);
    }
    Ok(())
}
