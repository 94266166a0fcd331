//! An array divided into units of work.

use std::sync::Arc;

use rayon::prelude::*;

use super::{ArrayOperator, Chunk, Column, Computed, chunk::scalar_attribute};
use crate::{ArraySource, Region, Result, Schema, TileIndex, TileSet};

/// A tile with more bytes than this, in the attributes read, is worked on in parts.
const CHUNK_BYTES: u64 = 64 << 20;
/// The size of a unit of work in an array that has no tiles.
const BLOCK_CELLS: u64 = 1 << 18;
/// How many chunks each thread gets before their outputs are handed over.
const CHUNKS_PER_THREAD: usize = 16;

/// Work that gives a value of any type for each chunk: a partial sum, or the stars found in it.
pub trait ChunkOperator: Sync {
    /// What one chunk gives.
    type Output: Send;

    /// The attributes that it reads.
    fn attributes(&self) -> Vec<usize>;

    /// How far beyond its core a chunk must reach on each axis, where the input does.
    fn halo(&self) -> Vec<u64> {
        Vec::new()
    }

    /// Does the work. Every cell of the input is in the core of exactly one chunk.
    fn apply(&self, chunk: &Chunk<'_>) -> Result<Self::Output>;
}

/// What an operator reads: a box of an array, and the tiles that divide the work.
#[derive(Clone)]
pub struct Input<'a> {
    source: &'a dyn ArraySource,
    schema: Schema,
    units: Units,
}

#[derive(Clone)]
enum Units {
    Blocks(Vec<u64>),
    Tiles(Arc<TileSet>, Arc<dyn TileIndex>),
}

impl<'a> Input<'a> {
    /// All of `source`, in blocks made of whole chunks of its own.
    pub fn new(source: &'a dyn ArraySource) -> Self {
        let schema = source.schema().clone();
        let shape =
            schema.domain.slab_shape(&source.chunk_shape().unwrap_or_default(), BLOCK_CELLS);
        Self { source, schema, units: Units::Blocks(shape) }
    }

    /// Works tile by tile instead. With a store's own tiles, a halo that is no wider than the
    /// store's overlap is read from the tile's chunk alone.
    pub fn with_tiles(self, tiles: Arc<TileSet>, index: Arc<dyn TileIndex>) -> Result<Self> {
        tiles.domain().check_contains(&self.schema.domain)?;
        Ok(Self { units: Units::Tiles(tiles, index), ..self })
    }

    /// Narrows the input to a box. Operators see no cell outside it, even in a halo.
    pub fn within(mut self, region: &Region) -> Result<Self> {
        self.schema.domain.check_contains(region)?;
        self.schema.domain = *region;
        Ok(self)
    }

    /// The source's schema, with the box as its domain.
    pub fn schema(&self) -> &Schema {
        &self.schema
    }

    /// The array that `operator` makes of this one. Nothing is computed until it is read.
    pub fn apply(&self, operator: impl ArrayOperator + 'a) -> Computed<'a> {
        Computed { input: self.clone(), operator: Box::new(operator) }
    }

    /// Applies `operator` to every chunk in parallel, and hands over the outputs in the tiles' order.
    pub fn for_each_chunk<O: ChunkOperator>(
        &self,
        operator: &O,
        mut consume: impl FnMut(O::Output) -> Result<()>,
    ) -> Result<()> {
        let (attributes, halo, domain) =
            (operator.attributes(), operator.halo(), self.schema.domain);
        let needs = |core: &Region| core.grown(&halo, &domain);
        let max_cells = self.max_cells(&attributes)?;
        let mut cores = self.tiles_in(&domain).flat_map(|tile| divide(tile, max_cells, &needs));
        loop {
            let batch = cores.by_ref().take(CHUNKS_PER_THREAD * rayon::current_num_threads());
            let batch: Vec<Region> = batch.collect();
            if batch.is_empty() {
                return Ok(());
            }
            let apply = |core| operator.apply(&self.read(&attributes, core, &needs(core))?);
            let outputs: Vec<_> = batch.par_iter().map(apply).collect();
            outputs.into_iter().try_for_each(|output| consume(output?))?;
        }
    }

    /// The part in `region` of each tile that meets it.
    pub(super) fn tiles_in(&self, region: &Region) -> impl Iterator<Item = Region> + Send {
        let tiles: Box<dyn Iterator<Item = Region> + Send> = match &self.units {
            Units::Tiles(tiles, index) => {
                let mut found = Vec::new();
                index.lookup(region, &mut found);
                found.sort_unstable();
                Box::new(found.into_iter().map(|tile| tiles.get(tile as usize)))
            }
            Units::Blocks(shape) => {
                let origin = self.source.schema().domain.lo();
                let aligned = Region::from_fn(region.rank(), |axis| {
                    let (lo, hi) = (region.lo()[axis], region.hi()[axis]);
                    (lo.wrapping_sub_unsigned(lo.abs_diff(origin[axis]) % shape[axis]), hi)
                });
                Box::new(aligned.blocks(shape))
            }
        };
        tiles.filter_map(|tile| tile.intersection(region))
    }

    /// The shape of a typical unit of work.
    pub(super) fn unit_shape(&self) -> Vec<u64> {
        match &self.units {
            Units::Blocks(shape) => shape.clone(),
            Units::Tiles(tiles, _) => tiles.get(0).shape(),
        }
    }

    /// The most cells of these attributes that a chunk should hold.
    pub(super) fn max_cells(&self, attributes: &[usize]) -> Result<u64> {
        let bytes = |&it: &usize| Ok(scalar_attribute(&self.schema, it)?.cell_type.bytes() as u64);
        Ok(CHUNK_BYTES / attributes.iter().map(bytes).sum::<Result<u64>>()?.max(1))
    }

    /// Reads attributes that [`Input::max_cells`] has accepted.
    pub(super) fn read(
        &self,
        attributes: &[usize],
        core: &Region,
        region: &Region,
    ) -> Result<Chunk<'_>> {
        self.schema.domain.check_contains(region)?;
        let zeroed =
            |it: usize| Column::zeroed(&self.schema.attributes[it], region.cells() as usize);
        let attributes = distinct(attributes.iter().copied());
        let mut columns: Vec<_> = attributes.iter().map(|&it| (it, zeroed(it))).collect();
        let mut buffers: Vec<_> =
            columns.iter_mut().map(|(_, column)| column.bytes_mut()).collect();
        if !buffers.is_empty() {
            self.source.read_many(&attributes, region, &mut buffers)?;
        }
        Ok(Chunk { core: *core, region: *region, columns })
    }
}

pub(super) fn distinct(attributes: impl IntoIterator<Item = usize>) -> Vec<usize> {
    attributes.into_iter().collect::<std::collections::BTreeSet<_>>().into_iter().collect()
}

/// Halves `whole` until neither a part nor what it `needs` is above `max_cells`. It stops sooner
/// if what a part needs is mostly halo, which further halving would only read more often.
pub(super) fn divide(
    whole: Region,
    max_cells: u64,
    needs: &dyn Fn(&Region) -> Region,
) -> Vec<Region> {
    let (mut pending, mut parts) = (vec![whole], Vec::new());
    let needed = |part: &Region| u128::from(needs(part).cells());
    while let Some(part) = pending.pop() {
        let halves = |axis: usize| {
            let (lo, hi) = (part.lo()[axis], part.hi()[axis]);
            let middle = lo + (part.extent(axis) / 2) as i64;
            [part.with_axis(axis, middle, hi), part.with_axis(axis, lo, middle - 1)]
        };
        let both = |[high, low]: &[Region; 2]| needed(high) + needed(low);
        let is_too_large = part.cells() > max_cells;
        let best = (0..part.rank())
            .filter(|&axis| {
                part.extent(axis) > 1 && (is_too_large || needed(&part) > max_cells.into())
            })
            .map(halves)
            .min_by_key(both)
            .filter(|halves| is_too_large || 5 * both(halves) <= 7 * needed(&part));
        match best {
            Some(halves) => pending.extend(halves),
            None => parts.push(part),
        }
    }
    parts
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parts_fit_with_their_halos_unless_the_halo_alone_is_too_large() {
        let domain: Region = "[0:999,0:999]".parse().unwrap();
        let parts = divide(domain, 10_000, &|part| part.grown(&[5, 5], &domain));
        assert!(parts.iter().all(|part| part.grown(&[5, 5], &domain).cells() <= 10_000));
        assert!(TileSet::from_boxes(domain, parts).unwrap().len() <= 256);
        let parts = divide(domain, 10_000, &|part| part.grown(&[300, 300], &domain));
        assert!(parts.iter().all(|part| (2_500..=10_000).contains(&part.cells())));
    }
}
