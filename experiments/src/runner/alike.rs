//! Whether two runs are of one experiment, so that they can be merged.

use serde_json::{Value as Json, json};
use tilelab_engine::{Error, Result};

use crate::results::Results;

/// What makes two runs the same experiment. Files count by their contents, wherever they lay.
fn identity(results: &Results) -> Json {
    fn strip(value: &mut Json) {
        match value {
            Json::Object(entries) => {
                entries.retain(|key, _| !matches!(&**key, "path" | "directories"));
                entries.values_mut().for_each(strip);
            }
            Json::Array(items) => items.iter_mut().for_each(strip),
            _ => {}
        }
    }
    let mut all = results.experiment.clone();
    all.retain(|key, _| !matches!(&**key, "repeats" | "sweep"));
    let mut all = json!(all);
    strip(&mut all);
    all["data_hash"] = results.provenance.get("data_hash").cloned().unwrap_or_default();
    all["workloads"] = json!(results.workloads);
    all["variants"] = results.variants.iter().map(|variant| json!(variant.label)).collect();
    // What `auto` came to may differ between machines, which is warned of instead.
    all["sweep"] = results
        .provenance
        .get("sweep_hash")
        .cloned()
        .unwrap_or_else(|| json!(results.experiment.get("sweep")));
    all
}

/// The path of the first value in which two trees differ, with the two values.
fn first_difference<'a>(
    a: &'a Json,
    b: &'a Json,
    path: &str,
) -> Option<(String, &'a Json, &'a Json)> {
    match (a, b) {
        (Json::Object(x), Json::Object(y)) => x
            .keys()
            .chain(y.keys())
            .find_map(|key| first_difference(&a[key], &b[key], &format!("{path}.{key}"))),
        (Json::Array(x), Json::Array(y)) => (0..x.len().max(y.len()))
            .find_map(|i| first_difference(&a[i], &b[i], &format!("{path}[{i}]"))),
        _ => (a != b).then(|| (path.trim_start_matches('.').to_owned(), a, b)),
    }
}

pub fn check_alike(first: (&str, &Results), other: (&str, &Results)) -> Result<()> {
    let [mut a, mut b] = [first.1, other.1].map(identity);
    if a["sweep"] != b["sweep"] {
        // Values tell a reader more than hashes, and folders of format 1 may have no hash.
        let sweeps = [first.1, other.1].map(|results| json!(results.experiment.get("sweep")));
        if sweeps[0] != sweeps[1] || a["sweep"].is_string() != b["sweep"].is_string() {
            [a["sweep"], b["sweep"]] = sweeps;
        }
    }
    if let [Some(one), Some(two)] =
        [first.1, other.1].map(|results| results.provenance.get("workload_hash"))
    {
        (a["queries"], b["queries"]) = (one.clone(), two.clone());
    }
    let Some((key, a, b)) = first_difference(&a, &b, "") else { return Ok(()) };
    Err(Error::invalid(format!(
        "{} and {} are of different experiments: `{key}` is {a} in one and {b} in the other",
        first.0, other.0
    ))
    .with_help("merge only runs of one file, with the same data and --set options"))
}
