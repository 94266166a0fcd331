//! Which workloads each variant runs, and which of its keys matter to them.
//!
//! A sweep makes every combination of its values, but most keys apply only to some algorithms and
//! workloads. Of the variants that differ in nothing that applies to a workload, the first runs it.

use std::collections::{HashMap, HashSet};

use indexmap::IndexMap;
use serde_json::{Value as Json, json};
use tilelab_engine::{Result, registry::unknown};

use super::{
    choice::{Choice, Pages},
    workload::{Action, Operation, Task, Workload},
};
use crate::{array::Backend, farm, settings::Variant};

const JOIN_KEYS: &[&str] =
    &["algorithm", "partitioner", "tiles", "partitions", "metric", "schedule"];
const INDEX_KEYS: &[&str] = &["index", "node_size", "backend"];
const PAGE_KEYS: &[&str] = &[
    "page_size",
    "cached_levels",
    "cache",
    "disks",
    "cluster",
    "queue_depth",
    "merge_gap",
    "max_request",
    farm::BUS.name,
    farm::NETWORK.name,
    farm::LATENCY.name,
    farm::SLOW_DISKS.name,
];

pub struct Duty {
    pub workloads: Vec<usize>,
    /// Whether it leaves a workload to another variant that is the same for it.
    pub repeats_another: bool,
    /// Without the keys that apply to none of its workloads.
    pub label: String,
    /// With those keys blank.
    pub settings: IndexMap<String, Json>,
}

/// The duty of each variant, or why it cannot run.
pub fn assign(
    variants: &[Variant],
    choices: &[Choice],
    workloads: &[Workload],
) -> Result<Vec<Result<Duty>>> {
    let is_anyones = [JOIN_KEYS, INDEX_KEYS].map(|keys| variants.iter().any(|v| gives(v, keys)));
    let mut roster = Roster { workloads, is_anyones, taken: HashSet::new() };
    let (mut listings, mut duties) = (HashMap::<Json, usize>::new(), Vec::new());
    for (variant, choice) in variants.iter().zip(choices) {
        // A variant that is listed twice, to see the noise, runs twice.
        let listing = listings.entry(json!([variant.name(), variant.settings()])).or_default();
        *listing += 1;
        duties.push(roster.duty(variant, choice, &only(variant, workloads)?, *listing));
    }
    Ok(duties)
}

fn gives(variant: &Variant, keys: &[&str]) -> bool {
    keys.iter().any(|key| variant.given(key).is_some())
}

/// The workloads that the key `only` leaves.
fn only(variant: &Variant, workloads: &[Workload]) -> Result<Vec<usize>> {
    let names = || workloads.iter().map(|workload| workload.name.as_str());
    let find = |name: &str| {
        names().position(|known| known == name).ok_or_else(|| unknown("workload", name, names()))
    };
    let listed: Vec<usize> = variant
        .get("only")
        .parse(|text| text.split([' ', ',']).filter(|name| !name.is_empty()).map(find).collect())?;
    Ok((0..workloads.len()).filter(|w| listed.is_empty() || listed.contains(w)).collect())
}

struct Roster<'a> {
    workloads: &'a [Workload],
    /// Whether any variant gives a key of joins, and whether any gives one of indexes.
    is_anyones: [bool; 2],
    /// Each workload with the values that some variant runs it with.
    taken: HashSet<Json>,
}

impl Roster<'_> {
    fn duty(
        &mut self,
        variant: &Variant,
        choice: &Choice,
        allowed: &[usize],
        listing: usize,
    ) -> Result<Duty> {
        let given = [JOIN_KEYS, INDEX_KEYS].map(|keys| gives(variant, keys));
        let mut offers = Vec::new();
        for &workload in allowed {
            let task = &self.workloads[workload].task;
            let side = usize::from(matches!(task, Task::Index { .. }));
            // A variant that is about indexes leaves joins to those about joins, and vice versa.
            let is_about_other = given[1 - side] && !given[side];
            if is_about_other && self.is_anyones[side] {
                continue;
            }
            let Some(keys) = keys_that_apply(variant, choice, task)? else { continue };
            let values: Vec<Json> = keys.iter().map(|key| value_for(task, choice, key)).collect();
            let name = variant.name().filter(|_| !is_about_other);
            offers.push((workload, json!([workload, name, listing, keys, values]), keys));
        }
        // A variant's times are all real or all simulated, and those of joins are real.
        let is_join = |workload: usize| matches!(self.workloads[workload].task, Task::Join { .. });
        if matches!(choice.pages, Some(Pages { backend: Backend::Simulated(_), .. }))
            && !offers.iter().all(|offer| is_join(offer.0))
        {
            offers.retain(|offer| !is_join(offer.0));
        }
        let offered = offers.len();
        offers.retain(|(_, signature, _)| self.taken.insert(signature.clone()));

        let applies =
            |key: &str| key == "only" || offers.iter().any(|offer| offer.2.contains(&key));
        let (mut label, mut settings) = (variant.label_from(applies), choice.settings.clone());
        if offers.is_empty() {
            label = format!("{} (not run)", variant.label);
        } else {
            let blanks = settings.iter_mut().filter(|(key, _)| !applies(key));
            blanks.for_each(|(_, value)| *value = "".into());
        }
        let workloads = offers.iter().map(|offer| offer.0).collect();
        Ok(Duty { workloads, repeats_another: offers.len() < offered, label, settings })
    }
}

/// A search for the nearest uses no refiner, and asks only whether to measure boxes or geometries.
fn value_for(task: &Task, choice: &Choice, key: &str) -> Json {
    match task {
        Task::Index { action: Action::Ask(queries), .. }
            if key == "refiner" && queries.k.is_some() =>
        {
            choice.is_exact.into()
        }
        _ => choice.settings.get(key).cloned().unwrap_or_default(),
    }
}

/// `None` if the variant's index cannot do the task.
fn keys_that_apply(
    variant: &Variant,
    choice: &Choice,
    task: &Task,
) -> Result<Option<Vec<&'static str>>> {
    let Task::Index { action, .. } = task else {
        return Ok(Some(
            [&["algorithm", "refiner", "threads"][..], &choice.join_keys[..]].concat(),
        ));
    };
    let operation = match action {
        Action::Ask(_) => None,
        Action::Change(_) if choice.pages.is_some() => return Ok(None),
        Action::Change(change) => Some(change.operation),
    };
    let trial = || (choice.index.make)(&[], &choice.index_options);
    let mut keys = INDEX_KEYS.to_vec();
    if let Some(pages) = &choice.pages {
        let usual = (choice.index.make)(&[], &Default::default())?;
        if usual.as_packed().is_none() {
            let message = format!("`{}` cannot be laid out in pages", choice.index.name);
            let help = "use a packed index such as str or hilbert, or backend = \"memory\"";
            return Err(variant.get("index").error(message, help));
        }
        keys.extend(page_keys(variant, pages)?);
    }
    let mut index = trial().map_err(|error| variant.get("node_size").locate(error))?;
    match operation {
        None => keys.push("refiner"),
        Some(Operation::Build) => keys.push("threads"),
        Some(_) if index.updates().is_none() => return Ok(None),
        Some(_) => {}
    }
    Ok(Some(keys))
}

fn page_keys(variant: &Variant, pages: &Pages) -> Result<Vec<&'static str>> {
    match &pages.backend {
        Backend::Real(_) => pages.farm.check_real()?,
        Backend::Simulated(spec) => spec.validate()?,
    }
    if pages.farm.disks == 1 {
        return Ok(PAGE_KEYS.to_vec());
    }
    if pages.decluster.make.needs_grid() {
        let message = format!("`{}` needs a grid, and pages form none", pages.decluster.name);
        return Err(variant.get("decluster").error(message, "use one such as hilbert or minimax"));
    }
    Ok([PAGE_KEYS, &["decluster"]].concat())
}
