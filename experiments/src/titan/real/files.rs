//! A node's disks as files, laid out as the simulated ones are.

use std::{
    collections::HashMap,
    fs::{self, File},
    ops::Range,
    os::unix::fs::FileExt,
    path::{Path, PathBuf},
};

use rayon::prelude::*;
use tilelab_engine::{IoContext, Result, device::DiskFile};

use crate::{
    array::Folders,
    console,
    runner::machine,
    titan::{
        data::{self, Bands},
        database::Database,
        front_end::Stored,
    },
};

/// The files that one rank has written. They are removed with it.
pub struct Files {
    /// A folder on each of the rank's real disks.
    pub folders: Folders,
    /// The scratch folder, if this rank's machine did not have it.
    made: Option<PathBuf>,
    stores: HashMap<String, Vec<DiskFile>>,
}

impl Files {
    pub fn new(folders: Folders) -> Self {
        Self { folders, made: None, stores: HashMap::new() }
    }

    pub fn of(&self, store: &str) -> &[DiskFile] {
        self.stores.get(store).map_or(&[], Vec::as_slice)
    }

    /// Writes these parts of the blocks on `disks`, unless `store` is there already.
    pub fn write(
        &mut self,
        store: &str,
        (database, stored): (&Database, &Stored),
        disks: Range<usize>,
        parts: &[Bands],
        scratch: &Path,
    ) -> Result<()> {
        if self.stores.contains_key(store) {
            return Ok(());
        }
        let folders = self.make_folders(scratch)?;
        let (swath, scene, mut files) = (database.swath, database.scene, Vec::new());
        for (disk, folder) in disks.zip(folders.iter().cycle()) {
            let (blocks, path) = (
                stored.placement.on_disk(disk),
                folder.join(format!("{}-{disk}", self.stores.len())),
            );
            let block_bytes: u64 = parts.iter().map(|bands| bands.block_bytes()).sum();
            machine::check_free_space(folder, blocks.len() as u64 * block_bytes)?;
            let file = File::create(&path).doing("create", &path)?;
            for (&bands, batch) in
                parts.iter().flat_map(|bands| blocks.chunks(32).map(move |batch| (bands, batch)))
            {
                console::check_interrupt()?;
                let encode = |&block: &u32| data::stored_part(&swath.block(block), scene, bands);
                let bytes = batch.par_iter().map(encode).collect::<Vec<_>>().concat();
                file.write_all_at(&bytes, stored.request(batch[0], bands).offset)
                    .doing("write", &path)?;
            }
            file.sync_all().doing("write", &path)?;
            files.push(DiskFile::open(&path)?);
        }
        self.stores.insert(store.into(), files);
        Ok(())
    }

    fn make_folders(&mut self, scratch: &Path) -> Result<Vec<PathBuf>> {
        if self.folders.is_empty() {
            self.made = (!scratch.exists()).then(|| scratch.to_owned());
            fs::create_dir_all(scratch).doing("create", scratch)?;
            self.folders = Folders::only(scratch);
        }
        self.folders.own()
    }
}

impl Drop for Files {
    fn drop(&mut self) {
        drop(std::mem::take(&mut self.folders));
        // It fails while another rank of this machine still has its folder there.
        let _ = self.made.as_ref().map(fs::remove_dir);
    }
}
