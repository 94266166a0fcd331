//! The buses and the network. Each link carries one transfer at a time, in order of arrival.

use std::collections::BTreeMap;

use super::FarmSpec;

/// The receiving end of a transfer.
#[derive(Clone, Copy)]
pub(super) enum Port {
    Node(u32),
    Client(u32),
}

/// When each of a node's links is next free.
#[derive(Clone, Copy, Default)]
struct Node {
    bus_ns: u64,
    sending_ns: u64,
    receiving_ns: u64,
}

pub(super) struct Links {
    bus_ns_per_byte: f64,
    network_ns_per_byte: f64,
    pub latency_ns: u64,
    nodes: Vec<Node>,
    clients_ns: BTreeMap<u32, u64>,
}

impl Links {
    pub fn new(spec: &FarmSpec) -> Self {
        Self {
            bus_ns_per_byte: spec.bus_mb_per_s.map_or(0.0, |rate| 1e3 / rate),
            network_ns_per_byte: spec.network.map_or(0.0, |network| 1e3 / network.mb_per_s),
            latency_ns: spec.network.map_or(0, |network| (network.latency_us * 1e3).round() as u64),
            nodes: vec![Node::default(); spec.disks.div_ceil(spec.disks_per_node) as usize],
            clients_ns: BTreeMap::new(),
        }
    }

    pub fn reset(&mut self) {
        self.nodes.fill(Node::default());
        self.clients_ns.clear();
    }

    pub fn nodes(&self) -> u32 {
        self.nodes.len() as u32
    }

    pub fn has_network(&self) -> bool {
        self.network_ns_per_byte > 0.0
    }

    /// When `bytes`, which their disk began to supply at `start_ns`, can be across the bus.
    pub fn cross_bus(&mut self, node: u32, start_ns: u64, bytes: u64) -> u64 {
        let free_ns = &mut self.nodes[node as usize].bus_ns;
        occupy(free_ns, start_ns, bytes, self.bus_ns_per_byte).1
    }

    /// When the first of `bytes` that `node` sends reaches the receiver's link.
    pub fn send(&mut self, node: u32, now_ns: u64, bytes: u64) -> u64 {
        let free_ns = &mut self.nodes[node as usize].sending_ns;
        occupy(free_ns, now_ns, bytes, self.network_ns_per_byte).0.saturating_add(self.latency_ns)
    }

    /// When the last of them has been received.
    pub fn receive(&mut self, port: Port, now_ns: u64, bytes: u64) -> u64 {
        let free_ns = match port {
            Port::Node(node) => &mut self.nodes[node as usize].receiving_ns,
            Port::Client(client) => self.clients_ns.entry(client).or_default(),
        };
        occupy(free_ns, now_ns, bytes, self.network_ns_per_byte).1
    }
}

/// Takes a link's next turn, and returns its start and end.
fn occupy(free_ns: &mut u64, ready_ns: u64, bytes: u64, ns_per_byte: f64) -> (u64, u64) {
    let start_ns = ready_ns.max(*free_ns);
    *free_ns = start_ns.saturating_add((bytes as f64 * ns_per_byte + 0.5) as u64);
    (start_ns, *free_ns)
}
