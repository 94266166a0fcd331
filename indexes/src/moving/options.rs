//! The settings of all moving-object indexes.

use std::path::PathBuf;

use tilelab_engine::{
    Error, Result,
    geometry::Rect,
    tracks::{LocationTable, TableLayout},
};

use super::Balancing;

const SECOND_US: i64 = 1_000_000;
const MAX_CELLS_PER_SIDE: u32 = 1024;

/// The settings of an index, which reads those that concern it. None changes any answer.
///
/// Ages are measured from the latest time of any fix, not by the wall clock.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MovingOptions {
    /// Where most fixes are expected. The others count towards the nearest cell.
    pub extent: Rect,
    /// The cells on each side of PASTIS's grid: a power of two up to 1024. Default: 32.
    pub cells_per_side: u32,
    /// The length of PASTIS's fine intervals. Default: 2 minutes.
    pub interval_us: i64,
    /// The fine intervals in a coarse one. Default: 30.
    pub roll_up: u32,
    /// The age at which fine intervals roll up. Default: 24 hours.
    pub fine_horizon_us: i64,
    /// The age at which coarse intervals move to disk. Default: never.
    pub disk_horizon_us: Option<i64>,
    /// The folder that they move to. Default: the system's temporary one.
    pub spill_folder: Option<PathBuf>,
    /// PASTIS's own threads, which share the work of each batch. With 1, the default, it has none,
    /// and each caller of `insert` does its own work.
    pub threads: usize,
    /// How cells are shared among those threads. Default: adaptive.
    pub balancing: Balancing,
    /// How many threads are expected to call `insert` at once. Default: the number of cores.
    pub writers: usize,
    /// The location table of `pastis` and `scan`. Default: column fragments.
    pub table_layout: TableLayout,
    /// A new folder to keep that table in. Default: it is in memory.
    pub table_path: Option<PathBuf>,
    /// The usual time between an object's fixes: the tick of `grid`, and the phase of `bx-tree`.
    /// Default: 10 seconds.
    pub tick_us: i64,
    /// How far ahead `tpr-tree` expects predictive queries to look. Default: 1 minute.
    pub look_ahead_us: i64,
}

impl MovingOptions {
    /// The defaults, for fixes that mostly lie in `extent`.
    pub fn new(extent: Rect) -> Self {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        Self {
            extent,
            cells_per_side: 32,
            interval_us: 120 * SECOND_US,
            roll_up: 30,
            fine_horizon_us: 24 * 3600 * SECOND_US,
            disk_horizon_us: None,
            spill_folder: None,
            threads: 1,
            balancing: Balancing::default(),
            writers: cores.min(LocationTable::MAX_WRITERS),
            table_layout: TableLayout::default(),
            table_path: None,
            tick_us: 10 * SECOND_US,
            look_ahead_us: 60 * SECOND_US,
        }
    }

    /// Refuses settings that make no sense. Building an index does this too.
    pub fn check(&self) -> Result<()> {
        let require = |holds: bool, problem: &str, remedy: &str| {
            holds.then_some(()).ok_or_else(|| Error::invalid(problem).with_help(remedy))
        };
        let side = self.cells_per_side;
        require(
            side.is_power_of_two() && side <= MAX_CELLS_PER_SIDE,
            &format!("the grid cannot have {side} cells on a side"),
            &format!("choose a power of two from 1 to {MAX_CELLS_PER_SIDE}"),
        )?;
        for (what, length) in [("interval", self.interval_us), ("tick", self.tick_us)] {
            require(length > 0, &format!("the {what} is too short"), "give it 1 µs or more")?;
        }
        for (what, length) in [
            ("fine horizon", self.fine_horizon_us),
            ("disk horizon", self.disk_horizon_us.unwrap_or(0)),
            ("look-ahead", self.look_ahead_us),
        ] {
            require(length >= 0, &format!("the {what} is negative"), "give it 0 or more")?;
        }
        require(self.roll_up > 0, "a coarse interval has no fine ones", "roll up 1 or more")?;
        let most = LocationTable::MAX_WRITERS;
        for (what, count) in [("threads", self.threads), ("writers", self.writers)] {
            let problem = format!("an index cannot have {count} {what}");
            require((1..=most).contains(&count), &problem, &format!("choose 1 to {most}"))?;
        }
        require(
            self.table_path.is_none() || self.table_layout == TableLayout::ColumnFragments,
            "row and column stores are kept only in memory",
            "use column-fragments for a table in files",
        )
    }

    /// The most threads that update an index at once.
    pub(super) fn updaters(&self) -> usize {
        self.writers.max(self.threads)
    }

    pub(super) fn new_table(&self) -> Result<LocationTable> {
        match &self.table_path {
            Some(path) => LocationTable::create(path, self.updaters()),
            None => LocationTable::in_memory(self.table_layout, self.updaters()),
        }
    }
}
