//! The partitions in one node's memory.

use std::collections::{BTreeMap, HashMap};

#[derive(Debug)]
pub(super) struct Cache {
    free_bytes: f64,
    uses: u64,
    last_use: HashMap<u32, u64>,
    /// By their last use, with their sizes.
    held: BTreeMap<u64, (u32, f64)>,
}

impl Cache {
    pub fn new(bytes: f64) -> Self {
        Self { free_bytes: bytes, uses: 0, last_use: HashMap::new(), held: BTreeMap::new() }
    }

    /// Brings a partition in, and tells whether it was there already.
    pub fn touch(&mut self, partition: u32, bytes: f64) -> bool {
        let was_held = self.remove(partition);
        self.uses += 1;
        self.last_use.insert(partition, self.uses);
        self.held.insert(self.uses, (partition, bytes));
        self.free_bytes -= bytes;
        // Less than a byte over is rounding.
        while self.free_bytes <= -1.0
            && let Some((_, &(oldest, _))) = self.held.first_key_value()
        {
            self.remove(oldest);
        }
        was_held
    }

    pub fn remove(&mut self, partition: u32) -> bool {
        let entry = self.last_use.remove(&partition).and_then(|used| self.held.remove(&used));
        entry.inspect(|(_, bytes)| self.free_bytes += bytes).is_some()
    }
}
