//! A value for each object, found by its number.

use tilelab_engine::tracks::Fix;

use super::{capacity_bytes, supersedes};

const PAGE: usize = 256;

/// An array in pages, so that growing moves no value and unused numbers cost next to nothing.
pub(super) struct ByObject<T> {
    pages: Vec<Option<Box<[Option<T>; PAGE]>>>,
    /// The pages that exist.
    used: Vec<u32>,
}

impl<T> Default for ByObject<T> {
    fn default() -> Self {
        Self { pages: Vec::new(), used: Vec::new() }
    }
}

impl<T: Copy> ByObject<T> {
    #[inline]
    pub fn get(&self, object: u32) -> Option<&T> {
        self.pages.get(object as usize / PAGE)?.as_ref()?[object as usize % PAGE].as_ref()
    }

    #[inline]
    pub fn slot(&mut self, object: u32) -> &mut Option<T> {
        let number = object as usize / PAGE;
        if self.pages.get(number).is_none_or(Option::is_none) {
            self.add_page(number);
        }
        &mut self.pages[number].as_mut().expect("the page was just added")[object as usize % PAGE]
    }

    #[cold]
    fn add_page(&mut self, number: usize) {
        if number >= self.pages.len() {
            // A zeroed allocation is not touched until it is used, unlike one that is resized.
            let mut pages = vec![None; (number + 1).next_power_of_two()];
            self.used.iter().for_each(|&old| pages[old as usize] = self.pages[old as usize].take());
            self.pages = pages;
        }
        self.pages[number] = Some(Box::new([None; PAGE]));
        self.used.push(number as u32);
    }

    /// The values, in no particular order.
    pub fn values(&self) -> impl Iterator<Item = &T> {
        let pages = self.used.iter().filter_map(|&number| self.pages[number as usize].as_deref());
        pages.flatten().flatten()
    }

    pub fn bytes(&self) -> u64 {
        capacity_bytes(&self.pages) + (self.used.len() * size_of::<[Option<T>; PAGE]>()) as u64
    }
}

impl ByObject<Fix> {
    /// Keeps the fix if it is its object's latest. Tells whether the object is new.
    #[inline]
    pub fn keep_latest(&mut self, fix: &Fix) -> bool {
        let slot = self.slot(fix.object);
        let is_new = slot.is_none();
        if slot.as_ref().is_none_or(|old| supersedes(fix, old)) {
            *slot = Some(*fix);
        }
        is_new
    }
}
