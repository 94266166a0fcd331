//! From the addresses of blocks to their checked contents, through any device.

use std::{collections::BTreeMap, ops::Range};

use tilelab_engine::{
    Error, Result,
    device::{Completion, Counting, Device, Request},
    store::ReadOptions,
};

use super::{
    PageCounts,
    format::{self, Address},
};

pub(super) struct Fetcher<'a> {
    device: Counting<&'a dyn Device>,
    options: ReadOptions,
    page_bytes: u64,
    /// The pages that the present query has needed from each disk.
    pages_by_disk: BTreeMap<u32, u64>,
}

/// A request, tagged with its place in the plan, and the blocks that it brings.
type Read = (Request, Range<usize>);

impl<'a> Fetcher<'a> {
    pub fn new(device: &'a dyn Device, options: &ReadOptions, page_bytes: u64) -> Self {
        let device = Counting::new(device);
        Self { device, options: *options, page_bytes, pages_by_disk: BTreeMap::new() }
    }

    /// Reads blocks, which are sorted and distinct, and visits each as it arrives. Every disk has
    /// up to a queue depth of reads outstanding. None is left outstanding after an error.
    pub fn fetch(
        &mut self,
        blocks: &[Address],
        mut visit: impl FnMut(Address, &[u8]) -> Result<()>,
    ) -> Result<()> {
        for block in blocks {
            *self.pages_by_disk.entry(block.disk).or_default() += u64::from(block.pages);
        }
        let reads = self.plan(blocks);
        let mut unsent: Vec<_> = (reads.chunk_by(|a, b| a.0.disk == b.0.disk))
            .map(|reads| (reads[0].0.disk, reads.iter().map(|read| read.0)))
            .collect();
        let mut first = Vec::new();
        for _ in 0..self.options.device.queue_depth.max(1).min(reads.len()) {
            first.extend(unsent.iter_mut().filter_map(|(_, requests)| requests.next()));
        }
        self.device.submit(&first);
        let (mut outstanding, mut outcome) = (first.len(), Ok(()));
        while outstanding > 0 {
            let done =
                self.device.reap().ok_or_else(|| Error::invalid("the device lost a read"))?;
            outstanding -= 1;
            if outcome.is_err() {
                continue;
            }
            let disk = unsent.partition_point(|(disk, _)| *disk < done.request.disk);
            if let Some(next) = unsent[disk].1.next() {
                self.device.submit(&[next]);
                outstanding += 1;
            }
            let brought = &blocks[reads[done.request.tag as usize].1.clone()];
            outcome = self.deliver(done, brought, &mut visit);
        }
        outcome
    }

    /// Merges neighbours by the rule of the array store.
    fn plan(&self, blocks: &[Address]) -> Vec<Read> {
        let mut reads: Vec<Read> = Vec::new();
        for (at, block) in blocks.iter().enumerate() {
            let Range { start, end } = self.extent(block);
            match reads.last_mut() {
                Some((request, brought))
                    if self.options.merges(request, block.disk, &(start..end)) =>
                {
                    request.length = end - request.offset;
                    brought.end = at + 1;
                }
                _ => {
                    let request = Request::new(reads.len() as u64, block.disk, start, end - start);
                    reads.push((request, at..at + 1));
                }
            }
        }
        reads
    }

    fn extent(&self, block: &Address) -> Range<u64> {
        let start = u64::from(block.page) * self.page_bytes;
        start..start + u64::from(block.pages) * self.page_bytes
    }

    fn deliver(
        &self,
        Completion { request, result, .. }: Completion,
        blocks: &[Address],
        visit: &mut impl FnMut(Address, &[u8]) -> Result<()>,
    ) -> Result<()> {
        let failed = |cause| Error::io("read", format!("disk {}", request.disk).as_ref(), &cause);
        let bytes = result.map_err(failed)?;
        blocks.iter().try_for_each(|block| {
            let Range { start, end } = self.extent(block);
            let within = (start - request.offset) as usize..(end - request.offset) as usize;
            visit(*block, format::open(bytes.get(within).unwrap_or_default(), *block)?)
        })
    }

    /// Ends a query, and gives what it read.
    pub fn finish_query(&mut self) -> PageCounts {
        let pages = std::mem::take(&mut self.pages_by_disk);
        PageCounts {
            pages_read: pages.values().sum(),
            max_per_disk: pages.into_values().max().unwrap_or(0),
            traffic: self.device.finish_query(0),
            ..PageCounts::default()
        }
    }
}
