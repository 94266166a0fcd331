//! A caller's buffer that several threads fill at once.

#![allow(unsafe_code)]

use std::{marker::PhantomData, ops::Range};

pub(super) struct SharedSlice<'a> {
    start: *mut u8,
    length: usize,
    borrow: PhantomData<&'a ()>,
}

// SAFETY: it stands for a `&mut [u8]`, and `part` makes its callers keep their ranges apart.
unsafe impl Sync for SharedSlice<'_> {}

impl<'a> SharedSlice<'a> {
    pub fn new(bytes: &'a mut [u8]) -> Self {
        Self { start: bytes.as_mut_ptr(), length: bytes.len(), borrow: PhantomData }
    }

    /// # Safety
    /// While the result lives, nothing else may use any byte of `range`.
    #[inline(always)]
    #[allow(clippy::mut_from_ref)]
    pub unsafe fn part(&self, range: Range<usize>) -> &mut [u8] {
        assert!(range.start <= range.end && range.end <= self.length);
        // SAFETY: the range lies in a slice that is borrowed mutably for `'a`, and the caller
        // promises that it is not in use.
        unsafe { std::slice::from_raw_parts_mut(self.start.add(range.start), range.len()) }
    }
}
