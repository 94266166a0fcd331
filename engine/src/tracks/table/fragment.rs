//! A run of blocks that grows without ever moving, so that readers need no lock.

use std::{
    fs::File,
    io,
    ops::Range,
    path::PathBuf,
    sync::{
        OnceLock,
        atomic::{
            AtomicU64,
            Ordering::{AcqRel, Acquire, Relaxed, Release},
        },
    },
};

use super::{
    block::{Block, SLOTS, Shape},
    pages::Pages,
};
use crate::{Error, IoContext, Result, tracks::Fix};

/// A record id has 32 bits for the row.
pub(super) const MAX_ROWS: u64 = u32::MAX as u64;
/// The blocks of the first extent. Each further one is twice as long as the one before.
const FIRST_BLOCKS: u64 = 8;
const EXTENTS: usize = extent_of(MAX_ROWS).0 + 1;
const MAX_GROWTH_ROWS: u64 = 1 << 20;

/// The extent that holds a row, and the block within that.
#[inline]
const fn extent_of(row: u64) -> (usize, u64) {
    let shifted = row / SLOTS as u64 + FIRST_BLOCKS;
    let extent = (shifted / FIRST_BLOCKS).ilog2();
    (extent as usize, shifted - (FIRST_BLOCKS << extent))
}

#[derive(Debug)]
struct Backing {
    file: File,
    path: PathBuf,
    is_writable: bool,
    reserved_bytes: AtomicU64,
}

#[derive(Debug)]
#[repr(align(128))]
pub(super) struct Fragment {
    rows: AtomicU64,
    /// The first row that a shared append took and could not write. The fragment ends there.
    first_gap: AtomicU64,
    shape: Shape,
    extents: [OnceLock<Pages>; EXTENTS],
    backing: Option<Backing>,
}

impl Fragment {
    pub fn in_memory(shape: Shape) -> Self {
        let (rows, first_gap) = (0.into(), MAX_ROWS.into());
        Self { rows, first_gap, shape, extents: Default::default(), backing: None }
    }

    /// The first `rows` fixes of a file.
    pub fn open(path: PathBuf, rows: u64, is_writable: bool) -> Result<Self> {
        let file =
            File::options().read(true).write(is_writable).open(&path).doing("open", &path)?;
        let bytes = Shape::Columns.bytes_for(rows);
        if file.metadata().doing("read", &path)?.len() < bytes {
            return Err(super::manifest::damaged(&path, "it is cut short"));
        }
        let backing = Some(Backing { file, path, is_writable, reserved_bytes: bytes.into() });
        let fragment = Self { rows: rows.into(), backing, ..Self::in_memory(Shape::Columns) };
        fragment.make_room(0..rows)?;
        Ok(fragment)
    }

    #[inline]
    pub fn rows(&self) -> u64 {
        self.rows.load(Acquire).min(self.first_gap.load(Acquire))
    }

    pub fn bytes(&self) -> u64 {
        self.shape.bytes_for(self.rows())
    }

    /// Appends as the only writer, who counts the rows once they are written. Gives the first.
    pub fn append_alone(&self, fixes: &[Fix]) -> Result<u64> {
        let first = self.rows.load(Relaxed);
        self.write(first, fixes)?;
        self.rows.store(first + fixes.len() as u64, Release);
        Ok(first)
    }

    /// Appends as one of several writers, who take their rows first. Gives the first.
    pub fn append_shared(&self, fixes: &[Fix]) -> Result<u64> {
        let first = self.rows.fetch_add(fixes.len() as u64, AcqRel);
        self.write(first, fixes).inspect_err(|_| _ = self.first_gap.fetch_min(first, AcqRel))?;
        Ok(first)
    }

    fn write(&self, first: u64, mut fixes: &[Fix]) -> Result<()> {
        let rows = first..first + fixes.len() as u64;
        if rows.end > self.first_gap.load(Acquire) {
            return Err(Error::invalid("a fragment of the location table is full")
                .with_help("use more writers, or start another table"));
        }
        self.make_room(rows.clone())?;
        for (block, slots) in self.blocks(rows) {
            let now;
            (now, fixes) = fixes.split_at(slots.len());
            slots.zip(now).for_each(|(slot, fix)| block.put(slot, fix));
        }
        Ok(())
    }

    fn make_room(&self, rows: Range<u64>) -> Result<()> {
        if let Some(backing) = &self.backing {
            backing.reserve(rows.end).doing("extend", &backing.path)?;
        }
        for extent in extents_of(&rows).filter(|&extent| self.extents[extent].get().is_none()) {
            let blocks = FIRST_BLOCKS << extent;
            let pages = match &self.backing {
                Some(Backing { file, path, is_writable, .. }) => {
                    Pages::of_file(file, *is_writable, blocks - FIRST_BLOCKS, blocks)
                        .doing("map", path)?
                }
                None => Pages::anonymous(self.shape, blocks)
                    .doing("find memory for", "the location table".as_ref())?,
            };
            // Of two writers that map the same extent, the first wins.
            drop(self.extents[extent].set(pages));
        }
        Ok(())
    }

    /// The block and slot of a row, if there is such a row.
    #[inline]
    pub fn find(&self, row: u64) -> Option<(Block<'_>, usize)> {
        (row < self.rows()).then(|| self.locate(row))?
    }

    #[inline]
    fn locate(&self, row: u64) -> Option<(Block<'_>, usize)> {
        let (extent, block) = extent_of(row);
        Some((self.extents[extent].get()?.block(block), row as usize % SLOTS))
    }

    /// The blocks that hold these rows, each with its share of them.
    pub fn blocks(&self, mut rows: Range<u64>) -> impl Iterator<Item = (Block<'_>, Range<usize>)> {
        std::iter::from_fn(move || {
            let (block, slot) = (!rows.is_empty()).then(|| self.locate(rows.start))??;
            let count = (rows.end - rows.start).min((SLOTS - slot) as u64);
            rows.start += count;
            Some((block, slot..slot + count as usize))
        })
    }

    pub fn fixes(&self, rows: Range<u64>) -> impl Iterator<Item = Fix> {
        self.blocks(rows).flat_map(|(block, slots)| slots.map(move |slot| block.get(slot)))
    }

    /// Returns once the disk has these rows.
    pub fn sync(&self, rows: Range<u64>) -> Result<()> {
        let Some(backing) = self.backing.as_ref().filter(|_| !rows.is_empty()) else {
            return Ok(());
        };
        extents_of(&rows)
            .filter_map(|extent| self.extents[extent].get())
            .try_for_each(Pages::flush)
            .and_then(|()| backing.file.sync_data())
            .doing("flush", &backing.path)
    }
}

fn extents_of(rows: &Range<u64>) -> Range<usize> {
    if rows.is_empty() { 0..0 } else { extent_of(rows.start).0..extent_of(rows.end - 1).0 + 1 }
}

impl Backing {
    /// Takes disk space ahead of the writes, so that a full disk is an error and not a signal.
    fn reserve(&self, rows: u64) -> io::Result<()> {
        let reserved = self.reserved_bytes.load(Relaxed);
        if Shape::Columns.bytes_for(rows) <= reserved {
            return Ok(());
        }
        let wanted = Shape::Columns.bytes_for(rows + (rows / 8).min(MAX_GROWTH_ROWS));
        let flags = rustix::fs::FallocateFlags::empty();
        match rustix::fs::fallocate(&self.file, flags, reserved, wanted - reserved) {
            Err(rustix::io::Errno::OPNOTSUPP) => self.file.set_len(wanted)?,
            outcome => outcome?,
        }
        self.reserved_bytes.store(wanted, Relaxed);
        Ok(())
    }
}
