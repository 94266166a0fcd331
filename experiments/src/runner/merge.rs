//! Several runs or shards of one experiment, as one result folder.

use std::{
    collections::{BTreeSet, btree_map::Entry},
    path::{Path, PathBuf},
};

use indexmap::{IndexMap, IndexSet};
use serde_json::{Value as Json, json};
use tilelab_engine::{Error, Result};

use super::{Job, Source, alike::check_alike, folder::ResultFolder, shard::HeldShards};
use crate::{Registry, console, report, results::Results, units};

/// What two machines must share for their real timings to be compared.
const MACHINE: [&str; 7] =
    ["cpu", "cores", "kernel", "file_system", "virtual_disk", "version", "optimised"];

const UNLIKE: &str = "real timings come from unlike machines";

/// The key for how many of the first warnings are about a merge, and do not outlast the next one.
const OWN_WARNINGS: &str = "merge_warnings";

pub struct Merged {
    pub results: Results,
    pub missing_shards: Vec<usize>,
}

/// Merges `folders` into `out`. `experiment` stands in for the file that the runs recorded.
pub fn merge(
    folders: &[PathBuf],
    experiment: Option<&Path>,
    out: &Path,
    force: bool,
    registry: &Registry,
) -> Result<Merged> {
    let load =
        |folder: &PathBuf| Ok((folder.display().to_string(), Results::load(folder, registry)?));
    let parts: Vec<(String, Results)> = folders.iter().map(load).collect::<Result<_>>()?;
    parts
        .iter()
        .try_for_each(|part| check_alike((&parts[0].0, &parts[0].1), (&part.0, &part.1)))?;
    let is_whole = |(_, results): &(String, Results)| !results.provenance.contains_key("shards");
    let shards = held_shards(&parts)?.filter(|_| !parts.iter().any(is_whole));
    let mut warnings = Vec::from_iter(unlike_machines(&parts));
    let sources: Vec<&str> = parts.iter().map(|(name, _)| name.as_str()).collect();
    let sources = json!(sources);

    let mut parts = parts.into_iter().map(|(_, results)| without_own_warnings(results));
    let mut results = parts.next().ok_or_else(|| Error::invalid("there is nothing to merge"))?;
    parts.for_each(|part| absorb(&mut results, part));
    let missing_shards: Vec<usize> = shards
        .iter()
        .flat_map(|all| (0..all.of).filter(|shard| !all.held.contains(shard)))
        .collect();
    warnings
        .extend(shards.as_ref().and_then(|shards| gap_warning(shards, &missing_shards, &results)));
    results.provenance.insert("merged_from".into(), sources);
    match shards.filter(|_| !missing_shards.is_empty()) {
        Some(shards) => drop(results.provenance.insert("shards".into(), json!(shards))),
        None => drop(results.provenance.shift_remove("shards")),
    }

    let folder = ResultFolder::open(out, None, force)?;
    let mut job = None;
    if missing_shards.is_empty() {
        match reopen(&results, experiment, folder.scratch(), registry) {
            Ok(reopened) => job = Some(reopened),
            Err(error) if experiment.is_some() => return Err(error),
            Err(error) => warnings.push(format!(
                "the claims and this kind's own figures are left out, since the experiment cannot be read again ({}): name its file with --experiment",
                error.message()
            )),
        }
    }
    warnings.iter().for_each(|warning| console::warn(console::printable(warning)));
    results.provenance.insert(OWN_WARNINGS.into(), warnings.len().into());
    results.warnings.splice(0..0, warnings);
    super::conclude(job.as_mut(), &mut results)?;
    folder.write(&results, &report::render(&results)?)?;
    Ok(Merged { results, missing_shards })
}

fn without_own_warnings(mut results: Results) -> Results {
    let count = results.provenance.get(OWN_WARNINGS).and_then(Json::as_u64).unwrap_or(0);
    results.warnings.drain(..results.warnings.len().min(count as usize));
    results
}

/// The shards that the parts hold together, unless all are whole runs.
fn held_shards(parts: &[(String, Results)]) -> Result<Option<HeldShards>> {
    let mut all: Option<(&str, HeldShards)> = None;
    for (name, results) in parts {
        let Some(shards) = results.provenance.get("shards") else { continue };
        let shards: HeldShards = serde_json::from_value(shards.clone())
            .ok()
            .filter(|shards: &HeldShards| shards.of <= super::shard::MAX_SHARDS)
            .ok_or_else(|| {
                Error::damaged(format!("{name}: `shards` in results.json is damaged"))
            })?;
        let (first, known) = all.get_or_insert_with(|| (name, shards.clone()));
        if (known.of, known.points) != (shards.of, shards.points) {
            return Err(Error::invalid(format!(
                "{first} is one of {} shards of {} points, but {name} is one of {} shards of {}",
                known.of, known.points, shards.of, shards.points
            ))
            .with_help("merge shards with the same N and repeats, from machines that can run the same variants"));
        }
        known.held.extend(shards.held);
    }
    Ok(all.map(|(_, shards)| shards))
}

fn gap_warning(shards: &HeldShards, missing: &[usize], results: &Results) -> Option<String> {
    const NAMED: usize = 50;
    let absent = shards.points.saturating_sub(results.points.len());
    if !missing.is_empty() {
        let names: Vec<_> =
            missing.iter().take(NAMED).map(|shard| format!("{shard}/{}", shards.of)).collect();
        let more = if missing.len() > NAMED { ", …" } else { "" };
        return Some(format!(
            "missing {}: {}{more}. The rankings lack {} and there are no claims: run each with --shard, and merge again",
            units::counted(missing.len(), "shard"),
            names.join(", "),
            units::counted(absent, "point"),
        ));
    }
    let mut skipped = results
        .variants
        .iter()
        .filter_map(|variant| Some((&variant.label, variant.skipped.as_ref()?)));
    let cause = match skipped.next_back() {
        Some((label, why)) => format!("{label} was skipped: {why}"),
        None => "run all shards with one release".into(),
    };
    (absent > 0).then(|| format!("no shard holds {}: {cause}", units::counted(absent, "point")))
}

fn unlike_machines(parts: &[(String, Results)]) -> Option<String> {
    let has_real_points =
        |results: &Results| results.points.keys().any(|point| !results.variants[point.0].simulated);
    let timed = || parts.iter().filter(|(_, results)| has_real_points(results));
    let differences: Vec<String> = (MACHINE.iter())
        .filter_map(|&key| {
            let mut values: IndexMap<String, &str> = IndexMap::new();
            for (name, results) in timed() {
                values.entry(json!(results.provenance.get(key)).to_string()).or_insert(name);
            }
            let each: Vec<_> =
                values.iter().map(|(value, name)| format!("{value} in {name}")).collect();
            (each.len() > 1).then(|| format!("{} is {}", key.replace('_', " "), each.join(" and ")))
        })
        .collect();
    let earlier = parts
        .iter()
        .flat_map(|(_, results)| &results.warnings)
        .find(|text| text.starts_with(UNLIKE));
    match differences.is_empty() {
        true => earlier.cloned(),
        false => Some(format!(
            "{UNLIKE} ({}), so they do not compare: run the shards on nodes of one type",
            differences.join("; ")
        )),
    }
}

/// A point that both have becomes a further repeat, unless it is the very same measurement.
fn absorb(all: &mut Results, part: Results) {
    for (record, other) in all.variants.iter_mut().zip(part.variants) {
        record.skipped = record.skipped.take().or(other.skipped);
    }
    let mut twice = Vec::new();
    for (place, point) in part.points {
        match all.points.entry(place) {
            Entry::Vacant(free) => drop(free.insert(point)),
            Entry::Occupied(_) => twice.push((place, point)),
        }
    }
    for ((variant, workload, _), point) in twice {
        let is_copy = all
            .repeats(variant, workload)
            .any(|old| (old.seconds, &old.failure) == (point.seconds, &point.failure));
        if !is_copy {
            let last =
                all.points.range((variant, workload, 0)..(variant, workload + 1, 0)).next_back();
            let repeat = last.map_or(0, |(place, _)| place.2.saturating_add(1));
            all.points.insert((variant, workload, repeat), point);
        }
    }
    let measured: BTreeSet<usize> = all.points.keys().map(|point| point.0).collect();
    measured.into_iter().for_each(|variant| all.variants[variant].skipped = None);
    let warnings: IndexSet<String> = all.warnings.drain(..).chain(part.warnings).collect();
    all.warnings.extend(warnings);
}

/// The experiment that the results came from, which alone knows its claims and figures.
fn reopen<'a>(
    results: &Results,
    file: Option<&Path>,
    scratch: &Path,
    registry: &'a Registry,
) -> Result<Job<'a>> {
    let origin = results.provenance.get("source").unwrap_or(&Json::Null);
    let file = file.or(origin["experiment"].as_str().map(Path::new));
    let file = file.ok_or_else(|| Error::invalid("the runs did not record their file"))?;
    let assignments: Vec<String> =
        serde_json::from_value(origin["set"].clone()).unwrap_or_default();
    let job = Job::load(Source::find(file, registry)?, &assignments, registry)?;
    check_alike(("the runs", results), (&file.to_string_lossy(), &job.blank_results(scratch)?))?;
    Ok(job)
}
