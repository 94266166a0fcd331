//! A plain grid that is never updated, but built again every tick by a counting sort.
//!
//! One grid holds every object's latest fix as of the last tick, and one for each tick holds that
//! tick's fixes, for queries about the past. Such an index usually answers as of the last tick. To
//! be exact, this one also searches the fixes since, which it grids a few thousand at a time.

use tilelab_engine::{
    Result,
    geometry::Rect,
    registry::Strategy,
    tracks::{Fix, Time},
};

use super::{
    MakeMovingIndex, MovingIndex, MovingOptions, Query, QueryKind,
    by_object::ByObject,
    capacity_bytes,
    lattice::Lattice,
    motion::{Motion, aligned},
    serial::Serial,
};

pub(super) const STRATEGY: Strategy<MakeMovingIndex> = Strategy::new(
    "grid",
    "a uniform grid, built again every tick (past, present, predictive)",
    MakeMovingIndex::new(QueryKind::ALL, build),
)
.citing("after Dittrich, Blunschi and Vaz Salles, SSTD 2009");

/// Each grid is as fine as gives a cell this many fixes on average.
const FIXES_PER_CELL: usize = 16;
const MAX_LOOSE_FIXES: usize = 8192;
/// A tick is drawn out until it has this many fixes, and one for every eighth object.
const MIN_TICK_FIXES: usize = 256;

struct Grid {
    extent: Rect,
    tick_us: i64,
    tick_end: Time,
    latest: ByObject<Fix>,
    objects: usize,
    snapshot: Frame,
    past_ticks: Vec<Frame>,
    /// This tick's fixes are in these and in `loose`.
    recent: Vec<Frame>,
    loose: Vec<Fix>,
}

/// Fixes sorted by cell, row after row.
struct Frame {
    lattice: Lattice,
    starts: Vec<usize>,
    fixes: Vec<Fix>,
    motion: Motion,
}

impl Frame {
    fn new<'a, I: Iterator<Item = &'a Fix>>(
        extent: &Rect,
        count: usize,
        fixes: impl Fn() -> I,
    ) -> Self {
        let side = (count / FIXES_PER_CELL).isqrt().clamp(1, 4096);
        let (lattice, mut motion) = (Lattice::new(extent, side as u32), Motion::NONE);
        // Each count sits two places on, and so ends up as the start of the next cell.
        let mut starts = vec![0; side * side + 2];
        fixes().for_each(|fix| {
            starts[lattice.number(fix.position) + 2] += 1;
            motion.add(&Motion::of(fix));
        });
        (1..starts.len()).for_each(|cell| starts[cell] += starts[cell - 1]);
        let mut sorted = fixes().next().map_or(Vec::new(), |&any| vec![any; count]);
        fixes().for_each(|fix| {
            let next = &mut starts[lattice.number(fix.position) + 1];
            sorted[*next] = *fix;
            *next += 1;
        });
        Self { lattice, starts, fixes: sorted, motion }
    }

    fn search(&self, query: &Query, visit: &mut impl FnMut(&Fix)) {
        let Some(area) = self.motion.search_area(query) else { return };
        for cells in self.lattice.rows(&area) {
            let row = &self.fixes[self.starts[cells.start]..self.starts[cells.end]];
            row.iter().filter(|fix| query.accepts(fix)).for_each(&mut *visit);
        }
    }

    fn bytes(&self) -> u64 {
        size_of::<Self>() as u64 + capacity_bytes(&self.starts) + capacity_bytes(&self.fixes)
    }
}

fn build(options: &MovingOptions) -> Result<Box<dyn MovingIndex>> {
    Grid {
        extent: options.extent,
        tick_us: options.tick_us,
        tick_end: Time::MIN,
        latest: ByObject::default(),
        objects: 0,
        snapshot: Frame::new(&options.extent, 0, std::iter::empty),
        past_ticks: Vec::new(),
        recent: Vec::new(),
        loose: Vec::new(),
    }
    .shared()
}

impl Grid {
    fn end_tick(&mut self) {
        let count = self.recent.len() * MAX_LOOSE_FIXES + self.loose.len();
        if count < MIN_TICK_FIXES.max(self.objects / 8) {
            return;
        }
        let fixes = || self.recent.iter().flat_map(|frame| &frame.fixes).chain(&self.loose);
        self.past_ticks.push(Frame::new(&self.extent, count, fixes));
        self.snapshot = Frame::new(&self.extent, self.objects, || self.latest.values());
        self.recent.clear();
        self.loose.clear();
    }
}

impl Serial for Grid {
    fn insert(&mut self, fix: &Fix) {
        if fix.time > self.tick_end {
            self.end_tick();
            self.tick_end = aligned(fix.time, self.tick_us.into()).to;
        }
        self.objects += usize::from(self.latest.keep_latest(fix));
        self.loose.push(*fix);
        if self.loose.len() == MAX_LOOSE_FIXES {
            self.recent.push(Frame::new(&self.extent, MAX_LOOSE_FIXES, || self.loose.iter()));
            self.loose.clear();
        }
    }

    fn search(&self, query: &Query, found: &mut Vec<u32>) {
        let is_past = query.kind() == QueryKind::Past;
        let mut visit = |fix: &Fix| {
            if is_past || self.latest.get(fix.object) == Some(fix) {
                found.push(fix.object);
            }
        };
        let older =
            if is_past { &self.past_ticks[..] } else { std::slice::from_ref(&self.snapshot) };
        older.iter().chain(&self.recent).for_each(|frame| frame.search(query, &mut visit));
        self.loose.iter().filter(|fix| query.accepts(fix)).for_each(visit);
    }

    fn memory_bytes(&self) -> u64 {
        let frames = self.past_ticks.iter().chain(&self.recent).chain([&self.snapshot]);
        frames.map(Frame::bytes).sum::<u64>() + self.latest.bytes() + capacity_bytes(&self.loose)
    }
}
