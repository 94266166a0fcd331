//! When intervals begin, end and grow old, and which cells are waiting for that.

use std::{collections::BTreeSet, sync::Mutex};

use tilelab_engine::{
    sync::lock,
    tracks::{Interval, Time},
};

use crate::moving::{MovingOptions, motion::aligned};

pub(super) struct Calendar {
    fine_us: i128,
    coarse_us: i128,
    fine_horizon_us: i64,
    disk_horizon_us: Option<i64>,
}

impl Calendar {
    pub fn new(options: &MovingOptions) -> Self {
        let (fine_us, disk_horizon_us) = (options.interval_us.into(), options.disk_horizon_us);
        // Only coarse intervals move to disk, so the nearer horizon also rolls them up.
        let fine_horizon_us = options.fine_horizon_us.min(disk_horizon_us.unwrap_or(i64::MAX));
        let coarse_us = fine_us * i128::from(options.roll_up);
        Self { fine_us, coarse_us, fine_horizon_us, disk_horizon_us }
    }

    pub fn fine(&self, time: Time) -> Interval {
        aligned(time, self.fine_us)
    }

    pub fn coarse(&self, time: Time) -> Interval {
        aligned(time, self.coarse_us)
    }

    /// The time after which a coarse interval replaces its fine ones.
    pub fn roll_up_after(&self, coarse: Interval) -> Time {
        coarse.to.saturating_add(self.fine_horizon_us)
    }

    /// The time after which it moves to disk.
    pub fn spill_after(&self, coarse: Interval) -> Option<Time> {
        self.disk_horizon_us.map(|horizon| coarse.to.saturating_add(horizon))
    }
}

/// The work that waits for the clock, so that ageing never has to walk the grid.
pub(super) struct Agenda(Mutex<Waiting>);

struct Waiting {
    /// The latest time of any fix.
    clock: Time,
    /// After when, in which cell, and a time in the interval to be tended.
    tasks: BTreeSet<(Time, u32, Time)>,
}

impl Default for Agenda {
    fn default() -> Self {
        Self(Mutex::new(Waiting { clock: Time::MIN, tasks: BTreeSet::new() }))
    }
}

impl Agenda {
    pub fn add(&self, after: Time, cell: u32, time: Time) {
        lock(&self.0).tasks.insert((after, cell, time));
    }

    /// Moves the clock on to `time`, if that is later. Gives the clock and the tasks that are due.
    pub fn advance(&self, time: Time) -> (Time, Vec<(u32, Time)>) {
        let mut waiting = lock(&self.0);
        let Waiting { clock, tasks } = &mut *waiting;
        *clock = time.max(*clock);
        let mut due = Vec::new();
        while let Some(&(_, cell, time)) = tasks.first().filter(|task| task.0 < *clock) {
            tasks.pop_first();
            due.push((cell, time));
        }
        (*clock, due)
    }

    pub fn bytes(&self) -> u64 {
        (lock(&self.0).tasks.len() * size_of::<(Time, u32, Time)>()) as u64
    }
}
