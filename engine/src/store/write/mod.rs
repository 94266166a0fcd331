//! Making, replacing and updating stores, in bounded memory and whole or not at all.

mod batches;
mod columns;
mod encode;
mod patch;
mod sizes;
mod spill;
mod transaction;
mod volume;

use std::{
    io::{BufWriter, Write},
    os::unix::fs::FileExt,
    path::{Path, PathBuf},
    sync::Arc,
};

pub use sizes::TileSizes;
pub use volume::{LocalVolume, Volume, VolumeFile};

use super::{Catalog, Chunk, Design, ReadOptions, Store, chunk::ChunkCoder, scratch::grown};
use crate::{
    ArraySource, IoContext, Placement, Region, Result, codec::MakeCodec, registry::Family,
};
use encode::Encoding;
use patch::Patched;
use transaction::Transaction;

/// Told the number of tiles done and the total. An error from it abandons the write.
pub type Progress = dyn Fn(usize, usize) -> Result<()> + Send + Sync;

/// How a store is written.
#[derive(Clone)]
#[non_exhaustive]
pub struct WriteOptions {
    /// Whether a store that exists may be replaced.
    pub replace: bool,
    /// The disk and order of each tile. `None` is one disk, in the tiles' own order.
    pub placement: Option<Arc<Placement>>,
    /// Where the disks' files go, in turn. If empty, they go in the store's folder.
    pub directories: Vec<PathBuf>,
    /// The memory for cells on their way. It is exceeded only if single tiles need more.
    pub memory_bytes: u64,
    /// The file system.
    pub volume: Arc<dyn Volume>,
    /// Called now and then.
    pub progress: Arc<Progress>,
}

impl Default for WriteOptions {
    fn default() -> Self {
        Self {
            replace: false,
            placement: None,
            directories: Vec::new(),
            memory_bytes: 256 << 20,
            volume: Arc::new(LocalVolume),
            progress: Arc::new(|_, _| Ok(())),
        }
    }
}

impl Store {
    /// Stores all of `source`. After a failure or a crash, `path` holds what it held before or, if
    /// that struck during the last step, the whole new store.
    pub fn create(
        path: &Path,
        source: &dyn ArraySource,
        design: Design,
        codecs: &Family<MakeCodec>,
        options: &WriteOptions,
    ) -> Result<Self> {
        let sizes = TileSizes::dense(source.schema().clone(), design, codecs)?;
        let in_order = || Arc::new(Placement::single_disk(sizes.0.design().tiles.len()));
        let placement = options.placement.clone().unwrap_or_else(in_order);
        let coder = ChunkCoder::new(&sizes.0.design().storage, codecs)?;
        let mut catalog = sizes.placed(&placement)?;
        let mut transaction = Transaction::create(path, placement.disks(), options)?;
        let unencoded = catalog.clone();
        let encoding =
            Encoding { source, catalog: &unencoded, coder: &coder, options, scratch: path };

        let is_in_order = |disk| placement.on_disk(disk).is_sorted();
        if catalog.groups.len() == 1 && (0..placement.disks()).all(is_in_order) {
            encoding.run_all(|chunk, stored| transaction.append(&mut catalog, chunk, stored))?;
        } else {
            append_reordered(&encoding, &placement, &mut transaction, &mut catalog)?;
        }
        transaction.commit(catalog, codecs)
    }

    /// Overwrites `target` with `values`, whose domain has the same shape, in every tile and halo
    /// that holds those cells. Attribute `i` of `values` goes to `attributes[i]` of the store.
    ///
    /// Changed tiles are appended; the space of their old versions is freed by importing again.
    pub fn update(
        path: &Path,
        target: &Region,
        attributes: &[usize],
        values: &dyn ArraySource,
        codecs: &Family<MakeCodec>,
        options: &WriteOptions,
    ) -> Result<Self> {
        let (mut transaction, old) = Transaction::update(path, codecs, options)?;
        let reader = old.reader(old.tiles().clone(), &ReadOptions::default())?;
        let source = Patched::new(&reader, target, attributes, values)?;
        let coder = old.coder.for_rewriting();
        let encoding = Encoding {
            source: &source,
            catalog: &old.catalog,
            coder: &coder,
            options,
            scratch: path,
        };

        let holds_target = |&tile: &u32| old.catalog.design().stored_box(tile).intersects(target);
        let tiles: Vec<u32> = (0..old.tiles().len() as u32).filter(holds_target).collect();
        let groups: Vec<u16> = (0..)
            .zip(&old.catalog.groups)
            .filter(|(_, group)| {
                group.attributes.iter().any(|attribute| attributes.contains(attribute))
            })
            .map(|(number, _)| number)
            .collect();
        let mut catalog = Catalog::clone(&old.catalog);
        encoding.run(&tiles, &groups, |chunk, stored| {
            transaction.append(&mut catalog, chunk, stored)
        })?;
        transaction.commit(catalog, codecs)
    }
}

/// Chunks are encoded in the order that suits the source, so those that lie in another order on
/// their disks pass through a scratch file.
fn append_reordered(
    encoding: &Encoding<'_>,
    placement: &Placement,
    transaction: &mut Transaction<'_>,
    catalog: &mut Catalog,
) -> Result<()> {
    let folder = encoding.scratch;
    let file = tempfile::tempfile_in(folder).doing("make a scratch file in", folder)?;
    let (mut staging, mut offset) = (BufWriter::with_capacity(1 << 20, &file), 0);
    encoding.run_all(|chunk, stored| {
        catalog.record(Chunk { offset, ..chunk });
        offset += stored.len() as u64;
        staging.write_all(stored).doing("write a scratch file in", folder)
    })?;
    staging.flush().doing("write a scratch file in", folder)?;

    let mut buffer = Vec::new();
    for disk in 0..placement.disks() {
        for group in 0..catalog.groups.len() as u16 {
            for &tile in placement.on_disk(disk) {
                let chunk = catalog.chunks[catalog.number(tile, group)];
                let stored = grown(&mut buffer, chunk.length as usize);
                file.read_exact_at(stored, chunk.offset).doing("read a scratch file in", folder)?;
                transaction.append(catalog, chunk, stored)?;
            }
        }
    }
    Ok(())
}
