//! What a program on one node of a cluster may ask of its machine: disks, a network and a clock.
//!
//! A program written against [`Host`] runs unchanged on a simulated cluster and on a real one.

use std::{sync::Arc, time::Duration};

use crate::{
    Result,
    device::{Bytes, Request},
};

/// One node. No call waits: what was started is reported later by [`Host::poll`].
pub trait Host {
    /// Starts a read from one of this node's disks, which go by their numbers in the cluster.
    fn start_read(&mut self, request: Request);

    /// Starts to send a parcel. It leaves once the other node has posted a receive.
    fn start_send(&mut self, to: u32, parcel: Parcel);

    /// Makes room for one parcel from any node.
    fn post_receive(&mut self);

    /// Something that has finished, or the error with which it failed.
    fn poll(&mut self) -> Result<Option<Notice>>;

    /// Says that the program has just computed for this long by its cost model. A simulated clock
    /// moves on; a real one already has.
    fn charge(&mut self, _time: Duration) {}
}

/// Data for another node.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Parcel {
    /// The sender's own mark.
    pub tag: u64,
    /// Its size, which holds even where a simulated disk gave no data.
    pub length: u64,
    /// Its contents, which several sends can share.
    pub data: Arc<Bytes>,
}

impl Parcel {
    /// A parcel with these fields.
    pub fn new(tag: u64, length: u64, data: Bytes) -> Self {
        Self { tag, length, data: Arc::new(data) }
    }
}

/// An operation that has finished.
#[derive(Debug)]
#[non_exhaustive]
pub enum Notice {
    /// A read, and its bytes.
    Read(Request, Bytes),
    /// A send of the parcel with this tag.
    Sent(u64),
    /// A receive.
    Received(Parcel),
}

/// How a program stands after one turn of its loop.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Turn {
    /// It may have more to do at once.
    Busy,
    /// It has polled all there was, and can do nothing until another operation finishes.
    Waiting,
    /// It has finished, with nothing in flight.
    Done,
}
