//! The past range query.

use roaring::RoaringBitmap;
use tilelab_engine::{Result, geometry::Rect, tracks::Interval};

use super::{
    Pastis,
    cell::Stored,
    entry::{Record, STEP_BITS, STEPS, TimeScale},
    sealed::{Objects, Sealed},
};
use crate::moving::{distinct, lattice::z_order, lock::read};

/// The steps in which a query's sides fall, in x, y and time, for one interval of one cell.
/// A side that lies beyond them all is at -1 or at [`STEPS`].
#[derive(Clone, Copy)]
struct Window([[i32; 2]; 3]);

impl Window {
    fn covers_all(&self) -> bool {
        self.0.iter().all(|&[low, high]| low < 0 && high >= STEPS)
    }

    /// Whether the record is `margin` steps or more inside every side.
    #[inline]
    fn holds(&self, record: Record, margin: i32) -> bool {
        let steps = record.steps().map(i32::from);
        let holds = |axis: usize| {
            (self.0[axis][0] + margin <= steps[axis]) & (steps[axis] <= self.0[axis][1] - margin)
        };
        holds(0) & holds(1) & holds(2)
    }
}

pub(super) struct Search<'a> {
    index: &'a Pastis,
    area: Rect,
    during: Interval,
    /// The union of the bitmaps of covered intervals in covered cells.
    covered: RoaringBitmap,
    /// The other objects found, with repeats.
    found: Vec<u32>,
}

impl<'a> Search<'a> {
    pub fn new(index: &'a Pastis, area: Rect, during: Interval) -> Self {
        Self { index, area, during, covered: RoaringBitmap::new(), found: Vec::new() }
    }

    pub fn run(mut self) -> Result<Vec<u32>> {
        let (Rect { min, max }, lattice) = (self.area, &self.index.lattice);
        let (low, high) = (lattice.square(min), lattice.square(max));
        // The outer steps reach to infinity, so only a side that does too lies beyond them.
        let is_open = [[min.x, max.x], [min.y, max.y]].map(|[a, b]| [a <= f64::MIN, b >= f64::MAX]);
        let sides = |axis: usize, cell: u32| {
            let [low, high] = [low, high].map(|side| side[axis] as i32 - cell as i32 * STEPS);
            [if is_open[axis][0] { -1 } else { low }, if is_open[axis][1] { STEPS } else { high }]
        };
        let mut sealed = Vec::new();
        for row in low[1] >> STEP_BITS..=high[1] >> STEP_BITS {
            for column in low[0] >> STEP_BITS..=high[0] >> STEP_BITS {
                self.visit(z_order([column, row]), [sides(0, column), sides(1, row)], &mut sealed);
                sealed.drain(..).try_for_each(|(stored, window)| self.read(&stored, &window))?;
            }
        }
        self.found.extend(&self.covered);
        Ok(distinct(self.found))
    }

    /// Searches a cell's open lists, and leaves its sealed ones for when the lock is released.
    fn visit(&mut self, cell: u32, [x, y]: [[i32; 2]; 2], sealed: &mut Vec<(Stored, Window)>) {
        let Interval { from, to } = self.during;
        for period in read(&self.index.cells[cell as usize]).during(self.during) {
            let scale = TimeScale::of(period.times);
            let first = if from <= period.times.from { -1 } else { scale.step(from).into() };
            let last = if to >= period.times.to { STEPS } else { scale.step(to).into() };
            let window = Window([x, y, [first, last]]);
            for entry in &period.open {
                if self.accepts(entry.record, &window) {
                    self.found.push(entry.object);
                }
            }
            sealed.extend(period.stored.clone().map(|stored| (stored, window)));
        }
    }

    fn read(&mut self, stored: &Stored, window: &Window) -> Result<()> {
        let index = self.index;
        let spill = || index.spill.as_ref().expect("an interval was spilled");
        match (stored, window.covers_all()) {
            (Stored::Memory(sealed), true) => match &sealed.objects {
                Objects::List(objects) => self.found.extend_from_slice(objects),
                Objects::Bitmap(bitmap) => self.covered |= bitmap,
            },
            (Stored::Memory(sealed), false) => self.check_lists(sealed, window),
            (Stored::Disk(spilled), true) => self.covered |= spill().read_objects(spilled)?,
            (Stored::Disk(spilled), false) => self.check_lists(&spill().read(spilled)?, window),
        }
        Ok(())
    }

    fn check_lists(&mut self, sealed: &Sealed, window: &Window) {
        sealed.for_each_list(|object, records| {
            if records.iter().any(|&record| self.accepts(record, window)) {
                self.found.push(object);
            }
        });
    }

    /// Only a record in the same step as one of the query's sides needs the table.
    #[inline]
    fn accepts(&self, record: Record, window: &Window) -> bool {
        window.holds(record, 0)
            && (window.holds(record, 1)
                || self.index.table.is_within(record.id(), &self.area, self.during))
    }
}
