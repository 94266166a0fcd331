//! A packed tree of bounding boxes, laid out for vector instructions.
//!
//! No block is closer to a box than its group's hull is. Minimax and SSP use that to skip the
//! groups that cannot change their next choice, and so stay exact without comparing all pairs.

use tilelab_engine::Blocks;

use super::unit_box::{UnitBox, factor, greater, lesser, scaled};

/// The children of a node.
pub(super) const LANES: usize = 16;

/// One number for each child of a node.
pub(super) type Lanes = [f32; LANES];

/// Level 0 holds the blocks, each in a *slot*. Lane `l` of node `n` is entry `n * LANES + l` of
/// its level, and above level 0 it is the hull of the node of that number in the level below.
pub(super) struct HullTree {
    rank: usize,
    slots: usize,
    /// The low and high ends of each node's children, on each axis in turn.
    levels: Vec<Vec<[Lanes; 2]>>,
}

impl HullTree {
    /// Gives `members` a slot each. It is fast to search if neighbours come together.
    pub fn new(blocks: &Blocks, members: &[u32]) -> Self {
        let (rank, slots) = (blocks.rank(), members.len());
        let boxes = members.iter().map(|&block| scaled(blocks.intervals(block as usize), blocks));
        let mut levels = vec![pack(rank, boxes)];
        while let Some(below) = levels.last().filter(|level| level.len() > rank) {
            levels.push(pack(rank, below.chunks(rank).map(hull)));
        }
        Self { rank, slots, levels }
    }

    pub fn slots(&self) -> usize {
        self.slots
    }

    /// The level whose only node is the root.
    pub fn top(&self) -> usize {
        self.levels.len() - 1
    }

    /// The low and high ends of a node's children on each axis.
    #[inline]
    pub fn node(&self, level: usize, node: usize) -> &[[Lanes; 2]] {
        &self.levels[level][node * self.rank..][..self.rank]
    }

    #[inline]
    pub fn get(&self, slot: usize) -> UnitBox {
        let mut unit = UnitBox::default();
        for (ends, [lo, hi]) in unit.iter_mut().zip(self.node(0, slot / LANES)) {
            *ends = [lo[slot % LANES], hi[slot % LANES]];
        }
        unit
    }

    /// The proximity of `to` and the block in a slot, times 3 for each axis.
    #[inline]
    pub fn proximity(&self, slot: usize, to: &UnitBox) -> f32 {
        let lane = slot % LANES;
        let axes = self.node(0, slot / LANES).iter().zip(to);
        axes.fold(1.0, |product, ([lo, hi], &to)| product * factor([lo[lane], hi[lane]], to))
    }

    /// The same for each child of a node.
    #[inline]
    pub fn proximities(&self, level: usize, node: usize, to: &UnitBox) -> Lanes {
        proximities(self.node(level, node), to)
    }
}

#[inline]
pub(super) fn proximities(node: &[[Lanes; 2]], to: &UnitBox) -> Lanes {
    let mut products = [1.0; LANES];
    for ([lo, hi], &to) in node.iter().zip(to) {
        for lane in 0..LANES {
            products[lane] *= factor([lo[lane], hi[lane]], to);
        }
    }
    products
}

#[inline]
pub(super) fn highest(a: &Lanes, b: &Lanes) -> Lanes {
    std::array::from_fn(|lane| greater(a[lane], b[lane]))
}

/// The nodes of one level. Spare lanes hold an inverted box, which widens no hull.
pub(super) fn pack(rank: usize, boxes: impl ExactSizeIterator<Item = UnitBox>) -> Vec<[Lanes; 2]> {
    let nodes = boxes.len().div_ceil(LANES).max(1);
    let mut level = vec![[[1.0; LANES], [0.0; LANES]]; nodes * rank];
    for (entry, unit) in boxes.enumerate() {
        for ([lo, hi], ends) in level[entry / LANES * rank..][..rank].iter_mut().zip(unit) {
            [lo[entry % LANES], hi[entry % LANES]] = ends;
        }
    }
    level
}

fn hull(node: &[[Lanes; 2]]) -> UnitBox {
    let mut hull = UnitBox::default();
    for (ends, [lo, hi]) in hull.iter_mut().zip(node) {
        *ends = [least(lo), greatest(hi)];
    }
    hull
}

#[inline]
pub(super) fn least(lanes: &Lanes) -> f32 {
    reduce(lanes, lesser)
}

#[inline]
pub(super) fn greatest(lanes: &Lanes) -> f32 {
    reduce(lanes, greater)
}

#[inline(always)]
fn reduce(lanes: &Lanes, pick: impl Fn(f32, f32) -> f32) -> f32 {
    let [a, b, c, d] = std::array::from_fn(|i| {
        pick(pick(lanes[i], lanes[i + 4]), pick(lanes[i + 8], lanes[i + 12]))
    });
    pick(pick(a, c), pick(b, d))
}

/// The lanes of which `holds` is true, in order.
#[inline(always)]
pub(super) fn lanes_where<F: Fn(usize) -> bool>(holds: F) -> impl Iterator<Item = usize> + use<F> {
    let mut mask = (0..LANES).fold(0u32, |mask, lane| mask | u32::from(holds(lane)) << lane);
    std::iter::from_fn(move || {
        let lane = (mask != 0).then(|| mask.trailing_zeros() as usize)?;
        mask &= mask - 1;
        Some(lane)
    })
}

/// The first lane that holds `value`, which one does.
#[inline]
pub(super) fn lane_of(lanes: &Lanes, value: f32) -> usize {
    lanes_where(|lane| lanes[lane] == value).next().unwrap_or(0)
}
