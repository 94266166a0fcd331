//! A layer and its packed tree in pages on disks.
//!
//! Each node is a block of pages. So is each run of geometries, which follow the order of the
//! leaves. The blocks have boxes, so any declustering and clustering can place them, and their
//! entries hold the addresses of what is below, so a reader needs only that of the root.

mod fetch;
mod format;
mod reader;

use std::{io::Write, ops::Range};

use format::{Address, HEADER_BYTES, LINK_BYTES, Link};
pub use reader::{PageCounts, PagedReader};
use tilelab_engine::{
    Blocks, Error, Placement, Result,
    geometry::{Geometries, Rect},
};

use super::{PackedNode, PackedTree};

/// A layer cut into blocks of whole pages, which are yet to be placed.
#[derive(Debug)]
pub struct PagedLayer<'a> {
    tree: &'a PackedTree,
    column: &'a Geometries,
    page_bytes: usize,
    /// The root first, then each level below it, then the geometries.
    blocks: Vec<Block<'a>>,
    /// The block of the first node of each level.
    level_starts: Vec<usize>,
    /// The block of each geometry, in the order of the leaves.
    homes: Vec<u32>,
}

#[derive(Debug)]
struct Block<'a> {
    content: Content<'a>,
    bounds: Rect,
    pages: u32,
}

#[derive(Debug)]
enum Content<'a> {
    Node(PackedNode<'a>),
    /// Positions in the order of the leaves.
    Geometries(Range<usize>),
}

/// What a reader must know of a written layer.
#[derive(Clone, Copy, Debug)]
pub struct PagedRoot {
    address: Address,
    level: u32,
    page_bytes: u64,
}

impl<'a> PagedLayer<'a> {
    /// Fails unless a page can have this size.
    pub fn check_page_bytes(page_bytes: u64) -> Result<()> {
        if (512..=1 << 26).contains(&page_bytes) && page_bytes.is_multiple_of(512) {
            return Ok(());
        }
        Err(Error::invalid(format!("a page cannot have {page_bytes} bytes"))
            .with_help("give a multiple of 512 bytes up to 64MiB, such as \"4KiB\""))
    }

    /// The node size that fills a page.
    pub fn entries_per_page(page_bytes: usize) -> usize {
        page_bytes.saturating_sub(HEADER_BYTES) / LINK_BYTES
    }

    /// Cuts up a column and its tree. A node or a geometry that outgrows a page takes several.
    pub fn new(tree: &'a PackedTree, column: &'a Geometries, page_bytes: usize) -> Result<Self> {
        Self::check_page_bytes(page_bytes as u64)?;
        if tree.rows().iter().any(|&row| row as usize >= column.len()) {
            return Err(Error::invalid("the tree holds rows that the layer does not have"));
        }
        let level_starts = vec![0; tree.root().level() + 1];
        let mut layer =
            Self { tree, column, page_bytes, blocks: Vec::new(), level_starts, homes: Vec::new() };
        for level in (0..layer.level_starts.len()).rev() {
            layer.level_starts[level] = layer.blocks.len();
            for node in tree.nodes(level) {
                layer.add(Content::Node(node), node.boxes(), node.boxes().len() * LINK_BYTES);
            }
        }
        layer.add_geometries();
        Blocks::check_count(layer.blocks.len() as u64)?;
        Ok(layer)
    }

    fn add(&mut self, content: Content<'a>, boxes: &[Rect], bytes: usize) {
        let pages = (HEADER_BYTES + bytes).div_ceil(self.page_bytes) as u32;
        self.blocks.push(Block { content, bounds: boxes.iter().copied().collect(), pages });
    }

    fn add_geometries(&mut self) {
        let (tree, column, room) = (self.tree, self.column, self.page_bytes - HEADER_BYTES);
        let sizes = tree.rows().iter().map(|&row| format::record_bytes(column.get(row as usize)));
        let mut sizes = sizes.peekable();
        while let Some(mut bytes) = sizes.next() {
            let mut run = self.homes.len()..self.homes.len() + 1;
            while let Some(size) = sizes.next_if(|size| bytes + size <= room) {
                bytes += size;
                run.end += 1;
            }
            self.homes.resize(run.end, self.blocks.len() as u32);
            self.add(Content::Geometries(run.clone()), &tree.boxes()[run], bytes);
        }
    }

    /// The box of each block, for a placement.
    pub fn blocks(&self) -> Result<Blocks> {
        let intervals = self.blocks.iter().flat_map(|block| match block.bounds {
            bounds if bounds.is_empty() => [[0.0; 2]; 2],
            Rect { min, max } => [[min.x, max.x], [min.y, max.y]],
        });
        Blocks::new(2, intervals.collect())
    }

    /// The size of all pages.
    pub fn stored_bytes(&self) -> u64 {
        self.blocks.iter().map(|block| u64::from(block.pages)).sum::<u64>() * self.page_bytes as u64
    }

    /// Writes the pages of each disk, in order, to what `open` gives for it.
    pub fn write<W: Write>(
        &self,
        placement: &Placement,
        mut open: impl FnMut(usize) -> Result<W>,
    ) -> Result<(PagedRoot, Vec<W>)> {
        let addresses = self.addresses(placement)?;
        let (mut bytes, mut disks) = (Vec::new(), Vec::new());
        for disk in 0..placement.disks() {
            let mut out = open(disk)?;
            let failed = |cause| Error::io("write", format!("disk {disk}").as_ref(), &cause);
            for &block in placement.on_disk(disk) {
                self.encode(block as usize, &addresses, &mut bytes);
                out.write_all(&bytes).map_err(failed)?;
            }
            out.flush().map_err(failed)?;
            disks.push(out);
        }
        let (level, page_bytes) = (self.tree.root().level() as u32, self.page_bytes as u64);
        Ok((PagedRoot { address: addresses[0], level, page_bytes }, disks))
    }

    fn addresses(&self, placement: &Placement) -> Result<Vec<Address>> {
        if placement.blocks() != self.blocks.len() {
            return Err(Error::invalid("the placement is not one of this layer's blocks"));
        }
        let too_many = || Error::invalid("a disk holds at most 4.29 billion pages");
        let mut addresses = vec![Address::default(); self.blocks.len()];
        for disk in 0..placement.disks() {
            let mut page = 0;
            for &block in placement.on_disk(disk) {
                let pages = self.blocks[block as usize].pages;
                addresses[block as usize] = Address { disk: disk as u32, page, pages };
                page = page.checked_add(pages).ok_or_else(too_many)?;
            }
        }
        Ok(addresses)
    }

    fn encode(&self, number: usize, addresses: &[Address], bytes: &mut Vec<u8>) {
        format::begin(bytes);
        match &self.blocks[number].content {
            Content::Node(node) => {
                for (at, (&link, &bounds)) in node.links().iter().zip(node.boxes()).enumerate() {
                    let (row, below) = match node.level().checked_sub(1) {
                        Some(level) => (0, self.level_starts[level] + link as usize),
                        None => {
                            (link, self.homes[node.number() * self.tree.node_size() + at] as usize)
                        }
                    };
                    format::put_link(bytes, &Link { bounds, row, address: addresses[below] });
                }
            }
            Content::Geometries(run) => {
                for &row in &self.tree.rows()[run.clone()] {
                    format::put_record(bytes, self.column.get(row as usize));
                }
            }
        }
        format::seal(bytes, addresses[number], self.page_bytes);
    }
}
