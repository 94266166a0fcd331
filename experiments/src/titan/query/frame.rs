//! The grid of an output image, and its parts.

use std::ops::Range;

use tilelab_engine::{Error, Result};
use tilelab_indexes::globe::Window;

use super::Area;

const MAX_CELLS: f64 = (1 << 26) as f64;

/// Square cells from an area's north-western corner. The last column and row may be narrower.
#[derive(Clone, Copy, Debug)]
pub struct Frame {
    pub area: Area,
    /// A cell's edge in degrees.
    pub resolution: f64,
    pub columns: usize,
    pub rows: usize,
}

/// A rectangle of a frame's cells.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cells {
    pub columns: Range<usize>,
    pub rows: Range<usize>,
}

impl Cells {
    pub fn count(&self) -> usize {
        self.columns.len() * self.rows.len()
    }
}

impl Frame {
    pub fn new(area: Area, resolution: f64) -> Result<Self> {
        // 2.1 ÷ 0.3 is a little over 7.
        let cells = |degrees: f64| (degrees / resolution - 1e-9).ceil().max(1.0);
        let (columns, rows) = (cells(area.width), cells(area.north - area.south));
        if columns * rows > MAX_CELLS {
            return Err(Error::invalid(format!("the image would have over {MAX_CELLS} cells"))
                .with_help("give `resolution` more degrees, or ask for a smaller region"));
        }
        Ok(Self { area, resolution, columns: columns as usize, rows: rows as usize })
    }

    pub fn whole(&self) -> Cells {
        Cells { columns: 0..self.columns, rows: 0..self.rows }
    }

    /// The column and row of a place, if it is in the area.
    pub fn cell_of(&self, [longitude, latitude]: [f64; 2]) -> Option<(usize, usize)> {
        let Area { west, width, south, north } = self.area;
        let east = (longitude - west).rem_euclid(360.0);
        let cell =
            |degrees: f64, cells: usize| ((degrees / self.resolution) as usize).min(cells - 1);
        (east <= width && (south..=north).contains(&latitude))
            .then(|| (cell(east, self.columns), cell(north - latitude, self.rows)))
    }

    /// The part of the globe that some cells cover, if there are any.
    pub fn window_of(&self, cells: &Cells) -> Option<Window> {
        let Area { west, width, south, north } = self.area;
        let x =
            |column| if column == self.columns { width } else { column as f64 * self.resolution };
        let y = |row| if row == self.rows { south } else { north - row as f64 * self.resolution };
        let Cells { columns, rows } = cells;
        let (west, width) = (west + x(columns.start), x(columns.end) - x(columns.start));
        (cells.count() > 0)
            .then(|| Area { west, width, south: y(rows.end), north: y(rows.start) }.window())
    }

    /// One part for each node, in the grid of that many whose parts are most nearly square.
    /// In a small image some are empty.
    pub fn parts(&self, nodes: usize) -> Vec<Cells> {
        let cut_length = |&across: &usize| across * self.rows + nodes / across * self.columns;
        let divisors = (1..=nodes).filter(|&across| nodes.is_multiple_of(across));
        let across = divisors.min_by_key(cut_length).unwrap_or(1);
        let share = |cells: usize, n: usize, of: usize| cells * n / of..cells * (n + 1) / of;
        let part = |node: usize| Cells {
            columns: share(self.columns, node % across, across),
            rows: share(self.rows, node / across, nodes / across),
        };
        (0..nodes).map(part).collect()
    }
}
