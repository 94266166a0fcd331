//! What can make the results of a join experiment mislead.

use std::path::PathBuf;

use super::{
    JoinExperiment,
    choice::Pages,
    duties::Duty,
    workload::{Action, Task},
};
use crate::{
    array::{self, Backend},
    units,
};

pub const UPDATES_REMEDY: &str = "building, inserting and removing need backend = \"memory\", and the last two an index that is not packed, such as rstar";

/// For these variants, whose pages lie in `folders`.
pub(super) fn warnings(
    all: &JoinExperiment,
    variants: &[usize],
    folders: &[PathBuf],
) -> Vec<String> {
    let duties: Vec<&Duty> = variants.iter().filter_map(|&v| all.duties[v].as_ref().ok()).collect();
    let mut warnings: Vec<String> = all.layers.warnings.iter().cloned().collect();
    warnings.extend(array::unoptimised());
    let idle = duties.iter().filter(|d| d.repeats_another && d.workloads.is_empty()).count();
    if idle > 0 {
        warnings.push(format!(
            "{} not run, for differing from another only in keys that do not apply",
            units::counted(idle, "variant")
        ));
    }
    for (number, workload) in all.workloads.iter().enumerate() {
        if !duties.iter().any(|duty| duty.workloads.contains(&number)) {
            let remedy = match workload.task {
                Task::Index { action: Action::Change(_), .. } => UPDATES_REMEDY,
                Task::Index { .. } => "name it in a variant's `only`",
                Task::Join { .. } => "give it a [[variant]] that sets `algorithm` and no back end",
            };
            warnings.push(format!("no variant runs `{}`: {remedy}", workload.name));
        }
    }
    let choices = || variants.iter().map(|&variant| (variant, &all.choices[variant]));
    if let Some((_, choice)) = choices().find(|(_, choice)| !choice.is_exact) {
        warnings.push(format!(
            "the refiner `{}` is inexact: its answers are marked lossy, and checked against the boxes alone",
            choice.join.refiner.name
        ));
    }
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    if let Some(threads) = choices().map(|(_, choice)| choice.threads).max().filter(|&n| n > cores)
    {
        let cores = units::counted(cores, "core");
        warnings.push(format!("{threads} threads share {cores}, which inflates the time per tile"));
    }
    let paged = choices().filter(|&(variant, _)| !all.paged_layers(variant).is_empty());
    let paged: Vec<&Pages> = paged.filter_map(|(_, choice)| choice.pages.as_ref()).collect();
    let is_from_file = |task: &Task| matches!(task, Task::Index { action: Action::Ask(queries), .. } if queries.second_draw.is_none());
    if paged.iter().any(|pages| pages.decluster.make.needs_queries())
        && all.workloads.iter().any(|workload| is_from_file(&workload.task))
    {
        warnings.push(
            "a placement learnt from the file of queries that it is measured on, which flatters it"
                .into(),
        );
    }
    let real = paged.iter().filter(|pages| matches!(pages.backend, Backend::Real(_)));
    warnings.extend(real.clone().find_map(|pages| pages.fallback.clone()));
    let disks = real.map(|pages| (pages.farm.disks, pages.read.device.cache));
    warnings.extend(array::about_real_disks(disks, folders));
    warnings
}
