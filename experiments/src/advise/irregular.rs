//! Irregular tilings that follow what the queries return to: hot areas, and recurring borders.

use std::collections::BTreeMap;

use rayon::prelude::*;
use tilelab_engine::{Region, TilingInput};

use super::{
    candidate::{Candidate, Tiles, list},
    cost::Model,
    queries::{Queries, Query},
};
use crate::Registry;

const TILE_BYTES: [u64; 4] = [32 << 10, 128 << 10, 512 << 10, 4 << 20];
/// Layouts with more tiles take too long to work out.
const MAX_TILES: f64 = 30_000.0;
const MAX_AREAS: usize = 32;
/// What is seen fewer times than this may be chance.
const RECURRING: usize = 3;

/// The best tile size and codec for each tiling that the training queries suggest.
pub(super) fn candidates(
    model: &Model<'_>,
    queries: &Queries,
    registry: &Registry,
) -> Vec<Candidate> {
    // A class of one is in the held-out sample too, so it must not shape the tiles.
    let seen: Vec<&Query> =
        queries.training.iter().filter(|query| !queries.classes[query.class].1).collect();
    let areas = hot_areas(&seen);
    let clauses = [
        (!areas.is_empty()).then(|| {
            format!(
                "tiling area of interest {}",
                areas.iter().map(Region::to_string).collect::<Vec<_>>().join(",")
            )
        }),
        split_lists(&model.domain, &seen)
            .map(|lists| format!("tiling directional {lists} with subtiling")),
    ];
    let sizes: Vec<u64> =
        TILE_BYTES.iter().map(|&bytes| bytes.max((model.raw_bytes() / MAX_TILES) as u64)).collect();
    let best_for = |clause: String| {
        let tilings = sizes
            .par_iter()
            .filter_map(|size| work_out(format!("{clause} tile size {size}"), model, registry));
        let all = tilings.flat_map_iter(|tiles| {
            (0..model.codecs.len()).map(move |codec| Candidate { tiles: tiles.clone(), codec })
        });
        let priced = all.filter(|candidate| {
            model.allows(candidate) && is_affordable(model, candidate, &queries.training)
        });
        priced
            .map(|candidate| (model.seconds(&candidate, &queries.training), candidate))
            .min_by(|a, b| a.0.total_cmp(&b.0))
    };
    clauses.into_iter().flatten().filter_map(best_for).map(|(_, candidate)| candidate).collect()
}

/// Whether its tiles are few enough, for these queries, to be counted one by one.
fn is_affordable(model: &Model<'_>, candidate: &Candidate, sample: &[Query]) -> bool {
    const MAX_VISITS: usize = 300_000;
    let Tiles::Irregular { index, .. } = &candidate.tiles else { return true };
    let (mut visits, mut found) = (0, Vec::new());
    sample.iter().all(|query| {
        found.clear();
        index.lookup(&query.region, &mut found);
        visits += found.len();
        visits <= MAX_VISITS / model.codecs.len()
    })
}

fn work_out(clause: String, model: &Model<'_>, registry: &Registry) -> Option<Tiles> {
    let design = registry
        .design(
            &registry.layout(&clause).ok()?,
            &TilingInput::new(model.domain, model.cell_bytes as u64),
        )
        .ok()?;
    let index = (design.tiles.len() as f64 <= 8.0 * MAX_TILES)
        .then(|| registry.tile_index(&design.index, &design.tiles).ok())??;
    Some(Tiles::Irregular { clause, tiles: design.tiles, index })
}

/// The boxes around queries that nearly coincide, most asked for first.
fn hot_areas(queries: &[&Query]) -> Vec<Region> {
    let is_near = |a: &Region, b: &Region| {
        (0..a.rank()).all(|axis| {
            a.lo()[axis].abs_diff(b.lo()[axis]).max(a.hi()[axis].abs_diff(b.hi()[axis]))
                <= a.extent(axis).max(b.extent(axis)) / 3
        })
    };
    // The first query of each cluster, its hull, its weight and its size.
    let mut clusters: Vec<(Region, Region, f64, usize)> = Vec::new();
    for query in queries {
        match clusters.iter_mut().find(|(first, ..)| is_near(first, &query.region)) {
            Some((_, hull, weight, size)) => {
                (*hull, *weight, *size) =
                    (hull.hull(&query.region), *weight + query.weight, *size + 1)
            }
            None => clusters.push((query.region, query.region, query.weight, 1)),
        }
    }
    clusters.retain(|&(.., size)| size >= RECURRING);
    clusters.sort_by(|a, b| b.2.total_cmp(&a.2));
    clusters.into_iter().take(MAX_AREAS).map(|(_, hull, ..)| hull).collect()
}

/// Directional tiling's lists, if on some axis most queries begin and end on recurring borders.
fn split_lists(domain: &Region, queries: &[&Query]) -> Option<String> {
    let splits = |axis: usize| {
        let (first, last) = (domain.lo()[axis], domain.hi()[axis]);
        // A split point is the last cell of the lower part.
        let borders = queries.iter().flat_map(|query| {
            [query.region.lo()[axis].checked_sub(1), Some(query.region.hi()[axis])]
        });
        let mut uses: BTreeMap<i64, usize> = BTreeMap::new();
        borders
            .flatten()
            .filter(|border| (first..last).contains(border))
            .for_each(|border| *uses.entry(border).or_default() += 1);
        let all: usize = uses.values().sum();
        uses.retain(|&border, uses| *uses >= RECURRING && border > first);
        let is_patterned =
            2 * uses.values().sum::<usize>() > all && 4 * (uses.len() as u64) < domain.extent(axis);
        match (all, is_patterned) {
            (0, _) => ("[*]".to_owned(), false),
            (_, true) => (
                list(
                    &[first].into_iter().chain(uses.into_keys()).chain([last]).collect::<Vec<_>>(),
                ),
                true,
            ),
            (_, false) => (list(&[first, last]), false),
        }
    };
    let (lists, patterned): (Vec<String>, Vec<bool>) = (0..domain.rank()).map(splits).unzip();
    patterned.contains(&true).then(|| lists.join(","))
}
