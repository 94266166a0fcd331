//! The search over regular grids and their overlaps.

use std::collections::BTreeSet;

use rayon::prelude::*;

use super::{
    candidate::{Candidate, Tiles},
    cost::Model,
    queries::Query,
    target::Target,
};

/// Every power-of-two shape is tried if there are no more than this.
const MAX_EXHAUSTIVE: usize = 1500;
/// How many shapes go on to be scored, for the best codec and for each other.
const FINALISTS: (usize, usize) = (8, 2);

type Priced = (f64, Candidate);

/// The most promising grids for each codec.
pub(super) fn grids(model: &Model<'_>, sample: &[Query]) -> Vec<Candidate> {
    let search = Search {
        model,
        sample,
        edges: (0..model.domain.rank()).map(|axis| edges(model, sample, axis)).collect(),
    };
    let mut by_codec: Vec<Vec<Priced>> = (0..model.codecs.len())
        .map(|codec| search.for_codec(codec))
        .filter(|found| !found.is_empty())
        .collect();
    by_codec.sort_by(|a, b| a[0].0.total_cmp(&b[0].0));
    let mut finalists = Vec::new();
    for (place, found) in by_codec.into_iter().enumerate() {
        if place == 0 {
            // The estimate misjudges what a drive's cache does for a tile size, so each size gets a chance.
            let mut sizes = BTreeSet::new();
            let hopeful = found
                .iter()
                .enumerate()
                .take_while(|(_, (seconds, _))| *seconds < 2.0 * found[0].0);
            let new_sizes = hopeful.filter(|(_, (_, candidate))| {
                sizes.insert((model.everything(candidate).tiles as u64).ilog2())
            });
            finalists.extend(
                new_sizes
                    .filter(|(rank, _)| *rank >= FINALISTS.0)
                    .map(|(_, (_, candidate))| candidate.clone()),
            );
        }
        if place == 0 && model.situation.target == Target::Tilelab {
            finalists.extend(search.with_overlap(&found[0].1));
        }
        finalists.extend(
            found
                .into_iter()
                .take(if place == 0 { FINALISTS.0 } else { FINALISTS.1 })
                .map(|(_, candidate)| candidate),
        );
    }
    finalists
}

fn powers_of_two(extent: u64) -> Vec<u64> {
    (0..63).map(|power| 1 << power).take_while(|&edge| edge < extent).chain([extent]).collect()
}

/// The edges worth trying along an axis: powers of two and the steps between them, even divisions
/// of the axis, and the extents that queries often have.
fn edges(model: &Model<'_>, sample: &[Query], axis: usize) -> Vec<u64> {
    let extent = model.domain.extent(axis);
    let powers = powers_of_two(extent);
    let between = powers.iter().map(|edge| edge + edge / 2).filter(|&edge| edge < extent);
    let mut extents: Vec<u64> = sample.iter().map(|query| query.region.extent(axis)).collect();
    extents.sort_unstable();
    let common = extents
        .chunk_by(|a, b| a == b)
        .filter(|same| 20 * same.len() >= sample.len())
        .map(|same| same[0]);
    let all: BTreeSet<u64> = powers
        .iter()
        .copied()
        .chain(between)
        .chain((2..=4).map(|parts| extent.div_ceil(parts)))
        .chain(common)
        .collect();
    all.into_iter().collect()
}

struct Search<'a> {
    model: &'a Model<'a>,
    sample: &'a [Query],
    edges: Vec<Vec<u64>>,
}

impl Search<'_> {
    /// Those that are allowed, cheapest first.
    fn price(&self, candidates: Vec<Candidate>) -> Vec<Priced> {
        let allowed = candidates.into_par_iter().filter(|candidate| self.model.allows(candidate));
        let mut priced: Vec<Priced> = allowed
            .map(|candidate| {
                (
                    self.model.seconds(&candidate, self.sample) * self.model.handicap(&candidate),
                    candidate,
                )
            })
            .collect();
        priced.sort_by(|a, b| a.0.total_cmp(&b.0));
        priced
    }

    fn for_codec(&self, codec: usize) -> Vec<Priced> {
        let mut found = self.price(
            self.starting_shapes().into_iter().map(|shape| Candidate::grid(shape, codec)).collect(),
        );
        let descents: Vec<Priced> =
            found.iter().take(3).map(|start| self.descend(start.clone())).collect();
        found.splice(0..0, descents);
        found.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut seen = BTreeSet::new();
        found.retain(|(_, candidate)| seen.insert(candidate.chunks().map(<[u64]>::to_vec)));
        found
    }

    /// Every power-of-two shape or, in many dimensions, cubes and the queries' own shapes at every scale.
    fn starting_shapes(&self) -> BTreeSet<Vec<u64>> {
        let domain = self.model.domain.shape();
        let powers: Vec<Vec<u64>> = domain.iter().map(|&extent| powers_of_two(extent)).collect();
        if powers.iter().fold(1usize, |count, edges| count.saturating_mul(edges.len()))
            <= MAX_EXHAUSTIVE
        {
            let extend = |shapes: BTreeSet<Vec<u64>>, edges: &Vec<u64>| {
                shapes
                    .iter()
                    .flat_map(|shape| edges.iter().map(|&edge| [&shape[..], &[edge]].concat()))
                    .collect()
            };
            return powers.iter().fold(BTreeSet::from([Vec::new()]), extend);
        }
        let typical = self
            .sample
            .iter()
            .step_by(self.sample.len().div_ceil(12))
            .map(|query| query.region.shape());
        let scaled = |shape: Vec<u64>| {
            let domain = &domain;
            (-24..24).map(move |power| {
                shape
                    .iter()
                    .zip(domain)
                    .map(|(&edge, &extent)| {
                        ((edge as f64 * 2f64.powi(power)) as u64).clamp(1, extent)
                    })
                    .collect()
            })
        };
        typical.chain([vec![1; domain.len()], domain.clone()]).flat_map(scaled).collect()
    }

    /// Moves to the cheapest neighbouring shape until none is clearly cheaper.
    fn descend(&self, mut best: Priced) -> Priced {
        const WORTHWHILE: f64 = 0.99;
        loop {
            match self.price(self.neighbours(&best.1)).into_iter().next() {
                Some(next) if next.0 < best.0 * WORTHWHILE => best = next,
                _ => return best,
            }
        }
    }

    /// Shapes with one edge a step or two away, or with one edge grown at another's expense.
    fn neighbours(&self, candidate: &Candidate) -> Vec<Candidate> {
        let Tiles::Grid { shape, overlap } = &candidate.tiles else { return Vec::new() };
        let moved = |shape: &[u64], axis: usize, steps: isize| {
            let edges = &self.edges[axis];
            let place =
                edges.partition_point(|&edge| edge < shape[axis]).saturating_add_signed(steps);
            let mut shape = shape.to_vec();
            shape[axis] = edges[place.min(edges.len() - 1)];
            shape
        };
        let mut shapes = BTreeSet::new();
        for axis in 0..shape.len() {
            shapes.extend([-3, -2, -1, 1, 2, 3].map(|steps| moved(shape, axis, steps)));
            for other in (0..shape.len()).filter(|&other| other != axis) {
                shapes.extend([1, 2].map(|steps| moved(&moved(shape, axis, steps), other, -steps)));
            }
        }
        shapes
            .into_iter()
            .map(|shape| Candidate {
                tiles: Tiles::Grid { shape, overlap: overlap.clone() },
                codec: candidate.codec,
            })
            .collect()
    }

    /// The best grid whose halos hold queries of some common shape wherever they lie.
    fn with_overlap(&self, plain: &Candidate) -> Option<Candidate> {
        let domain = self.model.domain.shape();
        let margins = |query: &Query| {
            let margin =
                |(extent, &whole): (u64, &u64)| if extent == whole { 0 } else { extent / 2 };
            query.region.shape().into_iter().zip(&domain).map(margin).collect::<Vec<_>>()
        };
        let overlaps: BTreeSet<Vec<u64>> =
            self.sample.iter().step_by(self.sample.len().div_ceil(6)).map(margins).collect();
        let shape = plain.chunks()?;
        let starts = overlaps
            .iter()
            .filter(|overlap| overlap.iter().any(|&margin| margin > 0))
            .flat_map(|overlap| {
                [2, 4, 8, 16, 32].map(|times| {
                    let edge = |axis: usize| {
                        shape[axis].max(overlap[axis].saturating_mul(times)).min(domain[axis])
                    };
                    Candidate {
                        tiles: Tiles::Grid {
                            shape: (0..domain.len()).map(edge).collect(),
                            overlap: overlap.clone(),
                        },
                        codec: plain.codec,
                    }
                })
            });
        Some(self.descend(self.price(starts.collect()).into_iter().next()?).1)
    }
}
