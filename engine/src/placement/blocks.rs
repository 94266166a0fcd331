//! The boxes that are placed, and the boxes that ask for them.

use std::borrow::Cow;

use super::Grid;
use crate::{Error, MAX_RANK, MAX_TILES, Region, Result, TileSet};

/// Boxes with real coordinates, numbered from 0. Both ends belong to a box, so boxes that touch
/// intersect. They may overlap, leave gaps, or be points.
///
/// ```
/// use tilelab_engine::Blocks;
/// let blocks = Blocks::new(2, vec![[0.0, 1.5], [4.0, 5.0], [1.5, 2.0], [4.0, 5.0]])?;
/// assert_eq!((blocks.len(), blocks.interval(1, 0)), (2, [1.5, 2.0]));
/// assert_eq!(blocks.grid().unwrap().shape(), [2, 1]);
/// # Ok::<(), tilelab_engine::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Blocks {
    len: usize,
    bounds: Vec<[f64; 2]>,
    varies: Vec<bool>,
    form: Form,
}

#[derive(Clone, Debug, PartialEq)]
enum Form {
    /// The intervals of each box in turn.
    Listed(Vec<[f64; 2]>),
    /// A grid, and the intervals of each axis's slices.
    Sliced(Grid, Vec<Vec<[f64; 2]>>),
}

impl Blocks {
    /// From `[lo, hi]` on each of `rank` axes, for each box in turn.
    pub fn new(rank: usize, intervals: Vec<[f64; 2]>) -> Result<Self> {
        if !(1..=MAX_RANK).contains(&rank) || !intervals.len().is_multiple_of(rank) {
            let count = intervals.len();
            return Err(Error::invalid(format!("{count} intervals are not boxes of rank {rank}"))
                .with_help(format!("give each box the same 1 to {MAX_RANK} axes")));
        }
        Self::check_count((intervals.len() / rank) as u64)?;
        for (at, &[lo, hi]) in intervals.iter().enumerate() {
            Self::check_interval(lo, hi)
                .map_err(|e| e.within(format_args!("box {}, axis {}", at / rank, at % rank)))?;
        }
        Ok(Self::listed(rank, intervals))
    }

    /// Refuses more boxes than [`MAX_TILES`]. Call it before allocating for them.
    pub fn check_count(count: u64) -> Result<()> {
        if count <= MAX_TILES {
            return Ok(());
        }
        Err(Error::invalid(format!(
            "there are at least {count} boxes, and the limit is {MAX_TILES}"
        ))
        .with_help("use fewer and larger ones"))
    }

    /// Refuses ends that are not finite or not in order.
    pub fn check_interval(lo: f64, hi: f64) -> Result<()> {
        if !(lo.is_finite() && hi.is_finite()) {
            Err(Error::invalid(format!("{lo}:{hi} is not finite")).with_help("give two numbers"))
        } else if lo > hi {
            Err(Error::invalid(format!("{lo}:{hi} is empty"))
                .with_help("write the lower end first"))
        } else {
            Ok(())
        }
    }

    /// The tiles of an array. Cell `n` from the domain's low corner reaches from `n` to `n + 1`.
    /// A grid takes no memory per tile.
    pub fn from_tiles(tiles: &TileSet) -> Self {
        let domain = tiles.domain();
        let Some(starts) = tiles.grid_starts() else {
            return Self::from_cells(domain, tiles.iter(), 0.0);
        };
        let slices_of = |(axis, starts): (usize, &Vec<i64>)| {
            let edges = starts.iter().map(|start| start.abs_diff(domain.lo()[axis]));
            let ends = edges.clone().skip(1).chain([domain.extent(axis)]);
            edges.zip(ends).map(|(lo, hi)| [lo as f64, hi as f64]).collect::<Vec<_>>()
        };
        Self {
            len: tiles.len(),
            bounds: domain.shape().iter().map(|&cells| [0.0, cells as f64]).collect(),
            varies: starts.iter().map(|starts| starts.len() > 1).collect(),
            form: Form::Sliced(
                Grid::in_c_order(starts.iter().map(Vec::len).collect()),
                starts.iter().enumerate().map(slices_of).collect(),
            ),
        }
    }

    /// Queries in `domain`, for blocks made by [`Blocks::from_tiles`]. Each reaches from the middle
    /// of its first cell to the middle of its last, so it meets just the tiles that it needs.
    pub fn from_queries(domain: &Region, queries: &[Region]) -> Result<Self> {
        Self::check_count(queries.len() as u64)?;
        queries.iter().try_for_each(|query| domain.check_contains(query))?;
        Ok(Self::from_cells(domain, queries.iter().copied(), 0.5))
    }

    fn from_cells(
        domain: &Region,
        boxes: impl ExactSizeIterator<Item = Region>,
        inset: f64,
    ) -> Self {
        let mut intervals = Vec::with_capacity(boxes.len() * domain.rank());
        for region in boxes {
            intervals.extend((0..domain.rank()).map(|axis| {
                let offset = |cell: i64| cell.abs_diff(domain.lo()[axis]) as f64;
                [offset(region.lo()[axis]) + inset, offset(region.hi()[axis]) + (1.0 - inset)]
            }));
        }
        Self::listed(domain.rank(), intervals)
    }

    fn listed(rank: usize, intervals: Vec<[f64; 2]>) -> Self {
        let on = |axis: usize| intervals.iter().copied().skip(axis).step_by(rank);
        let hull = |a: [f64; 2], b: [f64; 2]| [a[0].min(b[0]), a[1].max(b[1])];
        Self {
            len: intervals.len() / rank,
            bounds: (0..rank).map(|axis| on(axis).reduce(hull).unwrap_or_default()).collect(),
            varies: (0..rank).map(|axis| on(axis).any(|ends| ends != intervals[axis])).collect(),
            form: Form::Listed(intervals),
        }
    }

    /// The number of boxes.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are no boxes.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The number of axes.
    #[inline]
    pub fn rank(&self) -> usize {
        self.bounds.len()
    }

    /// The smallest box that holds them all.
    pub fn bounds(&self) -> &[[f64; 2]] {
        &self.bounds
    }

    /// Whether any two boxes differ on this axis.
    pub fn varies(&self, axis: usize) -> bool {
        self.varies[axis]
    }

    /// The ends of one box on one axis.
    #[inline]
    pub fn interval(&self, block: usize, axis: usize) -> [f64; 2] {
        match &self.form {
            Form::Listed(intervals) => intervals[block * self.rank() + axis],
            Form::Sliced(grid, slices) => slices[axis][grid.coordinate(block, axis)],
        }
    }

    /// The ends of one box on each axis.
    #[inline]
    pub fn intervals(&self, block: usize) -> impl Iterator<Item = [f64; 2]> {
        (0..self.rank()).map(move |axis| self.interval(block, axis))
    }

    /// The grid that the boxes form in any order, if they do: on each axis their intervals ascend,
    /// and every combination of those intervals is one box. Listed boxes are sorted to find out.
    pub fn grid(&self) -> Option<Cow<'_, Grid>> {
        match &self.form {
            Form::Sliced(grid, _) => Some(Cow::Borrowed(grid)),
            Form::Listed(_) => Grid::detect(self).map(Cow::Owned),
        }
    }
}
