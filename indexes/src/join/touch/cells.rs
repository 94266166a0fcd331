//! The grid over the rows at one node of TOUCH's tree.

use tilelab_engine::geometry::{Point, Rect};

use crate::spatial::Entry;

/// About how many entries share a cell.
const CELL_ENTRIES: usize = 4;
/// Cells grow until they hold no more than this many copies of an entry, on average.
const REPLICATION: usize = 3;

pub(super) struct Cells {
    shape: Shape,
    /// Where each cell begins in `entries`, and where the last ends. Empty if there is one cell.
    starts: Vec<usize>,
    entries: Vec<Entry>,
}

#[derive(Clone, Copy)]
struct Shape {
    bounds: Rect,
    counts: [usize; 2],
    cells_per_unit: [f64; 2],
}

impl Shape {
    fn new(bounds: Rect, cells: usize) -> Self {
        let (width, height, cells) = (bounds.width(), bounds.height(), cells.max(1));
        let columns = ((cells as f64 * width / height).sqrt() as usize).clamp(1, cells);
        let rows = cells / columns;
        let cells_per_unit = [columns as f64 / width, rows as f64 / height];
        Self { bounds, counts: [columns, rows], cells_per_unit }
    }

    /// It never falls as the point rises, which is all that the search relies on.
    #[inline]
    fn cell_at(&self, point: Point) -> [usize; 2] {
        let offsets = [point.x - self.bounds.min.x, point.y - self.bounds.min.y];
        [0, 1].map(|i| ((offsets[i] * self.cells_per_unit[i]) as usize).min(self.counts[i] - 1))
    }

    #[inline]
    fn each_cell(&self, window: &Rect, mut visit: impl FnMut(usize)) {
        let ([west, south], [east, north]) = (self.cell_at(window.min), self.cell_at(window.max));
        for row in south..north + 1 {
            (west..east + 1).for_each(|column| visit(row * self.counts[0] + column));
        }
    }

    fn copies(&self, entries: &[Entry]) -> usize {
        let copies = |(_, own): &Entry| {
            let ([west, south], [east, north]) = (self.cell_at(own.min), self.cell_at(own.max));
            (east - west + 1) * (north - south + 1)
        };
        entries.iter().map(copies).sum()
    }
}

impl Cells {
    pub fn new(all: Vec<Entry>) -> Self {
        let bounds = all.iter().map(|entry| entry.1).collect();
        let tries = std::iter::successors(Some(all.len() / CELL_ENTRIES), |cells| Some(cells / 4));
        let mut shapes = tries.take_while(|&cells| cells >= 4).map(|n| Shape::new(bounds, n));
        let Some(shape) = shapes.find(|shape| shape.copies(&all) <= REPLICATION * all.len()) else {
            return Self { shape: Shape::new(bounds, 1), starts: Vec::new(), entries: all };
        };
        let mut starts = vec![0; shape.counts[0] * shape.counts[1] + 1];
        all.iter().for_each(|entry| shape.each_cell(&entry.1, |cell| starts[cell] += 1));
        for cell in 1..starts.len() {
            starts[cell] += starts[cell - 1];
        }
        let mut entries = vec![(0, Rect::EMPTY); starts[starts.len() - 1]];
        for entry in all {
            shape.each_cell(&entry.1, |cell| {
                starts[cell] -= 1;
                entries[starts[cell]] = entry;
            });
        }
        Self { shape, starts, entries }
    }

    #[inline]
    pub fn meets(&self, window: &Rect) -> bool {
        self.shape.bounds.intersects(window)
    }

    /// Visits each entry whose box meets `window`, in the cell where what they share begins.
    #[inline]
    pub fn search(&self, window: &Rect, mut visit: impl FnMut(&Entry)) {
        if !self.meets(window) {
            return;
        }
        let meets = |entry: &&Entry| entry.1.intersects(window);
        if self.starts.is_empty() {
            return self.entries.iter().filter(meets).for_each(visit);
        }
        self.shape.each_cell(window, |cell| {
            for entry in self.entries[self.starts[cell]..self.starts[cell + 1]].iter().filter(meets)
            {
                let [column, row] = self.shape.cell_at(entry.1.intersection(window).min);
                if row * self.shape.counts[0] + column == cell {
                    visit(entry);
                }
            }
        });
    }

    pub fn memory_bytes(&self) -> usize {
        size_of::<Self>() + size_of_val(&self.starts[..]) + size_of_val(&self.entries[..])
    }
}
