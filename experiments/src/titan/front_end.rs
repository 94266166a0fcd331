//! The front end: finds a query's blocks, and tells each node what to read and to expect.

use std::collections::BTreeMap;

use tilelab_engine::{Placement, device::Request};
use tilelab_indexes::globe::FootprintIndex;

use super::{
    data::Bands,
    query::{Cells, Query},
};

/// How nodes share the computation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Partitioning {
    /// Each makes one part of the image, from every block that meets it (section 5).
    Output,
    /// Each makes a whole image from its own blocks, and then merges one part of all (section 7).
    Input,
}

impl Partitioning {
    pub const NAMED: [(&str, Self); 2] = [("output", Self::Output), ("input", Self::Input)];

    pub fn name(self) -> &'static str {
        Self::NAMED[self as usize].0
    }
}

/// Where the blocks are. A disk has bands 1-2 of all its blocks, then bands 3-5 in the same order.
pub struct Stored {
    pub placement: Placement,
    /// The disk and position of each block.
    pub locations: Vec<(u32, u32)>,
}

impl Stored {
    pub fn new(placement: Placement) -> Self {
        Self { locations: placement.locations(), placement }
    }

    pub fn disk_bytes(&self, disk: usize) -> u64 {
        let both = Bands::Reflected.block_bytes() + Bands::Thermal.block_bytes();
        self.placement.on_disk(disk).len() as u64 * both
    }

    /// The read of one part of a block, with the block's number as its tag.
    pub fn request(&self, block: u32, bands: Bands) -> Request {
        let (disk, position) = self.locations[block as usize];
        let start = match bands {
            Bands::Reflected => 0,
            Bands::Thermal => {
                self.placement.on_disk(disk as usize).len() as u64 * Bands::Reflected.block_bytes()
            }
        };
        let length = bands.block_bytes();
        Request::new(block.into(), disk, start + u64::from(position) * length, length)
    }
}

/// A block to read, and the nodes that need it.
#[derive(Clone, Debug)]
pub struct BlockRequest {
    pub read: Request,
    pub consumers: Vec<u32>,
}

/// All that one node is told.
#[derive(Clone, Debug, Default)]
pub struct Orders {
    pub node: u32,
    pub requests: Vec<BlockRequest>,
    /// How many blocks, or parts of images, other nodes will send it.
    pub incoming: usize,
    /// The nodes that get their part of its image once it has processed its own blocks.
    pub parts_for: Vec<u32>,
}

/// The orders of as many nodes as there are parts. Each has an equal run of the disks.
pub fn plan(
    index: &FootprintIndex,
    stored: &Stored,
    query: &Query,
    parts: &[Cells],
    partitioning: Partitioning,
) -> Vec<Orders> {
    let nodes = parts.len() as u32;
    let owner =
        |block: u32| stored.locations[block as usize].0 / (stored.placement.disks() as u32 / nodes);
    let find = |cells: &Cells| {
        let window = query.frame.window_of(cells);
        window.into_iter().flat_map(|window| index.find(&window, query.days, query.satellite))
    };
    let mut orders: Vec<_> = (0..nodes).map(|node| Orders { node, ..Orders::default() }).collect();
    let mut consumers: BTreeMap<u32, Vec<u32>> = BTreeMap::new();
    match partitioning {
        Partitioning::Output => {
            for (node, part) in (0..).zip(parts) {
                find(part).for_each(|block| consumers.entry(block).or_default().push(node));
            }
        }
        Partitioning::Input => {
            consumers.extend(find(&query.frame.whole()).map(|block| (block, vec![owner(block)])));
            let has_part = |&node: &u32| parts[node as usize].count() > 0;
            for Orders { node, incoming, parts_for, .. } in &mut orders {
                // Each starts with its neighbour, so that they do not all send to one node first.
                parts_for.extend((*node + 1..nodes).chain(0..*node).filter(has_part));
                *incoming = if has_part(node) { nodes as usize - 1 } else { 0 };
            }
        }
    }
    for (block, consumers) in consumers {
        let others = consumers.iter().filter(|&&node| node != owner(block));
        others.for_each(|&node| orders[node as usize].incoming += 1);
        let read = stored.request(block, query.bands);
        orders[owner(block) as usize].requests.push(BlockRequest { read, consumers });
    }
    orders
}
