//! What a record list holds of a fix: its record id, and roughly where and when it was.
//!
//! The rough place is one of 256 steps across the cell on each axis, and across the interval. It
//! settles most fixes of a partly covered cell without a visit to the location table.

use bytemuck::{Pod, Zeroable};
use tilelab_engine::tracks::{Fix, Interval, RecordId, Time};

use crate::moving::lattice::z_order;

pub(super) const STEP_BITS: u32 = 8;
pub(super) const STEPS: i32 = 1 << STEP_BITS;

const X_SHIFT: u32 = RecordId::BITS;
const Y_SHIFT: u32 = X_SHIFT + STEP_BITS;
const TIME_SHIFT: u32 = Y_SHIFT + STEP_BITS;

/// A record id below its steps in x, y and time.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub(super) struct Record(u64);

impl Record {
    #[inline]
    pub fn id(self) -> RecordId {
        RecordId::from_bits(self.0)
    }

    #[inline]
    pub fn steps(self) -> [u8; 3] {
        [X_SHIFT, Y_SHIFT, TIME_SHIFT].map(|shift| (self.0 >> shift) as u8)
    }

    #[inline]
    pub fn with_time_step(self, step: u8) -> Self {
        Self(self.0 & ((1 << TIME_SHIFT) - 1) | u64::from(step) << TIME_SHIFT)
    }
}

/// A record with its object, in 12 bytes.
#[derive(Clone, Copy)]
#[repr(C, packed(4))]
pub(super) struct Entry {
    pub record: Record,
    pub object: u32,
}

/// A fix on its way from the table to its cell.
#[derive(Clone, Copy)]
pub(super) struct Arrival {
    pub time: Time,
    record: Record,
    object: u32,
    pub cell: u32,
}

impl Arrival {
    /// `square` counts steps from the corner of the whole grid.
    #[inline]
    pub fn new(fix: &Fix, id: RecordId, square: [u32; 2]) -> Self {
        let [x, y] = square.map(|steps| u64::from(steps as u8));
        let record = Record(id.to_bits() | x << X_SHIFT | y << Y_SHIFT);
        let cell = z_order(square.map(|steps| steps >> STEP_BITS));
        Self { time: fix.time, record, object: fix.object, cell }
    }

    #[inline]
    pub fn entry(&self, scale: TimeScale) -> Entry {
        Entry { record: self.record.with_time_step(scale.step(self.time)), object: self.object }
    }
}

/// Cuts an interval into steps of a power of two, so that a longer interval's steps are whole
/// numbers of a shorter one's.
#[derive(Clone, Copy)]
pub(super) struct TimeScale {
    shift: u32,
    first: i64,
}

impl TimeScale {
    #[inline]
    pub fn of(times: Interval) -> Self {
        // The interval may start in the middle of a step, so it must be one step short of them all.
        let too_long = times.to.abs_diff(times.from) / (STEPS as u64 - 1);
        let shift = u64::BITS - too_long.leading_zeros();
        Self { shift, first: times.from >> shift }
    }

    /// The step of a time in the interval.
    #[inline]
    pub fn step(self, time: Time) -> u8 {
        ((time >> self.shift) - self.first) as u8
    }

    /// Moves a record to the scale of an interval that holds this one.
    #[inline]
    pub fn convert(self, record: Record, wider: Self) -> Record {
        let step = self.first + i64::from(record.steps()[2]);
        record.with_time_step(((step >> (wider.shift - self.shift)) - wider.first) as u8)
    }
}
