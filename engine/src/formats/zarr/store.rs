//! Finding a chunk's bytes: in a file of its own, or in a shard.

use std::{
    collections::VecDeque,
    io,
    path::PathBuf,
    sync::{Arc, Mutex},
};

use serde_json::Value;

use super::{
    codecs::{Pipeline, unsupported},
    node::entry,
};
use crate::{
    ErrorKind, Result,
    formats::{
        chunked::Chunks,
        damaged,
        input::{Input, check_piece, unsigned},
    },
    sync::lock,
};

/// An offset and a length.
const INDEX_ENTRY_BYTES: usize = 16;
/// The latest shards stay open, as far as both of these allow.
const MAX_OPEN_SHARDS: usize = 64;
const INDEX_CACHE_BYTES: usize = 8 << 20;

/// How a chunk's file is named.
pub(super) struct Keys {
    /// Whether names begin with `c`, as they do by default in v3.
    prefixed: bool,
    separator: char,
}

impl Keys {
    pub const V3: Self = Self { prefixed: true, separator: '/' };

    pub fn new(prefixed: bool, separator: Option<char>) -> Result<Self> {
        match separator.unwrap_or(if prefixed { '/' } else { '.' }) {
            separator @ ('/' | '.') => Ok(Self { prefixed, separator }),
            other => Err(damaged(format!("its chunk keys are separated by `{other}`"))),
        }
    }

    pub fn name(&self, position: &[impl ToString]) -> String {
        let prefix = self.prefixed.then(|| "c".to_owned());
        let parts: Vec<_> =
            prefix.into_iter().chain(position.iter().map(|i| i.to_string())).collect();
        parts.join(&self.separator.to_string())
    }
}

pub(super) struct Sharding {
    /// The chunks of a shard along each axis.
    counts: Vec<u64>,
    index_pipeline: Pipeline,
    /// As stored.
    index_bytes: usize,
    index_big_endian: bool,
    index_first: bool,
    open: Mutex<VecDeque<Arc<Shard>>>,
}

struct Shard {
    position: Vec<u64>,
    input: Input,
    index: Vec<u8>,
}

impl Sharding {
    pub fn new(codec: &Value, shard_shape: &[u64], chunk_shape: &[u64]) -> Result<Self> {
        let count = |(&shard, &chunk): (&u64, &u64)| {
            (shard > 0 && shard.is_multiple_of(chunk)).then(|| shard / chunk)
        };
        let counts: Option<Vec<u64>> = shard_shape.iter().zip(chunk_shape).map(count).collect();
        let counts =
            counts.filter(|_| shard_shape.len() == chunk_shape.len()).ok_or_else(|| {
                damaged(format!("chunks of {chunk_shape:?} do not fill shards of {shard_shape:?}"))
            })?;
        let codecs: Vec<Value> = entry(codec, "configuration/index_codecs")?;
        let (index_pipeline, order, index_big_endian) = Pipeline::v3(&codecs, counts.len() + 1)?;
        let overhead = (index_pipeline.fixed_overhead().filter(|_| order.is_sorted()))
            .ok_or_else(|| unsupported("shard index", &Value::from(codecs).to_string()))?;
        let entries = counts.iter().fold(INDEX_ENTRY_BYTES as u64, |n, &c| n.saturating_mul(c));
        Ok(Self {
            counts,
            index_pipeline,
            index_bytes: check_piece(entries)? + overhead,
            index_big_endian,
            index_first: codec["configuration"]["index_location"] == "start",
            open: Mutex::default(),
        })
    }

    fn shard(&self, store: &Store, position: Vec<u64>) -> Result<Option<Arc<Shard>>> {
        if let Some(shard) = lock(&self.open).iter().find(|shard| shard.position == position) {
            return Ok(Some(shard.clone()));
        }
        let Some(input) = store.file(&position)? else {
            return Ok(None);
        };
        let length = self.index_bytes as u64;
        let at = if self.index_first { 0 } else { input.len().saturating_sub(length) };
        let index = (input.bytes(at, length))
            .and_then(|stored| self.index_pipeline.decode(stored, self.index_bytes))
            .map_err(|e| e.within(format_args!("the index of {}", store.keys.name(&position))))?;
        let shard = Arc::new(Shard { position, input, index });
        let mut open = lock(&self.open);
        open.push_front(shard.clone());
        open.truncate((INDEX_CACHE_BYTES / self.index_bytes).clamp(1, MAX_OPEN_SHARDS));
        Ok(Some(shard))
    }

    fn stored(&self, store: &Store, chunk: &[u64]) -> Result<Option<Vec<u8>>> {
        let axes = || chunk.iter().zip(&self.counts);
        let Some(shard) = self.shard(store, axes().map(|(i, count)| i / count).collect())? else {
            return Ok(None);
        };
        let number = axes().fold(0, |number, (i, count)| number * count + i % count) as usize;
        let entry = &shard.index[number * INDEX_ENTRY_BYTES..][..INDEX_ENTRY_BYTES];
        match [&entry[..8], &entry[8..]].map(|bytes| unsigned(bytes, self.index_big_endian)) {
            [u64::MAX, u64::MAX] => Ok(None),
            [offset, length] => shard.input.bytes(offset, length).map(Some),
        }
    }
}

pub(super) struct Store {
    pub folder: PathBuf,
    pub keys: Keys,
    pub pipeline: Pipeline,
    pub chunk_bytes: usize,
    pub sharding: Option<Sharding>,
}

impl Store {
    fn file(&self, position: &[u64]) -> Result<Option<Input>> {
        let path = self.folder.join(self.keys.name(position));
        match Input::open(&path) {
            // A broken link, or an array that has gone, is not a chunk that was never written.
            Err(error)
                if error.kind() == ErrorKind::Io(io::ErrorKind::NotFound)
                    && !path.is_symlink()
                    && self.folder.exists() =>
            {
                Ok(None)
            }
            opened => opened.map(Some),
        }
    }
}

impl Chunks for Store {
    fn load(&self, _: usize, position: &[u64]) -> Result<Option<Vec<u8>>> {
        let stored = match &self.sharding {
            Some(sharding) => sharding.stored(self, position)?,
            None => self.file(position)?.map(|file| file.bytes(0, file.len())).transpose()?,
        };
        stored.map(|stored| self.pipeline.decode(stored, self.chunk_bytes)).transpose()
    }
}
