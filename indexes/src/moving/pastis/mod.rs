//! PASTIS: a Z-ordered grid whose cells keep, for each interval of time, a bitmap of the objects
//! that came by and a list of each one's records in the location table.
//!
//! A batch goes through three steps. It is appended to the table and sorted by cell; each cell's
//! share is appended to that cell's open interval under one lock; and the intervals that the batch
//! has made old are sealed, rolled up or moved to disk. Present and predictive queries go to
//! [`latest`] instead.

mod agenda;
mod cell;
mod crew;
mod entry;
mod latest;
mod radix;
mod sealed;
mod search;
mod spill;

use std::sync::RwLock;

use agenda::{Agenda, Calendar};
use cell::Cell;
use crew::Crew;
pub use crew::{Balancing, balancings};
use entry::{Arrival, STEP_BITS};
use latest::Latest;
use search::Search;
use spill::Spill;
use tilelab_engine::{
    Result,
    registry::{Parameter, Strategy},
    tracks::{Fix, LocationTable, Time},
};

use super::{
    MakeMovingIndex, MovingIndex, MovingOptions, MovingStats, Query, QueryKind, capacity_bytes,
    distinct,
    lattice::Lattice,
    lock::{read, write},
};

pub(super) const STRATEGY: Strategy<MakeMovingIndex> = Strategy::new(
    "pastis",
    "a grid with bitmaps and record lists per interval (past, present, predictive)",
    MakeMovingIndex::new(QueryKind::ALL, build),
)
.citing("Ray, High Performance Spatial and Spatio-Temporal Data Processing, chapter 6")
.with_parameters(&[
    Parameter::new("grid", "32", "cells on a side, a power of two"),
    Parameter::new("interval", "120", "seconds in a fine interval"),
]);

/// A thread's share of a batch is at most this, so that it stays in cache between the steps.
const PIECE_FIXES: usize = 1 << 15;

struct Pastis {
    table: LocationTable,
    /// Finer than the cells by [`STEP_BITS`] on each axis.
    lattice: Lattice,
    /// In Z order.
    cells: Vec<RwLock<Cell>>,
    latest: Latest,
    calendar: Calendar,
    agenda: Agenda,
    spill: Option<Spill>,
    crew: Crew,
}

fn build(options: &MovingOptions) -> Result<Box<dyn MovingIndex>> {
    let cells = options.cells_per_side.pow(2);
    let spill = options.disk_horizon_us.map(|_| Spill::new(options.spill_folder.as_deref()));
    Ok(Box::new(Pastis {
        spill: spill.transpose()?,
        crew: Crew::new(options.threads, options.balancing, cells)?,
        table: options.new_table()?,
        lattice: Lattice::new(&options.extent, options.cells_per_side << STEP_BITS),
        cells: (0..cells).map(|_| RwLock::default()).collect(),
        latest: Latest::new(options),
        calendar: Calendar::new(options),
        agenda: Agenda::default(),
    }))
}

impl Pastis {
    /// The work of a table inserter. Gives the fixes sorted by cell, and the latest of their times.
    fn stage(&self, fixes: &[Fix], thread: usize) -> Result<(Vec<Arrival>, Time)> {
        let first = self.table.append(fixes)?;
        self.latest.update(fixes, thread);
        let mut newest = Time::MIN;
        let arrive = |(number, fix): (usize, &Fix)| {
            newest = newest.max(fix.time);
            Arrival::new(fix, first.after(number), self.lattice.square(fix.position))
        };
        let mut arrivals = fixes.iter().enumerate().map(arrive).collect();
        radix::sort(&mut arrivals, self.cells.len().ilog2(), |arrival| arrival.cell);
        Ok((arrivals, newest))
    }

    /// The work of the index inserters.
    fn file(&self, staged: &[(Vec<Arrival>, Time)], is_shared: bool) -> Result<()> {
        let runs: Vec<&[Arrival]> = staged
            .iter()
            .flat_map(|(arrivals, _)| arrivals.chunk_by(|a, b| a.cell == b.cell))
            .collect();
        let file_run = |run: &&[Arrival]| {
            let cell = run[0].cell;
            let ask_to_seal = |end| self.agenda.add(end, cell, end);
            write(&self.cells[cell as usize]).add(run, &self.calendar, ask_to_seal);
            Ok(run.len())
        };
        self.crew.share(&runs, is_shared, |run| run[0].cell, file_run)
    }

    /// Seals, rolls up and moves to disk whatever is due once a fix of this time has come.
    fn age(&self, newest: Time, is_shared: bool) -> Result<()> {
        let (clock, due) = self.agenda.advance(newest);
        let tend = |&(number, time): &(u32, Time)| {
            let mut cell = write(&self.cells[number as usize]);
            if let Some(next) = cell.tend(time, clock, &self.calendar, self.spill.as_ref())? {
                self.agenda.add(next, number, self.calendar.coarse(time).to);
            }
            Ok(0)
        };
        self.crew.share(&due, is_shared, |&(cell, _)| cell, tend)
    }
}

impl MovingIndex for Pastis {
    fn insert(&self, fixes: &[Fix]) -> Result<()> {
        let mut aged = Ok(());
        for batch in fixes.chunks(PIECE_FIXES * self.crew.threads()) {
            let is_shared = self.crew.is_worth_waking(batch.len());
            let staged =
                self.crew.split(batch, is_shared, |piece, thread| self.stage(piece, thread))?;
            self.file(&staged, is_shared)?;
            let newest = staged.iter().fold(Time::MIN, |newest, piece| newest.max(piece.1));
            // An interval that cannot move to disk stays in memory, so the rest can still go in.
            aged = aged.and(self.age(newest, is_shared));
        }
        aged
    }

    fn query(&self, query: &Query) -> Result<Vec<u32>> {
        let Query::Past { area, during } = *query else {
            return Ok(distinct(self.latest.search(query)));
        };
        Search::new(self, area, during).run()
    }

    fn flush(&self) -> Result<()> {
        self.table.flush()
    }

    fn stats(&self) -> MovingStats {
        let table_bytes = self.table.bytes();
        let rest = capacity_bytes(&self.cells) + self.latest.bytes() + self.agenda.bytes();
        let mut stats = MovingStats {
            table_bytes,
            memory_bytes: table_bytes + rest,
            disk_bytes: self.spill.as_ref().map_or(0, Spill::bytes),
            fixes_per_thread: self.crew.loads(),
            ..MovingStats::default()
        };
        self.cells.iter().for_each(|cell| read(cell).count(&self.calendar, &mut stats));
        stats
    }
}
