//! Small arrays, and ways to store and read them.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use tempfile::TempDir;
use tilelab_engine::{
    MemoryArray, Placement, Region, Result, TileSet,
    codec::codecs,
    device::{self, Cache},
    store::{Design, ReadOptions, Reader, Store, WriteOptions},
};

use crate::recorder::Recorder;

pub fn region(text: &str) -> Region {
    text.parse().unwrap()
}

/// Values that differ from cell to cell and from version to version.
pub fn cells(domain: Region, version: u16) -> Vec<u16> {
    (0..domain.cells()).map(|at| (at % 65521) as u16 ^ version.wrapping_mul(0x0101)).collect()
}

pub fn array(domain: Region, version: u16) -> MemoryArray {
    MemoryArray::from_cells(domain, &cells(domain, version)).unwrap()
}

pub fn grid(domain: Region, shape: &[u64]) -> Design {
    Design::new(TileSet::regular(domain, shape).unwrap())
}

/// Options that deal `tiles` out to `disks` in turn, and do not wait for real syncs.
pub fn dealt(tiles: u32, disks: u32) -> WriteOptions {
    let on_disk = (0..disks).map(|disk| (disk..tiles).step_by(disks as usize).collect());
    let mut options = WriteOptions::default();
    options.placement = Some(Arc::new(Placement::new(on_disk.collect()).unwrap()));
    options.volume = Arc::new(Recorder::default());
    options
}

/// Version 0 of an array, in a folder that lasts as long as the first result.
pub fn stored(design: Design, disks: u32) -> (TempDir, Store) {
    let folder = tempfile::tempdir().unwrap();
    let (source, options) =
        (array(*design.tiles.domain(), 0), dealt(design.tiles.len() as u32, disks));
    let store = Store::create(&folder.path().join("store"), &source, design, &codecs(), &options);
    (folder, store.unwrap())
}

pub fn reader(store: &Store, options: &ReadOptions) -> Reader {
    store.reader(store.tiles().clone(), options).unwrap()
}

pub fn read(reader: &Reader, region: &Region) -> Result<Vec<u16>> {
    let mut cells = vec![0xdead; region.cells() as usize];
    reader.query(&[0], region, &mut [bytemuck::cast_slice_mut(&mut cells)])?;
    Ok(cells)
}

pub fn read_all(reader: &Reader) -> Result<Vec<u16>> {
    read(reader, &reader.store().schema().domain)
}

/// The options whose reader is cheapest to make.
pub fn plainly() -> ReadOptions {
    let mut options = ReadOptions::default();
    options.backend = Some(device::backends().get("pread").unwrap().make);
    options.device.threads = 1;
    options
}

/// Every cell of the store at `path`.
pub fn content(path: &Path) -> Result<Vec<u16>> {
    read_all(&reader(&Store::open(path, &codecs())?, &plainly()))
}

/// Every back end that this system allows, cold and warm.
pub fn every_backend(threads: usize) -> Vec<ReadOptions> {
    let mut all = Vec::new();
    for backend in device::backends().iter() {
        if let ("io-uring", Err(refusal)) = (backend.name, device::check_io_uring()) {
            eprintln!("note: skipping io-uring: {}", refusal.message());
            continue;
        }
        for cache in [Cache::Warm, Cache::Cold] {
            let mut options = ReadOptions::default();
            options.backend = Some(backend.make);
            (options.device.cache, options.device.threads) = (cache, threads);
            all.push(options);
        }
    }
    all
}

pub fn files_in(folder: &Path) -> Vec<PathBuf> {
    let mut files: Vec<_> = folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    files.sort();
    files
}

#[track_caller]
pub fn assert_names(error: &tilelab_engine::Error, file: &Path) {
    assert!(error.message().contains(file.to_str().unwrap()), "{error} does not name {file:?}");
}
