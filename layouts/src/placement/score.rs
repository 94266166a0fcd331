//! Titan's two measures of a placement, which need no model of a disk.

use rayon::prelude::*;
use tilelab_engine::{Blocks, Error, Placement, Result};

use super::{Finder, check_ranks};

/// How well a placement serves some queries. Those that meet no block are left out.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Score {
    /// The queries that meet a block. If there are none, the rest is 0.
    pub queries: usize,
    /// The sum of their blocks.
    pub blocks: u64,
    /// The sum of their blocks on the busiest disk: Titan's model transfer time.
    pub max_per_disk: u64,
    /// The sum of their runs of adjacent blocks: Titan's model seek time.
    pub runs: u64,
    /// The mean of the busiest disk's blocks over ⌈blocks ÷ disks⌉. The ideal is 1.
    pub busiest_over_ideal: f64,
    /// The mean number of runs on a disk.
    pub runs_per_disk: f64,
}

/// Scores a placement of `blocks`.
pub fn score(blocks: &Blocks, placement: &Placement, queries: &Blocks) -> Result<Score> {
    check_ranks(blocks, queries)?;
    if placement.blocks() != blocks.len() {
        return Err(Error::invalid("the placement is of other blocks than those scored"));
    }
    let (finder, locations) = (Finder::new(blocks), placement.locations());
    let count = |query: usize| {
        let found = finder.find(&queries.intervals(query).collect::<Vec<_>>());
        let mut places: Vec<_> = found.iter().map(|&block| locations[block as usize]).collect();
        places.sort_unstable();
        let busiest = places.chunk_by(|a, b| a.0 == b.0).map(<[_]>::len).max()?;
        Some([found.len(), busiest, places.chunk_by(|a, b| (a.0, a.1 + 1) == *b).count()])
    };
    let counts: Vec<_> = (0..queries.len()).into_par_iter().filter_map(count).collect();
    let mut score = Score { queries: counts.len(), ..Score::default() };
    for [found, busiest, runs] in counts {
        score.blocks += found as u64;
        score.max_per_disk += busiest as u64;
        score.runs += runs as u64;
        score.busiest_over_ideal += busiest as f64 / found.div_ceil(placement.disks()) as f64;
    }
    score.busiest_over_ideal /= score.queries.max(1) as f64;
    score.runs_per_disk = score.runs as f64 / (score.queries.max(1) * placement.disks()) as f64;
    Ok(score)
}
