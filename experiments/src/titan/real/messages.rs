//! What the front end and the back-end nodes tell each other.

use std::{path::PathBuf, time::Duration};

use serde::{Deserialize, Serialize};
use serde_json::Value as Json;
use tilelab_engine::{Error, device::Request};

use crate::titan::outcome::{NodeOutcome, Traffic};

/// What the first rank tells all. Whatever can fail comes before `Run`, in which they wait for each other.
#[derive(Serialize, Deserialize)]
pub enum Order {
    Build { variant: usize, scratch: PathBuf, experiment: Json },
    Prepare { variant: usize, workload: usize },
    Run { variant: usize, workload: usize, repeat: usize },
}

/// A node's reply to `Run`: this as a line of JSON, and then its part of the image.
#[derive(Serialize, Deserialize)]
pub struct Report {
    pub backend: String,
    /// Computing, copying, and until it had finished.
    times: [Duration; 3],
    reads: Vec<(u64, u32, u64, u64)>,
    messages: u64,
    bytes_sent: u64,
    processed: Vec<u32>,
    mapped: u64,
    composited: u64,
}

impl Report {
    pub fn new(node: NodeOutcome, backend: String) -> Self {
        let NodeOutcome { times, traffic, processed, mapped, composited } = node;
        let reads = traffic
            .reads
            .iter()
            .map(|read| (read.tag, read.disk, read.offset, read.length))
            .collect();
        let Traffic { messages, bytes_sent, .. } = traffic;
        let times = [times.computing, times.copying, times.finished];
        Self { backend, times, reads, messages, bytes_sent, processed, mapped, composited }
    }

    pub fn outcome(self) -> NodeOutcome {
        let Self { messages, bytes_sent, processed, mapped, composited, .. } = self;
        let reads = self
            .reads
            .iter()
            .map(|&(tag, disk, at, length)| Request::new(tag, disk, at, length))
            .collect();
        let traffic = Traffic { reads, messages, bytes_sent };
        let mut node =
            NodeOutcome { traffic, processed, mapped, composited, ..NodeOutcome::default() };
        [node.times.computing, node.times.copying, node.times.finished] = self.times;
        node
    }
}

pub fn garbled(cause: serde_json::Error) -> Error {
    Error::invalid(format!("the ranks do not understand each other: {cause}"))
        .with_help("start the same program on all of them")
}
