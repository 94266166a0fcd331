//! The file system as a writer sees it, so that a test can make it fail or lose writes.

use std::{
    fs::{self, File},
    io::{self, Write},
    ops::Range,
    path::Path,
};

/// The calls that change a store. None is durable until its file, or its folder, is synced.
pub trait Volume: Send + Sync {
    /// Makes a folder.
    fn create_dir(&self, path: &Path) -> io::Result<()> {
        fs::create_dir(path)
    }

    /// Makes a file that does not exist yet.
    fn create(&self, path: &Path) -> io::Result<Box<dyn VolumeFile>> {
        Ok(Box::new(LocalFile::new(File::create_new(path)?)?))
    }

    /// Opens a file to add to its end.
    fn append(&self, path: &Path) -> io::Result<Box<dyn VolumeFile>> {
        Ok(Box::new(LocalFile::new(File::options().append(true).open(path)?)?))
    }

    /// Gives a file another name in the same folder, atomically replacing what had that name.
    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        fs::rename(from, to)
    }

    /// Removes a file.
    fn remove(&self, path: &Path) -> io::Result<()> {
        fs::remove_file(path)
    }

    /// Makes the names in a folder durable.
    fn sync_dir(&self, path: &Path) -> io::Result<()> {
        File::open(path)?.sync_all()
    }
}

/// A file that is being appended to.
pub trait VolumeFile: Write + Send {
    /// Makes its bytes durable.
    fn sync(&mut self) -> io::Result<()>;
}

impl VolumeFile for File {
    fn sync(&mut self) -> io::Result<()> {
        self.sync_all()
    }
}

/// A file whose bytes start for the disk as they are written, so that little is left for `sync`.
struct LocalFile {
    file: File,
    /// Written, and not yet on their way.
    waiting: Range<u64>,
}

impl LocalFile {
    const WRITE_BACK_BYTES: u64 = 2 << 20;

    fn new(file: File) -> io::Result<Self> {
        let length = file.metadata()?.len();
        Ok(Self { file, waiting: length..length })
    }
}

impl Write for LocalFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.file.write(bytes)?;
        self.waiting.end += written as u64;
        let whole_end = self.waiting.end - self.waiting.end % Self::WRITE_BACK_BYTES;
        if whole_end > self.waiting.start {
            // This advice starts to write dirty pages back without waiting, and drops only pages that are already clean.
            #[cfg(target_os = "linux")]
            {
                let length = std::num::NonZeroU64::new(whole_end - self.waiting.start);
                let _ = rustix::fs::fadvise(
                    &self.file,
                    self.waiting.start,
                    length,
                    rustix::fs::Advice::DontNeed,
                );
            }
            self.waiting.start = whole_end;
        }
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

impl VolumeFile for LocalFile {
    fn sync(&mut self) -> io::Result<()> {
        self.file.sync()
    }
}

/// The operating system's own file system.
#[derive(Clone, Copy, Debug, Default)]
pub struct LocalVolume;

impl Volume for LocalVolume {}
