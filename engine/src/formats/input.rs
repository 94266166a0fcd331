//! A file that many threads read by position, and never past its end.

use std::{
    fs::File,
    io::{Read, Seek, SeekFrom},
    os::unix::fs::FileExt,
    path::{Path, PathBuf},
};

use super::damaged;
use crate::{Error, IoContext, Result};

pub(crate) struct Input {
    path: PathBuf,
    file: File,
    len: u64,
}

impl Input {
    pub fn open(path: &Path) -> Result<Self> {
        // Opening a pipe would wait for a writer.
        if !path.metadata().doing("open", path)?.is_file() {
            return Err(Error::invalid("this is not a regular file")
                .with_help("it is read out of order, so save the data to a file first"));
        }
        Self::new(File::open(path).doing("open", path)?, path)
    }

    pub fn new(file: File, path: &Path) -> Result<Self> {
        let len = file.metadata().doing("read", path)?.len();
        Ok(Self { path: path.to_owned(), file, len })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    /// Checks that the file holds `length` bytes at `offset`.
    pub fn check(&self, offset: u64, length: u64) -> Result<()> {
        match offset.saturating_add(length) {
            end if end <= self.len => Ok(()),
            end => Err(damaged(format!(
                "the file ends after {} bytes, but its headers call for {end}",
                self.len
            ))),
        }
    }

    pub fn read(&self, offset: u64, out: &mut [u8]) -> Result<()> {
        self.check(offset, out.len() as u64)?;
        self.file.read_exact_at(out, offset).doing("read", &self.path)
    }

    /// The bytes from `offset` on. Unlike the other reads, only one of these can be in use at once.
    pub fn stream_from(&self, offset: u64) -> Result<impl Read> {
        (&self.file).seek(SeekFrom::Start(offset)).doing("read", &self.path)?;
        Ok(&self.file)
    }

    /// Reads into a new buffer, which is allocated only if the file is long enough to fill it.
    pub fn bytes(&self, offset: u64, length: u64) -> Result<Vec<u8>> {
        self.check(offset, length)?;
        let mut bytes = vec![0; check_piece(length)?];
        self.read(offset, &mut bytes)?;
        Ok(bytes)
    }
}

/// The most that a reader takes into memory in one piece, such as a chunk.
pub(super) const MAX_PIECE_BYTES: u64 = 1 << 30;

/// Refuses a piece of more than [`MAX_PIECE_BYTES`].
pub(super) fn check_piece(bytes: u64) -> Result<usize> {
    if bytes <= MAX_PIECE_BYTES {
        return Ok(bytes as usize);
    }
    Err(Error::invalid(format!("it has a chunk of {bytes} bytes, and the limit is 1 GiB"))
        .with_help("write the file with smaller chunks, tiles or strips"))
}

/// The unsigned integer in up to eight bytes.
pub(super) fn unsigned(bytes: &[u8], big_endian: bool) -> u64 {
    let append = |value: u64, &byte: &u8| value << 8 | u64::from(byte);
    if big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rev().fold(0, append) }
}
