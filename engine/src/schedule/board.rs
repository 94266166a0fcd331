//! Where each partition stands.

use std::collections::{BTreeSet, VecDeque};

/// What a scheduler can see of a query in progress.
#[derive(Debug)]
pub struct Board {
    pub(super) waiting: BTreeSet<u32>,
    pub(super) being_fetched: BTreeSet<u32>,
    /// For each node, unless all hold everything.
    pub(super) holdings: Option<Vec<BTreeSet<u32>>>,
    pub(super) is_alive: Vec<bool>,
}

impl Board {
    /// The partitions that are neither done nor running, in rising order.
    pub fn waiting(&self) -> impl Iterator<Item = u32> {
        self.waiting.iter().copied()
    }

    /// Whether a partition is one of them.
    pub fn is_waiting(&self, partition: u32) -> bool {
        self.waiting.contains(&partition)
    }

    /// Whether some core is copying a partition.
    pub fn is_being_fetched(&self, partition: u32) -> bool {
        self.being_fetched.contains(&partition)
    }

    /// Whether a node is alive and has a partition's rows.
    pub fn holds(&self, node: usize, partition: u32) -> bool {
        self.is_alive[node]
            && self.holdings.as_ref().is_none_or(|all| all[node].contains(&partition))
    }

    /// A node that a partition can be copied from.
    pub fn holder(&self, partition: u32) -> Option<usize> {
        (0..self.is_alive.len()).find(|&node| self.holds(node, partition))
    }

    /// Up to `count` waiting partitions that a node holds.
    pub fn held_by(&self, node: usize, count: usize) -> Vec<u32> {
        self.waiting().filter(|&partition| self.holds(node, partition)).take(count).collect()
    }

    /// Takes up to `count` waiting partitions from the front of `list`, and drops those that it passes.
    pub fn take(&self, list: &mut VecDeque<u32>, count: usize) -> Vec<u32> {
        let front = std::iter::from_fn(|| list.pop_front());
        front.filter(|&partition| self.is_waiting(partition)).take(count).collect()
    }
}
