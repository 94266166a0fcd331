//! Least recently used.

use std::collections::{BTreeMap, HashMap};

use super::{Eviction, MakeEviction};
use crate::registry::Strategy;

pub(super) const STRATEGY: Strategy<MakeEviction> =
    Strategy::<MakeEviction>::new("lru", "the chunk unused for longest leaves first", || {
        Box::<Lru>::default()
    });

#[derive(Default)]
struct Lru {
    now: u64,
    last_use: HashMap<usize, u64>,
    by_last_use: BTreeMap<u64, usize>,
}

impl Eviction for Lru {
    fn admit(&mut self, chunk: usize) {
        self.touch(chunk);
    }

    fn touch(&mut self, chunk: usize) {
        self.now += 1;
        if let Some(before) = self.last_use.insert(chunk, self.now) {
            self.by_last_use.remove(&before);
        }
        self.by_last_use.insert(self.now, chunk);
    }

    fn evict(&mut self) -> Option<usize> {
        let (_, chunk) = self.by_last_use.pop_first()?;
        self.last_use.remove(&chunk);
        Some(chunk)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn chunks_leave_in_the_order_of_their_last_use() {
        let mut lru = Lru::default();
        (1..=3).for_each(|chunk| lru.admit(chunk));
        [2, 1].into_iter().for_each(|chunk| lru.touch(chunk));
        assert_eq!(std::iter::from_fn(|| lru.evict()).collect::<Vec<_>>(), [3, 2, 1]);
    }
}
