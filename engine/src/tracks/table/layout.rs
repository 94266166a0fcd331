//! The ways to arrange a location table.

use super::block::Shape;
use crate::registry::{Family, Strategy};

/// How a [`LocationTable`](super::LocationTable) arranges its fixes and its writers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum TableLayout {
    /// Each writer has columns of its own.
    #[default]
    ColumnFragments,
    /// One array of whole fixes. Each append takes its rows from a shared counter.
    RowStore,
    /// One set of columns. Each append takes its rows from a shared counter.
    ColumnStore,
}

/// The layouts by name.
pub fn table_layouts() -> Family<TableLayout> {
    let members = [
        Strategy::new(
            "column-fragments",
            "columns of its own for each writer, and no shared counter",
            TableLayout::ColumnFragments,
        )
        .citing("Ray, High Performance Spatial and Spatio-Temporal Data Processing, section 6.4"),
        Strategy::new("row-store", "whole fixes, behind a shared counter", TableLayout::RowStore),
        Strategy::new("column-store", "columns, behind a shared counter", TableLayout::ColumnStore),
    ];
    Family::new("location-table", members)
}

impl TableLayout {
    pub(super) fn fragments(self, writers: usize) -> usize {
        if self == Self::ColumnFragments { writers } else { 1 }
    }

    pub(super) fn shape(self) -> Shape {
        if self == Self::RowStore { Shape::Rows } else { Shape::Columns }
    }
}
