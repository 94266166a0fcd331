//! Reading a source batch by batch, and encoding its tiles on all cores.

use std::{cell::Cell, path::Path};

use rayon::prelude::*;

use super::{
    WriteOptions,
    batches::{Batch, amplification, batches},
    columns::Columns,
    spill::Spill,
};
use crate::{
    ArraySource, Lists, MAX_TILES, Result,
    store::{Catalog, Chunk, chunk::ChunkCoder, scratch::with_scratch},
};

/// Batches of this size keep all cores busy and stay near the CPU's cache.
const SMALL_BATCH_BYTES: u64 = 16 << 20;
/// A detour through a scratch file costs about as much as reading the source this many times.
const SPILL_ABOVE_AMPLIFICATION: f64 = 3.0;

thread_local! {
    static TILE: Cell<Vec<u8>> = const { Cell::new(Vec::new()) };
}

pub(super) struct Encoding<'a> {
    pub source: &'a dyn ArraySource,
    pub catalog: &'a Catalog,
    pub coder: &'a ChunkCoder,
    pub options: &'a WriteOptions,
    pub scratch: &'a Path,
}

impl Encoding<'_> {
    pub fn run_all(&self, emit: impl FnMut(Chunk, &[u8]) -> Result<()> + Send) -> Result<()> {
        let tiles: Vec<u32> = (0..self.catalog.design().tiles.len() as u32).collect();
        self.run(&tiles, &(0..self.catalog.groups.len() as u16).collect::<Vec<_>>(), emit)
    }

    /// Gives `emit` the chunk of each of `groups` for each of `tiles`, in that order.
    pub fn run(
        &self,
        tiles: &[u32],
        groups: &[u16],
        mut emit: impl FnMut(Chunk, &[u8]) -> Result<()> + Send,
    ) -> Result<()> {
        let members = groups.iter().map(|&group| &self.catalog.groups[group as usize]);
        let attributes: Vec<usize> = members
            .filter(|group| !group.holds_lists)
            .flat_map(|group| group.attributes.clone())
            .collect();
        let mut columns = Columns::new(self.source, attributes);
        let domain = self.catalog.schema().domain;
        let chunk_shape = domain.slab_shape(&self.source.chunk_shape().unwrap_or_default(), 1);
        let (batches, spill_cells) = self.plan(tiles, columns.cell_bytes(), &chunk_shape);
        let on_slab = || (self.options.progress)(0, tiles.len());
        let spill = spill_cells
            .map(|cells| {
                Spill::write(
                    self.source,
                    &mut columns,
                    &batches,
                    (&chunk_shape, cells),
                    self.scratch,
                    on_slab,
                )
            })
            .transpose()?;

        // While one batch is read and encoded, the one before it is written.
        let mut encoded: Vec<(Chunk, Vec<u8>)> = Vec::new();
        let mut write = |encoded: Vec<(Chunk, Vec<u8>)>| {
            encoded.into_iter().try_for_each(|(chunk, stored)| emit(chunk, &stored))
        };
        let is_in_memory =
            columns.attributes.iter().all(|&attribute| self.source.in_memory(attribute).is_some());
        let run_tiles = self.tiles_at_once(groups);
        for (number, batch) in batches.iter().enumerate() {
            for (done, run) in
                (0..).step_by(run_tiles).zip(tiles[batch.tiles.clone()].chunks(run_tiles))
            {
                (self.options.progress)(batch.tiles.start + done, tiles.len())?;
                let encode = || {
                    match &spill {
                        _ if done > 0 || is_in_memory => {}
                        Some(spill) => spill.read(number, &batch.region, &mut columns)?,
                        None => columns.read(self.source, &batch.region, &chunk_shape)?,
                    }
                    self.encode_batch(run, groups, &columns)
                };
                let (written, next) = rayon::join(|| write(encoded), encode);
                encoded = written.and(next)?;
            }
        }
        write(encoded)?;
        (self.options.progress)(tiles.len(), tiles.len())
    }

    /// The size of lists is not known until they are read, so only a few tiles of them are in hand.
    fn tiles_at_once(&self, groups: &[u16]) -> usize {
        let has_lists = groups.iter().any(|&group| self.catalog.groups[group as usize].holds_lists);
        if has_lists { 4 * rayon::current_num_threads() } else { MAX_TILES as usize }
    }

    /// The batches and, if they cut across the source's chunks, the size of the slabs to spill.
    fn plan(
        &self,
        tiles: &[u32],
        cell_bytes: usize,
        chunk_shape: &[u64],
    ) -> (Vec<Batch>, Option<u64>) {
        // A batch is in memory as cells and as chunks, beside the chunks of the one before.
        let large_bytes = self.options.memory_bytes / 3;
        let cells = |bytes: u64| (bytes / cell_bytes.max(1) as u64).max(1);
        let excess =
            |batches: &[Batch]| amplification(batches, &self.catalog.schema().domain, chunk_shape);
        let small =
            batches(self.catalog.design(), tiles, cells(large_bytes.min(SMALL_BATCH_BYTES)));
        let enough_tiles = small.len() * 4 * rayon::current_num_threads() <= tiles.len();
        if cell_bytes == 0 || (enough_tiles && excess(&small) <= 1.1) {
            return (small, None);
        }
        let large = batches(self.catalog.design(), tiles, cells(large_bytes));
        let spills = large.len() > 1 && excess(&large) > SPILL_ABOVE_AMPLIFICATION;
        (large, spills.then(|| cells(large_bytes)))
    }

    fn encode_batch(
        &self,
        tiles: &[u32],
        groups: &[u16],
        columns: &Columns,
    ) -> Result<Vec<(Chunk, Vec<u8>)>> {
        let jobs =
            tiles.par_iter().flat_map(|&tile| groups.par_iter().map(move |&group| (tile, group)));
        jobs.map(|(tile, group)| {
            let mut chunk = self.catalog.chunks[self.catalog.number(tile, group)];
            let (group, region) =
                (self.catalog.group_of(&chunk), self.catalog.design().stored_box(tile));
            let stored = if group.holds_lists {
                let lists: Lists = self.source.read_lists(group.attributes[0], &region)?;
                self.coder.encode_lists(&mut chunk, group, &region, &lists)
            } else {
                with_scratch(&TILE, region.bytes(group.cell_bytes) as usize, |cells| {
                    columns.gather(self.source, group, &region, cells);
                    self.coder.encode_cells(&mut chunk, group, &region, cells)
                })
            };
            Ok((chunk, stored.map_err(|error| error.within(self.catalog.describe(&chunk)))?))
        })
        .collect()
    }
}
