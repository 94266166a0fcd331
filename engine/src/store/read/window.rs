//! Keeps up to a queue depth of a plan's reads outstanding on each disk.

use std::ops::Range;

use super::plan::Plan;
use crate::device::{Device, Request};

pub(super) struct Window {
    depth: usize,
    client: u32,
    /// For each disk that the plan uses, in order, its reads that are not yet submitted.
    unsent: Vec<(u32, Range<usize>)>,
    batch: Vec<Request>,
}

impl Window {
    pub fn new(depth: usize) -> Self {
        Self::for_client(depth, 0)
    }

    pub fn for_client(depth: usize, client: u32) -> Self {
        Self { depth: depth.max(1), client, unsent: Vec::new(), batch: Vec::new() }
    }

    /// Submits the first reads, a disk at a time in turn, so that all disks start together.
    pub fn open(&mut self, plan: &Plan, device: &dyn Device) {
        self.unsent.clear();
        let (mut start, mut longest) = (0, 0);
        for reads in plan.reads.chunk_by(|a, b| a.request.disk == b.request.disk) {
            self.unsent.push((reads[0].request.disk, start..start + reads.len()));
            start += reads.len();
            longest = reads.len().max(longest);
        }
        self.batch.clear();
        for _ in 0..self.depth.min(longest) {
            let round = self.unsent.iter_mut().filter_map(|(_, reads)| reads.next());
            self.batch.extend(
                round.map(|read| Request { client: self.client, ..plan.reads[read].request }),
            );
        }
        device.submit(&self.batch);
    }

    /// Submits the next read of a disk that has finished one. False if it has no more.
    pub fn slide(&mut self, disk: u32, plan: &Plan, device: &dyn Device) -> bool {
        let place = self.unsent.binary_search_by_key(&disk, |(disk, _)| *disk);
        let Some(read) = place.ok().and_then(|place| self.unsent[place].1.next()) else {
            return false;
        };
        device.submit(&[Request { client: self.client, ..plan.reads[read].request }]);
        true
    }
}
