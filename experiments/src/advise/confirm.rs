//! Building the leading candidates and measuring them, as an experiment on the held-out queries.

use std::{collections::BTreeMap, path::Path};

use serde_json::{Value as Json, json};
use tilelab_engine::{Error, IoContext, Result, device::Cache};

use super::{Advice, Scored, Situation};
use crate::{
    Registry,
    results::Estimate,
    runner::{self, Job, Source},
};

const REPEATS: usize = 3;
/// Of each class, so many queries are measured.
const QUERIES_PER_CLASS: usize = 100;
const MAX_WORKLOADS: usize = 12;

pub struct Confirmed {
    /// For each of the candidates that were given: the time of the whole log, unless it was skipped.
    pub seconds: Vec<Option<Estimate>>,
    pub simulated: bool,
}

/// `data` is the experiment's `[data]`, and `device` names the simulated one, if any.
pub fn confirm(
    advice: &Advice,
    candidates: &[&Scored],
    data: Json,
    device: Option<&str>,
    situation: &Situation,
    registry: &Registry,
) -> Result<Confirmed> {
    // Queries of like weight form a workload, whose time is then scaled up to the log's.
    let mut groups: BTreeMap<(usize, i32), Vec<_>> = BTreeMap::new();
    let by_class = advice.held_out.iter().all(|query| query.class < MAX_WORKLOADS);
    for query in &advice.held_out {
        groups
            .entry((if by_class { query.class } else { 0 }, query.weight.log2().round() as i32))
            .or_default()
            .push(query);
    }
    let (mut workloads, mut scales) = (Vec::new(), Vec::new());
    for (number, group) in groups.values().enumerate() {
        let measured = group.iter().step_by(if by_class {
            group.len().div_ceil(QUERIES_PER_CLASS)
        } else {
            1
        });
        let boxes: Vec<_> = measured.map(|query| query.region).collect();
        scales.push(group.iter().map(|query| query.weight).sum::<f64>() / boxes.len() as f64);
        workloads.push(json!({ "name": format!("class {number}"), "boxes": boxes }));
    }
    let variant = |(number, scored): (usize, &&Scored)| {
        let (decluster, cluster) = scored.placement.unwrap_or(("round-robin", "row-major"));
        json!({ "name": format!("candidate {number}"), "layout": scored.layout, "decluster": decluster, "cluster": cluster })
    };
    let experiment = json!({
        "name": "confirm", "repeats": REPEATS, "seed": situation.seed, "data": data, "workload": workloads,
        "variant": candidates.iter().enumerate().map(variant).collect::<Json>(),
        "sweep": {
            "backend": device.map_or("auto".into(), |device| format!("sim:{device}")),
            "cache": if situation.cache == Cache::Cold { "cold" } else { "warm" },
            "disks": situation.disks,
        },
    });
    let text = toml::to_string(&experiment)
        .map_err(|cause| Error::invalid(format!("cannot describe the experiment: {cause}")))?;
    let job = Job::load(Source::from_text("--confirm", &text, Path::new(""))?, &[], registry)?;
    let folder = tempfile::TempDir::with_prefix_in(".tilelab-", &situation.scratch)
        .doing("measure in", &situation.scratch)?;
    let results = runner::run(job, runner::Shard::WHOLE, folder.path(), false)?;
    if let Some(failure) = results.points.values().find_map(|point| point.failure.as_ref()) {
        return Err(Error::invalid(format!("a candidate gave a wrong answer: {failure}")));
    }

    let seconds = |variant: usize| {
        let total = |repeat| {
            (0..)
                .zip(&scales)
                .map(|(workload, scale)| {
                    Some(results.points.get(&(variant, workload, repeat))?.seconds * scale)
                })
                .sum()
        };
        Some(Estimate::of(&(0..REPEATS).map(total).collect::<Option<Vec<f64>>>()?))
    };
    Ok(Confirmed {
        seconds: (0..candidates.len()).map(seconds).collect(),
        simulated: device.is_some(),
    })
}
