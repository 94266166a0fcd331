//! What is stored where: all that planning a query needs.

use super::{
    Design,
    chunk::{Form, Group},
};
use crate::{Error, Placement, Result, Schema};

/// The stored bytes of one tile: of all its attributes, or of one that is kept apart.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Chunk {
    pub(super) offset: u64,
    pub(super) checksum: u64,
    pub(super) length: u32,
    /// The length before the codec.
    pub(super) plain_length: u32,
    pub(super) tile: u32,
    pub(super) group: u16,
    pub(super) disk: u16,
    pub(super) form: Form,
    /// Whether the codec was left out.
    pub(super) verbatim: bool,
}

impl Chunk {
    /// Its tile's number.
    pub fn tile(&self) -> u32 {
        self.tile
    }

    /// Its disk.
    pub fn disk(&self) -> u32 {
        self.disk.into()
    }

    /// Its bytes in that disk's file.
    pub fn extent(&self) -> std::ops::Range<u64> {
        self.offset..self.offset + u64::from(self.length)
    }

    /// Whether it leaves out its empty cells.
    pub fn is_sparse(&self) -> bool {
        self.form != Form::Dense
    }
}

/// An array's schema, design and the place of each chunk. It holds no cells.
#[derive(Clone, Debug)]
pub struct Catalog {
    schema: Schema,
    design: Design,
    pub(super) groups: Vec<Group>,
    /// By tile, then by group.
    pub(super) chunks: Vec<Chunk>,
    /// Like `chunks`, or empty if no chunk has any.
    pub(super) block_sums: Vec<Box<[u32]>>,
    disks: usize,
}

impl Catalog {
    /// A catalog of dense, uncompressed chunks that have no place yet.
    pub(super) fn unplaced(schema: Schema, design: Design, disks: usize) -> Result<Self> {
        Placement::check_disks(disks)?;
        let groups = design.groups(&schema)?;
        let mut chunks = Vec::with_capacity(design.tiles.len() * groups.len());
        for tile in 0..design.tiles.len() as u32 {
            let stored = design.stored_box(tile);
            chunks.extend((0..).zip(&groups).map(|(group, Group { cell_bytes, .. })| {
                let length = stored.bytes(*cell_bytes) as u32;
                Chunk { tile, group, length, plain_length: length, ..Chunk::default() }
            }));
        }
        Ok(Self { schema, design, groups, chunks, block_sums: Vec::new(), disks })
    }

    /// Lays the chunks end to end on their disks: all of one group, then all of the next.
    pub(super) fn place(&mut self, placement: &Placement) -> Result<()> {
        if placement.blocks() != self.design.tiles.len() {
            return Err(Error::invalid("the placement is not for these tiles"));
        }
        self.disks = placement.disks();
        for disk in 0..self.disks {
            let mut offset = 0;
            for group in 0..self.groups.len() {
                for &tile in placement.on_disk(disk) {
                    let chunk = &mut self.chunks[tile as usize * self.groups.len() + group];
                    (chunk.disk, chunk.offset) = (disk as u16, offset);
                    offset += u64::from(chunk.length);
                }
            }
        }
        Ok(())
    }

    /// The array's domain and attributes.
    pub fn schema(&self) -> &Schema {
        &self.schema
    }

    /// How it is cut and encoded.
    pub fn design(&self) -> &Design {
        &self.design
    }

    /// The number of disks.
    pub fn disks(&self) -> usize {
        self.disks
    }

    /// Every chunk, by tile.
    pub fn chunks(&self) -> &[Chunk] {
        &self.chunks
    }

    /// The attributes that a chunk holds.
    pub fn attributes_of(&self, chunk: &Chunk) -> &[usize] {
        &self.group_of(chunk).attributes
    }

    /// The size of all chunks.
    pub fn stored_bytes(&self) -> u64 {
        self.chunks.iter().map(|chunk| u64::from(chunk.length)).sum()
    }

    /// The size of the cells that are stored again in halos, before compression.
    pub fn halo_bytes(&self) -> u64 {
        if !self.design.has_overlap() {
            return 0;
        }
        let stored: u64 = (0..self.design.tiles.len() as u32)
            .map(|tile| self.design.stored_box(tile).cells())
            .sum();
        (stored - self.schema.domain.cells()).saturating_mul(self.schema.cell_bytes() as u64)
    }

    /// For each disk, where its last chunk ends.
    pub fn disk_bytes(&self) -> Vec<u64> {
        let mut ends = vec![0; self.disks];
        for chunk in &self.chunks {
            ends[chunk.disk as usize] = chunk.extent().end.max(ends[chunk.disk as usize]);
        }
        ends
    }

    #[inline]
    pub(super) fn group_of(&self, chunk: &Chunk) -> &Group {
        &self.groups[chunk.group as usize]
    }

    #[inline]
    pub(super) fn number(&self, tile: u32, group: u16) -> usize {
        tile as usize * self.groups.len() + group as usize
    }

    /// Replaces the entry for a chunk's tile and group.
    pub(super) fn record(&mut self, chunk: Chunk) {
        let number = self.number(chunk.tile, chunk.group);
        self.chunks[number] = chunk;
    }

    /// A chunk's name in messages.
    pub(super) fn describe(&self, chunk: &Chunk) -> String {
        let tile = format!("tile {} {}", chunk.tile, self.design.tiles.get(chunk.tile as usize));
        match self.attributes_of(chunk) {
            &[only] if self.groups.len() > 1 => {
                format!("{tile} of `{}`", self.schema.attributes[only].name)
            }
            _ => tile,
        }
    }
}
