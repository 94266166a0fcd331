//! Boxes of cells.

mod parse;

use std::fmt;

pub use parse::Bounds;

use crate::{Error, Result};

/// The most axes that an array can have.
pub const MAX_RANK: usize = 8;

/// A box of cells on 1 to [`MAX_RANK`] axes. Both ends are included, so it is never empty.
///
/// ```
/// use tilelab_engine::Region;
/// let region: Region = "[-2:1,5]".parse()?;
/// assert_eq!((region.cells(), region.to_string().as_str()), (4, "[-2:1,5:5]"));
/// # Ok::<(), tilelab_engine::Error>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Region {
    rank: usize,
    lo: [i64; MAX_RANK],
    hi: [i64; MAX_RANK],
}

impl Region {
    /// The box between two corners.
    pub fn new(lo: &[i64], hi: &[i64]) -> Result<Self> {
        let rank = lo.len();
        if rank != hi.len() {
            return Err(Error::invalid("the corners of a box differ in their number of axes"));
        }
        check_rank(rank)?;
        for axis in 0..rank {
            check_interval(lo[axis], hi[axis])
                .map_err(|e| e.within(format_args!("axis {axis}")))?;
        }
        Ok(Self::from_fn(rank, |axis| (lo[axis], hi[axis])))
    }

    /// The box of that shape whose low corner is the origin.
    pub fn from_shape(shape: &[u64]) -> Result<Self> {
        check_rank(shape.len())?;
        match shape.iter().position(|&n| n == 0 || n > i64::MAX as u64) {
            Some(axis) => Err(Error::invalid(format!("axis {axis} has {} cells", shape[axis]))
                .with_help("every axis needs at least one cell, and fewer than 2^63")),
            None => Ok(Self::from_fn(shape.len(), |axis| (0, shape[axis] as i64 - 1))),
        }
    }

    /// The box whose ends on each axis are `ends(axis)`.
    ///
    /// # Panics
    /// If the rank is out of range or an axis is empty. Use [`Region::new`] for users' input.
    #[inline]
    pub fn from_fn(rank: usize, mut ends: impl FnMut(usize) -> (i64, i64)) -> Self {
        assert!((1..=MAX_RANK).contains(&rank), "rank {rank} is out of range");
        let mut region = Self { rank, lo: [0; MAX_RANK], hi: [0; MAX_RANK] };
        for axis in 0..rank {
            let (lo, hi) = ends(axis);
            assert!(lo <= hi, "axis {axis} is empty");
            (region.lo[axis], region.hi[axis]) = (lo, hi);
        }
        region
    }

    /// The number of axes.
    #[inline]
    pub fn rank(&self) -> usize {
        self.rank
    }

    /// The low corner.
    #[inline]
    pub fn lo(&self) -> &[i64] {
        &self.lo[..self.rank]
    }

    /// The high corner.
    #[inline]
    pub fn hi(&self) -> &[i64] {
        &self.hi[..self.rank]
    }

    /// The number of cells along one axis.
    #[inline]
    pub fn extent(&self, axis: usize) -> u64 {
        self.hi[axis].abs_diff(self.lo[axis]).saturating_add(1)
    }

    /// The number of cells along each axis.
    pub fn shape(&self) -> Vec<u64> {
        (0..self.rank).map(|axis| self.extent(axis)).collect()
    }

    /// The number of cells, saturating at `u64::MAX`.
    #[inline]
    pub fn cells(&self) -> u64 {
        (0..self.rank).fold(1, |cells: u64, axis| cells.saturating_mul(self.extent(axis)))
    }

    /// The size with cells of `cell_bytes`, saturating at `u64::MAX`.
    #[inline]
    pub fn bytes(&self, cell_bytes: usize) -> u64 {
        self.cells().saturating_mul(cell_bytes as u64)
    }

    /// This box with other ends on one axis. Panics if `lo > hi`.
    #[must_use]
    pub fn with_axis(&self, axis: usize, lo: i64, hi: i64) -> Self {
        Self::from_fn(self.rank, |a| if a == axis { (lo, hi) } else { (self.lo[a], self.hi[a]) })
    }

    /// Whether every cell of `other` lies in this box.
    #[inline]
    pub fn contains(&self, other: &Self) -> bool {
        self.rank == other.rank
            && (0..self.rank).all(|a| self.lo[a] <= other.lo[a] && other.hi[a] <= self.hi[a])
    }

    /// Whether the boxes share a cell.
    #[inline]
    pub fn intersects(&self, other: &Self) -> bool {
        self.rank == other.rank
            && (0..self.rank).all(|a| self.lo[a] <= other.hi[a] && other.lo[a] <= self.hi[a])
    }

    /// The cells that the boxes share.
    #[inline]
    pub fn intersection(&self, other: &Self) -> Option<Self> {
        self.intersects(other).then(|| {
            Self::from_fn(self.rank, |a| (self.lo[a].max(other.lo[a]), self.hi[a].min(other.hi[a])))
        })
    }

    /// The smallest box that holds both.
    #[must_use]
    pub fn hull(&self, other: &Self) -> Self {
        Self::from_fn(self.rank, |a| (self.lo[a].min(other.lo[a]), self.hi[a].max(other.hi[a])))
    }

    /// This box widened by `margin[axis]` cells on both sides, then clipped to `domain`, which
    /// holds it. Axes beyond the end of `margin` stay as they are.
    #[must_use]
    #[inline]
    pub fn grown(&self, margin: &[u64], domain: &Self) -> Self {
        Self::from_fn(self.rank, |a| {
            let margin = margin.get(a).copied().unwrap_or(0);
            let lo = self.lo[a].saturating_sub_unsigned(margin).max(domain.lo[a]);
            (lo, self.hi[a].saturating_add_unsigned(margin).min(domain.hi[a]))
        })
    }

    /// How many cells come before `point` in C order. The point lies in the box.
    #[inline]
    pub fn position_of(&self, point: &[i64]) -> u64 {
        (0..self.rank).fold(0, |at, a| at * self.extent(a) + point[a].abs_diff(self.lo[a]))
    }

    /// The single cell at a position in C order: the inverse of [`Region::position_of`].
    pub fn cell_at(&self, mut position: u64) -> Self {
        let mut point = self.lo;
        for axis in (0..self.rank).rev() {
            point[axis] = point[axis].wrapping_add_unsigned(position % self.extent(axis));
            position /= self.extent(axis);
        }
        Self { rank: self.rank, lo: point, hi: point }
    }

    /// This box cut into blocks of `shape` from its low corner, in C order, the last ones clipped.
    pub fn blocks(&self, shape: &[u64]) -> impl Iterator<Item = Self> + Send + use<> {
        let whole = *self;
        let edge: [u64; MAX_RANK] = std::array::from_fn(|a| shape.get(a).map_or(1, |&n| n.max(1)));
        let grid = Self::from_fn(self.rank, |a| (0, ((whole.extent(a) - 1) / edge[a]) as i64));
        (0..grid.cells()).map(move |position| {
            let block = grid.cell_at(position);
            Self::from_fn(whole.rank, |a| {
                let lo = whole.lo[a].wrapping_add_unsigned(block.lo[a] as u64 * edge[a]);
                (lo, lo.saturating_add_unsigned(edge[a] - 1).min(whole.hi[a]))
            })
        })
    }

    /// The shape of the largest block of at most `max_cells` that is a whole number of `unit`s,
    /// grown along the last axes first. It is at least one unit; missing edges of `unit` are 1.
    pub fn slab_shape(&self, unit: &[u64], max_cells: u64) -> Vec<u64> {
        let edge = |a: usize| unit.get(a).map_or(1, |&n| n.clamp(1, self.extent(a)));
        let mut shape: Vec<u64> = (0..self.rank).map(edge).collect();
        for axis in (0..self.rank).rev() {
            let cells = shape.iter().fold(1, |cells: u64, &n| cells.saturating_mul(n));
            let units = (max_cells / cells).max(1);
            shape[axis] = shape[axis].saturating_mul(units).min(self.extent(axis));
        }
        shape
    }

    /// Checks that `inner` has this domain's rank and lies in it. The error names the axis.
    pub fn check_contains(&self, inner: &Self) -> Result<()> {
        if inner.rank != self.rank {
            return Err(self.wrong_rank(inner.rank));
        }
        (0..self.rank).try_for_each(|axis| self.check_axis(axis, inner.lo[axis], inner.hi[axis]))
    }

    fn check_axis(&self, axis: usize, lo: i64, hi: i64) -> Result<()> {
        let (first, last) = (self.lo[axis], self.hi[axis]);
        if first <= lo && hi <= last {
            return Ok(());
        }
        Err(Error::invalid(format!("axis {axis}: {lo}:{hi} is outside the domain {self}"))
            .with_help(format!("axis {axis} runs from {first} to {last}, both included")))
    }

    fn wrong_rank(&self, rank: usize) -> Error {
        let fault = if rank < self.rank {
            format!("axis {rank} is missing")
        } else {
            format!("there is no axis {}", self.rank)
        };
        let message =
            format!("the box has rank {rank} but the domain {self} has rank {}", self.rank);
        Error::invalid(format!("{message}: {fault}"))
            .with_help("give one range per axis; `*` is a whole axis")
    }
}

fn check_rank(rank: usize) -> Result<()> {
    if (1..=MAX_RANK).contains(&rank) {
        return Ok(());
    }
    Err(Error::invalid(format!("there are {rank} axes, and 1 to {MAX_RANK} are supported")))
}

fn check_interval(lo: i64, hi: i64) -> Result<()> {
    if lo > hi {
        Err(Error::invalid(format!("{lo}:{hi} is empty")).with_help("write the lower end first"))
    } else if hi.abs_diff(lo) >= i64::MAX as u64 {
        Err(Error::invalid(format!("{lo}:{hi} is too long"))
            .with_help("the limit is 2^63 - 1 cells"))
    } else {
        Ok(())
    }
}

impl fmt::Display for Region {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for axis in 0..self.rank {
            let before = if axis == 0 { '[' } else { ',' };
            write!(f, "{before}{}:{}", self.lo[axis], self.hi[axis])?;
        }
        f.write_str("]")
    }
}

impl fmt::Debug for Region {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl serde::Serialize for Region {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> serde::Deserialize<'de> for Region {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn region(text: &str) -> Region {
        text.parse().unwrap()
    }

    #[test]
    fn blocks_are_clipped_even_at_the_end_of_the_number_line() {
        let end = i64::MAX;
        let blocks: Vec<_> = Region::new(&[end - 4], &[end]).unwrap().blocks(&[3]).collect();
        let ends: Vec<_> = blocks.iter().map(|block| (block.lo()[0], block.hi()[0])).collect();
        assert_eq!(ends, [(end - 4, end - 2), (end - 1, end)]);
    }

    #[test]
    fn positions_follow_c_order() {
        let whole = region("[-1:1,10:13]");
        assert_eq!(whole.position_of(&[0, 12]), 6);
        assert_eq!(whole.cell_at(6), region("[0,12]"));
    }

    #[test]
    fn slabs_hold_whole_units_and_fill_the_last_axis_first() {
        let whole = region("[0:99,0:99,0:99]");
        assert_eq!(whole.slab_shape(&[], 250), [1, 2, 100]);
        assert_eq!(whole.slab_shape(&[4, 4, 4], 700), [4, 4, 40]);
        assert_eq!(whole.slab_shape(&[4, 4, 4], 1), [4, 4, 4]);
    }
}
