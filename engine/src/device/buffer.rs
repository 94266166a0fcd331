//! Aligned read buffers that go back to their pool when dropped.

use std::{
    fmt,
    ops::{Deref, Range},
    sync::{Arc, Mutex},
};

use crate::sync::lock;

/// The bytes of a finished read. The default is empty.
pub struct Bytes {
    owner: Owner,
    range: Range<usize>,
}

enum Owner {
    Plain(Vec<u8>),
    Pooled(Buffer),
    Mapped(Arc<memmap2::Mmap>),
}

impl Bytes {
    pub(super) fn pooled(buffer: Buffer, range: Range<usize>) -> Self {
        Self { owner: Owner::Pooled(buffer), range }
    }

    pub(super) fn mapped(map: Arc<memmap2::Mmap>, range: Range<usize>) -> Self {
        Self { owner: Owner::Mapped(map), range }
    }
}

impl Default for Bytes {
    fn default() -> Self {
        Vec::new().into()
    }
}

impl From<Vec<u8>> for Bytes {
    fn from(bytes: Vec<u8>) -> Self {
        Self { range: 0..bytes.len(), owner: Owner::Plain(bytes) }
    }
}

impl Deref for Bytes {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        let all: &[u8] = match &self.owner {
            Owner::Plain(bytes) => bytes,
            Owner::Pooled(buffer) => &buffer.memory[buffer.start..],
            Owner::Mapped(map) => map,
        };
        &all[self.range.clone()]
    }
}

impl fmt::Debug for Bytes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} bytes", self.len())
    }
}

/// Spare buffers. The last one returned is the first reused, while it is still in the CPU's cache.
#[derive(Default)]
pub(super) struct Buffers(Mutex<Vec<Vec<u8>>>);

impl Buffers {
    /// A buffer of at least `length` bytes at an address that is a multiple of `alignment`.
    pub fn take(self: &Arc<Self>, length: usize, alignment: usize) -> Buffer {
        let spare = lock(&self.0).pop().filter(|memory| memory.len() >= length + alignment);
        // Rounding up lets it serve the next, slightly longer read; untouched pages cost nothing.
        let memory = spare.unwrap_or_else(|| vec![0; length.next_power_of_two() + alignment]);
        let start = memory.as_ptr().addr().next_multiple_of(alignment) - memory.as_ptr().addr();
        Buffer { memory, start, home: Arc::clone(self) }
    }
}

pub(super) struct Buffer {
    memory: Vec<u8>,
    start: usize,
    home: Arc<Buffers>,
}

impl Buffer {
    pub fn bytes_mut(&mut self) -> &mut [u8] {
        &mut self.memory[self.start..]
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        lock(&self.home.0).push(std::mem::take(&mut self.memory));
    }
}
