//! Numbers for ids.

use xxhash_rust::xxh3::xxh3_64;

use crate::{Error, Result, layer::Texts};

const FREE: u32 = u32::MAX;

/// Numbers names as they first appear, with no allocation for each.
pub(super) struct Names {
    texts: Texts,
    /// A hash table of numbers, at most half full, probed linearly.
    slots: Vec<u32>,
    last: u32,
}

impl Names {
    pub fn new() -> Self {
        Self { texts: Texts::default(), slots: vec![FREE; 64], last: FREE }
    }

    #[inline]
    pub fn number(&mut self, name: &str) -> Result<u32> {
        // Files go object by object, or through all objects at each time.
        let count = self.texts.iter().len();
        for guess in [self.last, self.last.wrapping_add(1)] {
            if (guess as usize) < count && self.texts.get(guess as usize) == name {
                self.last = guess;
                return Ok(guess);
            }
        }
        let slot = self.slot(name);
        self.last = self.slots[slot];
        if self.last == FREE {
            self.last =
                u32::try_from(count).ok().filter(|&number| number != FREE).ok_or_else(|| {
                    Error::invalid(format!("there are more than {FREE} objects, the limit"))
                })?;
            self.slots[slot] = self.last;
            self.texts.push(name);
            if 2 * count >= self.slots.len() {
                self.grow();
            }
        }
        Ok(self.last)
    }

    pub fn into_texts(self) -> Texts {
        self.texts
    }

    /// The slot that holds `name`, or the free one where it belongs.
    fn slot(&self, name: &str) -> usize {
        let mask = self.slots.len() - 1;
        let mut slot = xxh3_64(name.as_bytes()) as usize & mask;
        while self.slots[slot] != FREE && self.texts.get(self.slots[slot] as usize) != name {
            slot = (slot + 1) & mask;
        }
        slot
    }

    fn grow(&mut self) {
        self.slots = vec![FREE; 2 * self.slots.len()];
        for (number, name) in self.texts.iter().enumerate() {
            let slot = self.slot(name);
            self.slots[slot] = number as u32;
        }
    }
}
