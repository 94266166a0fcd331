//! Aligned read buffers that go back to their pool when dropped.

use std::{
    fmt,
    ops::{Deref, Range},
    sync::{Arc, Mutex},
};

use memmap2::MmapMut;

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
            Owner::Pooled(buffer) => buffer.bytes(),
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

const PAGE_BYTES: usize = 4096;
const HUGE_PAGE_BYTES: usize = 2 << 20;
/// Small buffers are a page times a power of two below this.
const SIZE_CLASSES: usize = 9;

/// Small buffers share huge pages, so they are never unmapped, and all devices reuse them.
static SMALL: Mutex<SmallBuffers> =
    Mutex::new(SmallBuffers { spare: [const { Vec::new() }; SIZE_CLASSES], unused: &mut [] });

struct SmallBuffers {
    /// The last one returned is the first reused, while it is still in the CPU's cache.
    spare: [Vec<&'static mut [u8]>; SIZE_CLASSES],
    /// What is left of the latest huge page.
    unused: &'static mut [u8],
}

/// Memory that starts on a huge page. A direct read into it is one segment for the disk, where
/// ordinary pages make one for each 4 KiB.
struct HugePages {
    map: MmapMut,
    start: usize,
}

impl HugePages {
    fn new(length: usize) -> Self {
        let length = length.next_multiple_of(HUGE_PAGE_BYTES) + HUGE_PAGE_BYTES;
        let map = MmapMut::map_anon(length).expect("there is memory for a read");
        // Only a hint: ordinary pages work too.
        #[cfg(target_os = "linux")]
        drop(map.advise(memmap2::Advice::HugePage));
        let start = map.as_ptr().addr().next_multiple_of(HUGE_PAGE_BYTES) - map.as_ptr().addr();
        Self { map, start }
    }

    fn usable_bytes(&self) -> usize {
        self.map.len() - HUGE_PAGE_BYTES
    }
}

/// A device's spare large buffers, which are freed with it.
#[derive(Default)]
pub(super) struct Buffers(Mutex<Vec<HugePages>>);

impl Buffers {
    /// A buffer of at least `length` bytes at an address that is a multiple of `alignment`.
    pub fn take(self: &Arc<Self>, length: usize, alignment: usize) -> Buffer {
        let class = length.div_ceil(PAGE_BYTES).next_power_of_two().ilog2() as usize;
        if class >= SIZE_CLASSES || alignment > PAGE_BYTES {
            let spare = lock(&self.0).pop().filter(|pages| pages.usable_bytes() >= length);
            return Buffer(Some(Memory::Large(
                spare.unwrap_or_else(|| HugePages::new(length)),
                Arc::clone(self),
            )));
        }
        let mut small = lock(&SMALL);
        let bytes = small.spare[class].pop().unwrap_or_else(|| {
            if small.unused.len() < PAGE_BYTES << class {
                let HugePages { map, start } = HugePages::new(HUGE_PAGE_BYTES);
                small.unused = &mut Box::leak(Box::new(map))[start..][..HUGE_PAGE_BYTES];
            }
            small
                .unused
                .split_off_mut(..PAGE_BYTES << class)
                .expect("a huge page holds any small buffer")
        });
        Buffer(Some(Memory::Small(bytes, class)))
    }
}

/// `None` only while it is dropped.
pub(super) struct Buffer(Option<Memory>);

enum Memory {
    Small(&'static mut [u8], usize),
    Large(HugePages, Arc<Buffers>),
}

impl Buffer {
    fn bytes(&self) -> &[u8] {
        match &self.0 {
            Some(Memory::Small(bytes, _)) => bytes,
            Some(Memory::Large(pages, _)) => &pages.map[pages.start..],
            None => &[],
        }
    }

    pub fn bytes_mut(&mut self) -> &mut [u8] {
        match &mut self.0 {
            Some(Memory::Small(bytes, _)) => bytes,
            Some(Memory::Large(pages, _)) => &mut pages.map[pages.start..],
            None => &mut [],
        }
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        match self.0.take() {
            Some(Memory::Small(bytes, class)) => lock(&SMALL).spare[class].push(bytes),
            Some(Memory::Large(pages, home)) => lock(&home.0).push(pages),
            None => {}
        }
    }
}
