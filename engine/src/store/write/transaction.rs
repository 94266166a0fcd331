//! The order of writes and syncs that makes a change whole or absent after a crash.
//! `docs/store-format.md` gives the argument.

use std::{
    collections::BTreeSet,
    fs::{self, File, TryLockError},
    hash::{BuildHasher, RandomState},
    io::{self, BufWriter, Write},
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
};

use super::{Volume, VolumeFile, WriteOptions};
use crate::{
    Error, IoContext, Result,
    codec::MakeCodec,
    path::folder_of,
    registry::Family,
    store::{
        Catalog, Chunk, RESTORE, Store,
        manifest::{self, Manifest, TILES_SUFFIX, is_tiles},
    },
};

const DRAFT_NAME: &str = "manifest.new";

/// The one writer of a store. Dropped before its commit, it removes what it made.
pub(super) struct Transaction<'a> {
    path: &'a Path,
    volume: &'a dyn Volume,
    disks: Vec<DiskWriter>,
    made_folder: bool,
    made_files: Vec<PathBuf>,
    /// To be removed once the new manifest is durable.
    superseded: Vec<PathBuf>,
    /// The folder, locked until this is dropped.
    lock: File,
}

struct DiskWriter {
    name: String,
    file: BufWriter<Box<dyn VolumeFile>>,
    length: u64,
}

impl<'a> Transaction<'a> {
    /// Begins a new store, or a replacement, with new files.
    pub fn create(path: &'a Path, disks: usize, options: &'a WriteOptions) -> Result<Self> {
        let made_folder = !path.exists();
        if !made_folder && !path.is_dir() {
            return Err(occupied(path));
        }
        make_folders(options.volume.as_ref(), path)?;
        let mut transaction = Self::lock(path, options)?;
        transaction.made_folder = made_folder;
        let owner = format!("-{:x}-", transaction.lock.metadata().doing("open", path)?.ino());
        transaction.superseded = leftovers(path, &owner, options.replace)?;

        // Files of several stores may share a directory, so their names must not collide.
        let version = RandomState::new().hash_one(path);
        for disk in 0..disks {
            let mut name = format!("disk{disk}{owner}{version:016x}{TILES_SUFFIX}");
            if let Some(directory) =
                options.directories.get(disk % options.directories.len().max(1))
            {
                let whole = directory.canonicalize().doing("find", directory)?.join(name);
                name = whole.into_os_string().into_string().map_err(|_| {
                    Error::invalid(format!("the path {} is not UTF-8", directory.display()))
                })?;
            }
            let file = transaction.create_file(&name)?;
            transaction.add_disk(name, file, 0);
        }
        Ok(transaction)
    }

    /// Begins to append to a store, and gives the version that it starts from.
    pub fn update(
        path: &'a Path,
        codecs: &Family<MakeCodec>,
        options: &'a WriteOptions,
    ) -> Result<(Self, Store)> {
        let mut transaction = Self::lock(path, options)?;
        let manifest = Manifest::read(path)?;
        let names = manifest.file_names.clone();
        let store = Store::from_manifest(path, manifest, codecs)?;
        for ((name, disk), needed) in
            names.into_iter().zip(store.files()).zip(store.catalog().disk_bytes())
        {
            if disk.length() < needed {
                return Err(Error::damaged(format!(
                    "{}: the file is truncated",
                    disk.path().display()
                ))
                .with_help(RESTORE));
            }
            let file = options.volume.append(disk.path()).doing("append to", disk.path())?;
            transaction.add_disk(name, file, disk.length());
        }
        Ok((transaction, store))
    }

    fn lock(path: &'a Path, options: &'a WriteOptions) -> Result<Self> {
        let lock = File::open(path).doing("open", path)?;
        let busy = || {
            Error::invalid(format!("{} is being written by another writer", path.display()))
                .with_help("wait until that has finished")
        };
        lock.try_lock().map_err(|refusal| match refusal {
            TryLockError::WouldBlock => busy(),
            TryLockError::Error(cause) => Error::io("lock", path, &cause),
        })?;
        // A writer that failed may have removed the folder, and a third made it again.
        if lock.metadata().doing("open", path)?.ino() != path.metadata().doing("open", path)?.ino()
        {
            return Err(busy());
        }
        let volume = options.volume.as_ref();
        Ok(Self {
            path,
            volume,
            disks: Vec::new(),
            made_folder: false,
            made_files: Vec::new(),
            superseded: Vec::new(),
            lock,
        })
    }

    fn create_file(&mut self, name: &str) -> Result<Box<dyn VolumeFile>> {
        let path = self.path.join(name);
        let file = self.volume.create(&path).doing("create", &path)?;
        self.made_files.push(path);
        Ok(file)
    }

    fn add_disk(&mut self, name: String, file: Box<dyn VolumeFile>, length: u64) {
        let buffer_bytes = ((1 << 20) / (self.disks.len() + 1)).max(16 << 10);
        self.disks.push(DiskWriter {
            name,
            file: BufWriter::with_capacity(buffer_bytes, file),
            length,
        });
    }

    /// Adds a chunk to the end of its disk, and records where it went.
    pub fn append(&mut self, catalog: &mut Catalog, chunk: Chunk, stored: &[u8]) -> Result<()> {
        let disk = &mut self.disks[chunk.disk as usize];
        catalog.record(Chunk { offset: disk.length, ..chunk });
        catalog.sum_blocks(&chunk, stored);
        disk.length += stored.len() as u64;
        disk.file
            .write_all(stored)
            .map_err(|cause| Error::io("write", &self.path.join(&disk.name), &cause))
    }

    pub fn commit(mut self, catalog: Catalog, codecs: &Family<MakeCodec>) -> Result<Store> {
        for DiskWriter { name, file, .. } in &mut self.disks {
            file.flush()
                .and_then(|()| file.get_mut().sync())
                .doing("write", &self.path.join(name))?;
        }
        let folders: BTreeSet<&Path> = self.made_files.iter().map(|file| folder_of(file)).collect();
        folders.into_iter().try_for_each(|folder| sync_folder(self.volume, folder))?;

        let manifest =
            Manifest { catalog, file_names: self.disks.drain(..).map(|disk| disk.name).collect() };
        let draft = self.path.join(DRAFT_NAME);
        if draft.exists() {
            self.volume.remove(&draft).doing("remove", &draft)?;
        }
        let bytes = manifest.encode()?;
        let mut file = self.create_file(DRAFT_NAME)?;
        file.write_all(&bytes).and_then(|()| file.sync()).doing("write", &draft)?;
        // A rename that reports failure may have happened, so from here nothing is taken back.
        (self.made_folder, self.made_files) = (false, Vec::new());
        self.volume.rename(&draft, &self.path.join(manifest::FILE_NAME)).doing("rename", &draft)?;
        sync_folder(self.volume, self.path)?;

        // What cannot be removed now only takes space.
        self.superseded.iter().for_each(|file| drop(self.volume.remove(file)));
        Store::from_manifest(self.path, manifest, codecs)
    }
}

impl Drop for Transaction<'_> {
    fn drop(&mut self) {
        // Unwritten bytes are dropped, not flushed.
        self.disks.drain(..).for_each(|disk| drop(disk.file.into_parts()));
        self.made_files.iter().for_each(|file| drop(self.volume.remove(file)));
        if self.made_folder {
            drop(fs::remove_dir(self.path));
        }
        // Closing would not unlock it while a child process that is being started shares the file.
        drop(self.lock.unlock());
    }
}

fn sync_folder(volume: &dyn Volume, folder: &Path) -> Result<()> {
    volume.sync_dir(folder).doing("sync", folder)
}

/// Makes a folder and those above it, durably.
fn make_folders(volume: &dyn Volume, path: &Path) -> Result<()> {
    use io::ErrorKind::{InvalidInput, PermissionDenied, ReadOnlyFilesystem};
    if path.exists() {
        // Whoever made it, such as a writer that was then killed, may not have synced it. One
        // whose parent cannot be synced at all was not made by a writer.
        return match volume.sync_dir(folder_of(path)) {
            Err(cause)
                if matches!(cause.kind(), InvalidInput | PermissionDenied | ReadOnlyFilesystem) =>
            {
                Ok(())
            }
            synced => synced.doing("sync", folder_of(path)),
        };
    }
    if folder_of(path) != path {
        make_folders(volume, folder_of(path))?;
    }
    match volume.create_dir(path) {
        // Another writer made it first; the lock decides between the two.
        Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists => {}
        made => made.doing("create", path)?,
    }
    sync_folder(volume, folder_of(path))
}

/// The files of tiles that a new store at `path` supersedes. Nothing else is ever removed.
///
/// A copy of a store's folder names the same files in other directories as the original does, so
/// those count only if their name has this folder's `owner` mark.
fn leftovers(path: &Path, owner: &str, replace: bool) -> Result<Vec<PathBuf>> {
    let is_own = |file: &PathBuf| {
        file.is_absolute()
            && file.file_name().is_some_and(|name| name.to_string_lossy().contains(owner))
    };
    let entries =
        fs::read_dir(path).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut files: Vec<PathBuf> = entries.doing("list", path)?;
    if Store::exists(path) {
        if !replace {
            return Err(Error::invalid(format!("the store {} already exists", path.display()))
                .with_help("pass --force to replace it"));
        }
        match Manifest::read(path) {
            Ok(old) => files.extend(old.file_names.iter().map(PathBuf::from).filter(is_own)),
            // A file that merely has the manifest's name is someone else's.
            Err(_) if !files.iter().any(|file| is_tiles(file)) => return Err(occupied(path)),
            Err(_) => {}
        }
    } else if !files.iter().all(|file| is_tiles(file) || file.ends_with(DRAFT_NAME)) {
        return Err(occupied(path));
    }
    files.retain(|file| is_tiles(file));
    Ok(files)
}

fn occupied(path: &Path) -> Error {
    Error::invalid(format!("{} exists and is not a store", path.display()))
        .with_help("the source comes first, then the new store; --force replaces only stores")
}
