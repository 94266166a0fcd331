//! Moving the cells of a box between two C-ordered buffers, a whole row at a time.

use crate::{MAX_RANK, Region};

/// The runs of cells that are contiguous in both of two C-ordered boxes.
///
/// Trailing axes that `part` spans in both boxes fuse into one longer run.
#[derive(Clone, Copy, Debug)]
pub struct Runs {
    run_cells: usize,
    first: (usize, usize),
    /// For each axis that is not fused, innermost first: its length and its two strides.
    loops: [(usize, usize, usize); MAX_RANK],
    depth: usize,
}

impl Runs {
    /// The runs of `part`, which lies in both `from` and `to`.
    #[inline]
    pub fn new(part: &Region, from: &Region, to: &Region) -> Self {
        assert!(from.contains(part) && to.contains(part), "{part} must lie in {from} and {to}");
        let first = (from.position_of(part.lo()) as usize, to.position_of(part.lo()) as usize);
        let mut runs = Self { run_cells: 1, first, loops: [(1, 0, 0); MAX_RANK], depth: 0 };
        let (mut from_stride, mut to_stride) = (1, 1);
        for axis in (0..part.rank()).rev() {
            let length = part.extent(axis) as usize;
            if from_stride == runs.run_cells && to_stride == runs.run_cells {
                runs.run_cells *= length;
            } else if length > 1 {
                runs.loops[runs.depth] = (length, from_stride, to_stride);
                runs.depth += 1;
            }
            from_stride *= from.extent(axis) as usize;
            to_stride *= to.extent(axis) as usize;
        }
        runs
    }

    /// The number of cells in each run.
    #[inline]
    pub fn run_cells(&self) -> usize {
        self.run_cells
    }

    /// Calls `visit` with each run's first position in `from` and in `to`, in ascending order.
    #[inline]
    pub fn for_each(&self, mut visit: impl FnMut(usize, usize)) {
        let (mut from, mut to) = self.first;
        let (inner_length, inner_from, inner_to) = self.loops[0];
        let mut counters = [0; MAX_RANK];
        loop {
            for step in 0..inner_length {
                visit(from + step * inner_from, to + step * inner_to);
            }
            let mut level = 1;
            loop {
                if level >= self.depth {
                    return;
                }
                let (length, from_stride, to_stride) = self.loops[level];
                counters[level] += 1;
                if counters[level] < length {
                    (from, to) = (from + from_stride, to + to_stride);
                    break;
                }
                counters[level] = 0;
                (from, to) = (from - (length - 1) * from_stride, to - (length - 1) * to_stride);
                level += 1;
            }
        }
    }
}

/// Copies the cells of `part` between two buffers, each given with the box that it holds.
pub fn copy(part: &Region, cell_bytes: usize, from: (&[u8], &Region), to: (&mut [u8], &Region)) {
    let runs = Runs::new(part, from.1, to.1);
    let length = runs.run_cells() * cell_bytes;
    runs.for_each(|source, target| {
        copy_bytes(
            &from.0[source * cell_bytes..][..length],
            &mut to.0[target * cell_bytes..][..length],
        );
    });
}

/// `copy_from_slice` without the call into libc for the single cells that time series are made of.
#[inline(always)]
pub(crate) fn copy_bytes(from: &[u8], to: &mut [u8]) {
    match from.len() {
        1 => to[..1].copy_from_slice(&from[..1]),
        2 => to[..2].copy_from_slice(&from[..2]),
        4 => to[..4].copy_from_slice(&from[..4]),
        8 => to[..8].copy_from_slice(&from[..8]),
        _ => to.copy_from_slice(from),
    }
}

/// Fills `out` with values of `width` bytes that lie `stride` apart in `from`.
pub(crate) fn gather(from: &[u8], stride: usize, width: usize, out: &mut [u8]) {
    for (cell, value) in from.chunks(stride).zip(out.chunks_exact_mut(width)) {
        copy_bytes(&cell[..width], value);
    }
}

/// Spreads `values` of `width` bytes over `out`, `stride` apart: how attributes are interleaved.
pub fn scatter(values: &[u8], width: usize, stride: usize, out: &mut [u8]) {
    for (value, cell) in values.chunks_exact(width).zip(out.chunks_mut(stride)) {
        copy_bytes(value, &mut cell[..width]);
    }
}
