//! A table's files: creating, checking and flushing them.

use std::{
    fmt,
    fs::{self, File, TryLockError},
    io::Read,
    os::unix::fs::FileExt,
    path::{Path, PathBuf},
    sync::Mutex,
};

use rayon::prelude::*;
use xxhash_rust::xxh3::Xxh3;

use super::{
    LocationTable,
    block::words,
    fragment::Fragment,
    manifest::{Manifest, Prefix, damaged, sync_folder},
};
use crate::{Error, IoContext, Result, layer::Texts, sync::lock};

const NAMES: &str = "names";

fn fragment_path(folder: &Path, number: usize) -> PathBuf {
    folder.join(format!("fragment-{number}"))
}

/// The length and checksum of what has been flushed to one file, ready to take in more.
#[derive(Default)]
struct Tally {
    length: u64,
    hasher: Xxh3,
}

impl Tally {
    fn prefix(&self) -> Prefix {
        [self.length, self.hasher.digest()]
    }

    fn add_bytes(&mut self, bytes: &[u8]) {
        self.hasher.update(bytes);
        self.length += bytes.len() as u64;
    }

    /// Fixes are hashed row by row, so that the sum goes on where a flush left a block half full.
    fn add_fixes(&mut self, fragment: &Fragment, end: u64) {
        let mut bytes = Vec::new();
        for (block, slots) in fragment.blocks(self.length..end) {
            bytes.clear();
            for fix in slots.map(|slot| block.get(slot)) {
                bytes.extend_from_slice(bytemuck::bytes_of(&words(&fix)));
                bytes.extend_from_slice(&fix.object.to_le_bytes());
            }
            self.hasher.update(&bytes);
        }
        self.length = end;
    }

    fn check(self, expected: Prefix, path: &Path) -> Result<Self> {
        let is_sound = self.prefix() == expected;
        is_sound.then_some(self).ok_or_else(|| damaged(path, "its checksum is wrong"))
    }
}

struct Flushed {
    name_count: usize,
    names: Tally,
    fragments: Vec<Tally>,
}

pub(super) struct Folder {
    path: PathBuf,
    /// Held by the one process that may append.
    write_lock: Option<File>,
    /// Nothing after a flush has failed: the system may have dropped the pages that it could not write.
    flushed: Mutex<Option<Flushed>>,
}

impl fmt::Debug for Folder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.path.fmt(f)
    }
}

/// A child process that is being started shares the lock for a moment, so closing is not enough.
impl Drop for Folder {
    fn drop(&mut self) {
        self.write_lock.iter().for_each(|file| drop(file.unlock()));
    }
}

impl Folder {
    pub fn create(path: &Path, writers: usize) -> Result<()> {
        fs::create_dir_all(path).doing("create", path)?;
        if fs::read_dir(path).doing("read", path)?.next().is_some() {
            return Err(Error::invalid(format!("{} is not empty", path.display()))
                .with_help("give a new location table a folder of its own"));
        }
        let fragments = (0..writers).map(|number| fragment_path(path, number));
        for file in std::iter::once(path.join(NAMES)).chain(fragments) {
            File::create_new(&file).and_then(|new| new.sync_all()).doing("create", &file)?;
        }
        sync_folder(path)?;
        let empty = Tally::default().prefix();
        Manifest { names: empty, fragments: vec![empty; writers] }.write(path)?;
        sync_folder(&path.join(".."))
    }

    pub fn open(path: &Path, is_writable: bool) -> Result<(Self, Vec<Fragment>, Texts)> {
        if !LocationTable::exists(path) {
            return Err(Error::invalid(format!("{} is not a location table", path.display()))
                .with_help("check the path, or write one with `tilelab tracks store`"));
        }
        let write_lock = is_writable.then(|| lock_for_writing(path)).transpose()?;
        let manifest = Manifest::read(path)?;
        let (texts, names) = read_names(&path.join(NAMES), manifest.names)?;
        let open = |(number, &prefix): (usize, &Prefix)| {
            let (path, rows, mut tally) =
                (fragment_path(path, number), prefix[0], Tally::default());
            let fragment = Fragment::open(path.clone(), rows, is_writable)?;
            tally.add_fixes(&fragment, rows);
            Ok((fragment, tally.check(prefix, &path)?))
        };
        let (fragments, tallies) =
            manifest.fragments.par_iter().enumerate().map(open).collect::<Result<_>>()?;
        let flushed = Flushed { name_count: texts.iter().len(), names, fragments: tallies };
        let folder = Self { path: path.into(), write_lock, flushed: Mutex::new(Some(flushed)) };
        Ok((folder, fragments, texts))
    }

    pub fn check_writable(&self) -> Result<()> {
        if self.write_lock.is_some() {
            return Ok(());
        }
        Err(Error::invalid(format!("{} is open only for reading", self.path.display()))
            .with_help("open it with `LocationTable::reopen`"))
    }

    pub fn flush(&self, fragments: &[Fragment], names: &Mutex<Texts>) -> Result<()> {
        self.check_writable()?;
        let mut state = lock(&self.flushed);
        let mut flushed = state.take().ok_or_else(|| {
            Error::invalid(format!("an earlier flush of {} failed", self.path.display()))
                .with_help("reopen the table, and append again what was not flushed")
        })?;
        for (fragment, tally) in fragments.iter().zip(&mut flushed.fragments) {
            let end = fragment.rows();
            fragment.sync(tally.length..end)?;
            tally.add_fixes(fragment, end);
        }
        // After the fixes, so that an object named before its first fix is never flushed nameless.
        self.flush_names(names, &mut flushed)?;
        let fragments = flushed.fragments.iter().map(Tally::prefix).collect();
        Manifest { names: flushed.names.prefix(), fragments }.write(&self.path)?;
        *state = Some(flushed);
        Ok(())
    }

    fn flush_names(&self, names: &Mutex<Texts>, flushed: &mut Flushed) -> Result<()> {
        let (names, mut bytes) = (lock(names), Vec::new());
        let count = names.iter().len();
        for name in (flushed.name_count..count).map(|object| names.get(object)) {
            bytes.extend((name.len() as u64).to_le_bytes());
            bytes.extend(name.as_bytes());
        }
        drop(names);
        if !bytes.is_empty() {
            let path = self.path.join(NAMES);
            let file = File::options().write(true).open(&path).doing("open", &path)?;
            file.write_all_at(&bytes, flushed.names.length).doing("write", &path)?;
            file.sync_data().doing("flush", &path)?;
            flushed.names.add_bytes(&bytes);
            flushed.name_count = count;
        }
        Ok(())
    }
}

fn lock_for_writing(path: &Path) -> Result<File> {
    let names = path.join(NAMES);
    let file = File::options().write(true).open(&names).doing("open", &names)?;
    match file.try_lock() {
        Ok(()) => Ok(file),
        Err(TryLockError::Error(cause)) => Err(Error::io("lock", &names, &cause)),
        Err(TryLockError::WouldBlock) => {
            Err(Error::invalid(format!("{} is already open for appending", path.display()))
                .with_help("wait for the other writer to end"))
        }
    }
}

fn read_names(path: &Path, prefix: Prefix) -> Result<(Texts, Tally)> {
    let (mut bytes, mut tally) = (Vec::new(), Tally::default());
    let file = File::open(path).doing("open", path)?;
    file.take(prefix[0]).read_to_end(&mut bytes).doing("read", path)?;
    tally.add_bytes(&bytes);
    let tally = tally.check(prefix, path)?;
    let names = parse_names(&bytes).ok_or_else(|| damaged(path, "it is not a list of names"))?;
    Ok((names, tally))
}

fn parse_names(mut bytes: &[u8]) -> Option<Texts> {
    let mut names = Texts::default();
    while !bytes.is_empty() {
        let (length, rest) = bytes.split_first_chunk()?;
        let (name, rest) = rest.split_at_checked(u64::from_le_bytes(*length).try_into().ok()?)?;
        names.push(str::from_utf8(name).ok()?);
        bytes = rest;
    }
    Some(names)
}
