//! The loop of one back-end node: the five phases of the paper's Figure 2.
//!
//! It knows its machine only as a [`Host`] and its computation only as [`Work`].
//!
//! Reads and receives have separate buffers. A received block is processed without waiting for
//! anything else, so every send ends and frees its buffer: one buffer of each sort cannot deadlock.

use std::{
    collections::{HashMap, VecDeque},
    time::Duration,
};

use rand::Rng;
use tilelab_engine::{
    Result,
    host::{Host, Notice, Parcel, Turn},
};

use super::{
    front_end::{BlockRequest, Orders},
    schedule::Schedule,
};

/// The tag of a part of an image. Every other parcel has its block's number.
pub const IMAGE_PART: u64 = u64::MAX;

/// What a node computes. Each duration is what a simulated processor is charged.
pub trait Work {
    /// Composes a block into this node's image.
    fn process(&mut self, block: u32, data: &[u8]) -> Result<Duration>;

    /// Another node's part of this node's image.
    fn export(&self, node: u32) -> Vec<u8>;

    /// Composes what another node exported into this node's part.
    fn merge(&mut self, data: &[u8]) -> Duration;
}

/// What a node may have in use at once. Each is at least 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Limits {
    /// One is held from the start of a read until its block is processed and sent to all.
    pub read_buffers: usize,
    /// One is held from the posting of a receive until its parcel is processed.
    pub receive_buffers: usize,
    /// Reads outstanding on each disk.
    pub queue_depth: usize,
}

pub struct BackEnd {
    node: u32,
    limits: Limits,
    schedule: Schedule,
    /// By tag, the nodes that each read buffer has yet to be given to.
    read_buffers: HashMap<u64, Buffer>,
    receive_buffers: usize,
    receives_to_post: usize,
    /// Its own blocks that it has yet to read and pass on or process.
    blocks_left: usize,
    parts_for: Vec<u32>,
    parts_in_flight: usize,
    sent: Vec<u64>,
    received: VecDeque<Parcel>,
    read_for_others: VecDeque<Parcel>,
    read_for_itself: VecDeque<Parcel>,
}

struct Buffer {
    consumers: Vec<u32>,
    sends_in_flight: usize,
}

impl BackEnd {
    pub fn new(orders: Orders, limits: Limits, random: &mut impl Rng) -> Self {
        Self {
            node: orders.node,
            limits,
            blocks_left: orders.requests.len(),
            schedule: Schedule::new(orders.node, orders.requests, random),
            read_buffers: HashMap::new(),
            receive_buffers: 0,
            receives_to_post: orders.incoming,
            parts_for: orders.parts_for,
            parts_in_flight: 0,
            sent: Vec::new(),
            received: VecDeque::new(),
            read_for_others: VecDeque::new(),
            read_for_itself: VecDeque::new(),
        }
    }

    /// One pass through the loop's body.
    pub fn turn(&mut self, host: &mut dyn Host, work: &mut dyn Work) -> Result<Turn> {
        self.sort_notices(host)?;
        self.disk_read_phase(host);
        let has_freed = self.block_send_phase();
        self.block_receive_phase(host);
        self.remote_block_read_phase(host);
        let has_consumed = self.block_consume_phase(host, work)?;
        if self.blocks_left == 0 {
            self.send_parts(host, work);
        }
        let receives = self.receives_to_post + self.receive_buffers;
        Ok(match self.blocks_left + self.read_buffers.len() + self.parts_in_flight + receives {
            0 => Turn::Done,
            _ if has_freed || has_consumed => Turn::Busy,
            _ => Turn::Waiting,
        })
    }

    /// Leaves what has finished for the phase that deals with it.
    fn sort_notices(&mut self, host: &mut dyn Host) -> Result<()> {
        while let Some(notice) = host.poll()? {
            match notice {
                Notice::Read(read, data) => {
                    self.schedule.finish(read.disk);
                    let parcel = Parcel::new(read.tag, read.length, data);
                    match self.read_buffers[&read.tag].consumers.contains(&self.node) {
                        true => self.read_for_itself.push_back(parcel),
                        false => self.read_for_others.push_back(parcel),
                    }
                }
                Notice::Sent(IMAGE_PART) => self.parts_in_flight -= 1,
                Notice::Sent(tag) => self.sent.push(tag),
                Notice::Received(parcel) => self.received.push_back(parcel),
                _ => {}
            }
        }
        Ok(())
    }

    fn disk_read_phase(&mut self, host: &mut dyn Host) {
        while self.read_buffers.len() < self.limits.read_buffers
            && let Some(BlockRequest { read, consumers }) =
                self.schedule.take(self.limits.queue_depth)
        {
            self.read_buffers.insert(read.tag, Buffer { consumers, sends_in_flight: 0 });
            host.start_read(read);
        }
    }

    /// Whether it freed a buffer.
    fn block_send_phase(&mut self) -> bool {
        let before = self.read_buffers.len();
        while let Some(tag) = self.sent.pop() {
            self.read_buffers.entry(tag).and_modify(|buffer| buffer.sends_in_flight -= 1);
            self.free_if_sent(tag);
        }
        self.read_buffers.len() < before
    }

    fn block_receive_phase(&mut self, host: &mut dyn Host) {
        while self.receives_to_post > 0 && self.receive_buffers < self.limits.receive_buffers {
            self.receives_to_post -= 1;
            self.receive_buffers += 1;
            host.post_receive();
        }
    }

    fn remote_block_read_phase(&mut self, host: &mut dyn Host) {
        while let Some(parcel) = self.read_for_others.pop_front() {
            self.forward(host, &parcel);
        }
    }

    /// Processes at most one parcel, so that the other phases are not neglected. Whether it did.
    fn block_consume_phase(&mut self, host: &mut dyn Host, work: &mut dyn Work) -> Result<bool> {
        if let Some(Parcel { tag, data, .. }) = self.received.pop_front() {
            host.charge(match tag {
                IMAGE_PART => work.merge(&data),
                block => work.process(block as u32, &data)?,
            });
            self.receive_buffers -= 1;
        } else if let Some(parcel) = self.read_for_itself.pop_front() {
            self.forward(host, &parcel);
            host.charge(work.process(parcel.tag as u32, &parcel.data)?);
            self.free_if_sent(parcel.tag);
        } else {
            return Ok(false);
        }
        Ok(true)
    }

    fn forward(&mut self, host: &mut dyn Host, parcel: &Parcel) {
        self.blocks_left -= 1;
        self.read_buffers.entry(parcel.tag).and_modify(|buffer| {
            for other in buffer.consumers.drain(..).filter(|&node| node != self.node) {
                buffer.sends_in_flight += 1;
                host.start_send(other, parcel.clone());
            }
        });
    }

    fn free_if_sent(&mut self, tag: u64) {
        if self.read_buffers[&tag].sends_in_flight == 0 {
            self.read_buffers.remove(&tag);
        }
    }

    fn send_parts(&mut self, host: &mut dyn Host, work: &dyn Work) {
        for node in self.parts_for.drain(..) {
            let data = work.export(node);
            host.start_send(node, Parcel::new(IMAGE_PART, data.len() as u64, data.into()));
            self.parts_in_flight += 1;
        }
    }
}
