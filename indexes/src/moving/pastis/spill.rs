//! Intervals past the horizon, in a nameless file that goes when the index does.

use std::{
    fs::File,
    os::unix::fs::FileExt,
    path::{Path, PathBuf},
    sync::atomic::{AtomicU64, Ordering::Relaxed},
};

use bytemuck::{cast_slice, pod_collect_to_vec};
use roaring::RoaringBitmap;
use tilelab_engine::{Error, IoContext, Result};
use xxhash_rust::xxh3::xxh3_64;

use super::sealed::{Objects, Sealed};

pub(super) struct Spill {
    file: File,
    folder: PathBuf,
    end: AtomicU64,
}

/// Where an interval lies in the file: its bitmap, then its lists, which are read only if needed.
pub(super) struct Spilled {
    offset: u64,
    bitmap: Part,
    lists: Part,
    pub records: usize,
}

struct Part {
    bytes: usize,
    checksum: u64,
}

impl Spill {
    pub fn new(folder: Option<&Path>) -> Result<Self> {
        let folder = folder.map_or_else(std::env::temp_dir, Path::to_path_buf);
        let file = tempfile::tempfile_in(&folder).doing("create a file in", &folder)?;
        Ok(Self { file, folder, end: 0.into() })
    }

    pub fn bytes(&self) -> u64 {
        self.end.load(Relaxed)
    }

    pub fn write(&self, sealed: &Sealed) -> Result<Spilled> {
        let mut bytes = Vec::with_capacity(sealed.bytes() as usize);
        sealed.objects.to_bitmap().serialize_into(&mut bytes).expect("a vector takes any bytes");
        let middle = bytes.len();
        bytes.extend_from_slice(cast_slice(&sealed.records));
        bytes.extend_from_slice(cast_slice(&sealed.ends));
        let offset = self.end.fetch_add(bytes.len() as u64, Relaxed);
        self.file.write_all_at(&bytes, offset).doing("move old intervals to", &self.folder)?;
        let [bitmap, lists] = [&bytes[..middle], &bytes[middle..]]
            .map(|part| Part { bytes: part.len(), checksum: xxh3_64(part) });
        Ok(Spilled { offset, bitmap, lists, records: sealed.records.len() })
    }

    pub fn read_objects(&self, spilled: &Spilled) -> Result<RoaringBitmap> {
        let bytes = self.read_part(spilled.offset, &spilled.bitmap)?;
        RoaringBitmap::deserialize_from(&bytes[..]).doing("read old intervals in", &self.folder)
    }

    pub fn read(&self, spilled: &Spilled) -> Result<Sealed> {
        let bytes = self.read_part(spilled.offset + spilled.bitmap.bytes as u64, &spilled.lists)?;
        let (records, ends) = bytes.split_at(spilled.records * size_of::<u64>());
        Ok(Sealed {
            objects: Objects::Bitmap(self.read_objects(spilled)?),
            ends: pod_collect_to_vec(ends).into(),
            records: pod_collect_to_vec(records).into(),
        })
    }

    fn read_part(&self, offset: u64, part: &Part) -> Result<Vec<u8>> {
        let mut bytes = vec![0; part.bytes];
        self.file.read_exact_at(&mut bytes, offset).doing("read old intervals in", &self.folder)?;
        if xxh3_64(&bytes) != part.checksum {
            let message = format!("an old interval in {} is damaged", self.folder.display());
            return Err(Error::damaged(message).with_help("build the index again, on another disk"));
        }
        Ok(bytes)
    }
}
