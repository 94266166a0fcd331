//! A domain cut into tiles, and the strategies that cut it.

use std::{collections::BTreeMap, fmt};

use crate::{Error, MAX_RANK, Region, Result};

/// The most tiles that an array can have.
pub const MAX_TILES: u64 = 1 << 24;

/// A way to cut a domain into tiles. `Display` gives its text in the layout language.
pub trait Tiling: fmt::Debug + fmt::Display + Send + Sync {
    /// Tiles that cover the domain exactly once.
    fn tile(&self, input: &TilingInput<'_>) -> Result<TileSet>;

    /// The size that it promises no tile will exceed, unless one cell does.
    fn max_tile_bytes(&self) -> Option<u64> {
        None
    }
}

/// What a [`Tiling`] may look at.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct TilingInput<'a> {
    /// The cells to cover.
    pub domain: Region,
    /// The bytes of one cell, all attributes together.
    pub cell_bytes: u64,
    /// The queries of each named workload.
    pub workloads: &'a BTreeMap<String, Vec<Region>>,
}

impl<'a> TilingInput<'a> {
    /// An input with no workloads.
    pub fn new(domain: Region, cell_bytes: u64) -> Self {
        static NONE: BTreeMap<String, Vec<Region>> = BTreeMap::new();
        Self { domain, cell_bytes, workloads: &NONE }
    }

    /// Adds the workloads.
    #[must_use]
    pub fn with_workloads(self, workloads: &'a BTreeMap<String, Vec<Region>>) -> Self {
        Self { workloads, ..self }
    }
}

/// Boxes that cover a domain exactly once, numbered from 0.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct TileSet {
    domain: Region,
    len: usize,
    form: Form,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Form {
    /// For each axis, where each slice starts. Tiles are numbered in C order.
    Grid(Vec<Vec<i64>>),
    /// Each tile's low corner, then its high corner.
    Boxes(Vec<i64>),
}

impl TileSet {
    /// Refuses a number of tiles above [`MAX_TILES`]. Call it before allocating for them.
    pub fn check_count(count: u128) -> Result<()> {
        if count <= u128::from(MAX_TILES) {
            return Ok(());
        }
        Err(Error::invalid(format!(
            "the layout makes at least {count} tiles, and the limit is {MAX_TILES}"
        ))
        .with_help("use larger tiles"))
    }

    /// A grid of tiles of `shape` from the domain's low corner, clipped at its edges.
    pub fn regular(domain: Region, shape: &[u64]) -> Result<Self> {
        if shape.len() != domain.rank() || shape.contains(&0) {
            return Err(Error::invalid(format!(
                "the tile shape {shape:?} does not suit the domain {domain}"
            ))
            .with_help("give one edge of at least 1 per axis"));
        }
        let slices = |axis: usize| domain.extent(axis).div_ceil(shape[axis]);
        let axes = 0..domain.rank();
        Self::check_count(axes.clone().fold(1, |n: u128, a| n.saturating_mul(slices(a).into())))?;
        let starts = |axis: usize| {
            (0..slices(axis))
                .map(|i| domain.lo()[axis].wrapping_add_unsigned(i * shape[axis]))
                .collect()
        };
        Self::grid(domain, axes.map(starts).collect())
    }

    /// A grid whose slices start at `starts[axis]`, ascending from the domain's low end.
    pub fn grid(domain: Region, starts: Vec<Vec<i64>>) -> Result<Self> {
        let fits = |(axis, starts): (usize, &Vec<i64>)| {
            starts.first() == Some(&domain.lo()[axis])
                && starts.is_sorted_by(|a, b| a < b)
                && starts.last() <= Some(&domain.hi()[axis])
        };
        if starts.len() != domain.rank() || !starts.iter().enumerate().all(fits) {
            return Err(Error::invalid(format!(
                "the grid's cuts do not ascend through the domain {domain}"
            )));
        }
        let count = starts.iter().fold(1, |n: u128, starts| n.saturating_mul(starts.len() as u128));
        Self::check_count(count)?;
        Ok(Self { domain, len: count as usize, form: Form::Grid(starts) })
    }

    /// Tiles of any arrangement, in the order given.
    ///
    /// A gap or an overlap is refused, in linear time: signed by parity, the corners of boxes that
    /// cover the domain once cancel down to the domain's own, and so do hashes of those corners.
    pub fn from_boxes(domain: Region, tiles: impl IntoIterator<Item = Region>) -> Result<Self> {
        let (mut corners, mut len, mut signature) = (Vec::new(), 0, 0u128);
        for tile in tiles {
            len += 1;
            Self::check_count(len as u128)?;
            domain
                .check_contains(&tile)
                .map_err(|error| error.within(format_args!("tile {tile}")))?;
            signature = signature.wrapping_add(corner_signature(&tile));
            corners.extend(tile.lo().iter().chain(tile.hi()));
        }
        if signature != corner_signature(&domain) {
            return Err(Error::invalid(format!(
                "the tiles do not cover the domain {domain} exactly once"
            )));
        }
        Ok(Self { domain, len, form: Form::Boxes(corners) })
    }

    /// The cells that the tiles cover.
    pub fn domain(&self) -> &Region {
        &self.domain
    }

    /// The number of tiles, at least 1.
    #[allow(clippy::len_without_is_empty)]
    pub fn len(&self) -> usize {
        self.len
    }

    /// The box of one tile. Panics if there is no such tile.
    #[inline]
    pub fn get(&self, tile: usize) -> Region {
        assert!(tile < self.len, "there is no tile {tile}");
        let rank = self.domain.rank();
        match &self.form {
            Form::Boxes(corners) => {
                let corners = &corners[2 * rank * tile..];
                Region::from_fn(rank, |axis| (corners[axis], corners[rank + axis]))
            }
            Form::Grid(starts) => {
                let (mut slice, mut rest) = ([0; MAX_RANK], tile as u32);
                for axis in (0..rank).rev() {
                    let slices = starts[axis].len() as u32;
                    (slice[axis], rest) = ((rest % slices) as usize, rest / slices);
                }
                Region::from_fn(rank, |axis| {
                    let next = starts[axis].get(slice[axis] + 1);
                    (
                        starts[axis][slice[axis]],
                        next.map_or(self.domain.hi()[axis], |next| next - 1),
                    )
                })
            }
        }
    }

    /// Every tile's box, in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Region> {
        (0..self.len).map(|tile| self.get(tile))
    }

    /// If the tiles form a grid, numbered in C order: where each slice of each axis starts.
    pub fn grid_starts(&self) -> Option<&[Vec<i64>]> {
        match &self.form {
            Form::Grid(starts) => Some(starts),
            Form::Boxes(_) => None,
        }
    }

    /// If the tiles form a grid of one shape, clipped only at the high edges: that shape.
    pub fn regular_shape(&self) -> Option<Vec<u64>> {
        let shape = self.get(0).shape();
        let is_even = |(axis, starts): (usize, &Vec<i64>)| {
            starts.windows(2).all(|pair| pair[1].abs_diff(pair[0]) == shape[axis])
                && self.domain.hi()[axis].abs_diff(starts[starts.len() - 1]) < shape[axis]
        };
        self.grid_starts()?.iter().enumerate().all(is_even).then_some(shape)
    }
}

/// The sum over a box's corners of a hash of each, signed by parity. The hash of a corner is a
/// product over the axes, so the sum factorises.
fn corner_signature(region: &Region) -> u128 {
    let hash = |axis: usize, at: i128| {
        xxhash_rust::xxh3::xxh3_128_with_seed(&at.to_le_bytes(), axis as u64)
    };
    (0..region.rank()).fold(1, |product: u128, axis| {
        let (lo, end) = (i128::from(region.lo()[axis]), i128::from(region.hi()[axis]) + 1);
        product.wrapping_mul(hash(axis, end).wrapping_sub(hash(axis, lo)))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn boxes(tiles: &[&str]) -> Result<TileSet> {
        TileSet::from_boxes(
            "[0:3,0:3]".parse().unwrap(),
            tiles.iter().map(|tile| tile.parse().unwrap()),
        )
    }

    #[test]
    fn an_overlap_is_refused_even_when_a_gap_evens_out_the_volume() {
        assert!(boxes(&["[0:1,0:3]", "[2:3,0:0]", "[2:3,1:3]"]).is_ok());
        assert!(boxes(&["[0:1,0:3]", "[1:2,0:3]"]).is_err());
        assert!(boxes(&[]).is_err());
    }

    #[test]
    fn too_many_tiles_are_refused_without_allocating() {
        let domain = Region::from_shape(&[1 << 62; 8]).unwrap();
        assert!(TileSet::regular(domain, &[1; 8]).unwrap_err().message().contains("limit"));
    }

    #[test]
    fn a_grid_is_regular_only_if_its_last_slice_is_no_wider() {
        let domain: Region = "[-3:6]".parse().unwrap();
        assert_eq!(TileSet::regular(domain, &[4]).unwrap().regular_shape(), Some(vec![4]));
        assert_eq!(TileSet::grid(domain, vec![vec![-3, 0]]).unwrap().regular_shape(), None);
    }
}
