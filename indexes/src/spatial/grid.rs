//! A uniform grid, with a copy of each entry in every cell that its box meets.
//!
//! A query reports an entry from one cell only, so it never has to remove duplicates. The outer
//! cells reach to infinity, and the grid is laid anew when updates have outgrown it.

use std::ops::RangeInclusive;

use tilelab_engine::{
    Result,
    geometry::{Point, Rect},
    registry::{Parameter, Strategy},
};

use super::{
    Distance, Entry, IndexOptions, MakeSpatialIndex, Neighbour, SpatialIndex, Updates, admitted,
    for_each_passing, is_admitted,
    nearest::{Search, Step},
    union,
};

pub(super) const STRATEGY: Strategy<MakeSpatialIndex> = Strategy::new(
    "grid",
    "a uniform grid of nearly square cells, with a box in every cell that it meets",
    build as _,
)
.with_parameters(&[Parameter::new("node_size", "16", "rows for each cell, from 2 to 4096")]);

/// Cells are made larger until a row has no more copies than this, on average.
const MOST_COPIES: usize = 4;

fn build(entries: &[Entry], options: &IndexOptions) -> Result<Box<dyn SpatialIndex>> {
    let entries: Vec<Entry> = admitted(entries)?.collect();
    Ok(Box::new(Grid::new(&entries, options.checked_node_size()?)))
}

struct Axis {
    /// Cell `i` holds `borders[i]..borders[i + 1]`.
    borders: Vec<f64>,
    start: f64,
    cells_per_unit: f64,
}

impl Axis {
    fn new(start: f64, length: f64, cells: usize) -> Self {
        let border = |i| match i {
            0 => f64::NEG_INFINITY,
            _ if i == cells => f64::INFINITY,
            _ => start + length * (i as f64 / cells as f64),
        };
        let borders = (0..=cells).map(border).collect();
        Self { borders, start, cells_per_unit: cells as f64 / length }
    }

    #[inline]
    fn cells(&self) -> usize {
        self.borders.len() - 1
    }

    #[inline]
    fn cell(&self, at: f64) -> usize {
        let guess = (((at - self.start) * self.cells_per_unit) as usize).min(self.cells() - 1);
        if self.holds(guess, at) {
            return guess;
        }
        // The guess is rounded, and the borders decide.
        self.borders[1..self.cells()].partition_point(|&border| border <= at)
    }

    #[inline]
    fn holds(&self, cell: usize, at: f64) -> bool {
        (self.borders[cell] <= at) & (at < self.borders[cell + 1])
    }
}

struct Frame {
    x: Axis,
    y: Axis,
}

impl Frame {
    /// About `cells` cells over `extent`.
    fn new(extent: &Rect, cells: usize) -> Self {
        let (width, height) = (extent.width(), extent.height());
        let columns = ((cells as f64 * width / height).sqrt().round() as usize).clamp(1, cells);
        let rows = if height > 0.0 { cells / columns } else { 1 };
        Self {
            x: Axis::new(extent.min.x, width, columns),
            y: Axis::new(extent.min.y, height, rows),
        }
    }

    #[inline]
    fn span(&self, bounds: &Rect) -> [RangeInclusive<usize>; 2] {
        let (Rect { min, max }, Self { x, y }) = (bounds, self);
        [x.cell(min.x)..=x.cell(max.x), y.cell(min.y)..=y.cell(max.y)]
    }

    #[inline]
    fn number(&self, column: usize, row: usize) -> usize {
        row * self.x.cells() + column
    }

    #[inline]
    fn for_each_cell(&self, bounds: &Rect, mut visit: impl FnMut(usize)) {
        let [columns, rows] = self.span(bounds);
        rows.for_each(|row| columns.clone().for_each(|column| visit(self.number(column, row))));
    }

    fn bounds(&self, column: usize, row: usize) -> Rect {
        let (x, y) = (&self.x.borders, &self.y.borders);
        Rect::new(x[column], y[row], x[column + 1], y[row + 1])
    }

    /// The number of entries in each cell, unless they have too many copies.
    fn loads(&self, entries: &[Entry]) -> Option<Vec<usize>> {
        let (mut loads, mut copies) = (vec![0; self.x.cells() * self.y.cells()], 0);
        for (_, bounds) in entries {
            self.for_each_cell(bounds, |cell| {
                loads[cell] += 1;
                copies += 1;
            });
            if copies > MOST_COPIES * entries.len() {
                return None;
            }
        }
        Some(loads)
    }
}

struct Grid {
    frame: Frame,
    cells: Vec<Vec<Entry>>,
    node_size: usize,
    /// The copies that updates may add or remove before the grid is laid anew.
    changes_left: usize,
}

impl Grid {
    fn new(entries: &[Entry], node_size: usize) -> Self {
        let extent = if entries.is_empty() { Rect::at(Point::default()) } else { union(entries) };
        let mut wanted = (entries.len() / node_size).max(1);
        let (frame, loads) = loop {
            let frame = Frame::new(&extent, wanted);
            match frame.loads(entries) {
                Some(loads) => break (frame, loads),
                None => wanted /= 2,
            }
        };
        let changes_left = loads.iter().sum::<usize>() + node_size;
        let mut cells: Vec<Vec<Entry>> = loads.into_iter().map(Vec::with_capacity).collect();
        for entry in entries {
            frame.for_each_cell(&entry.1, |cell| cells[cell].push(*entry));
        }
        Self { frame, cells, node_size, changes_left }
    }

    fn note_changes(&mut self, copies: usize) {
        self.changes_left = self.changes_left.saturating_sub(copies);
        if self.changes_left == 0 {
            let mut entries = Vec::new();
            self.search(&Rect::PLANE, |entry| entries.push(*entry));
            *self = Self::new(&entries, self.node_size);
        }
    }

    /// Visits an entry in the first cell, on each axis, that it shares with the window.
    #[inline]
    fn search(&self, window: &Rect, mut visit: impl FnMut(&Entry)) -> usize {
        let [columns, rows] = self.frame.span(window);
        let least = |axis: &Axis, cell, first| axis.borders[if cell == first { 0 } else { cell }];
        for row in rows.clone() {
            let y = least(&self.frame.y, row, *rows.start());
            for column in columns.clone() {
                let x = least(&self.frame.x, column, *columns.start());
                let entries = &self.cells[self.frame.number(column, row)];
                let is_due = |(_, bounds): &Entry| {
                    bounds.intersects(window) & (bounds.min.x >= x) & (bounds.min.y >= y)
                };
                for_each_passing(entries, is_due, |at| visit(&entries[at]));
            }
        }
        columns.count() * rows.count()
    }
}

/// The neighbours of `cell` that are further from `home`.
fn outwards(cell: usize, home: usize, cells: usize) -> impl Iterator<Item = usize> {
    let lower = cell.checked_sub(1).filter(|_| cell <= home);
    lower.into_iter().chain((cell >= home && cell + 1 < cells).then_some(cell + 1))
}

impl SpatialIndex for Grid {
    fn window(&self, window: &Rect, found: &mut Vec<u32>) -> usize {
        if window.is_empty() { 0 } else { self.search(window, |entry| found.push(entry.0)) }
    }

    /// Cells are reached along the point's row and then along columns, so each is reached once.
    /// An entry counts in the cell that holds its box's nearest point.
    fn nearest(
        &self,
        point: Point,
        k: usize,
        distance: Distance<'_>,
        found: &mut Vec<Neighbour>,
    ) -> usize {
        let Frame { x, y } = &self.frame;
        let home = (x.cell(point.x), y.cell(point.y));
        Search::new(point, k, Some(home)).run(distance, found, |(column, row), search| {
            for (number, bounds) in &self.cells[self.frame.number(column, row)] {
                if x.holds(column, point.x.clamp(bounds.min.x, bounds.max.x))
                    & y.holds(row, point.y.clamp(bounds.min.y, bounds.max.y))
                {
                    search.push(Step::Row(*number), bounds);
                }
            }
            let beside = outwards(column, home.0, x.cells()).filter(|_| row == home.1);
            let beyond = outwards(row, home.1, y.cells()).map(|row| (column, row));
            for (column, row) in beside.map(|column| (column, row)).chain(beyond) {
                search.push(Step::Node((column, row)), &self.frame.bounds(column, row));
            }
        })
    }

    fn memory_bytes(&self) -> usize {
        self.cells.iter().map(Vec::capacity).sum::<usize>() * size_of::<Entry>()
            + size_of_val(&self.cells[..])
            + size_of_val(&self.frame.x.borders[..])
            + size_of_val(&self.frame.y.borders[..])
    }

    fn updates(&mut self) -> Option<&mut dyn Updates> {
        Some(self)
    }
}

impl Updates for Grid {
    fn insert(&mut self, entry: Entry) -> Result<()> {
        if is_admitted(&entry)? {
            let mut copies = 0;
            self.frame.for_each_cell(&entry.1, |cell| {
                self.cells[cell].push(entry);
                copies += 1;
            });
            self.note_changes(copies);
        }
        Ok(())
    }

    fn remove(&mut self, entry: Entry) -> bool {
        let mut copies = 0;
        self.frame.for_each_cell(&entry.1, |cell| {
            if let Some(at) = self.cells[cell].iter().position(|held| *held == entry) {
                self.cells[cell].swap_remove(at);
                copies += 1;
            }
        });
        self.note_changes(copies);
        copies > 0
    }
}
