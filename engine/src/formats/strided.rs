//! Copying cells between buffers whose axes have any strides: transposing, or picking a field.

use crate::{MAX_RANK, Region};

/// The bytes from a cell to the next along each axis.
pub(super) type Strides = [usize; MAX_RANK];

/// The strides of packed cells whose axes lie in `order`, slowest first.
pub(super) fn packed(shape: &[u64], order: &[usize], cell_bytes: usize) -> Strides {
    let mut strides = [0; MAX_RANK];
    let mut stride = cell_bytes;
    for &axis in order.iter().rev() {
        strides[axis] = stride;
        stride = stride.saturating_mul(shape[axis] as usize);
    }
    strides
}

/// The axes of an array in C order, slowest first.
pub(super) fn c_order(rank: usize) -> Vec<usize> {
    (0..rank).collect()
}

/// The strides of the cells of `region` in C order.
pub(super) fn c_strides(region: &Region, cell_bytes: usize) -> Strides {
    packed(&region.shape(), &c_order(region.rank()), cell_bytes)
}

/// Where the low corner of `part` lies in a buffer that holds `whole`.
pub(super) fn offset(part: &Region, whole: &Region, strides: &Strides) -> usize {
    (0..part.rank()).map(|a| part.lo()[a].abs_diff(whole.lo()[a]) as usize * strides[a]).sum()
}

#[derive(Clone, Copy)]
struct Axis {
    length: usize,
    from: usize,
    to: usize,
}

/// Copies a box of the shape of `part`, whose low corner is at the start of both buffers.
pub(super) fn copy(
    part: &Region,
    cell_bytes: usize,
    from: (&[u8], &Strides),
    to: (&mut [u8], &Strides),
) {
    let mut axes: Vec<Axis> = (0..part.rank())
        .map(|a| Axis { length: part.extent(a) as usize, from: from.1[a], to: to.1[a] })
        .filter(|axis| axis.length > 1)
        .collect();
    let mut run_bytes = cell_bytes;
    while let Some(axis) = axes.pop_if(|axis| axis.from == run_bytes && axis.to == run_bytes) {
        run_bytes *= axis.length;
    }
    // The two innermost loops follow the target's and the source's fastest axis.
    let single = Axis { length: 1, from: 0, to: 0 };
    let inner = axes.pop().unwrap_or(single);
    let fastest = (0..axes.len()).min_by_key(|&a| axes[a].from);
    let outer = fastest.map_or(single, |a| axes.remove(a));
    each_plane(&axes, from.0, to.0, &|from, to| match run_bytes {
        1 => copy_plane(outer, inner, 1, from, to),
        2 => copy_plane(outer, inner, 2, from, to),
        4 => copy_plane(outer, inner, 4, from, to),
        8 => copy_plane(outer, inner, 8, from, to),
        _ => copy_plane(outer, inner, run_bytes, from, to),
    });
}

fn each_plane(axes: &[Axis], from: &[u8], to: &mut [u8], visit: &impl Fn(&[u8], &mut [u8])) {
    let Some((axis, rest)) = axes.split_first() else {
        return visit(from, to);
    };
    for step in 0..axis.length {
        each_plane(rest, &from[step * axis.from..], &mut to[step * axis.to..], visit);
    }
}

/// Inlined so that a constant `run_bytes` becomes a single move.
#[inline(always)]
fn copy_plane(outer: Axis, inner: Axis, run_bytes: usize, from: &[u8], to: &mut [u8]) {
    // A transposition goes in bands, whose source lines stay in the cache until they are used up.
    const BAND: usize = 32;
    let band = if outer.length > 1 && outer.from < inner.from { BAND } else { inner.length };
    for first in (0..inner.length).step_by(band) {
        for row in 0..outer.length {
            let (from, to) = (&from[row * outer.from..], &mut to[row * outer.to..]);
            for step in first..inner.length.min(first + band) {
                to[step * inner.to..][..run_bytes]
                    .copy_from_slice(&from[step * inner.from..][..run_bytes]);
            }
        }
    }
}
