//! The finished form of one cell's interval: its objects, and the records of each.

use roaring::RoaringBitmap;
use tilelab_engine::{Error, Result};

use super::{
    entry::{Entry, Record},
    radix,
};

/// What a roaring bitmap spends on each range of 65,536 numbers that it touches, roughly.
const CONTAINER_BYTES: usize = 48;

/// A set of objects, as a bitmap unless a plain list is smaller.
pub(super) enum Objects {
    List(Box<[u32]>),
    Bitmap(RoaringBitmap),
}

impl Objects {
    fn new(rising: Vec<u32>) -> Self {
        let containers = rising.chunk_by(|a, b| a >> 16 == b >> 16).count();
        if size_of_val(&rising[..]) <= 2 * rising.len() + containers * CONTAINER_BYTES {
            return Self::List(rising.into());
        }
        let mut bitmap = RoaringBitmap::from_sorted_iter(rising).expect("the objects rise");
        bitmap.optimize();
        // A copy has no spare capacity.
        Self::Bitmap(bitmap.clone())
    }

    pub fn to_bitmap(&self) -> RoaringBitmap {
        match self {
            Self::List(objects) => objects.iter().collect(),
            Self::Bitmap(bitmap) => bitmap.clone(),
        }
    }

    pub fn bytes(&self) -> u64 {
        (match self {
            Self::List(objects) => size_of_val(&objects[..]),
            Self::Bitmap(bitmap) => {
                let containers = bitmap.statistics().n_containers as usize;
                bitmap.serialized_size() + containers * CONTAINER_BYTES
            }
        }) as u64
    }
}

pub(super) struct Sealed {
    pub objects: Objects,
    /// Where the records of each object end.
    pub ends: Box<[u32]>,
    pub records: Box<[Record]>,
}

impl Sealed {
    pub fn new(mut entries: Vec<Entry>) -> Result<Self> {
        if u32::try_from(entries.len()).is_err() {
            return Err(Error::invalid("one interval of one cell has over 4 billion fixes")
                .with_help("use a finer grid or shorter intervals"));
        }
        let all_bits = entries.iter().fold(0, |bits, entry| bits | entry.object);
        radix::sort(&mut entries, u32::BITS - all_bits.leading_zeros(), |entry| entry.object);
        let (mut objects, mut ends, mut end) = (Vec::new(), Vec::new(), 0);
        for own in entries.chunk_by(|a, b| a.object == b.object) {
            end += own.len() as u32;
            objects.push(own[0].object);
            ends.push(end);
        }
        let records = entries.iter().map(|entry| entry.record).collect();
        Ok(Self { objects: Objects::new(objects), ends: ends.into(), records })
    }

    /// Gives `visit` each object with its records.
    #[inline]
    pub fn for_each_list(&self, mut visit: impl FnMut(u32, &[Record])) {
        let (mut rank, mut start) = (0, 0);
        let next = |object| {
            let end = self.ends[rank] as usize;
            visit(object, &self.records[start..end]);
            (rank, start) = (rank + 1, end);
        };
        match &self.objects {
            Objects::List(objects) => objects.iter().copied().for_each(next),
            Objects::Bitmap(bitmap) => bitmap.iter().for_each(next),
        }
    }

    pub fn bytes(&self) -> u64 {
        let lists = size_of_val(&self.ends[..]) + size_of_val(&self.records[..]);
        (size_of::<Self>() + lists) as u64 + self.objects.bytes()
    }
}
