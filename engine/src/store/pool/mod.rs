//! The buffer pool: decoded chunks that are kept between queries.

mod clock;
mod lru;

use std::{
    collections::HashMap,
    sync::{Arc, OnceLock},
};

use crate::registry::Family;

/// The built-in eviction policies.
pub fn evictions() -> Family<MakeEviction> {
    Family::new("eviction", [clock::STRATEGY, lru::STRATEGY])
}

pub(super) const DEFAULT_EVICTION: MakeEviction = clock::STRATEGY.make;

/// Chooses which chunk leaves a full buffer pool.
pub trait Eviction: Send {
    /// A chunk has entered the pool.
    fn admit(&mut self, chunk: usize);
    /// A chunk in the pool was used again.
    fn touch(&mut self, chunk: usize);
    /// Forgets one chunk and names it, unless there is none.
    fn evict(&mut self) -> Option<usize>;
}

/// Makes a policy for an empty pool.
pub type MakeEviction = fn() -> Box<dyn Eviction>;

/// The place of a chunk's plain bytes, filled by whichever thread decodes them.
pub(super) type Frame = Arc<OnceLock<Vec<u8>>>;

/// Frames are given out while a query is planned, not as its reads finish, so that the hits do not
/// depend on timing and are the same on real and simulated devices.
pub(super) struct BufferPool {
    capacity_bytes: u64,
    used_bytes: u64,
    frames: HashMap<usize, (Frame, u64)>,
    policy: Box<dyn Eviction>,
}

impl BufferPool {
    /// `None` if it could hold nothing.
    pub fn new(capacity_bytes: u64, policy: MakeEviction) -> Option<Self> {
        (capacity_bytes > 0).then(|| Self {
            capacity_bytes,
            used_bytes: 0,
            frames: HashMap::new(),
            policy: policy(),
        })
    }

    pub fn find(&mut self, chunk: usize) -> Option<Frame> {
        let (frame, _) = self.frames.get(&chunk)?;
        self.policy.touch(chunk);
        Some(Arc::clone(frame))
    }

    /// Makes room for a chunk, unless it is larger than the pool. The frame is not handed out
    /// here, because a later chunk of the same query may push it out again.
    pub fn admit(&mut self, chunk: usize, bytes: u64) {
        if bytes > self.capacity_bytes {
            return;
        }
        while self.used_bytes + bytes > self.capacity_bytes {
            let Some((_, freed)) =
                self.policy.evict().and_then(|victim| self.frames.remove(&victim))
            else {
                return;
            };
            self.used_bytes -= freed;
        }
        self.used_bytes += bytes;
        self.policy.admit(chunk);
        self.frames.insert(chunk, (Frame::default(), bytes));
    }

    /// A chunk's frame, without counting that as a use.
    pub fn peek(&self, chunk: usize) -> Option<Frame> {
        self.frames.get(&chunk).map(|(frame, _)| Arc::clone(frame))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_policy_keeps_to_the_capacity_and_spares_a_chunk_in_use() {
        for policy in evictions().iter() {
            let mut pool = BufferPool::new(30, policy.make).unwrap();
            for chunk in 0..20 {
                pool.admit(chunk, 10);
                assert!(pool.find(0).is_some(), "{}", policy.name);
            }
            pool.admit(99, 31);
            assert_eq!((0..100).filter(|&chunk| pool.peek(chunk).is_some()).count(), 3);
        }
    }
}
