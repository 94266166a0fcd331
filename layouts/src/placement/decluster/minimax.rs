//! Minimax spanning trees, as in section 3.2 of the Titan paper.
//!
//! Each disk starts from a random block. The disks then take turns, each adding the free block
//! whose greatest proximity to the disk's blocks is least.

use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;
use tilelab_engine::{Blocks, Declustering, Error, PlacementInput, Result, registry::Strategy};

use crate::placement::{
    Stream, TITAN, all, curve_order,
    hull_tree::{HullTree, LANES, highest, lane_of, lanes_where, least},
    minima::Minima,
    unit_box::UnitBox,
};

pub(super) const STRATEGY: Strategy<&dyn Declustering> = Strategy::<&dyn Declustering>::new(
    "minimax",
    "each disk in turn takes the block least near its own; up to 500,000 blocks",
    &Minimax,
)
.citing(TITAN);

/// Boxes that all overlap defeat the pruning and take quadratic time.
const MAX_BLOCKS: usize = 500_000;
/// Each pair of a block and a disk takes four bytes.
const MAX_PAIRS: usize = 250_000_000;
/// Fewer updates than this are not worth handing to another thread.
const DISKS_PER_TASK: usize = 16;

#[derive(Debug)]
pub(super) struct Minimax;

impl Declustering for Minimax {
    fn assign(&self, input: &PlacementInput<'_>) -> Result<Vec<u32>> {
        let (count, disks) = (input.blocks.len(), input.disks);
        if disks == 1 {
            return Ok(vec![0; count]);
        }
        if count > MAX_BLOCKS || (count > disks && count * disks > MAX_PAIRS) {
            return Err(Error::invalid(format!(
                "Minimax cannot place {count} blocks on {disks} disks: its limits are \
                 {MAX_BLOCKS} blocks, and {MAX_PAIRS} for blocks × disks"
            ))
            .with_help("use `minimax-local`, its near-linear variant, or `hilbert`"));
        }
        let members = curve_order::hilbert(input.blocks, all(input.blocks));
        let chosen = grow(input.blocks, &members, disks, Stream::Declustering.random(input, 0));
        Ok(super::deal(&chosen, disks))
    }

    fn is_balanced(&self) -> bool {
        true
    }
}

/// `members`, which come with neighbours together, in the order in which the disks choose them.
fn grow(blocks: &Blocks, members: &[u32], disks: usize, mut random: ChaCha8Rng) -> Vec<u32> {
    let count = members.len();
    let mut chosen = rand::seq::index::sample(&mut random, count, disks.min(count)).into_vec();
    if count > disks {
        let tree = HullTree::new(blocks, members);
        let mut taken = Minima::filled(&tree, 0.0);
        chosen.iter().for_each(|&slot| taken.set(slot, f32::INFINITY));
        let mut groups = vec![Group(Minima::filled(&tree, 0.0)); disks];
        while chosen.len() < count {
            let newest = &chosen[chosen.len() - disks..];
            groups.par_iter_mut().zip(newest).with_min_len(DISKS_PER_TASK).for_each(
                |(group, &slot)| {
                    group.raise(&tree, &taken, tree.top(), 0, &tree.get(slot));
                },
            );
            for group in groups.iter_mut().take(count - chosen.len()) {
                let slot = group.least_near(&taken);
                taken.set(slot, f32::INFINITY);
                chosen.push(slot);
            }
        }
    }
    chosen.into_iter().map(|slot| members[slot]).collect()
}

/// For each free block, its greatest proximity to one disk's blocks.
///
/// A taken block becomes infinite only when the group comes across it, so the minima above level 0
/// are lower bounds.
#[derive(Clone)]
struct Group(Minima);

impl Group {
    /// Accounts for a `new` member below one node, and returns that node's minimum.
    fn raise(
        &mut self,
        tree: &HullTree,
        taken: &Minima,
        level: usize,
        node: usize,
        new: &UnitBox,
    ) -> f32 {
        let near = tree.proximities(level, node, new);
        let mut values = highest(&self.0.levels[level][node], &taken.levels[level][node]);
        if level == 0 {
            values = highest(&values, &near);
        } else {
            let old = values;
            for lane in lanes_where(|lane| near[lane] > old[lane]) {
                values[lane] = self.raise(tree, taken, level - 1, node * LANES + lane, new);
            }
        }
        self.0.levels[level][node] = values;
        least(&values)
    }

    /// The free slot of the least value, of which there is one.
    fn least_near(&mut self, taken: &Minima) -> usize {
        let top = self.0.levels.len() - 1;
        self.descend(taken, top, 0, f32::MAX).expect("a block is still free")
    }

    /// The least free slot below a node, unless it is above `rival`. In that case the error is the
    /// node's corrected minimum.
    fn descend(
        &mut self,
        taken: &Minima,
        level: usize,
        node: usize,
        rival: f32,
    ) -> Result<usize, f32> {
        let mut values = highest(&self.0.levels[level][node], &taken.levels[level][node]);
        let found = loop {
            let lowest = least(&values);
            if lowest > rival {
                break Err(lowest);
            }
            let lane = lane_of(&values, lowest);
            if level == 0 {
                break Ok(node * LANES + lane);
            }
            let mut others = values;
            others[lane] = rival;
            match self.descend(taken, level - 1, node * LANES + lane, least(&others).min(rival)) {
                Err(corrected) => values[lane] = corrected,
                found => break found,
            }
        };
        self.0.levels[level][node] = values;
        found
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;
    use crate::{check::random_boxes, proximity};

    #[test]
    fn each_choice_is_the_minimum_of_the_maxima_over_all_pairs() {
        for (rank, widest, disks) in [(1, 0.0, 2), (2, 0.05, 7), (3, 0.6, 40), (8, 0.3, 5)] {
            let blocks = random_boxes(rank as u64, rank, 700, widest);
            let members = curve_order::hilbert(&blocks, all(&blocks));
            let chosen = grow(&blocks, &members, disks, ChaCha8Rng::seed_from_u64(1));
            let mut maxima = vec![vec![0.0f64; chosen.len()]; disks];
            for turn in disks..chosen.len() {
                let (maxima, newest) = (&mut maxima[turn % disks][turn..], chosen[turn - disks]);
                for (maximum, &free) in maxima.iter_mut().zip(&chosen[turn..]) {
                    *maximum = maximum.max(proximity(&blocks, newest as usize, free as usize));
                }
                assert!(maxima.iter().all(|&other| maxima[0] <= other));
            }
        }
    }
}
