//! One real node: its disks through a back end, and its network through MPI.

use std::{
    sync::mpsc::{self, Receiver, Sender},
    thread,
    time::{Duration, Instant},
};

use tilelab_engine::{
    Error, Result,
    device::{Bytes, Completion, Device, Request},
    host::{Host, Notice, Parcel, Turn},
};
use tilelab_sim::NodeTimes;

use crate::{
    ranks::{PostOffice, Ranks},
    titan::{
        back_end::{BackEnd, Work},
        outcome::{Counted, Traffic},
    },
};

/// A node's disks, which are `first_disk` and those after it in the cluster.
pub struct Disks {
    pub device: Box<dyn Device>,
    pub first_disk: u32,
    pub count: usize,
}

/// Runs a back end's loop from a barrier of all ranks until it is done.
///
/// After a failed read or block it carries on with the messages, since other nodes wait for them,
/// and gives the first error at the end.
pub fn drive(
    ranks: &dyn Ranks,
    disks: &Disks,
    back_end: &mut BackEnd,
    work: &mut dyn Work,
    block_bytes: u64,
) -> Result<(Traffic, NodeTimes)> {
    thread::scope(|scope| {
        // `reap` waits, and the loop must not. A back end that reads inside it gets a thread for each disk.
        let (finished, completions) = mpsc::channel();
        let reaper = |_| {
            let ((bell, rings), finished) = (mpsc::channel(), finished.clone());
            scope.spawn(move || {
                let completions =
                    rings.iter().flat_map(|()| std::iter::from_fn(|| disks.device.reap()));
                completions.for_each(|completion| drop(finished.send(completion)));
            });
            bell
        };
        let bells =
            (0..if disks.device.is_asynchronous() { 1 } else { disks.count }).map(reaper).collect();
        let office = ranks.post_office();
        let mut host =
            RealHost { disks, bells, completions, office, copying: Duration::ZERO, failure: None };
        let mut work = Timed { work, block_bytes, computing: Duration::ZERO, failure: None };
        let mut traffic = Traffic::default();

        ranks.barrier();
        let start = Instant::now();
        loop {
            match back_end.turn(&mut Counted(&mut host, &mut traffic), &mut work)? {
                Turn::Busy => {}
                // MPI moves messages only while it is being polled.
                Turn::Waiting => thread::yield_now(),
                Turn::Done => break,
            }
        }
        let mut times = NodeTimes::default();
        (times.finished, times.computing, times.copying) =
            (start.elapsed(), work.computing, host.copying);
        host.failure.or(work.failure).map_or(Ok((traffic, times)), Err)
    })
}

struct RealHost<'a> {
    disks: &'a Disks,
    /// Each wakes a thread that reaps.
    bells: Vec<Sender<()>>,
    completions: Receiver<Completion>,
    office: Box<dyn PostOffice + 'a>,
    /// The time in calls that started or finished a message.
    copying: Duration,
    failure: Option<Error>,
}

impl Host for RealHost<'_> {
    fn start_read(&mut self, mut request: Request) {
        request.disk -= self.disks.first_disk;
        self.disks.device.submit(&[request]);
        let _ = self.bells[request.disk as usize % self.bells.len()].send(());
    }

    fn start_send(&mut self, to: u32, parcel: Parcel) {
        let start = Instant::now();
        self.office.start_send(to, parcel);
        self.copying += start.elapsed();
    }

    fn post_receive(&mut self) {
        self.office.post_receive();
    }

    fn poll(&mut self) -> Result<Option<Notice>> {
        if let Ok(Completion { mut request, result, .. }) = self.completions.try_recv() {
            request.disk += self.disks.first_disk;
            let data = result.unwrap_or_else(|cause| {
                let message = format!(
                    "cannot read block {} from disk {}: {cause}",
                    request.tag, request.disk
                );
                self.failure.get_or_insert(Error::damaged(message));
                Bytes::default()
            });
            return Ok(Some(Notice::Read(request, data)));
        }
        let start = Instant::now();
        Ok(self.office.poll().inspect(|_| self.copying += start.elapsed()))
    }
}

/// Times the work, and keeps its first error instead of stopping.
struct Timed<'a> {
    work: &'a mut dyn Work,
    block_bytes: u64,
    computing: Duration,
    failure: Option<Error>,
}

impl Work for Timed<'_> {
    fn process(&mut self, block: u32, data: &[u8]) -> Result<Duration> {
        let start = Instant::now();
        if self.failure.is_none() {
            self.failure = match data.len() as u64 == self.block_bytes {
                true => self.work.process(block, data).err(),
                false => {
                    Some(Error::damaged(format!("block {block} could not be read by its node")))
                }
            };
        }
        self.computing += start.elapsed();
        Ok(Duration::ZERO)
    }

    fn export(&self, node: u32) -> Vec<u8> {
        self.work.export(node)
    }

    fn merge(&mut self, data: &[u8]) -> Duration {
        let start = Instant::now();
        self.work.merge(data);
        self.computing += start.elapsed();
        Duration::ZERO
    }
}
