//! A column of geometries.

use super::{Geometry, PartKind, Point, Rect, RowBuilder};
use crate::Result;

/// Geometries in flat arrays, by row number. A row holds any mix of points, lines and polygons,
/// or nothing.
///
/// Rows are in the normal form that [`RowBuilder`] describes. The predicates also need valid
/// polygons, which the readers of layers see to.
#[derive(Clone, Debug, PartialEq)]
pub struct Geometries {
    pub(super) coordinates: Vec<Point>,
    /// Where each part begins in `coordinates`, and where the last ends.
    pub(super) part_starts: Vec<u32>,
    pub(super) part_kinds: Vec<PartKind>,
    /// Where each row begins among the parts, and where the last ends.
    pub(super) row_starts: Vec<u32>,
    /// For each row, a bit for every dimension that it has parts of.
    pub(super) dimensions: Vec<u8>,
    /// Empty while no row has two vertices, since a point is its own box.
    pub(super) boxes: Vec<Rect>,
    pub(super) extent: Rect,
}

impl Default for Geometries {
    fn default() -> Self {
        Self {
            coordinates: Vec::new(),
            part_starts: vec![0],
            part_kinds: Vec::new(),
            row_starts: vec![0],
            dimensions: Vec::new(),
            boxes: Vec::new(),
            extent: Rect::EMPTY,
        }
    }
}

impl Geometries {
    /// The number of rows, empty ones included. It fits a `u32`.
    #[inline]
    pub fn len(&self) -> usize {
        self.dimensions.len()
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.dimensions.is_empty()
    }

    /// One row. Panics if there is no such row.
    #[inline]
    pub fn get(&self, row: usize) -> Geometry<'_> {
        assert!(row < self.len(), "no row {row} among {}", self.len());
        Geometry { column: self, row }
    }

    /// Every row.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Geometry<'_>> + Clone {
        (0..self.len()).map(|row| Geometry { column: self, row })
    }

    /// The box of a row, which is [`Rect::EMPTY`] for an empty one.
    #[inline]
    pub fn bounds(&self, row: usize) -> Rect {
        match self.boxes.get(row) {
            Some(bounds) => *bounds,
            None if self.coordinates.len() == self.len() => Rect::at(self.coordinates[row]),
            None => Rect::around(self.get(row).vertices()),
        }
    }

    /// The number and box of every row that is not empty.
    pub fn boxes(&self) -> impl Iterator<Item = (u32, Rect)> + Clone {
        (0..self.len())
            .filter(|&row| self.dimensions[row] != 0)
            .map(|row| (row as u32, self.bounds(row)))
    }

    /// The box of all rows.
    pub fn extent(&self) -> Rect {
        self.extent
    }

    /// The vertices of all rows, one after another.
    pub fn coordinates(&self) -> &[Point] {
        &self.coordinates
    }

    /// The size of its arrays.
    pub fn memory_bytes(&self) -> usize {
        size_of_val(&self.coordinates[..])
            + size_of_val(&self.part_starts[..])
            + size_of_val(&self.part_kinds[..])
            + size_of_val(&self.row_starts[..])
            + size_of_val(&self.dimensions[..])
            + size_of_val(&self.boxes[..])
    }

    /// Begins a new last row.
    pub fn row(&mut self) -> RowBuilder<'_> {
        RowBuilder::new(self)
    }

    /// Adds a copy of a row of another column.
    pub fn push(&mut self, geometry: Geometry<'_>) -> Result<()> {
        geometry.parts().fold(self.row(), RowBuilder::copy).finish().map(drop)
    }

    /// Copies of these rows, in this order.
    pub fn select(&self, rows: impl IntoIterator<Item = usize>) -> Result<Self> {
        let mut chosen = Self::default();
        rows.into_iter().try_for_each(|row| chosen.push(self.get(row)))?;
        Ok(chosen)
    }

    /// Gives back the room that growing left unused.
    pub fn shrink_to_fit(&mut self) {
        self.coordinates.shrink_to_fit();
        self.part_starts.shrink_to_fit();
        self.part_kinds.shrink_to_fit();
        self.row_starts.shrink_to_fit();
        self.dimensions.shrink_to_fit();
        self.boxes.shrink_to_fit();
    }
}
