//! The location table: every fix, in order of arrival, in memory or in mapped files.
//!
//! Ray, "High Performance Spatial and Spatio-Temporal Data Processing", section 6.4.

mod block;
mod folder;
mod fragment;
mod layout;
mod manifest;
mod pages;

use std::{
    cell::Cell,
    path::Path,
    sync::{Mutex, MutexGuard},
};

use folder::Folder;
use fragment::Fragment;
pub use layout::{TableLayout, table_layouts};

use super::{Fix, Interval};
use crate::{
    Error, Result,
    geometry::Rect,
    layer::Texts,
    sync::{lock, try_lock},
};

/// Where a fix lies in its table: a fragment, and a row of that.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct RecordId(u64);

impl RecordId {
    /// How many of the low bits of [`RecordId::to_bits`] are in use.
    pub const BITS: u32 = 40;

    /// The id of the fix that came `fixes` later in the same append.
    #[inline]
    #[must_use]
    pub fn after(self, fixes: usize) -> Self {
        Self(self.0 + fixes as u64)
    }

    /// The id as a number.
    #[inline]
    pub fn to_bits(self) -> u64 {
        self.0
    }

    /// The id in the low [`RecordId::BITS`] bits of a number.
    #[inline]
    pub fn from_bits(bits: u64) -> Self {
        Self(bits & ((1 << Self::BITS) - 1))
    }

    #[inline]
    fn fragment_and_row(self) -> (usize, u64) {
        ((self.0 >> 32) as usize, self.0 & u64::from(u32::MAX))
    }
}

/// A place for one appending thread, on cache lines of its own.
#[derive(Debug, Default)]
#[repr(align(128))]
struct Seat(Mutex<()>);

/// An append-only table of fixes, which any number of threads write and read at once.
///
/// ```
/// use tilelab_engine::{geometry::Point, tracks::{Fix, LocationTable}};
///
/// let folder = tempfile::tempdir().unwrap();
/// let path = folder.path().join("fleet");
/// let fix = Fix::new(7, 1_000_000, Point::new(2.0, 3.0));
/// let table = LocationTable::create(&path, 2)?;
/// let record = table.append(&[fix])?;
/// table.flush()?;
/// assert_eq!(LocationTable::open(&path)?.get(record), Some(fix));
/// # Ok::<(), tilelab_engine::Error>(())
/// ```
#[derive(Debug)]
pub struct LocationTable {
    seats: Vec<Seat>,
    /// One for each seat, or one for all.
    fragments: Vec<Fragment>,
    names: Mutex<Texts>,
    folder: Option<Folder>,
}

impl LocationTable {
    /// The most threads that can append without waiting for each other.
    pub const MAX_WRITERS: usize = 256;

    /// An empty table in memory, for `writers` appending threads.
    pub fn in_memory(layout: TableLayout, writers: usize) -> Result<Self> {
        check_writers(writers)?;
        let fragments = (0..layout.fragments(writers)).map(|_| Fragment::in_memory(layout.shape()));
        Ok(Self::new(writers, fragments.collect(), Texts::default(), None))
    }

    /// An empty table of column fragments in a new or empty folder.
    pub fn create(path: &Path, writers: usize) -> Result<Self> {
        check_writers(writers)?;
        Folder::create(path, writers)?;
        Self::reopen(path)
    }

    /// Opens a table for reading as its last flush left it, and checks every fix.
    pub fn open(path: &Path) -> Result<Self> {
        Self::load(path, false)
    }

    /// Like [`LocationTable::open`], but for appending too, which one process may do at a time.
    pub fn reopen(path: &Path) -> Result<Self> {
        Self::load(path, true)
    }

    /// Whether `path` holds a table, sound or not.
    pub fn exists(path: &Path) -> bool {
        path.join(manifest::FILE).is_file()
    }

    fn load(path: &Path, is_writable: bool) -> Result<Self> {
        let (folder, fragments, names) = Folder::open(path, is_writable)?;
        Ok(Self::new(fragments.len(), fragments, names, Some(folder)))
    }

    fn new(writers: usize, fragments: Vec<Fragment>, names: Texts, folder: Option<Folder>) -> Self {
        let seats = (0..writers).map(|_| Seat::default()).collect();
        Self { seats, fragments, names: Mutex::new(names), folder }
    }

    /// Appends fixes to the calling thread's fragment, and gives the id of the first.
    pub fn append(&self, fixes: &[Fix]) -> Result<RecordId> {
        self.check_writable()?;
        let (seat, _taken) = self.take_seat();
        let (number, row) = if self.is_shared() {
            (0, self.fragments[0].append_shared(fixes)?)
        } else {
            (seat, self.fragments[seat].append_alone(fixes)?)
        };
        Ok(RecordId((number as u64) << 32 | row))
    }

    /// A thread keeps to its seat, and moves only if it finds another thread there.
    fn take_seat(&self) -> (usize, MutexGuard<'_, ()>) {
        thread_local!(static USUAL: Cell<usize> = const { Cell::new(0) });
        let usual = USUAL.get() % self.seats.len();
        let (seat, taken) = (usual..self.seats.len())
            .chain(0..usual)
            .find_map(|seat| Some((seat, try_lock(&self.seats[seat].0)?)))
            .unwrap_or_else(|| (usual, lock(&self.seats[usual].0)));
        USUAL.set(seat);
        (seat, taken)
    }

    fn is_shared(&self) -> bool {
        self.fragments.len() < self.seats.len()
    }

    fn check_writable(&self) -> Result<()> {
        self.folder.as_ref().map_or(Ok(()), Folder::check_writable)
    }

    /// Gives names to the next objects, starting from object 0.
    pub fn add_names<'a>(&self, names: impl IntoIterator<Item = &'a str>) -> Result<()> {
        self.check_writable()?;
        let mut known = lock(&self.names);
        names.into_iter().for_each(|name| known.push(name));
        Ok(())
    }

    /// The names of the first objects.
    pub fn names(&self) -> Texts {
        lock(&self.names).clone()
    }

    /// Makes all that was added before this call survive a crash. Dropping a table does not.
    pub fn flush(&self) -> Result<()> {
        self.folder.as_ref().map_or(Ok(()), |folder| folder.flush(&self.fragments, &self.names))
    }

    /// The number of fixes.
    pub fn fixes(&self) -> u64 {
        self.fragments.iter().map(Fragment::rows).sum()
    }

    /// The size of the blocks that hold them.
    pub fn bytes(&self) -> u64 {
        self.fragments.iter().map(Fragment::bytes).sum()
    }

    /// The fix that an append gave this id.
    #[inline]
    pub fn get(&self, record: RecordId) -> Option<Fix> {
        let (fragment, row) = record.fragment_and_row();
        self.fragments.get(fragment)?.find(row).map(|(block, slot)| block.get(slot))
    }

    /// Whether that fix lies in `area` and `during`. It reads only the columns that it needs.
    #[inline]
    pub fn is_within(&self, record: RecordId, area: &Rect, during: Interval) -> bool {
        let (fragment, row) = record.fragment_and_row();
        let found = self.fragments.get(fragment).and_then(|fragment| fragment.find(row));
        found.is_some_and(|(block, slot)| block.is_within(slot, area, during))
    }

    /// Gives `visit` the object of every fix in `area` and `during`.
    pub fn select(&self, area: &Rect, during: Interval, mut visit: impl FnMut(u32)) {
        for fragment in &self.fragments {
            for (block, slots) in fragment.blocks(0..self.written_rows(fragment)) {
                let hits = slots.filter(|&slot| block.is_within(slot, area, during));
                hits.for_each(|slot| visit(block.object(slot)));
            }
        }
    }

    /// Every fix appended before this call, a fragment at a time, each in order of arrival.
    pub fn iter(&self) -> impl Iterator<Item = Fix> {
        self.fragments.iter().flat_map(|fragment| fragment.fixes(0..self.written_rows(fragment)))
    }

    fn written_rows(&self, fragment: &Fragment) -> u64 {
        let rows = fragment.rows();
        if self.is_shared() {
            // A shared counter runs ahead of the writing, so wait for the appends under way.
            self.seats.iter().for_each(|seat| drop(lock(&seat.0)));
        }
        rows.min(fragment.rows())
    }
}

fn check_writers(writers: usize) -> Result<()> {
    let most = LocationTable::MAX_WRITERS;
    if (1..=most).contains(&writers) {
        return Ok(());
    }
    Err(Error::invalid(format!("a location table cannot have {writers} writers"))
        .with_help(format!("choose 1 to {most}")))
}
