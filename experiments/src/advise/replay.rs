//! The finalists' real plans on the simulated device, which knows about short seeks, read-ahead and
//! placement where the search's table of read times does not.

use std::{ops::Range, sync::Arc};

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
    queries::{Queries, Query},
};
use crate::Registry;

/// Works on any tiles, in near-linear time.
pub(super) const SAFE_PLACEMENT: (&str, &str) = ("hilbert", "row-major");
const DECLUSTERINGS: [&str; 5] =
    ["hilbert", "round-robin", "disk-modulo", "golden-ratio", "minimax"];
const CLUSTERINGS: [&str; 2] = ["row-major", "hilbert"];
/// Minimax takes quadratic time.
const MAX_MINIMAX_TILES: f64 = 20_000.0;
/// The tiles read over all finalists: under a second's work. As many again may be made.
const MAX_TILE_STEPS: f64 = 2e6;
const MAX_DISKS: usize = 2048;

pub(super) struct Replayer<'a> {
    farm: FarmSpec,
    schema: &'a Schema,
    registry: &'a Registry,
    model: &'a Model<'a>,
    queries: &'a Queries,
    /// How many tiles one candidate may read for one class of one sample.
    class_budget: f64,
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
        let class_budget = MAX_TILE_STEPS / (finalists.len() * 2 * queries.classes.len()) as f64;
        let replayer = Self { farm, schema, registry, model, queries, class_budget };
        let read: f64 = finalists.iter().map(|candidate| replayer.chosen(candidate).1).sum();
        let is_affordable = made + read <= 2.0 * MAX_TILE_STEPS;
        (fits && is_affordable && model.situation.target == Target::Tilelab).then_some(replayer)
    }

    /// Each class of each sample, as numbers in [`Queries::both`].
    fn groups(&self) -> impl Iterator<Item = Range<usize>> {
        let samples = [&self.queries.training, &self.queries.held_out].into_iter();
        samples.flat_map(|sample| sample.chunk_by(|a, b| a.class == b.class)).scan(
            0,
            |end, group| {
                *end += group.len();
                Some(*end - group.len()..*end)
            },
        )
    }

    /// The queries to simulate, in the log's order, since a drive's cache depends on that, and the
    /// tiles that they read. Each group gives at least one, and then as many as its budget allows.
    fn chosen(&self, candidate: &Candidate) -> (Vec<(usize, &'a Query)>, f64) {
        let all: Vec<&Query> = self.queries.both().collect();
        let (mut chosen, mut read, mut found) = (Vec::new(), 0.0, Vec::new());
        for group in self.groups() {
            let limit = read + self.class_budget;
            for number in group {
                if read > limit {
                    break;
                }
                read += self.model.work(candidate, &all[number].region, &mut found).tiles;
                chosen.push((number, all[number]));
            }
        }
        chosen.sort_by_key(|(_, query)| query.place);
        (chosen, read)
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
        let (chosen, read) = self.chosen(candidate);
        if self.model.everything(candidate).tiles + read > 2.0 * MAX_TILE_STEPS {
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
        for (number, query) in chosen {
            disk_seconds[number] =
                simulation.run(&farm, &attributes, &[query.region], 1, |_| {})?.as_secs_f64();
        }
        for group in self.groups() {
            let group = &mut disk_seconds[group];
            let (simulated, rest) =
                group.split_at_mut(group.partition_point(|seconds| !seconds.is_nan()));
            rest.fill(simulated.iter().sum::<f64>() / simulated.len() as f64);
        }
        let scored = self.model.score(candidate, self.queries, Some(&disk_seconds));
        Ok(Scored { placement: scored.placement.and(Some(schemes)), ..scored })
    }
}
