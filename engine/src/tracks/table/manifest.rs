//! The file that says how much of a table's other files counts. See `docs/location-table.md`.

use std::{
    fs::{self, File},
    io::{Read, Write},
    path::Path,
};

use xxhash_rust::xxh3::xxh3_64;

use super::{LocationTable, fragment::MAX_ROWS};
use crate::{Error, IoContext, Result};

pub(super) const FILE: &str = "locations";
const DRAFT: &str = "locations.new";
const MAGIC: u64 = u64::from_le_bytes(*b"tilelabL");
const FORMAT: u64 = 1;
const MAX_BYTES: u64 = 1 << 20;

/// The flushed start of a file: its length in bytes or fixes, and its checksum.
pub(super) type Prefix = [u64; 2];

pub(super) struct Manifest {
    pub names: Prefix,
    pub fragments: Vec<Prefix>,
}

pub(super) fn damaged(path: &Path, why: &str) -> Error {
    Error::damaged(format!("{} is damaged: {why}", path.display()))
        .with_help("restore the table from a copy, or write it again from its source")
}

impl Manifest {
    pub fn read(folder: &Path) -> Result<Self> {
        let (path, mut bytes) = (folder.join(FILE), Vec::new());
        let file = File::open(&path).doing("open", &path)?;
        file.take(MAX_BYTES).read_to_end(&mut bytes).doing("read", &path)?;
        let (words, rest) = bytes.as_chunks();
        let words: Vec<u64> = words.iter().copied().map(u64::from_le_bytes).collect();
        let (&[MAGIC, format, ref body @ .., checksum], []) = (&words[..], rest) else {
            return Err(damaged(&path, "it is not the manifest of a location table"));
        };
        if xxh3_64(&bytes[..bytes.len() - 8]) != checksum {
            return Err(damaged(&path, "its checksum is wrong"));
        }
        if format != FORMAT {
            let message = format!("{} has format {format}, and not {FORMAT}", folder.display());
            return Err(Error::invalid(message).with_help("read it with a newer tilelab"));
        }
        match body.as_chunks() {
            ([names, fragments @ ..], [])
                if (1..=LocationTable::MAX_WRITERS).contains(&fragments.len())
                    && fragments.iter().all(|&[rows, _]| rows <= MAX_ROWS) =>
            {
                Ok(Self { names: *names, fragments: fragments.to_vec() })
            }
            _ => Err(damaged(&path, "its counts are impossible")),
        }
    }

    /// Replaces the folder's manifest in one step, and returns once the disk has it.
    pub fn write(&self, folder: &Path) -> Result<()> {
        let mut words = [&[MAGIC, FORMAT], &self.names, self.fragments.as_flattened()].concat();
        words.push(xxh3_64(bytemuck::cast_slice(&words)));
        let (draft, path) = (folder.join(DRAFT), folder.join(FILE));
        let mut file = File::create(&draft).doing("create", &draft)?;
        file.write_all(bytemuck::cast_slice(&words)).doing("write", &draft)?;
        file.sync_all().doing("flush", &draft)?;
        fs::rename(&draft, &path).doing("replace", &path)?;
        sync_folder(folder)
    }
}

pub(super) fn sync_folder(path: &Path) -> Result<()> {
    File::open(path).and_then(|folder| folder.sync_all()).doing("flush", path)
}
