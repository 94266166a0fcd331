//! The paper's Table II: vertical storage, compression and parallelism, switched on in turn.

use super::speed_up;
use crate::{
    results::{Estimate, Exhibit, Results, Table},
    units::{self, Unit},
};

const QUERIES: [&str; 3] = ["q1", "q2", "q5"];
/// The name of each step's variant, and the speed-ups that the paper gives for SciDB.
const STEPS: [(&str, [f64; 3]); 4] = [
    ("baseline", [1.0, 1.0, 1.0]),
    ("vertical storage", [8.6, 8.6, 1.18]),
    ("compression", [13.3, 15.0, 1.7]),
    ("parallelism", [14.6, 30.0, 2.0]),
];

/// A table for each set of variants whose labels are the steps' names with one ending.
pub fn drill_down(results: &Results) -> impl Iterator<Item = Exhibit> {
    let baselines = results.variants.iter().enumerate();
    baselines.filter_map(|(baseline, record)| {
        let ending = record.label.strip_prefix(STEPS[0].0)?;
        let rows: Vec<_> = STEPS.iter().filter_map(|step| row(results, baseline, ending, step)).collect();
        let header = QUERIES.iter().flat_map(|query| [query, "speed-up (95%)", "paper"]);
        let (mark, caution) = match record.simulated {
            true => (" (simulated)", " These times are the disk's alone."),
            false => ("", ""),
        };
        (rows.len() > 1).then(|| {
            Exhibit::Table(Table {
                title: format!("Table II{ending}{mark}"),
                caption: format!(
                    "Each feature is added to those above it. The paper measured SciDB on 99 GB and one hard disk.{caution}"
                ),
                header: ["step"].into_iter().chain(header).map(String::from).collect(),
                rows,
            })
        })
    })
}

fn row(
    results: &Results,
    baseline: usize,
    ending: &str,
    (name, published): &(&str, [f64; 3]),
) -> Option<Vec<String>> {
    let variant = results.variants.iter().position(|it| it.label == format!("{name}{ending}"))?;
    let measured = |query: &str| {
        let workload = results.workloads.iter().position(|name| name == query)?;
        let gain = speed_up(results, workload, baseline, variant)?;
        let spread = gain.spread(units::digits).map(|it| format!(" ({})", it.replace(' ', "")));
        let seconds = Estimate::of(&results.samples(variant, workload, "seconds")).value;
        Some([
            Unit::Seconds.format(seconds),
            Unit::Ratio.format(gain.value) + &spread.unwrap_or_default(),
        ])
    };
    let cells = QUERIES.iter().zip(published).flat_map(|(query, published)| {
        let [time, gain] = measured(query).unwrap_or(["–", "–"].map(String::from));
        [time, gain, format!("{published}×")]
    });
    Some([name.to_string()].into_iter().chain(cells).collect())
}
