//! The file system as a writer sees it, so that a test can make it fail or lose writes.

use std::{
    fs::{self, File},
    io::{self, Write},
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
        Ok(Box::new(File::create_new(path)?))
    }

    /// Opens a file to add to its end.
    fn append(&self, path: &Path) -> io::Result<Box<dyn VolumeFile>> {
        Ok(Box::new(File::options().append(true).open(path)?))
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

/// The operating system's own file system.
#[derive(Clone, Copy, Debug, Default)]
pub struct LocalVolume;

impl Volume for LocalVolume {}
