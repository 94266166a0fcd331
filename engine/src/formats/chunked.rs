//! Cells in a regular grid of chunks, each of which is decoded whole.

use std::{
    collections::{BTreeMap, HashMap, VecDeque},
    sync::{Arc, Mutex},
};

use rayon::prelude::*;

use super::{
    damaged,
    input::check_piece,
    record::Record,
    strided::{self, Strides},
};
use crate::{ArraySource, MAX_RANK, Region, Result, Schema, sync::lock};

/// The room for chunks that a read used only in part, and that the next one may want too.
const CACHE_BYTES: usize = 32 << 20;
/// What the cache's own tables take for each chunk.
const CACHE_ENTRY_BYTES: usize = 256;
/// Chunks are decoded on all cores only if those in progress fit in this.
const PARALLEL_BYTES: usize = 64 << 20;

/// What a format has to supply.
pub(super) trait Chunks: Send + Sync + 'static {
    /// The decoded records of the chunk at `position` in the grid, or `None` if it was never
    /// written. A chunk at the edge has the same shape as the others.
    fn load(&self, plane: usize, position: &[u64]) -> Result<Option<Vec<u8>>>;
}

/// What the chunks hold.
pub(super) struct Grid {
    pub chunk_shape: Vec<u64>,
    /// The axes within a chunk, slowest first.
    pub order: Vec<usize>,
    /// A plane holds as many attributes as this has fields; further ones lie in further planes.
    pub record: Record,
    /// The record that fills a chunk that was never written.
    pub missing: Vec<u8>,
}

impl Grid {
    /// Chunks in C order, which hold zeros if they are missing.
    pub fn new(chunk_shape: Vec<u64>, record: Record) -> Self {
        let (order, missing) = (strided::c_order(chunk_shape.len()), vec![0; record.bytes]);
        Self { chunk_shape, order, record, missing }
    }

    /// The size of a decoded chunk, if the chunks suit `domain` and fit in memory.
    pub fn chunk_bytes(&self, domain: &Region) -> Result<usize> {
        let shape = &self.chunk_shape;
        if shape.len() != domain.rank() || shape.contains(&0) {
            return Err(damaged(format!("chunks of shape {shape:?} do not suit {domain}")));
        }
        check_piece(shape.iter().fold(self.record.bytes as u64, |n, &edge| n.saturating_mul(edge)))
    }
}

pub(super) struct Chunked<C> {
    chunks: C,
    schema: Schema,
    grid: Grid,
    chunk_bytes: usize,
    strides: Strides,
    cache: Mutex<Cache>,
}

/// A plane and a cell of the grid.
type Key = (usize, Region);

/// Forgets the oldest chunks first, but always keeps the newest.
#[derive(Default)]
struct Cache {
    chunks: HashMap<Key, Arc<Vec<u8>>>,
    arrivals: VecDeque<Key>,
}

impl Cache {
    fn insert(&mut self, key: Key, chunk: Arc<Vec<u8>>) {
        let capacity = (CACHE_BYTES / (chunk.capacity() + CACHE_ENTRY_BYTES)).max(1);
        if self.chunks.insert(key, chunk).is_none() {
            self.arrivals.push_back(key);
        }
        for oldest in self.arrivals.drain(..self.arrivals.len().saturating_sub(capacity)) {
            self.chunks.remove(&oldest);
        }
    }
}

impl<C: Chunks> Chunked<C> {
    pub fn open(chunks: C, schema: Schema, grid: Grid) -> Result<Box<dyn ArraySource>> {
        let chunk_bytes = grid.chunk_bytes(&schema.domain)?;
        let strides = strided::packed(&grid.chunk_shape, &grid.order, grid.record.bytes);
        Ok(Box::new(Self { chunks, schema, grid, chunk_bytes, strides, cache: Mutex::default() }))
    }

    fn fetch(&self, key: Key, keep: bool) -> Result<Option<Arc<Vec<u8>>>> {
        if let Some(chunk) = lock(&self.cache).chunks.get(&key) {
            return Ok(Some(chunk.clone()));
        }
        let position: Vec<u64> = key.1.lo().iter().map(|&index| index as u64).collect();
        let checked = |chunk: Option<Vec<u8>>| match chunk.as_ref().map(Vec::len) {
            Some(found) if found != self.chunk_bytes => {
                Err(damaged(format!("it holds {found} bytes instead of {}", self.chunk_bytes)))
            }
            _ => Ok(chunk.map(Arc::new)),
        };
        let chunk = (self.chunks.load(key.0, &position).and_then(checked))
            .map_err(|error| error.within(format_args!("chunk {position:?}")))?;
        if let Some(chunk) = chunk.as_ref().filter(|_| keep) {
            lock(&self.cache).insert(key, chunk.clone());
        }
        Ok(chunk)
    }

    /// Copies what one chunk holds of `region` to each of `targets`, a field and its buffer.
    fn read_chunk(&self, key: Key, region: &Region, targets: &[Target<'_>]) -> Result<()> {
        let Grid { chunk_shape, record, missing, .. } = &self.grid;
        let held = Region::from_fn(region.rank(), |a| {
            let (edge, last) = (chunk_shape[a] as i64, self.schema.domain.hi()[a]);
            let lo = key.1.lo()[a] * edge;
            (lo, lo.saturating_add(edge - 1).min(last))
        });
        let part = held.intersection(region).expect("only chunks that meet the box are read");
        let chunk = self.fetch(key, part != held || targets.len() < record.fields.len())?;
        let (records, from) = match &chunk {
            Some(chunk) => (&chunk[strided::offset(&part, &held, &self.strides)..], self.strides),
            None => (&missing[..], [0; MAX_RANK]),
        };
        for (field, out) in targets {
            record.fields[*field].copy(&part, (records, &from), (&mut lock(out), region));
        }
        Ok(())
    }

    fn read_plane(&self, plane: usize, region: &Region, targets: &[Target<'_>]) -> Result<()> {
        let touched = Region::from_fn(region.rank(), |a| {
            let edge = self.grid.chunk_shape[a] as i64;
            (region.lo()[a] / edge, region.hi()[a] / edge)
        });
        let read = |number| self.read_chunk((plane, touched.cell_at(number)), region, targets);
        // A caller inside the pool is parallel already. Waiting there would let this thread start
        // another of the caller's tasks, with that task's memory and locks.
        let parallel = touched.cells() > 1
            && rayon::current_thread_index().is_none()
            && self.chunk_bytes * rayon::current_num_threads() <= PARALLEL_BYTES;
        match parallel {
            true => (0..touched.cells()).into_par_iter().try_for_each(read),
            false => (0..touched.cells()).try_for_each(read),
        }
    }
}

type Target<'a> = (usize, Mutex<&'a mut [u8]>);

impl<C: Chunks> ArraySource for Chunked<C> {
    fn schema(&self) -> &Schema {
        &self.schema
    }

    fn read(&self, attribute: usize, region: &Region, out: &mut [u8]) -> Result<()> {
        self.read_many(&[attribute], region, &mut [out])
    }

    fn read_many(
        &self,
        attributes: &[usize],
        region: &Region,
        out: &mut [&mut [u8]],
    ) -> Result<()> {
        let fields = &self.grid.record.fields;
        let mut planes: BTreeMap<usize, Vec<Target<'_>>> = BTreeMap::new();
        for (&attribute, out) in attributes.iter().zip(&mut *out) {
            let target = (attribute % fields.len(), Mutex::new(&mut **out));
            planes.entry(attribute / fields.len()).or_default().push(target);
        }
        for (plane, targets) in planes {
            self.read_plane(plane, region, &targets)?;
        }
        for (&attribute, out) in attributes.iter().zip(out) {
            fields[attribute % fields.len()].swap(out);
        }
        Ok(())
    }

    fn chunk_shape(&self) -> Option<Vec<u64>> {
        Some(self.schema.domain.slab_shape(&self.grid.chunk_shape, 1))
    }
}
