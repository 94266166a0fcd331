//! A log of queries, cut down to two weighted samples: one to search with, and one held out.

use std::collections::BTreeMap;

use rand::seq::SliceRandom;
use tilelab_engine::{Error, Region, Result};

use crate::{array::random_boxes, experiment::random};

/// Both samples together have about this many queries at most.
const SAMPLE_SIZE: usize = 900;
const BOXES_PER_CLASS: usize = 200;

#[derive(Clone, Copy, Debug)]
pub struct Query {
    pub region: Region,
    /// How many queries it stands for.
    pub weight: f64,
    /// Queries of like shape share a class.
    pub(super) class: usize,
    /// Its place in the log.
    pub(super) place: usize,
}

impl Query {
    pub fn new(region: Region) -> Self {
        Self { region, weight: 1.0, class: 0, place: 0 }
    }
}

/// Boxes at random places for a class such as `1,*,*=4`, together of that weight.
pub fn boxes_of_class(text: &str, domain: &Region, seed: u64) -> Result<Vec<Query>> {
    let malformed = |what: String| {
        Error::invalid(format!("--class {text}: {what}"))
            .with_help("write a shape and a weight, like 1,*,*=4")
    };
    let (shape, weight) = text.rsplit_once('=').unwrap_or((text, "1"));
    let weight = weight.trim().parse().ok().filter(|weight: &f64| (1e-9..=1e12).contains(weight));
    let weight = weight.ok_or_else(|| malformed("the weight is not a positive number".into()))?;
    let edges: Vec<&str> =
        shape.trim().trim_matches(['[', ']']).split(',').map(str::trim).collect();
    if edges.len() != domain.rank() {
        return Err(malformed(format!(
            "it has {} axes, and the domain {domain} has {}",
            edges.len(),
            domain.rank()
        )));
    }
    let extent = |(axis, &edge): (usize, &&str)| match (edge, edge.parse()) {
        ("*", _) => Ok(domain.extent(axis)),
        (_, Ok(extent)) if (1..=domain.extent(axis)).contains(&extent) => Ok(extent),
        _ => Err(malformed(format!(
            "axis {axis} takes 1 to {} or *, not `{edge}`",
            domain.extent(axis)
        ))),
    };
    let shape = edges.iter().enumerate().map(extent).collect::<Result<_>>()?;
    let boxes = random_boxes(domain, shape, BOXES_PER_CLASS, &mut random(seed, text));
    Ok(boxes
        .into_iter()
        .map(|region| Query { weight: weight / BOXES_PER_CLASS as f64, ..Query::new(region) })
        .collect())
}

/// Each sample is weighted to stand for the whole log.
pub(super) struct Queries {
    pub training: Vec<Query>,
    pub held_out: Vec<Query>,
    /// For each class, a typical shape, and whether it has only one query, which both samples hold.
    pub classes: Vec<(Vec<u64>, bool)>,
}

impl Queries {
    /// Samples class by class, since four whole maps may cost more than ten thousand points.
    pub fn split(log: &[Query], seed: u64) -> Self {
        let by_class = |coarseness: u32| {
            let mut classes: BTreeMap<Vec<u32>, Vec<Query>> = BTreeMap::new();
            for (place, query) in log.iter().enumerate() {
                let key =
                    query.region.shape().iter().map(|extent| extent.ilog2() / coarseness).collect();
                classes.entry(key).or_default().push(Query { place, ..*query });
            }
            classes
        };
        let classes = (1..=64)
            .map(by_class)
            .find(|classes| classes.len() <= SAMPLE_SIZE / 3)
            .expect("at 64, all are one class");
        let quota = SAMPLE_SIZE / classes.len();
        let mut rng = random(seed, "held out");
        let mut queries = Self { training: Vec::new(), held_out: Vec::new(), classes: Vec::new() };
        for (class, mut members) in classes.into_values().enumerate() {
            let total: f64 = members.iter().map(|query| query.weight).sum();
            members.shuffle(&mut rng);
            members.truncate(quota);
            let (training, held_out) = members.split_at(members.len().div_ceil(2));
            let weighted = |sample: &[Query]| {
                let scale = total / sample.iter().map(|query| query.weight).sum::<f64>();
                sample
                    .iter()
                    .map(|query| Query { weight: query.weight * scale, class, ..*query })
                    .collect::<Vec<_>>()
            };
            queries.training.extend(weighted(training));
            queries.held_out.extend(weighted(if held_out.is_empty() {
                training
            } else {
                held_out
            }));
            queries.classes.push((members[0].region.shape(), held_out.is_empty()));
        }
        queries
    }

    pub fn both(&self) -> impl Iterator<Item = &Query> {
        self.training.iter().chain(&self.held_out)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rare_large_queries_are_in_both_samples_at_their_true_weight() {
        let point = |at: i64| Query::new(Region::new(&[at, at], &[at, at]).unwrap());
        let row = |at: i64| Query::new(Region::new(&[at, 0], &[at, 9999]).unwrap());
        let queries =
            Queries::split(&(0..9996).map(point).chain((0..4).map(row)).collect::<Vec<_>>(), 1);
        for sample in [&queries.training, &queries.held_out] {
            let weight = |cells| {
                sample
                    .iter()
                    .filter(|query| query.region.cells() == cells)
                    .map(|query| query.weight)
                    .sum::<f64>()
            };
            assert_eq!((weight(1).round(), weight(10_000).round()), (9996.0, 4.0));
        }
        assert!(
            queries
                .training
                .iter()
                .all(|seen| queries.held_out.iter().all(|held| held.region != seen.region))
        );
    }
}
