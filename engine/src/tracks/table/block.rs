//! A block of fixes, by columns or by rows.
//!
//! Values are relaxed atomics, which compile to plain loads and stores. A fragment's row count
//! orders them.

use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

use crate::{
    geometry::{Point, Rect},
    tracks::{Fix, Interval},
};

/// The fixes in a block. Part of the stored format.
pub(super) const SLOTS: usize = 512;

const TIME: usize = 0;
const X: usize = 1;
const Y: usize = 2;
const VELOCITY: usize = 3;

#[derive(Clone, Copy, Debug)]
pub(super) enum Shape {
    Columns,
    Rows,
}

impl Shape {
    #[inline]
    pub fn block_bytes(self) -> u64 {
        match self {
            Self::Columns => size_of::<Columns>() as u64,
            Self::Rows => size_of::<[Row; SLOTS]>() as u64,
        }
    }

    /// The size of the whole blocks that hold this many fixes.
    pub fn bytes_for(self, rows: u64) -> u64 {
        rows.div_ceil(SLOTS as u64) * self.block_bytes()
    }
}

#[repr(C)]
pub(super) struct Columns {
    words: [[AtomicU64; SLOTS]; 4],
    objects: [AtomicU32; SLOTS],
}

#[repr(C)]
pub(super) struct Row {
    words: [AtomicU64; 4],
    object: AtomicU32,
}

#[derive(Clone, Copy)]
pub(super) enum Block<'a> {
    Columns(&'a Columns),
    Rows(&'a [Row; SLOTS]),
}

/// A fix's time, x, y and velocity as they are stored.
#[inline]
pub(super) fn words(fix: &Fix) -> [u64; 4] {
    let Point { x, y } = fix.position;
    [fix.time as u64, x.to_bits(), y.to_bits(), bytemuck::cast(fix.velocity)]
}

impl<'a> Block<'a> {
    #[inline]
    fn word(self, slot: usize, column: usize) -> &'a AtomicU64 {
        match self {
            Self::Columns(block) => &block.words[column][slot],
            Self::Rows(rows) => &rows[slot].words[column],
        }
    }

    #[inline]
    fn object_word(self, slot: usize) -> &'a AtomicU32 {
        match self {
            Self::Columns(block) => &block.objects[slot],
            Self::Rows(rows) => &rows[slot].object,
        }
    }

    #[inline]
    pub fn put(self, slot: usize, fix: &Fix) {
        for (column, word) in words(fix).into_iter().enumerate() {
            self.word(slot, column).store(word, Relaxed);
        }
        self.object_word(slot).store(fix.object, Relaxed);
    }

    #[inline]
    pub fn get(self, slot: usize) -> Fix {
        let velocity = bytemuck::cast(self.word(slot, VELOCITY).load(Relaxed));
        Fix::new(self.object(slot), self.time(slot), self.position(slot)).moving(velocity)
    }

    #[inline]
    pub fn is_within(self, slot: usize, area: &Rect, during: Interval) -> bool {
        during.contains(self.time(slot)) && area.contains(self.position(slot))
    }

    #[inline]
    pub fn object(self, slot: usize) -> u32 {
        self.object_word(slot).load(Relaxed)
    }

    #[inline]
    fn time(self, slot: usize) -> i64 {
        self.word(slot, TIME).load(Relaxed) as i64
    }

    #[inline]
    fn position(self, slot: usize) -> Point {
        [X, Y].map(|column| f64::from_bits(self.word(slot, column).load(Relaxed))).into()
    }
}
