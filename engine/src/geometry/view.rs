//! One row of a column.

use std::ops::Range;

use super::{Geometries, Point, Rect};

/// What a run of vertices stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PartKind {
    /// One vertex.
    Point,
    /// An open or closed path.
    Line,
    /// The outer ring of a polygon, counter-clockwise.
    Shell,
    /// An inner ring of the shell before it, clockwise.
    Hole,
}

impl PartKind {
    /// 0 for a point, 1 for a line, and 2 for a ring of a polygon.
    #[inline]
    pub fn dimension(self) -> u8 {
        match self {
            Self::Point => 0,
            Self::Line => 1,
            Self::Shell | Self::Hole => 2,
        }
    }
}

/// A point, a line or a ring.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Part<'a> {
    /// Which of them.
    pub kind: PartKind,
    /// A ring repeats its first vertex at the end.
    pub vertices: &'a [Point],
}

/// A row of [`Geometries`].
#[derive(Clone, Copy)]
pub struct Geometry<'a> {
    pub(super) column: &'a Geometries,
    pub(super) row: usize,
}

impl<'a> Geometry<'a> {
    /// Its row number.
    #[inline]
    pub fn row(self) -> usize {
        self.row
    }

    /// Its box.
    #[inline]
    pub fn bounds(self) -> Rect {
        self.column.bounds(self.row)
    }

    /// Whether it has no parts.
    #[inline]
    pub fn is_empty(self) -> bool {
        self.dimensions() == 0
    }

    /// The highest dimension of its parts, unless it is empty.
    #[inline]
    pub fn dimension(self) -> Option<u8> {
        self.dimensions().checked_ilog2().map(|dimension| dimension as u8)
    }

    /// Whether it has parts of several dimensions.
    #[inline]
    pub fn is_mixed(self) -> bool {
        self.dimensions() & self.dimensions().wrapping_sub(1) != 0
    }

    /// The vertices of all its parts, one after another.
    #[inline]
    pub fn vertices(self) -> &'a [Point] {
        let (starts, parts) = (&self.column.part_starts, self.part_numbers());
        &self.column.coordinates[starts[parts.start] as usize..starts[parts.end] as usize]
    }

    /// Its points, lines and rings. Holes follow their shell.
    #[inline]
    pub fn parts(self) -> impl ExactSizeIterator<Item = Part<'a>> + Clone {
        self.part_numbers().map(move |number| self.numbered_part(number))
    }

    /// One of its parts. Panics if there is no such part.
    #[inline]
    pub fn part(self, index: usize) -> Part<'a> {
        self.numbered_part(self.part_numbers().nth(index).expect("a part of this geometry"))
    }

    /// The ends of each straight piece of its lines and rings.
    pub fn segments(self) -> impl Iterator<Item = (Point, Point)> + Clone {
        self.parts().flat_map(|part| part.vertices.windows(2).map(|ends| (ends[0], ends[1])))
    }

    #[inline]
    fn dimensions(self) -> u8 {
        self.column.dimensions[self.row]
    }

    #[inline]
    fn part_numbers(self) -> Range<usize> {
        self.column.row_starts[self.row] as usize..self.column.row_starts[self.row + 1] as usize
    }

    #[inline]
    fn numbered_part(self, number: usize) -> Part<'a> {
        let Geometries { coordinates, part_starts, part_kinds, .. } = self.column;
        let vertices = &coordinates[part_starts[number] as usize..part_starts[number + 1] as usize];
        Part { kind: part_kinds[number], vertices }
    }
}

impl std::fmt::Debug for Geometry<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_list().entries(self.parts()).finish()
    }
}
