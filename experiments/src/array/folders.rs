//! `directories`: a folder on each real disk.

use std::path::{Path, PathBuf};

use serde_json::{Value as Json, json};
use tempfile::TempDir;
use tilelab_engine::{IoContext, Result};

use crate::{runner::machine, settings::Setting};

#[derive(Default)]
pub struct Folders {
    directories: Vec<PathBuf>,
    /// One in each of `directories`, removed with this.
    own: Vec<TempDir>,
}

impl Folders {
    pub fn read(file: &Setting) -> Result<Self> {
        let directories = file.optional("directories", |list| list.each(Setting::directory))?;
        Ok(Self { directories: directories.unwrap_or_default(), own: Vec::new() })
    }

    pub fn only(directory: &Path) -> Self {
        Self { directories: vec![directory.to_owned()], own: Vec::new() }
    }

    pub fn to_json(&self) -> Json {
        self.directories.iter().map(|directory| json!(directory.to_string_lossy())).collect()
    }

    /// Whether the files of tiles go in the scratch folder.
    pub fn is_empty(&self) -> bool {
        self.directories.is_empty()
    }

    /// Where the files of tiles go.
    pub fn or_scratch(&self, scratch: &Path) -> Vec<PathBuf> {
        if self.is_empty() { vec![scratch.to_owned()] } else { self.directories.clone() }
    }

    /// A folder of this run's in each directory.
    pub fn own(&mut self) -> Result<Vec<PathBuf>> {
        for directory in &self.directories[self.own.len()..] {
            self.own.push(
                TempDir::with_prefix_in("tilelab-scratch-", directory)
                    .doing("write in", directory)?,
            );
        }
        Ok(self.own.iter().map(|folder| folder.path().to_owned()).collect())
    }

    /// The same, each with room for its share of a store.
    pub fn with_room(&mut self, store_bytes: u64, disks: usize) -> Result<Vec<PathBuf>> {
        let bytes = store_bytes / disks.min(self.directories.len()).max(1) as u64;
        let own = self.own()?;
        self.directories
            .iter()
            .try_for_each(|directory| machine::check_free_space(directory, bytes))?;
        Ok(own)
    }
}
