//! Reads that are slices of a memory map.

#![allow(unsafe_code)]

use std::{
    collections::VecDeque,
    io,
    sync::{Arc, Mutex},
};

use memmap2::{Advice, Mmap, MmapOptions, UncheckedAdvice};

use super::{
    Bytes, Cache, Completion, Device, DeviceOptions, DiskFile, OpenDevice, Request,
    disk_file::cut_short,
};
use crate::{IoContext, Result, registry::Strategy, sync::lock};

pub(super) const STRATEGY: Strategy<OpenDevice> =
    Strategy::new("mmap", "no copy out of the page cache; emptied before each cold query", open);

/// The kernel cuts one piece of advice down to its read-ahead size, which is at least this.
const PREFETCH_STEP_BYTES: usize = 128 << 10;

struct Mapped {
    disks: Vec<(DiskFile, Arc<Mmap>)>,
    cache: Cache,
    waiting: Mutex<VecDeque<Request>>,
}

fn open(files: &[DiskFile], options: &DeviceOptions) -> Result<Box<dyn Device>> {
    let map = |disk: &DiskFile| {
        // Like the other back ends, it knows the file as it was opened, whatever its length now.
        let length = disk.length() as usize;
        // SAFETY: tilelab only ever appends to a file of tiles, so mapped bytes do not change.
        // Another program's change fails the checksum, and `fetch` notices a truncation unless it
        // happens during that very read.
        let map =
            unsafe { MmapOptions::new().len(length).map(disk.file()) }.doing("map", disk.path())?;
        if options.cache == Cache::Cold && !map.is_empty() {
            // Otherwise each fault reads megabytes that the other back ends are not asked for.
            map.advise(Advice::Random).doing("map", disk.path())?;
        }
        Ok((disk.clone(), Arc::new(map)))
    };
    let disks = files.iter().map(map).collect::<Result<_>>()?;
    Ok(Box::new(Mapped { disks, cache: options.cache, waiting: Mutex::default() }))
}

impl Mapped {
    fn holding(&self, request: &Request) -> io::Result<&(DiskFile, Arc<Mmap>)> {
        let end = request.offset.saturating_add(request.length);
        self.disks
            .get(request.disk as usize)
            .filter(|(_, map)| end <= map.len() as u64)
            .ok_or_else(cut_short)
    }

    fn prefetch(&self, request: &Request) -> io::Result<()> {
        let (_, map) = self.holding(request)?;
        let end = request.end() as usize;
        (request.offset as usize..end).step_by(PREFETCH_STEP_BYTES).try_for_each(|offset| {
            map.advise_range(Advice::WillNeed, offset, PREFETCH_STEP_BYTES.min(end - offset))
        })
    }

    fn fetch(&self, request: &Request) -> io::Result<Bytes> {
        let (disk, map) = self.holding(request)?;
        // Touching a page beyond the end of the file would kill the process.
        if (rustix::fs::fstat(disk.file())?.st_size as u64) < request.end() {
            return Err(cut_short());
        }
        let range = request.offset as usize..request.end() as usize;
        #[cfg(target_os = "linux")]
        if self.cache == Cache::Cold {
            // One call takes every fault, and a disk's failure becomes an error, not a signal.
            // Kernels before 5.14 do not know the advice.
            match map.advise_range(Advice::PopulateRead, range.start, range.len()) {
                Err(error) if error.kind() != io::ErrorKind::InvalidInput => return Err(error),
                _ => {}
            }
        }
        Ok(Bytes::mapped(Arc::clone(map), range))
    }
}

impl Device for Mapped {
    fn submit(&self, requests: &[Request]) {
        if self.cache == Cache::Cold {
            // Only a hint: `fetch` reports what is wrong with a request.
            requests.iter().for_each(|request| drop(self.prefetch(request)));
        }
        lock(&self.waiting).extend(requests);
    }

    fn reap(&self) -> Option<Completion> {
        let request = lock(&self.waiting).pop_front()?;
        Some(Completion::new(request, self.fetch(&request)))
    }

    fn evict(&self) -> io::Result<()> {
        for (disk, map) in
            self.disks.iter().filter(|(_, map)| self.cache == Cache::Cold && !map.is_empty())
        {
            // SAFETY: the map is shared and read-only, so a dropped page comes back from the file
            // with the same bytes.
            unsafe { map.unchecked_advise(UncheckedAdvice::DontNeed) }?;
            disk.evict()?;
        }
        Ok(())
    }

    fn describe(&self) -> String {
        match self.cache {
            Cache::Warm => "mmap, page cache".into(),
            Cache::Cold => "mmap, page cache emptied before each query".into(),
        }
    }
}
