//! Blocking reads: each thread that reaps performs one, so as many are in flight as there are threads.

use std::{
    collections::VecDeque,
    io,
    os::unix::fs::FileExt,
    sync::{Arc, Mutex},
};

use super::{
    Completion, Device, DeviceOptions, DiskFile, OpenDevice, Request, buffer::Buffers,
    disk_file::Disks, transfer::Transfer,
};
use crate::{Result, registry::Strategy, sync::lock};

pub(super) const STRATEGY: Strategy<OpenDevice> =
    Strategy::new("pread", "one blocking read per thread; O_DIRECT when cold", open);

struct Pread {
    disks: Disks,
    waiting: Mutex<VecDeque<Request>>,
    buffers: Arc<Buffers>,
}

fn open(files: &[DiskFile], options: &DeviceOptions) -> Result<Box<dyn Device>> {
    let disks = Disks::new(files, options.cache);
    Ok(Box::new(Pread { disks, waiting: Mutex::default(), buffers: Arc::default() }))
}

impl Device for Pread {
    fn submit(&self, requests: &[Request]) {
        lock(&self.waiting).extend(requests);
    }

    fn reap(&self) -> Option<Completion> {
        let request = lock(&self.waiting).pop_front()?;
        Some(match self.disks.holding(&request) {
            Ok(disk) => Transfer::new(request, disk.direct_alignment(), &self.buffers)
                .run(|memory, offset| disk.file().read_at(memory, offset)),
            Err(error) => Completion::new(request, Err(error)),
        })
    }

    fn evict(&self) -> io::Result<()> {
        self.disks.evict()
    }

    fn describe(&self) -> String {
        self.disks.describe(STRATEGY.name)
    }
}
