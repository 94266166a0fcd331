//! Blocks in the order of their centres along a space-filling curve.

use rayon::prelude::*;
use tilelab_engine::{Blocks, MAX_RANK};

use super::unit_box::fraction;

/// Sorts `members` by a key of `tilelab_engine::curve`. Ties stay in input order.
pub(super) fn sort(blocks: &Blocks, members: &mut [u32], key: impl Fn(&[u32], u32) -> u128 + Sync) {
    // A plane through a curve of more dimensions is not a connected curve.
    let axes: Vec<usize> = (0..blocks.rank()).filter(|&axis| blocks.varies(axis)).collect();
    let bits = (96 / axes.len().max(1) as u32).min(26);
    let keyed = |&block: &u32| {
        let mut point = [0; MAX_RANK];
        for (coordinate, &axis) in point.iter_mut().zip(&axes) {
            let [lo, hi] = blocks.interval(block as usize, axis);
            let centre = fraction(lo.midpoint(hi), blocks.bounds()[axis]);
            *coordinate = ((centre * f64::from(1 << bits)) as u32).min((1 << bits) - 1);
        }
        key(&point[..axes.len()], bits) << 32 | u128::from(block)
    };
    let mut keys: Vec<u128> = members.par_iter().with_min_len(1024).map(keyed).collect();
    keys.par_sort_unstable();
    members.iter_mut().zip(keys).for_each(|(block, key)| *block = key as u32);
}

/// `members` along the Hilbert curve.
pub(super) fn hilbert(blocks: &Blocks, mut members: Vec<u32>) -> Vec<u32> {
    sort(blocks, &mut members, tilelab_engine::curve::hilbert_key);
    members
}
