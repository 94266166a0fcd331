//! Jackpine's own tables: times beside result counts, the score, and what the clocks cover.

use tilelab_engine::Error;

use super::workloads::is_scenario;
use crate::{
    results::{Estimate, Results, Table},
    units::{self, Unit},
};

fn table(title: &str, caption: String, header: &[&str], rows: Vec<Vec<String>>) -> Table {
    let header = header.iter().map(|&name| name.into()).collect();
    Table { title: title.into(), caption, header, rows }
}

/// The variants that have points.
fn entrants(results: &Results) -> Vec<usize> {
    let has_run = |&variant: &usize| results.points.keys().any(|point| point.0 == variant);
    (0..results.variants.len()).filter(has_run).collect()
}

fn is_postgis(results: &Results, variant: usize) -> bool {
    results.variants[variant].settings.get("postgis").is_some_and(|url| url != "")
}

pub fn times(results: &Results) -> Table {
    let entrants = entrants(results);
    let row = |(workload, name): (usize, &String)| {
        let sound = entrants.iter().find(|&&variant| results.is_verified(variant, workload));
        let count = sound.and_then(|&variant| results.mean(variant, workload, "results"));
        let count = count.map(|count| Unit::Count.format(count)).unwrap_or_default();
        let times =
            entrants.iter().map(|&variant| match results.mean(variant, workload, "seconds") {
                Some(seconds) if results.is_verified(variant, workload) => {
                    Unit::Seconds.format(seconds)
                }
                Some(_) => "NOT VERIFIED".into(),
                None => String::new(),
            });
        [name.clone(), count].into_iter().chain(times).collect()
    };
    let labels = entrants.iter().map(|&variant| results.variants[variant].label.as_str());
    table(
        "Times and result counts",
        "The mean of the runs after one warm-up. Every variant with a time gave the same rows as a plain evaluation, and so as each other.".into(),
        &["workload", "results"].into_iter().chain(labels).collect::<Vec<_>>(),
        results.workloads.iter().enumerate().map(row).collect(),
    )
}

/// Against the chosen variant if it ran, or else the first PostGIS that did, or else the first.
pub fn scores(results: &Results, chosen: Option<usize>) -> Option<Table> {
    let entrants = entrants(results);
    let postgis = entrants.iter().copied().find(|&variant| is_postgis(results, variant));
    let ran = chosen.filter(|variant| entrants.contains(variant));
    let reference = ran.or(postgis).or(entrants.first().copied())?;
    let row = |&variant: &usize| {
        let is_sound = |&workload: &usize| {
            results.is_verified(variant, workload) && results.is_verified(reference, workload)
        };
        let all: Vec<usize> = (0..results.workloads.len()).filter(is_sound).collect();
        let (scenarios, micro): (Vec<usize>, Vec<usize>) =
            all.iter().partition(|&&workload| is_scenario(&results.workloads[workload]));
        let scores = [&micro, &scenarios, &all].map(|set| score(results, reference, variant, set));
        let counted = format!("{} of {}", all.len(), results.workloads.len());
        [results.label(variant)].into_iter().chain(scores).chain([counted]).collect()
    };
    let mut caption = format!(
        "The geometric mean of the time of “{}” over each variant's, on the workloads that both got right. Higher is better.",
        results.label(reference)
    );
    if let (Some(chosen), None) = (chosen, ran) {
        caption += &format!(" The chosen reference, “{}”, did not run.", results.label(chosen));
    }
    let header = ["variant", "micro", "macro", "overall", "workloads"];
    Some(table("Jackpine score", caption, &header, entrants.iter().map(row).collect()))
}

fn score(results: &Results, reference: usize, variant: usize, workloads: &[usize]) -> String {
    let ratio = |&workload: &usize| {
        let seconds = |variant| results.mean(variant, workload, "seconds");
        Some(Estimate::ratio(&[seconds(reference)?], &[seconds(variant)?]).value)
    };
    let ratios: Vec<f64> = workloads.iter().filter_map(ratio).collect();
    if ratios.is_empty() { String::new() } else { units::digits(Estimate::of(&ratios).value) }
}

pub fn skipped(workloads: &[(&str, Error)]) -> Option<Table> {
    let row = |(name, error): &(&str, Error)| vec![name.to_string(), error.message().into()];
    let (caption, rows) = ("They are in no score.".into(), workloads.iter().map(row).collect());
    (!workloads.is_empty()).then(|| table("Skipped workloads", caption, &["workload", "why"], rows))
}

/// Only where PostGIS ran.
pub fn clocks(results: &Results) -> Option<Table> {
    const ROWS: [[&str; 3]; 7] = [
        [
            "data",
            "columns in this process's memory",
            "unlogged tables, in the server's buffers if they fit",
        ],
        [
            "kept indexes",
            "the variant's on each table; a directory of addresses",
            "GiST on each table; B-trees on ids, addresses, classes and land use",
        ],
        ["prepared geometries", "built anew in each query", "built anew in each query"],
        ["planning", "none", "statements are parsed off the clock, and planned on it"],
        ["delivery", "arrays in memory", "rows over one connection: a round trip for each query"],
        [
            "inserts",
            "not durable; a packed index is built anew",
            "not durable; one COPY of all rows",
        ],
        ["threads", "up to `threads`", "up to `threads` processes, where the planner chooses"],
    ];
    let (_, point) = results.points.iter().find(|(point, measured)| {
        is_postgis(results, point.0) && !measured.backend_used.is_empty()
    })?;
    let caption = format!(
        "A library in the caller's process against a server ({}), which also pays for transactions and a protocol. That weighs most on the shortest queries.",
        point.backend_used
    );
    let rows = ROWS.map(|row| row.map(String::from).into()).into();
    Some(table("What is on the clock", caption, &["", "tilelab", "PostGIS"], rows))
}
