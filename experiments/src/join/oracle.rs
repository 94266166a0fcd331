//! The right answers, found with no index, tile or prepared geometry.
//!
//! Boxes are scanned or swept, and each pair is then tested by itself.

use std::{collections::HashSet, iter::Sum};

use rayon::prelude::*;
use tilelab_engine::{
    geometry::{Geometries, Rect},
    predicate::{MakeRefiner, Predicate},
};

use super::{
    distance::distance_squared,
    layers::Layers,
    workload::{Action, Operation, Queries, Task},
};
use crate::generators::mix;

type Boxed = (u32, Rect);

/// The size of a multiset of pairs, and a hash that does not depend on their order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Digest {
    pub count: u64,
    hash: u64,
}

impl Digest {
    #[inline]
    pub fn of_pair(left: u32, right: u32) -> Self {
        // SplitMix64's mixing is one to one, so a single wrong pair always changes the sum.
        Self { count: 1, hash: mix(u64::from(left) << 32 | u64::from(right), 0) }
    }

    /// Of rows in any order.
    pub fn of_set(rows: impl Iterator<Item = u32>) -> Self {
        rows.map(|row| Self::of_pair(0, row)).sum()
    }

    /// Of rows in this order.
    pub fn of_list(rows: impl Iterator<Item = u32>) -> Self {
        rows.zip(0..).map(|(row, rank)| Self::of_pair(rank, row)).sum()
    }

    #[inline]
    pub fn plus(self, other: Self) -> Self {
        Self { count: self.count + other.count, hash: self.hash.wrapping_add(other.hash) }
    }

    /// How an answer of these `things` differs from the right one, if it does.
    pub fn difference(self, expected: Self, things: &str) -> Option<String> {
        (self != expected).then(|| match self.count == expected.count {
            true => format!("its {} {things} are not the oracle's", self.count),
            false => format!("it gave {} {things}, and the oracle {}", self.count, expected.count),
        })
    }
}

impl Sum for Digest {
    fn sum<I: Iterator<Item = Self>>(digests: I) -> Self {
        digests.fold(Self::default(), Self::plus)
    }
}

/// A digest for a join, or for each query or probe. Unless `is_exact`, rows stand for their boxes.
/// `strict` decides the pairs of a join that is to have no rule for rounding.
pub fn answers(
    task: &Task,
    layers: &Layers,
    is_exact: bool,
    strict: Option<MakeRefiner>,
) -> Vec<Digest> {
    match task {
        &Task::Join { left, predicate, right } => {
            vec![join(layers.column(left), predicate, layers.column(right), is_exact, strict)]
        }
        Task::Index { layer, action: Action::Ask(queries) } => {
            ask(layers.column(*layer), queries, is_exact)
        }
        Task::Index { layer, action: Action::Change(change) } => {
            let mut held: Vec<Boxed> = layers.column(*layer).boxes().collect();
            if change.operation == Operation::Remove {
                let removed: HashSet<u32> = change.entries.iter().map(|entry| entry.0).collect();
                held.retain(|(row, _)| !removed.contains(row));
            }
            change.probes.par_iter().map(|probe| Digest::of_set(scan(&held, probe))).collect()
        }
    }
}

#[inline]
fn are_apart(a: &Rect, b: &Rect) -> bool {
    a.max.y < b.min.y || b.max.y < a.min.y || a.max.x < b.min.x || b.max.x < a.min.x
}

fn scan(boxes: &[Boxed], window: &Rect) -> impl Iterator<Item = u32> {
    boxes.iter().filter(|(_, bounds)| !are_apart(bounds, window)).map(|entry| entry.0)
}

fn join(
    left: &Geometries,
    predicate: Predicate,
    right: &Geometries,
    is_exact: bool,
    strict: Option<MakeRefiner>,
) -> Digest {
    let strict = strict.map(|make| make(left, predicate, right));
    let test = |a: u32, b: u32| {
        let (one, other) = (left.get(a as usize), right.get(b as usize));
        let holds = match predicate {
            _ if is_exact => strict
                .as_ref()
                .map_or_else(|| predicate.holds(one, other), |strict| strict.holds(a, b)),
            Predicate::Disjoint => are_apart(&one.bounds(), &other.bounds()),
            _ => predicate.allows(&one.bounds(), &other.bounds()),
        };
        if holds { Digest::of_pair(a, b) } else { Digest::default() }
    };
    // The margin is wider than it need be, so that no rounding here can lose a pair.
    let margin = 1.001 * predicate.reach();
    let (lefts, rights) = (by_west_side(left, margin), by_west_side(right, 0.0));
    if predicate.can_hold_apart() {
        let with_all = |a: &Boxed| rights.iter().map(|b| test(a.0, b.0)).sum::<Digest>();
        return lefts.par_iter().map(with_all).sum();
    }
    // Each pair is found from the box that begins further west, or from the left one in a tie.
    let from_left = lefts.par_iter().map(|(a, bounds)| {
        let later = &rights[rights.partition_point(|b| b.1.min.x < bounds.min.x)..];
        scan(begun_by(later, bounds.max.x), bounds).map(|b| test(*a, b)).sum::<Digest>()
    });
    let from_right = rights.par_iter().map(|(b, bounds)| {
        let later = &lefts[lefts.partition_point(|a| a.1.min.x <= bounds.min.x)..];
        scan(begun_by(later, bounds.max.x), bounds).map(|a| test(a, *b)).sum::<Digest>()
    });
    from_left.chain(from_right).sum()
}

fn by_west_side(column: &Geometries, margin: f64) -> Vec<Boxed> {
    let mut boxes: Vec<Boxed> = column.boxes().map(|(row, b)| (row, b.grown(margin))).collect();
    boxes.par_sort_unstable_by(|a, b| a.1.min.x.total_cmp(&b.1.min.x));
    boxes
}

fn begun_by(sorted: &[Boxed], x: f64) -> &[Boxed] {
    &sorted[..sorted.partition_point(|(_, bounds)| bounds.min.x <= x)]
}

fn ask(column: &Geometries, queries: &Queries, is_exact: bool) -> Vec<Digest> {
    let boxes: Vec<Boxed> = column.boxes().collect();
    let answer = |(number, window): (usize, &Rect)| {
        let (shape, row) = (queries.shapes.get(number), |row: u32| column.get(row as usize));
        let Some(k) = queries.k else {
            let meets = |&at: &u32| !is_exact || Predicate::Intersects.holds(row(at), shape);
            return Digest::of_set(scan(&boxes, window).filter(meets));
        };
        let mut best: Vec<(f64, u32)> = Vec::new();
        for &(at, bounds) in &boxes {
            let mut distance = bounds.distance_squared(window.min);
            if best.len() == k && distance >= best[k - 1].0 {
                continue;
            }
            if is_exact {
                distance = distance.max(distance_squared(row(at), shape));
            }
            // Rows come in order, so of two equally near the lower stays in front.
            best.insert(best.partition_point(|other| other.0 <= distance), (distance, at));
            best.truncate(k);
        }
        Digest::of_list(best.iter().map(|neighbour| neighbour.1))
    };
    queries.boxes.par_iter().enumerate().map(answer).collect()
}
