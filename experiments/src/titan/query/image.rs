//! An image, or a part of one, that readings are composed into.

use super::{Cells, Query};

/// What a cell keeps of its readings, band by band.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Composite {
    Max,
    Min,
}

impl Composite {
    pub const NAMED: [(&str, Self); 2] = [("max", Self::Max), ("min", Self::Min)];

    pub fn name(self) -> &'static str {
        Self::NAMED[self as usize].0
    }

    fn of(self, a: u16, b: u16) -> u16 {
        if self == Self::Max || a == 0 || b == 0 { a.max(b) } else { a.min(b) }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Image {
    pub cells: Cells,
    /// By row, column and band. A cell with no reading has zeros.
    pub values: Vec<u16>,
    bands: usize,
    composite: Composite,
}

impl Image {
    pub fn blank(query: &Query, cells: Cells) -> Self {
        let (bands, composite) = (query.bands.count(), query.composite);
        Self { values: vec![0; cells.count() * bands], cells, bands, composite }
    }

    fn place(&self, column: usize, row: usize) -> std::ops::Range<usize> {
        let Cells { columns, rows } = &self.cells;
        let start = ((row - rows.start) * columns.len() + column - columns.start) * self.bands;
        start..start + self.bands
    }

    pub fn holds(&self, (column, row): (usize, usize)) -> bool {
        self.cells.columns.contains(&column) && self.cells.rows.contains(&row)
    }

    pub fn get(&self, (column, row): (usize, usize)) -> &[u16] {
        &self.values[self.place(column, row)]
    }

    pub fn compose(&mut self, (column, row): (usize, usize), reading: &[u16]) {
        let place = self.place(column, row);
        for (value, &new) in self.values[place].iter_mut().zip(reading) {
            *value = self.composite.of(*value, new);
        }
    }

    /// The values of some of its cells.
    pub fn extract(&self, cells: &Cells) -> Vec<u16> {
        each(cells).flat_map(|cell| self.get(cell)).copied().collect()
    }

    /// Composes it with what was extracted from those cells of another image.
    pub fn merge(&mut self, cells: &Cells, values: &[u16]) {
        each(cells).zip(values.chunks(self.bands)).for_each(|(cell, new)| self.compose(cell, new));
    }
}

fn each(cells: &Cells) -> impl Iterator<Item = (usize, usize)> {
    cells.rows.clone().flat_map(|row| cells.columns.clone().map(move |column| (column, row)))
}
