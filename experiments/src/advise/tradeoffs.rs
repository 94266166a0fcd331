//! The alternatives worth showing, and what each gains and gives up.

use super::{
    candidate::{Scored, list},
    queries::Queries,
};
use crate::units::Unit;

const SHOWN: usize = 4;
const NOTABLE: f64 = 1.1;

/// The runner-up, and the next best of each other sort: another codec, halos, or irregular tiles.
pub(super) fn alternatives(
    best: &Scored,
    others: &[Scored],
    queries: &Queries,
) -> Vec<(Scored, String)> {
    let sort = |scored: &Scored| {
        (
            scored.candidate.codec,
            scored.candidate.has_overlap(),
            scored.candidate.chunks().is_some(),
        )
    };
    let is_new_sort = |place: usize| {
        sort(&others[place]) != sort(best)
            && others[..place].iter().all(|better| sort(better) != sort(&others[place]))
    };
    let mut places: Vec<usize> =
        (0..others.len()).filter(|&place| others[place].layout != best.layout).collect();
    places.sort_by_key(|&place| !(place == 0 || is_new_sort(place)));
    places.truncate(SHOWN);
    places.sort_unstable();
    places
        .into_iter()
        .map(|place| (others[place].clone(), describe(&others[place], best, queries)))
        .collect()
}

fn describe(other: &Scored, best: &Scored, queries: &Queries) -> String {
    let mut notes = Vec::new();
    let change = |class: usize| other.seconds_by_class[class] - best.seconds_by_class[class];
    let ratio = |class: usize| other.seconds_by_class[class] / best.seconds_by_class[class];
    let classes = || 0..queries.classes.len();
    let by_change = |a: &usize, b: &usize| change(*a).total_cmp(&change(*b));
    if let Some(class) = classes().min_by(by_change).filter(|&class| ratio(class) < 1.0 / NOTABLE) {
        notes.push(format!(
            "{} queries {} faster",
            list(&queries.classes[class].0),
            Unit::Ratio.format(1.0 / ratio(class))
        ));
    }
    if let Some(class) = classes().max_by(by_change).filter(|&class| ratio(class) > NOTABLE) {
        notes.push(format!(
            "{} queries {} slower",
            list(&queries.classes[class].0),
            Unit::Ratio.format(ratio(class))
        ));
    }
    let space = other.stored_bytes as f64 / best.stored_bytes as f64;
    if !(1.0 / NOTABLE..=NOTABLE).contains(&space) {
        notes.push(format!(
            "{:.0}% {} space",
            100.0 * (space - 1.0).abs(),
            if space < 1.0 { "less" } else { "more" }
        ));
    }
    if other.candidate.chunks().is_none() {
        notes.push("tied to where these queries fall".into());
    }
    if notes.is_empty() { "much the same".into() } else { notes.join("; ") }
}
