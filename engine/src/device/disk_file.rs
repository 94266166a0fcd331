//! The file that stands for one disk, and the ways to keep it out of the page cache.

use std::{
    fs::File,
    io,
    path::{Path, PathBuf},
    sync::Arc,
};

use super::{Cache, Request};
use crate::{IoContext, Result};

/// An open file of tiles. It stays readable when a writer replaces its store.
#[derive(Clone, Debug)]
pub struct DiskFile {
    path: PathBuf,
    file: Arc<File>,
    length: u64,
    /// What offsets, lengths and addresses must be multiples of, if it is open with O_DIRECT.
    direct_alignment: Option<usize>,
}

impl DiskFile {
    /// Opens a file for reading.
    pub fn open(path: &Path) -> Result<Self> {
        let file = File::open(path).doing("open", path)?;
        let length = file.metadata().doing("measure", path)?.len();
        Ok(Self { path: path.to_owned(), file: Arc::new(file), length, direct_alignment: None })
    }

    /// Where it was opened.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The open file.
    pub fn file(&self) -> &File {
        &self.file
    }

    /// Its size when it was opened.
    pub fn length(&self) -> u64 {
        self.length
    }

    pub(super) fn direct_alignment(&self) -> Option<usize> {
        self.direct_alignment
    }

    /// Drops its clean pages from the page cache.
    pub(super) fn evict(&self) -> io::Result<()> {
        #[cfg(target_os = "linux")]
        return Ok(rustix::fs::fadvise(self.file(), 0, None, rustix::fs::Advice::DontNeed)?);
        #[cfg(not(target_os = "linux"))]
        Err(io::Error::other("the page cache can be emptied only on Linux; use a warm cache"))
    }

    /// The same file opened with O_DIRECT, if its file system allows that.
    #[cfg(target_os = "linux")]
    fn direct(&self) -> Option<Self> {
        use rustix::fs::{AtFlags, Mode, OFlags, StatxFlags};
        use std::os::fd::AsRawFd;

        // Through /proc it is the same file even if its name has gone to another.
        let alias = format!("/proc/self/fd/{}", self.file.as_raw_fd());
        let flags = OFlags::RDONLY | OFlags::DIRECT | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(alias, flags, Mode::empty()).ok()?);
        let alignment =
            match rustix::fs::statx(&file, "", AtFlags::EMPTY_PATH, StatxFlags::DIOALIGN) {
                Ok(status) if status.stx_mask & StatxFlags::DIOALIGN.bits() != 0 => {
                    // Zero means that O_DIRECT is accepted and then ignored.
                    status.stx_dio_offset_align.max(status.stx_dio_mem_align) as usize
                }
                _ => 4096,
            };
        (alignment > 0).then(|| Self {
            file: Arc::new(file),
            direct_alignment: Some(alignment),
            ..self.clone()
        })
    }

    #[cfg(not(target_os = "linux"))]
    fn direct(&self) -> Option<Self> {
        None
    }
}

/// The files of a device that reads with system calls.
pub(super) struct Disks {
    files: Vec<DiskFile>,
    cache: Cache,
}

impl Disks {
    pub fn new(files: &[DiskFile], cache: Cache) -> Self {
        let direct = |file: &DiskFile| if cache == Cache::Cold { file.direct() } else { None };
        Self {
            files: files.iter().map(|file| direct(file).unwrap_or(file.clone())).collect(),
            cache,
        }
    }

    /// The file that holds all the bytes of `request`.
    pub fn holding(&self, request: &Request) -> io::Result<&DiskFile> {
        match self.files.get(request.disk as usize) {
            Some(file) if request.offset.saturating_add(request.length) <= file.length => Ok(file),
            Some(_) => Err(cut_short()),
            None => Err(io::Error::other(format!("there is no disk {}", request.disk))),
        }
    }

    pub fn are_direct(&self) -> bool {
        self.files.iter().all(|file| file.direct_alignment.is_some())
    }

    pub fn evict(&self) -> io::Result<()> {
        let cached =
            |file: &&DiskFile| self.cache == Cache::Cold && file.direct_alignment.is_none();
        self.files.iter().filter(cached).try_for_each(DiskFile::evict)
    }

    pub fn describe(&self, backend: &str) -> String {
        match self.cache {
            Cache::Warm => format!("{backend}, page cache"),
            Cache::Cold if self.are_direct() => format!("{backend}, O_DIRECT"),
            Cache::Cold => format!("{backend}, page cache emptied before each query"),
        }
    }
}

pub(super) fn cut_short() -> io::Error {
    io::Error::new(io::ErrorKind::UnexpectedEof, "the file is truncated")
}
