//! Tiles that follow the borders of given boxes, so that reading one reads nothing else.
//!
//! The paper cuts the whole domain at every border and then merges. Sweeping the axes one inside
//! the other gives the same blocks, but cuts each slab only at the areas that reach into it.

use std::{collections::BTreeSet, fmt, sync::Arc};

use tilelab_engine::{
    Error, MAX_RANK, MAX_TILES, Region, Result, TileSet, Tiling, TilingInput,
    registry::{Parameter, Strategy},
};

use super::{
    CITATION, ParseTiling, TILE_SIZE, TileSize, aligned::starred_shape, areas::Areas, subtiles,
};
use crate::{
    Tokens,
    check::Example,
    language::entries::{Edge, joined},
};

pub(super) const STRATEGY: Strategy<ParseTiling> = Strategy::new(
    "area of interest",
    "follows the borders of given boxes, so that reading one reads nothing else",
    ParseTiling::new(parse, example),
)
.citing(CITATION)
.with_parameters(&[
    Parameter::new("[box],…", "", "the areas, which may overlap; or `workload NAME`"),
    TILE_SIZE,
]);

#[derive(Debug)]
struct AreaOfInterest {
    areas: Areas,
    size: TileSize,
}

fn parse(tokens: &mut Tokens<'_>) -> Result<Arc<dyn Tiling>> {
    let areas = Areas::parse(tokens)?;
    Ok(Arc::new(AreaOfInterest { areas, size: TileSize::or_default(tokens.tile_size()?) }))
}

impl Tiling for AreaOfInterest {
    fn tile(&self, input: &TilingInput<'_>) -> Result<TileSet> {
        tile_around(self.areas.resolve(input)?.into_owned(), input.domain, self.size.cells(input))
    }

    fn max_tile_bytes(&self) -> Option<u64> {
        Some(self.size.0)
    }
}

/// Tiles of at most `max_cells`, none of which crosses the border of an area.
pub(super) fn tile_around(
    mut areas: Vec<Region>,
    domain: Region,
    max_cells: u64,
) -> Result<TileSet> {
    areas.sort_unstable();
    areas.dedup();
    let tag = |number: usize| xxhash_rust::xxh3::xxh3_128(&number.to_le_bytes());
    let sweep = Sweep { domain, tags: (0..areas.len()).map(tag).collect(), areas };
    let all: Vec<usize> = (0..sweep.areas.len()).collect();
    if sweep.count_pieces(0, &all, MAX_TILES) > MAX_TILES {
        return Err(Error::invalid(format!(
            "the borders of {} areas cut the domain too often: the limit is {MAX_TILES} pieces",
            all.len()
        ))
        .with_help("give fewer areas, or let `statistic` merge similar ones and drop rare ones"));
    }
    let blocks = sweep.blocks(0, &all);
    subtiles::cut(domain, blocks.iter().map(|block| block.region), |block| {
        starred_shape(block, &[Edge::Star; MAX_RANK], max_cells)
    })
}

struct Sweep {
    domain: Region,
    areas: Vec<Region>,
    /// A 128-bit hash for each area. Their xor stands for a set of areas.
    tags: Vec<u128>,
}

struct Block {
    region: Region,
    /// The xor of the tags of the areas that it lies in.
    within: u128,
}

/// A stretch of one axis between two borders.
struct Slab<'a> {
    lo: i64,
    hi: i64,
    /// The areas that begin at `lo` or end just before it.
    toggled: &'a [(i64, usize)],
}

impl Sweep {
    /// Where each area enters and leaves `axis`, in order.
    fn borders(&self, axis: usize, areas: &[usize]) -> Vec<(i64, usize)> {
        let mut borders = Vec::with_capacity(2 * areas.len());
        for &area in areas {
            let (lo, hi) = (self.areas[area].lo()[axis], self.areas[area].hi()[axis]);
            borders.push((lo, area));
            if hi < self.domain.hi()[axis] {
                borders.push((hi + 1, area));
            }
        }
        borders.sort_unstable();
        borders
    }

    fn slabs<'a>(
        &self,
        axis: usize,
        mut rest: &'a [(i64, usize)],
    ) -> impl Iterator<Item = Slab<'a>> {
        let (mut next, end) = (Some(self.domain.lo()[axis]), self.domain.hi()[axis]);
        std::iter::from_fn(move || {
            let lo = next?;
            let toggled;
            (toggled, rest) = rest.split_at(rest.iter().take_while(|(at, _)| *at == lo).count());
            next = rest.first().map(|(at, _)| *at);
            Some(Slab { lo, hi: next.map_or(end, |next| next - 1), toggled })
        })
    }

    /// A bound on the pieces that [`Sweep::blocks`] makes before merging. It stops above `limit`.
    fn count_pieces(&self, axis: usize, areas: &[usize], limit: u64) -> u64 {
        if axis + 1 == self.domain.rank() {
            return 2 * areas.len() as u64 + 1;
        }
        let (mut pieces, mut inside) = (0, BTreeSet::new());
        for slab in self.slabs(axis, &self.borders(axis, areas)) {
            pieces += self.count_pieces(axis + 1, &toggle(&mut inside, &slab), limit - pieces);
            if pieces > limit {
                break;
            }
        }
        pieces
    }

    /// The merged blocks of a cross-section from `axis` on, in order of their low corners.
    fn blocks(&self, axis: usize, areas: &[usize]) -> Vec<Block> {
        let borders = self.borders(axis, areas);
        let slabs = self.slabs(axis, &borders);
        if axis + 1 == self.domain.rank() {
            let mut within = 0;
            let block = |slab: Slab<'_>| {
                slab.toggled.iter().for_each(|&(_, area)| within ^= self.tags[area]);
                Block { region: self.domain.with_axis(axis, slab.lo, slab.hi), within }
            };
            return slabs.map(block).collect();
        }
        let (mut blocks, mut open, mut inside) = (Vec::new(), Vec::new(), BTreeSet::new());
        for slab in slabs {
            let section = self.blocks(axis + 1, &toggle(&mut inside, &slab));
            open = extend(&mut blocks, &open, section, axis, &slab);
        }
        blocks
    }
}

/// Updates the areas that the sweep is `inside` on entering a slab, and lists them.
fn toggle(inside: &mut BTreeSet<usize>, slab: &Slab<'_>) -> Vec<usize> {
    for (_, area) in slab.toggled {
        if !inside.remove(area) {
            inside.insert(*area);
        }
    }
    inside.iter().copied().collect()
}

/// Adds a slab's blocks, by lengthening the `open` block that matches, if the slab before has one.
/// Returns the blocks that are open now.
fn extend(
    blocks: &mut Vec<Block>,
    open: &[usize],
    section: Vec<Block>,
    axis: usize,
    slab: &Slab<'_>,
) -> Vec<usize> {
    let mut open = open.iter().copied().peekable();
    let add = |piece: Block| {
        let corner = &piece.region.lo()[axis + 1..];
        while open.next_if(|&old| &blocks[old].region.lo()[axis + 1..] < corner).is_some() {}
        let matches = |old: &Block| {
            old.within == piece.within
                && old.region.lo()[axis + 1..] == *corner
                && old.region.hi()[axis + 1..] == piece.region.hi()[axis + 1..]
        };
        if let Some(old) = open.next_if(|&old| matches(&blocks[old])) {
            let region = &mut blocks[old].region;
            *region = region.with_axis(axis, region.lo()[axis], slab.hi);
            return old;
        }
        blocks.push(Block { region: piece.region.with_axis(axis, slab.lo, slab.hi), ..piece });
        blocks.len() - 1
    };
    section.into_iter().map(add).collect()
}

impl fmt::Display for AreaOfInterest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "area of interest {}{}", self.areas, self.size)
    }
}

fn example(example: &mut Example) -> String {
    let areas: Vec<Region> = (0..example.number(1..=6)).map(|_| example.region()).collect();
    areas.iter().for_each(|&area| example.promise_exact(area));
    format!("area of interest {} {}", joined(areas), example.tile_size())
}
