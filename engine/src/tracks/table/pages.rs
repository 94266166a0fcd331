//! Mapped memory seen as blocks. This is the table's only `unsafe` code.
//!
//! Blocks consist of atomic integers, so any bytes are a valid block, and threads or processes that
//! share one cannot race. A mapping keeps one shape for life, so no byte is accessed at two widths.
//! What remains is the hazard of every mapped file: if another program shortens it, touching the
//! lost pages raises SIGBUS.

#![allow(unsafe_code)]

use std::{fs::File, io};

use memmap2::{MmapOptions, MmapRaw};

use super::block::{Block, Shape};

#[derive(Debug)]
pub(super) struct Pages {
    map: MmapRaw,
    shape: Shape,
    blocks: u64,
}

impl Pages {
    /// Zeroed blocks, which take no memory until they are written.
    pub fn anonymous(shape: Shape, blocks: u64) -> io::Result<Self> {
        let map = MmapRaw::from(options(shape, blocks)?.no_reserve_swap().map_anon()?);
        #[cfg(target_os = "linux")]
        if map.len() >= 8 << 20 {
            // Only a hint. It spares an append most of its page faults.
            drop(map.advise(memmap2::Advice::HugePage));
        }
        Ok(Self { map, shape, blocks })
    }

    /// Column blocks of a file, from block `first` on. They may reach beyond its end.
    pub fn of_file(file: &File, is_writable: bool, first: u64, blocks: u64) -> io::Result<Self> {
        let shape = Shape::Columns;
        let mut options = options(shape, blocks)?;
        options.offset(first * shape.block_bytes());
        let map = if is_writable {
            options.map_raw(file)?
        } else {
            // Atomics need writable pages, which a private map has even of a read-only file.
            // SAFETY: the map becomes raw at once, so no slice of its bytes is ever made.
            unsafe { options.no_reserve_swap().map_copy(file) }?.into()
        };
        Ok(Self { map, shape, blocks })
    }

    #[inline]
    pub fn block(&self, number: u64) -> Block<'_> {
        assert!(number < self.blocks);
        let start = self.map.as_ptr().wrapping_add((number * self.shape.block_bytes()) as usize);
        // SAFETY: the block lies within the map, which is writable and lives as long as `self`. It
        // is a whole number of blocks, and so of 8-byte words, from a page boundary. See the top of
        // the file for its contents.
        unsafe {
            match self.shape {
                Shape::Columns => Block::Columns(&*start.cast()),
                Shape::Rows => Block::Rows(&*start.cast()),
            }
        }
    }

    pub fn flush(&self) -> io::Result<()> {
        self.map.flush()
    }
}

fn options(shape: Shape, blocks: u64) -> io::Result<MmapOptions> {
    let bytes = usize::try_from(blocks * shape.block_bytes()).map_err(io::Error::other)?;
    let mut options = MmapOptions::new();
    options.len(bytes);
    Ok(options)
}
