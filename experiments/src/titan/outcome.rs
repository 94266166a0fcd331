//! What the nodes did in one query, on any hardware.

use std::collections::HashMap;

use tilelab_engine::{
    Result,
    device::Request,
    host::{Host, Notice, Parcel},
};
use tilelab_sim::NodeTimes;

use super::{compositor::Compositor, query::Image};

/// What a run did.
pub struct Outcome {
    pub nodes: Vec<NodeOutcome>,
    /// `None` if computation was off.
    pub image: Option<Image>,
}

#[derive(Default)]
pub struct NodeOutcome {
    pub times: NodeTimes,
    pub traffic: Traffic,
    pub processed: Vec<u32>,
    pub mapped: u64,
    pub composited: u64,
}

impl NodeOutcome {
    pub fn new(compositor: Compositor<'_>, traffic: Traffic, times: NodeTimes) -> Self {
        let Compositor { processed, mapped, composited, .. } = compositor;
        Self { times, traffic, processed, mapped, composited }
    }
}

/// What a node asked of its host.
#[derive(Default)]
pub struct Traffic {
    pub reads: Vec<Request>,
    pub messages: u64,
    pub bytes_sent: u64,
}

impl Traffic {
    /// The reads that do not begin where the last on their disk ended.
    pub fn seeks(&self) -> usize {
        let mut ends = HashMap::new();
        self.reads
            .iter()
            .filter(|read| ends.insert(read.disk, read.end()) != Some(read.offset))
            .count()
    }
}

pub struct Counted<'a>(pub &'a mut dyn Host, pub &'a mut Traffic);

impl Host for Counted<'_> {
    fn start_read(&mut self, request: Request) {
        self.1.reads.push(request);
        self.0.start_read(request);
    }

    fn start_send(&mut self, to: u32, parcel: Parcel) {
        self.1.messages += 1;
        self.1.bytes_sent += parcel.length;
        self.0.start_send(to, parcel);
    }

    fn post_receive(&mut self) {
        self.0.post_receive();
    }

    fn poll(&mut self) -> Result<Option<Notice>> {
        self.0.poll()
    }

    fn charge(&mut self, time: std::time::Duration) {
        self.0.charge(time);
    }
}
