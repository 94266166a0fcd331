//! The queries that the search is trained on.

use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;
use tilelab_engine::{Blocks, PlacementInput};

use super::similar::Neighbourhood;
use crate::placement::Finder;

/// Larger samples are thinned at random.
const MAX_SAMPLE: usize = 8192;
/// The queries of a round: in all, and for each one of the sample on average.
const MAX_QUERIES: usize = 1 << 16;
const MAX_COPIES: usize = 128;
/// Limits on memory, at four bytes each: pairs of a query and a block, and of a query and a disk.
const MAX_MEETINGS: usize = 1 << 24;
const MAX_PRICES: usize = 1 << 23;
/// The limit on time: a round adds up meetings × disks prices.
const MAX_ADDITIONS: usize = 1 << 31;

/// Draws sets of queries like a sample.
///
/// A query counts by the inverse of its ideal load, and shares that weight with its copies. Small
/// queries thus count most, so they get the most copies.
pub(super) struct Trainer<'a> {
    finder: &'a Finder<'a>,
    disks: usize,
    /// Each query of the sample, and how many stand for it in a round, itself included.
    originals: Vec<(Neighbourhood<'a>, usize)>,
}

impl<'a> Trainer<'a> {
    pub fn new(
        input: &PlacementInput<'_>,
        sample: &'a Blocks,
        finder: &'a Finder<'a>,
        random: &mut ChaCha8Rng,
    ) -> Self {
        let disks = input.disks;
        let most_queries = MAX_QUERIES.min(MAX_PRICES / disks);
        let most_meetings = MAX_MEETINGS.min(MAX_ADDITIONS / disks);
        let kept = sample.len().min(MAX_SAMPLE).min(most_queries / 2);
        let (mut chosen, mut sizes, mut meetings) = (Vec::new(), Vec::new(), 0);
        for query in rand::seq::index::sample(random, sample.len(), kept) {
            let size = finder.find(&sample.intervals(query).collect::<Vec<_>>()).len().max(1);
            chosen.push(query);
            sizes.push(size);
            meetings += size;
            if meetings > most_meetings / 2 {
                break;
            }
        }
        let share = |size: &usize| 1.0 / size.div_ceil(disks) as f64;
        let shares: f64 = sizes.iter().map(share).sum();
        let shared_meetings: f64 = sizes.iter().map(|size| share(size) * *size as f64).sum();
        let queries = most_queries.min(MAX_COPIES * sizes.len());
        let scale = (queries as f64 / shares).min(most_meetings as f64 / shared_meetings);
        let copies = sizes.iter().map(|size| ((scale * share(size)) as usize).max(1));
        let neighbourhoods = Neighbourhood::all(sample, &chosen, input.blocks);
        Self { finder, disks, originals: neighbourhoods.into_iter().zip(copies).collect() }
    }

    pub fn draw(&self, random: &mut ChaCha8Rng) -> Training {
        let mut queries = Vec::new();
        for (around, copies) in &self.originals {
            queries.push((around.original(), copies));
            queries.extend((1..*copies).map(|_| (around.draw(random), copies)));
        }
        let meeting = vec![Vec::new(); self.finder.curve_order().len()];
        let (mut training, mut meetings) = (Training { weights: Vec::new(), meeting }, 0);
        for batch in queries.chunks(256) {
            let found: Vec<_> =
                batch.par_iter().map(|(query, _)| self.finder.find(query)).collect();
            for (blocks, (_, copies)) in found.iter().zip(batch) {
                // Copies can meet far more blocks than their originals did.
                if blocks.len() > 1 && meetings + blocks.len() <= 2 * MAX_MEETINGS {
                    meetings += blocks.len();
                    training
                        .add(blocks, 1.0 / (*copies * blocks.len().div_ceil(self.disks)) as f32);
                }
            }
        }
        training
    }
}

/// Weighted queries, listed by the blocks that they meet.
pub(super) struct Training {
    pub weights: Vec<f32>,
    /// The queries that meet each block.
    pub meeting: Vec<Vec<u32>>,
}

impl Training {
    fn add(&mut self, blocks: &[u32], weight: f32) {
        let query = self.weights.len() as u32;
        blocks.iter().for_each(|&block| self.meeting[block as usize].push(query));
        self.weights.push(weight);
    }

    /// For each query in turn, its blocks on each disk.
    pub fn loads(&self, disk_of: &[u32], disks: usize) -> Vec<u32> {
        let mut loads = vec![0; self.weights.len() * disks];
        for (queries, &disk) in self.meeting.iter().zip(disk_of) {
            queries.iter().for_each(|&query| loads[query as usize * disks + disk as usize] += 1);
        }
        loads
    }

    /// The weighted sum of the busiest disk's load.
    pub fn cost(&self, disk_of: &[u32], disks: usize) -> f64 {
        let loads = self.loads(disk_of, disks);
        let busiest = loads.chunks(disks).map(|loads| loads.iter().copied().max().unwrap_or(0));
        busiest.zip(&self.weights).map(|(load, &weight)| f64::from(load) * f64::from(weight)).sum()
    }
}
