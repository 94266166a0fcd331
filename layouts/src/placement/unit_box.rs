//! Boxes scaled into the unit cube, and the proximity index between them.

use tilelab_engine::{Blocks, MAX_RANK};

/// `[lo, hi]` on each axis, where the blocks' bounds are 0 and 1. Unused axes are zero.
pub(super) type UnitBox = [[f32; 2]; MAX_RANK];

/// Where `x` lies between the `bounds`. It never decreases as `x` grows, and cannot overflow.
#[inline]
pub(super) fn fraction(x: f64, [lo, hi]: [f64; 2]) -> f64 {
    let half_length = hi / 2.0 - lo / 2.0;
    if half_length > 0.0 { (x / 2.0 - lo / 2.0) / half_length } else { 0.0 }
}

#[inline]
pub(super) fn scaled(intervals: impl Iterator<Item = [f64; 2]>, blocks: &Blocks) -> UnitBox {
    let mut unit = UnitBox::default();
    for ((unit, ends), &bounds) in unit.iter_mut().zip(intervals).zip(blocks.bounds()) {
        *unit = ends.map(|x| fraction(x, bounds) as f32);
    }
    unit
}

// Unlike `f32::min` and `f32::max`, each of these is one vector instruction. No value is NaN.
#[inline(always)]
pub(super) fn lesser(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

#[inline(always)]
pub(super) fn greater(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

/// Three times one axis's factor of the proximity index. In this form it cannot fall when an
/// interval grows, even after rounding, so a hull's factor bounds those of its members.
#[inline(always)]
pub(super) fn factor(a: [f32; 2], b: [f32; 2]) -> f32 {
    let shared = lesser(a[1], b[1]) - greater(a[0], b[0]);
    let reach = 1.0 + lesser(shared, 0.0);
    reach * reach + 2.0 * greater(shared, 0.0)
}

/// The proximity index, times 3 for each axis.
#[inline]
pub(super) fn nearness(a: &UnitBox, b: &UnitBox, rank: usize) -> f32 {
    a[..rank].iter().zip(b).fold(1.0, |product, (&a, &b)| product * factor(a, b))
}

/// The chance that a random query touches both blocks: Kamel and Faloutsos's proximity index,
/// in the single precision that the schemes use.
pub fn proximity(blocks: &Blocks, a: usize, b: usize) -> f64 {
    let [a, b] = [a, b].map(|block| scaled(blocks.intervals(block), blocks));
    f64::from(nearness(&a, &b, blocks.rank())) / 3f64.powi(blocks.rank() as i32)
}
