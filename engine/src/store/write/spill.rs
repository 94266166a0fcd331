//! Retiling in two passes, for tiles that cut across the source's chunks.
//!
//! Read directly, each batch of time series would read every map again, and the time would grow
//! with the square of the size. Instead the source is read once, in slabs of whole chunks, and each
//! slab's share of each batch goes to that batch's stretch of a scratch file.

use std::{
    fs::File,
    os::unix::fs::FileExt,
    path::{Path, PathBuf},
};

use rayon::prelude::*;

use super::{batches::Batch, columns::Columns};
use crate::{ArraySource, IoContext, Region, Result, rows, store::scratch::grown};

/// Shares are copied in blocks of this size, which stay in the CPU's cache.
const BLOCK_BYTES: u64 = 512 << 10;

pub(super) struct Spill {
    /// It has no name, so it disappears however the process ends.
    file: File,
    folder: PathBuf,
    slabs: Vec<Region>,
    /// Where each batch's stretch begins.
    starts: Vec<u64>,
}

/// A slab's share of a batch, in the order of the file: block by block, then by attribute.
fn blocks(
    slab: &Region,
    batch: &Region,
    cell_bytes: usize,
) -> impl Iterator<Item = Region> + use<> {
    let share = slab.intersection(batch).into_iter();
    share.flat_map(move |share| {
        share.blocks(&share.slab_shape(&[], BLOCK_BYTES / cell_bytes as u64))
    })
}

impl Spill {
    /// Reads the source in slabs of whole `chunk_shape`s and at most `slab_cells`.
    pub fn write(
        source: &dyn ArraySource,
        columns: &mut Columns,
        batches: &[Batch],
        (chunk_shape, slab_cells): (&[u64], u64),
        folder: &Path,
        on_slab: impl Fn() -> Result<()>,
    ) -> Result<Self> {
        let (domain, cell_bytes) = (source.schema().domain, columns.cell_bytes());
        let wanted = batches.iter().fold(batches[0].region, |hull, batch| hull.hull(&batch.region));
        let slabs = domain.blocks(&domain.slab_shape(chunk_shape, slab_cells));
        let starts = batches.iter().scan(0, |end, batch| {
            Some(std::mem::replace(end, *end + batch.region.bytes(cell_bytes)))
        });
        let spill = Self {
            file: tempfile::tempfile_in(folder).doing("make a scratch file in", folder)?,
            folder: folder.to_owned(),
            slabs: slabs.filter_map(|slab| slab.intersection(&wanted)).collect(),
            starts: starts.collect(),
        };
        let mut offsets = spill.starts.clone();
        for slab in &spill.slabs {
            on_slab()?;
            columns.read(source, slab, chunk_shape)?;
            let columns = &*columns;
            batches.par_iter().zip(&mut offsets).try_for_each_init(
                Vec::new,
                |buffer, (batch, offset)| {
                    for block in blocks(slab, &batch.region, cell_bytes) {
                        for (width, column) in columns.iter() {
                            let bytes = grown(buffer, block.bytes(width) as usize);
                            rows::copy(&block, width, (column, slab), (bytes, &block));
                            spill
                                .file
                                .write_all_at(bytes, *offset)
                                .doing("write a scratch file in", folder)?;
                            *offset += bytes.len() as u64;
                        }
                    }
                    Result::<()>::Ok(())
                },
            )?;
        }
        Ok(spill)
    }

    /// Puts together the batch with this number and region.
    pub fn read(&self, batch: usize, region: &Region, columns: &mut Columns) -> Result<()> {
        let cell_bytes = columns.cell_bytes();
        let mut columns: Vec<_> = columns.reset(region).collect();
        let (mut offset, mut buffer) = (self.starts[batch], Vec::new());
        for block in self.slabs.iter().flat_map(|slab| blocks(slab, region, cell_bytes)) {
            for (width, column) in &mut columns {
                let bytes = grown(&mut buffer, block.bytes(*width) as usize);
                self.file
                    .read_exact_at(bytes, offset)
                    .doing("read a scratch file in", &self.folder)?;
                offset += bytes.len() as u64;
                rows::copy(&block, *width, (bytes, &block), (column, region));
            }
        }
        Ok(())
    }
}
