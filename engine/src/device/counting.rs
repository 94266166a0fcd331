//! A wrapper that counts what is asked of any device.

use std::{collections::BTreeMap, io, ops::Deref, sync::Mutex, time::Duration};

use super::{Completion, Device, Request};
use crate::sync::lock;

/// The reads that one query issued.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Traffic {
    /// How many.
    pub requests: u64,
    /// Their total length.
    pub bytes: u64,
    /// Those that did not begin where the query's last read on that disk ended.
    pub seeks: u64,
}

#[derive(Debug, Default)]
struct Tally {
    traffic: Traffic,
    last_end_by_disk: Vec<Option<u64>>,
}

/// Counts each client's reads on their way to the device that `D` points at.
#[derive(Debug)]
pub struct Counting<D> {
    device: D,
    clients: Mutex<BTreeMap<u32, Tally>>,
}

impl<D> Counting<D> {
    /// Wraps a box of, or a reference to, a device.
    pub fn new(device: D) -> Self {
        Self { device, clients: Mutex::default() }
    }

    /// Ends a client's query and gives its traffic.
    pub fn finish_query(&self, client: u32) -> Traffic {
        let mut clients = lock(&self.clients);
        let tally = clients.entry(client).or_default();
        tally.last_end_by_disk.clear();
        std::mem::take(&mut tally.traffic)
    }
}

impl<D: Deref<Target: Device> + Send + Sync> Device for Counting<D> {
    fn submit(&self, requests: &[Request]) {
        let mut clients = lock(&self.clients);
        for request in requests {
            let Tally { traffic, last_end_by_disk } = clients.entry(request.client).or_default();
            let disk = request.disk as usize;
            last_end_by_disk.resize(last_end_by_disk.len().max(disk + 1), None);
            traffic.requests += 1;
            traffic.bytes += request.length;
            traffic.seeks +=
                u64::from(last_end_by_disk[disk].replace(request.end()) != Some(request.offset));
        }
        drop(clients);
        self.device.submit(requests);
    }

    fn reap(&self) -> Option<Completion> {
        self.device.reap()
    }

    fn evict(&self) -> io::Result<()> {
        self.device.evict()
    }

    fn is_asynchronous(&self) -> bool {
        self.device.is_asynchronous()
    }

    fn describe(&self) -> String {
        self.device.describe()
    }

    fn simulated_time(&self) -> Option<Duration> {
        self.device.simulated_time()
    }
}
