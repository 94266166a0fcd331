//! Sorting more pairs than fit in memory: sorted runs go to a scratch file, and are merged.

use std::{
    cmp::Reverse,
    collections::{BinaryHeap, binary_heap::PeekMut},
    fs::File,
    io::{self, Write},
    ops::Range,
    os::unix::fs::FileExt,
    path::Path,
    sync::Mutex,
};

use rayon::{ThreadPool, prelude::*};
use tilelab_engine::{IoContext, Result};
use tilelab_indexes::join::Pair;

const KEY_BYTES: u64 = size_of::<u64>() as u64;
/// Runs and reads are at least this long, however little memory is allowed.
const FEWEST_KEYS: usize = 512;
const UNPOISONED: &str = "no thread panics while it sorts";

/// Takes pairs from several threads. Each is kept as a key with the left row in its upper half.
pub struct Sorter<'a> {
    folder: &'a Path,
    /// Sorts the last run.
    pool: &'a ThreadPool,
    /// One run fills while another is sorted and written.
    run_keys: usize,
    filling: Mutex<Vec<u64>>,
    scratch: Mutex<Scratch>,
}

#[derive(Default)]
struct Scratch {
    /// It has no name, so it vanishes however the process ends.
    file: Option<File>,
    /// In keys.
    runs: Vec<Range<u64>>,
}

impl<'a> Sorter<'a> {
    pub fn new(folder: &'a Path, memory_bytes: u64, pool: &'a ThreadPool) -> Self {
        let run_keys = ((memory_bytes / KEY_BYTES / 2) as usize).max(FEWEST_KEYS);
        Self { folder, pool, run_keys, filling: Mutex::default(), scratch: Mutex::default() }
    }

    pub fn add(&self, pairs: &[Pair]) -> Result<()> {
        let mut filling = self.filling.lock().expect(UNPOISONED);
        filling.extend(pairs.iter().map(|&(left, right)| u64::from(left) << 32 | u64::from(right)));
        if filling.len() < self.run_keys {
            return Ok(());
        }
        let mut scratch = self.scratch.lock().expect(UNPOISONED);
        let mut run = std::mem::take(&mut *filling);
        drop(filling);
        // Not in parallel: a thread that waits in rayon could take up a task that needs this lock.
        run.sort_unstable();
        scratch.append(&run, self.folder).doing("write a scratch file in", self.folder)
    }

    /// Visits the pairs in order.
    pub fn drain(self, mut visit: impl FnMut(Pair) -> Result<()>) -> Result<()> {
        let mut visit = |key: u64| visit(((key >> 32) as u32, key as u32));
        let mut last = self.filling.into_inner().expect(UNPOISONED);
        self.pool.install(|| last.par_sort_unstable());
        let Scratch { file: Some(file), runs } = self.scratch.into_inner().expect(UNPOISONED)
        else {
            return last.into_iter().try_for_each(visit);
        };
        let read_keys = (self.run_keys / runs.len()).max(FEWEST_KEYS) as u64;
        let mut runs: Vec<Run> =
            runs.into_iter().map(|unread| Run::new(Vec::new(), unread)).collect();
        runs.push(Run::new(last, 0..0));
        let next =
            |run: &mut Run| run.next(&file, read_keys).doing("read a scratch file in", self.folder);
        let mut heads = BinaryHeap::new();
        for (number, run) in runs.iter_mut().enumerate() {
            heads.extend(next(run)?.map(|key| Reverse((key, number))));
        }
        while let Some(mut head) = heads.peek_mut() {
            let Reverse((key, number)) = *head;
            visit(key)?;
            match next(&mut runs[number])? {
                Some(key) => *head = Reverse((key, number)),
                None => _ = PeekMut::pop(head),
            }
        }
        Ok(())
    }
}

impl Scratch {
    fn append(&mut self, run: &[u64], folder: &Path) -> io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(tempfile::tempfile_in(folder)?),
        };
        file.write_all(bytemuck::cast_slice(run))?;
        let start = self.runs.last().map_or(0, |last| last.end);
        self.runs.push(start..start + run.len() as u64);
        Ok(())
    }
}

/// What remains of a sorted run.
struct Run {
    read: std::vec::IntoIter<u64>,
    unread: Range<u64>,
}

impl Run {
    fn new(read: Vec<u64>, unread: Range<u64>) -> Self {
        Self { read: read.into_iter(), unread }
    }

    #[inline]
    fn next(&mut self, file: &File, read_keys: u64) -> io::Result<Option<u64>> {
        if self.read.len() == 0 && !self.unread.is_empty() {
            let Range { start, end } = self.unread;
            let mut keys = vec![0u64; read_keys.min(end - start) as usize];
            file.read_exact_at(bytemuck::cast_slice_mut(&mut keys), start * KEY_BYTES)?;
            self.unread.start += keys.len() as u64;
            self.read = keys.into_iter();
        }
        Ok(self.read.next())
    }
}
