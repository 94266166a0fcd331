//! Fang, Lee and Chang's short spanning path, as Titan uses it.
//!
//! The blocks are taken in random order, and each is put where it adds most to the sum of the
//! proximities of neighbours along the path.

use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;
use tilelab_engine::{Blocks, Error, Result};

use super::{
    curve_order,
    hull_tree::{HullTree, LANES, Lanes, greatest, lane_of},
    minima::Minima,
    proximity,
    unit_box::UnitBox,
};

/// The longest exact path. Boxes that all overlap defeat the pruning and take quadratic time.
const MAX_BLOCKS: usize = 500_000;
const STRETCH_BLOCKS: usize = 4096;

/// Orders `members` along one path.
pub(super) fn exact(blocks: &Blocks, members: &mut [u32], random: ChaCha8Rng) -> Result<()> {
    if members.len() > MAX_BLOCKS {
        let count = members.len();
        return Err(Error::invalid(format!(
            "`ssp` would lay a path through {count} blocks, and its limit is {MAX_BLOCKS}"
        ))
        .with_help("use `ssp-local`, its near-linear variant, or `hilbert`"));
    }
    curve_order::sort(blocks, members, tilelab_engine::curve::hilbert_key);
    lay(blocks, members, random);
    Ok(())
}

/// Lays a path through each stretch of the Hilbert curve, and joins the nearer ends.
pub(super) fn local(
    blocks: &Blocks,
    members: &mut [u32],
    random: impl Fn(usize) -> ChaCha8Rng + Sync,
) {
    curve_order::sort(blocks, members, tilelab_engine::curve::hilbert_key);
    let stretches = members.par_chunks_mut(STRETCH_BLOCKS).enumerate();
    stretches.for_each(|(number, stretch)| lay(blocks, stretch, random(number)));
    let mut end = None;
    for stretch in members.chunks_mut(STRETCH_BLOCKS) {
        let joint = |block: u32| end.map(|end| proximity(blocks, end, block as usize));
        if joint(stretch[stretch.len() - 1]) > joint(stretch[0]) {
            stretch.reverse();
        }
        end = stretch.last().map(|&block| block as usize);
    }
}

fn lay(blocks: &Blocks, members: &mut [u32], mut random: ChaCha8Rng) {
    let tree = HullTree::new(blocks, members);
    let mut arrivals: Vec<usize> = (0..members.len()).collect();
    arrivals.shuffle(&mut random);
    let mut path = Path::new(&tree);
    arrivals.into_iter().for_each(|slot| path.insert(slot));
    let ordered: Vec<u32> = path.slots().map(|slot| members[slot]).collect();
    members.copy_from_slice(&ordered);
}

/// A ring through the slots placed so far and one more, the *gap*, whose proximity to all is 0.
struct Path<'a> {
    tree: &'a HullTree,
    links: Vec<Link>,
    /// For each slot on the path, the lower proximity of its two edges.
    weakest_edge: Minima,
}

#[derive(Clone, Copy)]
struct Link {
    previous: u32,
    next: u32,
    to_next: f32,
}

/// A place for a new block, and what it adds to the sum there.
#[derive(Clone, Copy)]
struct Place {
    after: usize,
    gain: f32,
}

impl<'a> Path<'a> {
    fn new(tree: &'a HullTree) -> Self {
        let gap = tree.slots() as u32;
        let links = vec![Link { previous: gap, next: gap, to_next: 0.0 }; tree.slots() + 1];
        Self { tree, links, weakest_edge: Minima::filled(tree, f32::INFINITY) }
    }

    fn gap(&self) -> usize {
        self.tree.slots()
    }

    fn slots(&self) -> impl Iterator<Item = usize> {
        let next =
            |slot: &usize| Some(self.links[*slot].next as usize).filter(|&s| s != self.gap());
        std::iter::successors(next(&self.gap()), next)
    }

    #[inline]
    fn proximity(&self, slot: usize, to: &UnitBox) -> f32 {
        if slot == self.gap() { 0.0 } else { self.tree.proximity(slot, to) }
    }

    fn insert(&mut self, slot: usize) {
        let new = self.tree.get(slot);
        let last = self.links[self.gap()].previous as usize;
        let ends = [self.place_after(self.gap(), &new), self.place_after(last, &new)];
        let mut best = if ends[1].gain > ends[0].gain { ends[1] } else { ends[0] };
        self.search(self.tree.top(), 0, &new, &mut best);

        let (before, after) = (best.after, self.links[best.after].next as usize);
        let to_next = self.proximity(after, &new);
        self.links[slot] = Link { previous: before as u32, next: after as u32, to_next };
        self.links[before].to_next = self.proximity(before, &new);
        (self.links[before].next, self.links[after].previous) = (slot as u32, slot as u32);
        for changed in [before, slot, after] {
            self.note_edges(changed);
        }
    }

    /// Edges to the gap are left out: `insert` always tries both ends.
    fn note_edges(&mut self, slot: usize) {
        let (link, gap) = (self.links[slot], self.gap() as u32);
        let edges = [
            (link.previous, self.links[link.previous as usize].to_next),
            (link.next, link.to_next),
        ];
        let inner = edges.iter().filter(|(other, _)| *other != gap).map(|(_, weight)| *weight);
        if slot != self.gap() {
            self.weakest_edge.set(slot, inner.fold(f32::INFINITY, f32::min));
        }
    }

    #[inline]
    fn place_after(&self, after: usize, new: &UnitBox) -> Place {
        let link = self.links[after];
        let added = self.proximity(after, new) + self.proximity(link.next as usize, new);
        Place { after, gain: added - link.to_next }
    }

    /// Splitting an edge gains at most twice the proximity to its nearer end, less the edge's own.
    fn search(&self, level: usize, node: usize, new: &UnitBox, best: &mut Place) {
        let near = self.tree.proximities(level, node, new);
        let weakest = &self.weakest_edge.levels[level][node];
        let mut bounds: Lanes = std::array::from_fn(|lane| 2.0 * near[lane] - weakest[lane]);
        loop {
            let bound = greatest(&bounds);
            if bound <= best.gain {
                return;
            }
            let lane = lane_of(&bounds, bound);
            bounds[lane] = f32::NEG_INFINITY;
            let child = node * LANES + lane;
            if level > 0 {
                self.search(level - 1, child, new, best);
                continue;
            }
            for after in [self.links[child].previous as usize, child] {
                let place = self.place_after(after, new);
                if place.gain > best.gain {
                    *best = place;
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{check::random_boxes, placement::all};

    #[test]
    fn each_block_goes_to_the_best_of_all_positions() {
        for (rank, widest) in [(1, 0.0), (2, 0.05), (3, 0.6), (8, 0.3)] {
            let blocks = random_boxes(rank as u64, rank, 400, widest);
            let members = curve_order::hilbert(&blocks, all(&blocks));
            let tree = HullTree::new(&blocks, &members);
            let between = |a: Option<&usize>, b: Option<&usize>| match a.zip(b) {
                Some((&a, &b)) => proximity(&blocks, members[a] as usize, members[b] as usize),
                None => 0.0,
            };
            let mut path = Path::new(&tree);
            for slot in (0..400).map(|i| i * 171 % 400) {
                let old: Vec<usize> = path.slots().collect();
                let gain = |at: usize| {
                    let (left, right) = (old.get(at.wrapping_sub(1)), old.get(at));
                    between(left, Some(&slot)) + between(Some(&slot), right) - between(left, right)
                };
                path.insert(slot);
                let chosen = gain(path.slots().position(|other| other == slot).unwrap());
                assert!((0..=old.len()).all(|at| gain(at) <= chosen * (1.0 + 1e-6)));
                assert!(path.slots().filter(|&other| other != slot).eq(old));
            }
        }
    }
}
