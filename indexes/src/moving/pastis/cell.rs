//! One cell's table of intervals, and how they age.

use std::{ops::Range, sync::Arc};

use tilelab_engine::{
    Result,
    tracks::{Interval, Time},
};

use super::{
    agenda::Calendar,
    entry::{Arrival, Entry, TimeScale},
    sealed::Sealed,
    spill::{Spill, Spilled},
};
use crate::moving::{MovingStats, capacity_bytes};

/// The sealed records of an interval. They never change, so a query reads them without a lock.
#[derive(Clone)]
pub(super) enum Stored {
    Memory(Arc<Sealed>),
    Disk(Arc<Spilled>),
}

/// What a cell knows of one fine or coarse interval.
pub(super) struct Period {
    pub times: Interval,
    pub stored: Option<Stored>,
    /// The fixes since it was last sealed, in order of arrival.
    pub open: Vec<Entry>,
    /// How long `open` must be to be worth sealing. Late fixes wait until they are half as many as
    /// the sealed ones, so that each is sorted only a few times.
    seal_at: usize,
}

impl Period {
    fn records(&self) -> usize {
        self.open.len()
            + match &self.stored {
                Some(Stored::Memory(sealed)) => sealed.records.len(),
                Some(Stored::Disk(spilled)) => spilled.records,
                None => 0,
            }
    }

    /// Appends all its entries to those of an interval that holds it.
    fn copy_to(&self, all: &mut Vec<Entry>, wider: TimeScale, spill: Option<&Spill>) -> Result<()> {
        let scale = TimeScale::of(self.times);
        let moved = |object, record| Entry { object, record: scale.convert(record, wider) };
        let mut copy = |sealed: &Sealed| {
            sealed.for_each_list(|object, records| {
                all.extend(records.iter().map(|&record| moved(object, record)));
            });
        };
        match &self.stored {
            Some(Stored::Memory(sealed)) => copy(sealed),
            Some(Stored::Disk(spilled)) => copy(&spill.expect("it was spilled").read(spilled)?),
            None => {}
        }
        all.extend(self.open.iter().map(|entry| moved(entry.object, entry.record)));
        Ok(())
    }
}

#[derive(Default)]
pub(super) struct Cell {
    /// Disjoint, and in order of time.
    periods: Vec<Period>,
}

impl Cell {
    /// The periods that share a time with `times`.
    pub fn during(&self, times: Interval) -> &[Period] {
        &self.periods[self.places(times)]
    }

    fn places(&self, times: Interval) -> Range<usize> {
        self.periods.partition_point(|period| period.times.to < times.from)
            ..self.periods.partition_point(|period| period.times.from <= times.to)
    }

    /// Files arrivals, and tells `ask_to_seal` the end of each period that becomes worth sealing.
    pub fn add(&mut self, mut run: &[Arrival], calendar: &Calendar, ask_to_seal: impl Fn(Time)) {
        while let Some(first) = run.first() {
            let period = self.period_at(first.time, calendar);
            let (times, before) = (period.times, period.open.len());
            let count = run.iter().take_while(|arrival| times.contains(arrival.time)).count();
            let scale = TimeScale::of(times);
            period.open.extend(run[..count].iter().map(|arrival| arrival.entry(scale)));
            if before < period.seal_at && period.seal_at <= period.open.len() {
                ask_to_seal(times.to);
            }
            run = &run[count..];
        }
    }

    fn period_at(&mut self, time: Time, calendar: &Calendar) -> &mut Period {
        let place = match self.periods.last() {
            Some(last) if last.times.contains(time) => self.periods.len() - 1,
            _ => self.periods.partition_point(|period| period.times.to < time),
        };
        if self.periods.get(place).is_none_or(|period| time < period.times.from) {
            let times = calendar.fine(time);
            self.periods.insert(place, Period { times, stored: None, open: vec![], seal_at: 1 });
        }
        &mut self.periods[place]
    }

    /// Brings the period at `time` into the form that its age calls for. Gives the time after which
    /// its coarse interval needs tending again.
    pub fn tend(
        &mut self,
        time: Time,
        clock: Time,
        calendar: &Calendar,
        spill: Option<&Spill>,
    ) -> Result<Option<Time>> {
        let coarse = calendar.coarse(time);
        let roll_up_after = calendar.roll_up_after(coarse);
        if clock <= roll_up_after {
            // Another thread, with a later clock, may already have rolled it up.
            let times = self.period_at(time, calendar).times;
            self.seal(times, spill)?;
            return Ok(Some(roll_up_after));
        }
        let period = self.seal(coarse, spill)?;
        let Some((after, spill)) = calendar.spill_after(coarse).zip(spill) else { return Ok(None) };
        if clock <= after {
            return Ok(Some(after));
        }
        if let Some(Stored::Memory(sealed)) = &period.stored {
            period.stored = Some(Stored::Disk(spill.write(sealed)?.into()));
        }
        Ok(None)
    }

    /// Makes one sealed period of those within `times`. On failure they stay as they were.
    fn seal(&mut self, times: Interval, spill: Option<&Spill>) -> Result<&mut Period> {
        let places = self.places(times);
        let parts = &self.periods[places.clone()];
        if !matches!(parts, [only] if only.times == times && only.open.len() < only.seal_at) {
            let mut entries = Vec::with_capacity(parts.iter().map(Period::records).sum());
            for part in parts {
                part.copy_to(&mut entries, TimeScale::of(times), spill)?;
            }
            let seal_at = entries.len() / 2 + 1;
            let stored = Some(Stored::Memory(Sealed::new(entries)?.into()));
            self.periods.splice(places.clone(), [Period { times, stored, open: vec![], seal_at }]);
        }
        Ok(&mut self.periods[places.start])
    }

    pub fn count(&self, calendar: &Calendar, stats: &mut MovingStats) {
        stats.memory_bytes += capacity_bytes(&self.periods);
        for period in &self.periods {
            stats.memory_bytes += capacity_bytes(&period.open);
            match &period.stored {
                None => stats.open_intervals += 1,
                Some(Stored::Disk(_)) => {
                    stats.disk_intervals += 1;
                    stats.memory_bytes += size_of::<Spilled>() as u64;
                }
                Some(Stored::Memory(sealed)) => {
                    let is_fine = period.times == calendar.fine(period.times.from);
                    stats.fine_intervals += u64::from(is_fine);
                    stats.coarse_intervals += u64::from(!is_fine);
                    stats.memory_bytes += sealed.bytes();
                    stats.bitmap_bytes += sealed.objects.bytes();
                }
            }
        }
    }
}
