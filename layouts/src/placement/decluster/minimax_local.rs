//! Minimax with a short sight, for any number of blocks.
//!
//! The Hilbert curve is cut into stretches of one block per disk. In each stretch the disks take
//! turns by the Minimax rule, but a disk looks only at the few of its blocks that are nearest.

use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;
use tilelab_engine::{Blocks, Declustering, Error, PlacementInput, Result, registry::Strategy};

use crate::placement::{
    Stream, all, curve_order,
    hull_tree::{LANES, Lanes, highest, lane_of, least, pack, proximities},
    unit_box::{UnitBox, nearness, scaled},
};

pub(super) const STRATEGY: Strategy<&dyn Declustering> = Strategy::<&dyn Declustering>::new(
    "minimax-local",
    "near-linear minimax: stretch by stretch along the Hilbert curve; up to 4,096 disks",
    &MinimaxLocal,
);

/// The time per block grows with the disks.
const MAX_DISKS: usize = 4096;
/// Sections of the curve are placed independently, in parallel.
const SECTION_STRETCHES: usize = 512;
/// A disk looks at its nearest blocks among those in the nearest earlier stretches.
const NEAR_STRETCHES: usize = 12;
const NEAR_BLOCKS: usize = 4;

#[derive(Debug)]
struct MinimaxLocal;

impl Declustering for MinimaxLocal {
    fn assign(&self, input: &PlacementInput<'_>) -> Result<Vec<u32>> {
        let (blocks, disks) = (input.blocks, input.disks);
        if disks > MAX_DISKS {
            return Err(Error::invalid(format!("`minimax-local` takes at most {MAX_DISKS} disks"))
                .with_help("use `hilbert` or `ssp-local`"));
        }
        let mut order = curve_order::hilbert(blocks, all(blocks));
        order.par_chunks_mut(disks * SECTION_STRETCHES).enumerate().for_each(
            |(number, section)| {
                arrange(blocks, section, disks, Stream::Declustering.random(input, number));
            },
        );
        Ok(super::deal(&order, disks))
    }

    fn is_balanced(&self) -> bool {
        true
    }
}

/// Reorders each stretch so that its nth block is the choice of the nth disk.
fn arrange(blocks: &Blocks, section: &mut [u32], disks: usize, mut random: ChaCha8Rng) {
    let rank = blocks.rank();
    let unit = |block: u32| scaled(blocks.intervals(block as usize), blocks);
    let (mut centres, mut own) = (Vec::new(), Vec::new());
    for start in (0..section.len()).step_by(disks) {
        let (placed, rest) = section.split_at_mut(start);
        let stretch = rest.chunks_mut(disks).next().unwrap_or_default();
        let boxes: Vec<UnitBox> = stretch.iter().map(|&block| unit(block)).collect();
        let centre = mean(&boxes);
        let mut near: Vec<_> =
            centres.iter().map(|c| nearness(c, &centre, rank)).zip(0..).collect();
        keep_nearest(&mut near, NEAR_STRETCHES);
        centres.push(centre);

        let mut free =
            Pool { rank, nodes: pack(rank, boxes.into_iter()), blocks: stretch.to_vec() };
        let mut turns: Vec<usize> = (0..stretch.len()).collect();
        turns.shuffle(&mut random);
        for disk in turns {
            let earlier = near.iter().map(|(_, stretch)| unit(placed[stretch * disks + disk]));
            own.clear();
            own.extend(earlier.map(|unit| (nearness(&unit, &centre, rank), unit)));
            keep_nearest(&mut own, NEAR_BLOCKS);
            stretch[disk] = free.take_least_near(&own);
        }
    }
}

fn keep_nearest<T>(scored: &mut Vec<(f32, T)>, count: usize) {
    if scored.len() > count {
        scored.select_nth_unstable_by(count, |a, b| b.0.total_cmp(&a.0));
        scored.truncate(count);
    }
}

fn mean(boxes: &[UnitBox]) -> UnitBox {
    let mut mean = UnitBox::default();
    for unit in boxes {
        let ends = mean.as_flattened_mut().iter_mut().zip(unit.as_flattened());
        ends.for_each(|(mean, end)| *mean += end / boxes.len() as f32);
    }
    mean
}

/// The free blocks of a stretch, packed without gaps.
struct Pool {
    rank: usize,
    nodes: Vec<[Lanes; 2]>,
    blocks: Vec<u32>,
}

impl Pool {
    /// Removes the block whose greatest proximity to the `own` boxes is least.
    fn take_least_near(&mut self, own: &[(f32, UnitBox)]) -> u32 {
        let (mut best, mut best_value) = (0, f32::INFINITY);
        for (first, node) in (0..self.blocks.len()).step_by(LANES).zip(self.nodes.chunks(self.rank))
        {
            let raise =
                |maxima, (_, unit): &(f32, UnitBox)| highest(&maxima, &proximities(node, unit));
            let mut maxima = own.iter().fold([0.0; LANES], raise);
            if let Some(spare) = maxima.get_mut(self.blocks.len() - first..) {
                spare.fill(f32::INFINITY);
            }
            let value = least(&maxima);
            if value < best_value {
                (best, best_value) = (first + lane_of(&maxima, value), value);
            }
        }
        let last = self.blocks.len() - 1;
        for (axis, end) in (0..self.rank).flat_map(|axis| [(axis, 0), (axis, 1)]) {
            let moved = self.nodes[last / LANES * self.rank + axis][end][last % LANES];
            self.nodes[best / LANES * self.rank + axis][end][best % LANES] = moved;
        }
        self.blocks.swap_remove(best)
    }
}
