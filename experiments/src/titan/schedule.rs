//! The order in which a node reads its blocks (section 5 of the paper).

use std::collections::{BTreeMap, VecDeque};

use rand::{Rng, seq::IndexedRandom};

use super::front_end::BlockRequest;

pub struct Schedule {
    disks: Vec<Disk>,
    next_disk: usize,
}

struct Disk {
    number: u32,
    waiting: VecDeque<BlockRequest>,
    outstanding: usize,
}

impl Schedule {
    /// Each request joins the list of its disk and one of its consumers: this node if it is one,
    /// or else any. A list is in disk order, and a disk takes from its lists in turn, so that every
    /// consumer gets its share.
    pub fn new(node: u32, mut requests: Vec<BlockRequest>, random: &mut impl Rng) -> Self {
        requests.sort_by_key(|request| request.read.offset);
        let mut lengths: BTreeMap<(u32, u32), usize> = BTreeMap::new();
        let mut by_disk: BTreeMap<u32, BTreeMap<_, _>> = BTreeMap::new();
        for request in requests {
            let BlockRequest { read, consumers } = &request;
            let other = (!consumers.contains(&node)).then(|| consumers.choose(random)).flatten();
            let representative = *other.unwrap_or(&node);
            let round = lengths.entry((read.disk, representative)).or_default();
            *round += 1;
            // Nodes begin with different consumers, or all would feed the same one at once.
            let turn = (*round, representative.wrapping_sub(node));
            by_disk.entry(read.disk).or_default().insert(turn, request);
        }
        let disk = |(number, requests): (u32, BTreeMap<_, _>)| Disk {
            number,
            waiting: requests.into_values().collect(),
            outstanding: 0,
        };
        Self { disks: by_disk.into_iter().map(disk).collect(), next_disk: 0 }
    }

    /// The next request of the next disk that has fewer than `queue_depth` outstanding.
    pub fn take(&mut self, queue_depth: usize) -> Option<BlockRequest> {
        let is_open = |disk: &Disk| disk.outstanding < queue_depth && !disk.waiting.is_empty();
        let mut in_turn = (self.next_disk..self.disks.len()).chain(0..self.next_disk);
        let disk = in_turn.find(|&disk| is_open(&self.disks[disk]))?;
        self.next_disk = disk + 1;
        self.disks[disk].outstanding += 1;
        self.disks[disk].waiting.pop_front()
    }

    /// Notes that a disk has finished a read.
    pub fn finish(&mut self, disk: u32) {
        let place = self.disks.partition_point(|other| other.number < disk);
        self.disks[place].outstanding -= 1;
    }
}
