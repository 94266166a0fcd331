//! Checksums of the blocks of uncompressed chunks, so that part of one can be read and still be checked.

use std::ops::Range;

use super::{
    Catalog, Chunk,
    chunk::{Form, checksum},
};
use crate::{Error, Result, codec::CodecChoice};

const MIN_BLOCK_BYTES: u32 = 4096;
const MAX_BLOCKS: u32 = 64;

impl Chunk {
    fn block_bytes(&self) -> u32 {
        self.plain_length.div_ceil(MAX_BLOCKS).next_power_of_two().max(MIN_BLOCK_BYTES)
    }

    /// The whole blocks around some of its bytes.
    pub(super) fn blocks_around(&self, bytes: Range<u32>) -> Range<u32> {
        let block = self.block_bytes();
        bytes.start / block * block..bytes.end.next_multiple_of(block).min(self.plain_length)
    }
}

fn sums<'a>(chunk: &Chunk, blocks: &'a [u8]) -> impl Iterator<Item = u32> + use<'a> {
    blocks.chunks(chunk.block_bytes() as usize).map(|block| checksum(block) as u32)
}

impl Catalog {
    /// How many block checksums a chunk has: none, unless its stored bytes are its cells.
    pub(super) fn block_count(&self, chunk: &Chunk) -> usize {
        let storage = &self.design().storage;
        let is_cells = chunk.form == Form::Dense
            && !storage.shuffle
            && storage.codec.name == CodecChoice::NONE;
        if is_cells && chunk.plain_length > MIN_BLOCK_BYTES {
            chunk.plain_length.div_ceil(chunk.block_bytes()) as usize
        } else {
            0
        }
    }

    pub(super) fn block_sums(&self, chunk: &Chunk) -> &[u32] {
        self.block_sums.get(self.number(chunk.tile, chunk.group)).map_or(&[], |sums| sums)
    }

    pub(super) fn set_block_sums(&mut self, chunk: &Chunk, sums: Box<[u32]>) {
        let number = self.number(chunk.tile, chunk.group);
        if !sums.is_empty() {
            self.block_sums.resize_with(self.chunks.len(), Box::default);
        }
        if let Some(entry) = self.block_sums.get_mut(number) {
            *entry = sums;
        }
    }

    /// Works out the block checksums of a chunk that is being stored.
    pub(super) fn sum_blocks(&mut self, chunk: &Chunk, stored: &[u8]) {
        self.set_block_sums(chunk, sums(chunk, stored).take(self.block_count(chunk)).collect());
    }

    /// Checks whole blocks of a chunk, the first of which is at `start`.
    pub(super) fn check_blocks(&self, chunk: &Chunk, start: u32, blocks: &[u8]) -> Result<()> {
        let expected = self.block_sums(chunk).iter().skip((start / chunk.block_bytes()) as usize);
        if sums(chunk, blocks)
            .eq(expected.take(blocks.len().div_ceil(chunk.block_bytes() as usize)).copied())
        {
            return Ok(());
        }
        Err(Error::damaged("the checksum of one of its blocks does not match"))
    }
}
