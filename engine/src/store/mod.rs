//! The array store: a folder with one manifest and a file of tiles per disk.
//!
//! ```
//! use tilelab_engine::{ArraySource, MemoryArray, Region, TileSet, codec::codecs};
//! use tilelab_engine::store::{Design, ReadOptions, Store, WriteOptions};
//!
//! let domain: Region = "[0:2,0:3]".parse()?;
//! let array = MemoryArray::from_cells(domain, &(0..12).collect::<Vec<u8>>())?;
//! let design = Design::new(TileSet::regular(domain, &[2, 2])?);
//! # let scratch = tempfile::tempdir().unwrap();
//! # let path = scratch.path().join("store");
//! let store = Store::create(&path, &array, design, &codecs(), &WriteOptions::default())?;
//!
//! let reader = store.reader(store.tiles().clone(), &ReadOptions::default())?;
//! let mut cells = [0; 4];
//! reader.read(0, &"[1:2,1:2]".parse()?, &mut cells)?;
//! assert_eq!(cells, [5, 6, 9, 10]);
//! # Ok::<(), tilelab_engine::Error>(())
//! ```

mod blocks;
mod catalog;
mod chunk;
mod design;
mod manifest;
mod pool;
mod read;
mod scratch;
mod verify;
mod write;

use std::{
    io,
    path::{Path, PathBuf},
    sync::Arc,
};

pub use catalog::{Catalog, Chunk};
pub use design::{Design, MAX_TILE_BYTES};
pub use manifest::FORMAT_VERSION;
pub use pool::{Eviction, MakeEviction, evictions};
pub use read::{QueryCounts, ReadOptions, Reader, SimulatedQuery, Simulation};
pub use write::{LocalVolume, Progress, TileSizes, Volume, VolumeFile, WriteOptions};

use crate::{
    Error, ErrorKind, Result, Schema, TileIndex, TileSet, codec::MakeCodec, device::DiskFile,
    registry::Family,
};
use chunk::ChunkCoder;
use manifest::Manifest;

const RESTORE: &str = "restore the store from a copy, or import it again";

/// One version of a stored array. Later writes and replacements do not change what it reads.
#[derive(Clone, Debug)]
pub struct Store {
    path: PathBuf,
    catalog: Arc<Catalog>,
    coder: ChunkCoder,
    files: Vec<DiskFile>,
}

impl Store {
    /// Whether `path` is a folder with a store's manifest in it, sound or not.
    pub fn exists(path: &Path) -> bool {
        path.join(manifest::FILE_NAME).is_file()
    }

    /// Opens the latest committed version.
    pub fn open(path: &Path, codecs: &Family<MakeCodec>) -> Result<Self> {
        let mut manifest = Manifest::read(path)?;
        loop {
            let file_names = manifest.file_names.clone();
            match Self::from_manifest(path, manifest, codecs) {
                // A writer may have replaced the store, and removed these files, in the meantime.
                Err(error) if error.kind() == ErrorKind::Io(io::ErrorKind::NotFound) => {
                    manifest = Manifest::read(path)?;
                    if manifest.file_names == file_names {
                        return Err(error.with_help(
                            "the store is incomplete: restore the file, or import again",
                        ));
                    }
                }
                opened => return opened,
            }
        }
    }

    fn from_manifest(path: &Path, manifest: Manifest, codecs: &Family<MakeCodec>) -> Result<Self> {
        let Manifest { catalog, file_names } = manifest;
        let coder = ChunkCoder::new(&catalog.design().storage, codecs)
            .map_err(|error| error.within(path.join(manifest::FILE_NAME).display()))?;
        let is_possible =
            |chunk: &&Chunk| !coder.is_raw(chunk) || chunk.length == chunk.plain_length;
        if let Some(chunk) = catalog.chunks().iter().find(|chunk| !is_possible(chunk)) {
            return Err(manifest::impossible(chunk.tile)
                .within(path.join(manifest::FILE_NAME).display())
                .with_help(RESTORE));
        }
        let files = file_names
            .iter()
            .map(|name| DiskFile::open(&path.join(name)))
            .collect::<Result<_>>()?;
        Ok(Self { path: path.to_owned(), catalog: Arc::new(catalog), coder, files })
    }

    /// Its folder.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// What is stored where.
    pub fn catalog(&self) -> &Arc<Catalog> {
        &self.catalog
    }

    /// The array's domain and attributes.
    pub fn schema(&self) -> &Schema {
        self.catalog.schema()
    }

    /// The tiles, without their halos.
    pub fn tiles(&self) -> &Arc<TileSet> {
        &self.catalog.design().tiles
    }

    /// The file of each disk.
    pub fn files(&self) -> &[DiskFile] {
        &self.files
    }

    /// Prepares for queries, with an index over [`Store::tiles`].
    pub fn reader(&self, index: Arc<dyn TileIndex>, options: &ReadOptions) -> Result<Reader> {
        Reader::new(self.clone(), index, options)
    }

    /// Adds the file and the tile to what went wrong with a chunk.
    fn blame(&self, chunk: &Chunk, error: Error) -> Error {
        let path = self.files[chunk.disk() as usize].path();
        let error =
            error.within(format_args!("{}: {}", path.display(), self.catalog.describe(chunk)));
        match error.kind() {
            ErrorKind::Damaged => error.with_help(RESTORE),
            _ => error,
        }
    }
}
