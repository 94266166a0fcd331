//! The finalists' real plans on the simulated device, which knows about short seeks, read-ahead and
//! placement where the search's table of read times does not.

use std::sync::Arc;

use rayon::prelude::*;
use tilelab_engine::{
    Blocks, Error, PlacementInput, Result, Schema, TilingInput,
    store::{ReadOptions, Simulation, TileSizes},
};
use tilelab_layouts::place;
use tilelab_sim::{DeviceSpec, Farm, FarmSpec};

use super::{
    Target,
    candidate::{Candidate, Scored},
    cost::Model,
    queries::Queries,
};
use crate::Registry;

/// Works on any tiles, in near-linear time.
pub(super) const SAFE_PLACEMENT: (&str, &str) = ("hilbert", "row-major");
const DECLUSTERINGS: [&str; 5] =
    ["hilbert", "round-robin", "disk-modulo", "golden-ratio", "minimax"];
const CLUSTERINGS: [&str; 2] = ["row-major", "hilbert"];
/// Minimax takes quadratic time.
const MAX_MINIMAX_TILES: f64 = 20_000.0;
/// The tiles made, and the tiles read, over all finalists: about a second's work.
const MAX_TILE_STEPS: f64 = 3e6;
const MAX_DISKS: usize = 2048;

pub(super) struct Replayer<'a> {
    farm: FarmSpec,
    schema: &'a Schema,
    registry: &'a Registry,
    model: &'a Model<'a>,
    queries: &'a Queries,
    /// Of each class in each sample, only so many queries are simulated.
    stride: usize,
}

impl<'a> Replayer<'a> {
    /// `None` if the finalists cannot all be simulated, since they must be judged alike.
    pub fn new(
        device: &DeviceSpec,
        schema: &'a Schema,
        registry: &'a Registry,
        model: &'a Model<'a>,
        queries: &'a Queries,
        finalists: &[Candidate],
    ) -> Option<Self> {
        if model.situation.disks > MAX_DISKS {
            return None;
        }
        let farm = FarmSpec::new(device.clone(), model.situation.disks as u32);
        let made: f64 = finalists.iter().map(|candidate| model.everything(candidate).tiles).sum();
        let largest =
            finalists.iter().map(|candidate| model.stored_bytes(candidate)).fold(0.0, f64::max);
        let fits = Farm::new(&farm, 0)
            .ok()?
            .check_fits(0, (1.25 * largest) as u64 / u64::from(farm.disks))
            .is_ok();
        let mut replayer = Self { farm, schema, registry, model, queries, stride: 1 };
        let read = |replayer: &Self| -> f64 {
            let tiles = |candidate| {
                replayer
                    .chosen()
                    .map(|(_, query)| model.work(candidate, &query.region, &mut Vec::new()).tiles)
                    .sum::<f64>()
            };
            finalists.iter().map(tiles).sum()
        };
        while fits && model.situation.target == Target::Tilelab && replayer.stride <= 64 {
            if made + read(&replayer) <= MAX_TILE_STEPS {
                return Some(replayer);
            }
            replayer.stride *= 2;
        }
        None
    }

    /// The queries to simulate, with their numbers: the first of each class, and every `stride`th after it.
    fn chosen(&self) -> impl Iterator<Item = (usize, &'a super::Query)> {
        let stride = self.stride;
        let in_class = self.queries.both().enumerate().scan(
            (usize::MAX, 0),
            |(class, place), (number, query)| {
                (*place, *class) =
                    (if *class == query.class { *place + 1 } else { 0 }, query.class);
                Some((*place, number, query))
            },
        );
        in_class
            .filter(move |(place, ..)| place % stride == 0)
            .map(|(_, number, query)| (number, query))
    }

    pub fn score(&self, candidate: &Candidate) -> Result<Scored> {
        let scored = self.score_placed(candidate, SAFE_PLACEMENT)?;
        if self.farm.disks == 1 {
            return Ok(scored);
        }
        // These keep neighbours adjacent on each disk, which the Hilbert curve does not.
        let dealing = if candidate.chunks().is_some() { "disk-modulo" } else { "round-robin" };
        let dealt = self.score_placed(candidate, (dealing, "row-major"))?;
        Ok(if dealt.seconds < scored.seconds { dealt } else { scored })
    }

    /// The same layout under the schemes that suit it best.
    pub fn best_placement(&self, start: Scored) -> Scored {
        let tiles = self.model.everything(&start.candidate).tiles;
        let schemes = DECLUSTERINGS
            .into_par_iter()
            .filter(|&name| name != "minimax" || tiles <= MAX_MINIMAX_TILES);
        let pairs =
            schemes.flat_map_iter(|decluster| CLUSTERINGS.map(|cluster| (decluster, cluster)));
        // A scheme that does not suit these tiles drops out.
        let scored: Vec<Scored> =
            pairs.filter_map(|schemes| self.score_placed(&start.candidate, schemes).ok()).collect();
        scored.into_iter().min_by(|a, b| a.seconds.total_cmp(&b.seconds)).unwrap_or(start)
    }

    fn score_placed(
        &self,
        candidate: &Candidate,
        schemes: (&'static str, &'static str),
    ) -> Result<Scored> {
        let (registry, situation) = (self.registry, self.model.situation);
        let read: f64 = self
            .chosen()
            .map(|(_, query)| self.model.work(candidate, &query.region, &mut Vec::new()).tiles)
            .sum();
        if self.model.everything(candidate).tiles + read > MAX_TILE_STEPS {
            return Err(Error::invalid("too many tiles to simulate"));
        }
        let input = TilingInput::new(self.schema.domain, self.schema.cell_bytes() as u64);
        let design = registry.design(&registry.layout(&candidate.tiling_text())?, &input)?;
        let index = registry.tile_index(
            if candidate.chunks().is_some() { "rc_index" } else { &design.index },
            &design.tiles,
        )?;
        let blocks = Blocks::from_tiles(&design.tiles);
        let decluster = registry
            .declusterings
            .get(if situation.disks > 1 { schemes.0 } else { "round-robin" })?
            .make;
        let placement = place(
            &PlacementInput::new(&blocks, situation.disks, situation.seed),
            decluster,
            registry.clusterings.get(schemes.1)?.make,
        )?;
        let sizes = TileSizes::dense(self.schema.clone(), design, &registry.codecs)?
            .scaled(self.model.ratio(candidate));
        let simulation = Simulation::new(
            Arc::new(sizes.placed(&placement)?),
            index,
            &ReadOptions::whole_tiles(),
        );

        let farm = Farm::new(&self.farm, situation.seed)?;
        let attributes: Vec<usize> = (0..self.schema.attributes.len()).collect();
        let mut disk_seconds = vec![f64::NAN; self.queries.both().count()];
        for (number, query) in self.chosen() {
            disk_seconds[number] =
                simulation.run(&farm, &attributes, &[query.region], 1, |_| {})?.as_secs_f64();
        }
        // A query that was not simulated takes the time of the last one of its class that was.
        for number in 1..disk_seconds.len() {
            if disk_seconds[number].is_nan() {
                disk_seconds[number] = disk_seconds[number - 1];
            }
        }
        let scored = self.model.score(candidate, self.queries, Some(&disk_seconds));
        Ok(Scored { placement: scored.placement.and(Some(schemes)), ..scored })
    }
}
