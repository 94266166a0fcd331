//! Space-filling curves through any number of dimensions.
//!
//! A point has up to [`MAX_RANK`] coordinates of `bits` bits each, with at most 32 bits an axis and
//! 128 in all. Higher bits are ignored. The functions panic outside those limits.

use crate::MAX_RANK;

/// The position of `point` along the Z-order curve. The first axis is the most significant.
///
/// ```
/// assert_eq!(tilelab_engine::curve::z_order_key(&[0b11, 0b01], 2), 0b10_11);
/// ```
#[inline]
pub fn z_order_key(point: &[u32], bits: u32) -> u128 {
    assert!(point.len() <= MAX_RANK && bits <= 32 && point.len() as u32 * bits <= 128);
    (0..bits).rev().fold(0, |key, bit| {
        let digit = point.iter().fold(0, |digit, x| digit << 1 | x >> bit & 1);
        key << point.len() | u128::from(digit)
    })
}

/// The position of `point` along the Hilbert curve, on which successive cells share a face.
///
/// The method is from Skilling, "Programming the Hilbert curve", 2004.
#[inline]
pub fn hilbert_key(point: &[u32], bits: u32) -> u128 {
    let mut padded = [0; MAX_RANK];
    let x = &mut padded[..point.len()];
    x.copy_from_slice(point);
    let Some((first, others)) = x.split_first_mut() else { return 0 };
    // Each level reflects the levels below it, or exchanges two of their axes.
    for bit in (1..bits).rev() {
        let below = (1u32 << bit) - 1;
        let below_if_set = |x: u32| below & (x >> bit & 1).wrapping_neg();
        *first ^= below_if_set(*first);
        for other in others.iter_mut() {
            let reflected = below_if_set(*other);
            let exchanged = (*first ^ *other) & (below ^ reflected);
            *first ^= reflected | exchanged;
            *other ^= exchanged;
        }
    }
    let gray_code = z_order_key(x, bits);
    [1, 2, 4, 8, 16, 32, 64].iter().fold(gray_code, |key, shift| key ^ key >> shift)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_hilbert_curve_visits_every_cell_by_steps_of_one() {
        for rank in 1..=MAX_RANK as u32 {
            let bits = (12 / rank).max(2);
            let point = |cell: u32| (0..rank).map(move |a| (cell >> (a * bits)) % (1 << bits));
            let mut path = vec![None; 1 << (rank * bits)];
            for cell in 0..path.len() as u32 {
                path[hilbert_key(&point(cell).collect::<Vec<_>>(), bits) as usize] = Some(cell);
            }
            for step in path.windows(2) {
                let axes = point(step[0].unwrap()).zip(point(step[1].unwrap()));
                assert_eq!(axes.map(|(a, b)| a.abs_diff(b)).sum::<u32>(), 1);
            }
        }
    }

    #[test]
    fn a_finer_key_starts_with_the_coarser_one() {
        let fine = [0xdead_beef, 0x0123_4567, 0xffff_ffff, 0x8000_0001];
        for key in [hilbert_key, z_order_key] {
            assert_eq!(key(&fine, 32) >> 96, key(&fine.map(|x| x >> 24), 8));
        }
    }
}
