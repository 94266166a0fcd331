//! Sharing a structure that was published for one thread: one writer at a time, or many readers.

use tilelab_engine::{Result, tracks::Fix};

use super::{MovingIndex, MovingStats, Query, distinct, lock::TurnLock};

/// Waiting queries get their turn after this many updates.
const FIXES_PER_TURN: usize = 256;

pub(super) trait Serial: Send + Sync + Sized + 'static {
    fn insert(&mut self, fix: &Fix);

    /// Adds the answer to `found`, in any order and with any repeats.
    fn search(&self, query: &Query, found: &mut Vec<u32>);

    fn memory_bytes(&self) -> u64;

    fn shared(self) -> Result<Box<dyn MovingIndex>> {
        Ok(Box::new(TurnLock::new(self)))
    }
}

impl<T: Serial> MovingIndex for TurnLock<T> {
    fn insert(&self, fixes: &[Fix]) -> Result<()> {
        for turn in fixes.chunks(FIXES_PER_TURN) {
            self.update(|index| turn.iter().for_each(|fix| index.insert(fix)));
        }
        Ok(())
    }

    fn query(&self, query: &Query) -> Result<Vec<u32>> {
        let mut found = Vec::new();
        self.read().search(query, &mut found);
        Ok(distinct(found))
    }

    fn stats(&self) -> MovingStats {
        MovingStats { memory_bytes: self.read().memory_bytes(), ..MovingStats::default() }
    }
}
