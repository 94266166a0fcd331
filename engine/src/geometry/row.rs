//! Adding a row to a column, in normal form.

use super::{Geometries, Part, PartKind, Point, Rect, Turn, turn};
use crate::{Error, Result};

/// The largest magnitude of a coordinate. Up to here, the exact tests cannot overflow.
pub const MAX_COORDINATE: f64 = 1e60;

/// A row in the making. Dropped unfinished, it leaves the column as it was.
///
/// Parts are put in normal form: `-0.0` becomes `0.0`, a vertex equal to the one before is dropped,
/// rings are closed, shells run counter-clockwise and holes clockwise. A line of no length becomes
/// a point, and a ring of fewer than three vertices is dropped, a shell with its holes.
#[must_use = "the row is added by `finish`"]
#[derive(Debug)]
pub struct RowBuilder<'a> {
    column: &'a mut Geometries,
    has_shell: bool,
    is_finite: bool,
    pub(crate) notes: Notes,
}

/// What the normal form of a row no longer shows, and the readers of layers need to know.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Notes {
    /// It is a collection, whose polygons may overlap.
    pub is_collection: bool,
    /// Where the first line of no length, or ring of fewer than three vertices, was.
    pub collapse: Option<Point>,
    /// The one or two vertices of each shell that was dropped.
    pub collapsed_shells: Vec<[Point; 2]>,
    /// The EPSG code that extended WKB or WKT gave.
    pub srid: Option<u32>,
}

impl<'a> RowBuilder<'a> {
    pub(super) fn new(column: &'a mut Geometries) -> Self {
        Self { column, has_shell: false, is_finite: true, notes: Notes::default() }
    }

    /// Adds a point.
    pub fn point(self, point: Point) -> Self {
        self.part(PartKind::Point, [point])
    }

    /// Adds a line.
    pub fn line(self, vertices: impl IntoIterator<Item = Point>) -> Self {
        self.part(PartKind::Line, vertices)
    }

    /// Begins a polygon.
    pub fn shell(self, vertices: impl IntoIterator<Item = Point>) -> Self {
        self.part(PartKind::Shell, vertices)
    }

    /// Adds a hole to the polygon just begun.
    pub fn hole(self, vertices: impl IntoIterator<Item = Point>) -> Self {
        self.part(PartKind::Hole, vertices)
    }

    /// Adds a part of any kind. Of a point's vertices, only the first counts.
    pub fn part(mut self, kind: PartKind, vertices: impl IntoIterator<Item = Point>) -> Self {
        let coordinates = &mut self.column.coordinates;
        let start = coordinates.len();
        let wanted = if kind == PartKind::Point { 1 } else { usize::MAX };
        for vertex in vertices.into_iter().take(wanted) {
            let vertex = Point::new(vertex.x + 0.0, vertex.y + 0.0);
            self.is_finite &= vertex.x.is_finite() & vertex.y.is_finite();
            if coordinates[start..].last() != Some(&vertex) {
                coordinates.push(vertex);
            }
        }
        let count = coordinates.len() - start;
        let kept = match kind {
            _ if count == 0 || !self.is_finite => None,
            PartKind::Point | PartKind::Line if count == 1 => Some(PartKind::Point),
            PartKind::Point | PartKind::Line => Some(kind),
            PartKind::Hole if !self.has_shell => None,
            PartKind::Shell | PartKind::Hole => {
                close_ring(coordinates, start, kind).then_some(kind)
            }
        };
        if count > 0 && self.is_finite && kept != Some(kind) {
            let ends = [coordinates[start], coordinates[start + usize::from(count > 1)]];
            self.notes.collapse.get_or_insert(ends[0]);
            if kind == PartKind::Shell {
                self.notes.collapsed_shells.push(ends);
            }
        }
        if kind != PartKind::Hole {
            self.has_shell = kept == Some(PartKind::Shell);
        }
        match kept {
            Some(kind) => self.end_part(kind),
            None => self.column.coordinates.truncate(start),
        }
        self
    }

    /// Whether every coordinate so far is a finite number.
    #[cfg(feature = "formats")]
    pub(crate) fn is_finite(&self) -> bool {
        self.is_finite
    }

    /// Adds a part of another column as it is.
    pub(crate) fn copy(mut self, part: Part<'_>) -> Self {
        self.column.coordinates.extend_from_slice(part.vertices);
        self.end_part(part.kind);
        self
    }

    fn end_part(&mut self, kind: PartKind) {
        self.column.part_kinds.push(kind);
        // `finish` refuses a row that this would cut short.
        self.column.part_starts.push(self.column.coordinates.len() as u32);
    }

    /// Adds the row, and tells whether it holds anything. One with a NaN or an infinity is empty.
    pub fn finish(mut self) -> Result<bool> {
        if !self.is_finite {
            self.discard();
        }
        let column = &mut *self.column;
        if column.coordinates.len().max(column.len()) >= u32::MAX as usize {
            return Err(Error::invalid("a layer holds at most 4.29 billion vertices or rows")
                .with_help("split the layer"));
        }
        let first_part = column.row_starts[column.len()] as usize;
        let vertices = &column.coordinates[column.part_starts[first_part] as usize..];
        let bounds = Rect::around(vertices);
        if !Rect::at(Point::default()).grown(MAX_COORDINATE).covers(&bounds) {
            return Err(Error::invalid(format!("a coordinate lies beyond ±{MAX_COORDINATE:e}"))
                .with_help("if it stands for a missing position, leave the geometry empty"));
        }
        if column.boxes.is_empty() && vertices.len() > 1 {
            column.boxes = (0..column.len()).map(|row| column.bounds(row)).collect();
            column.boxes.push(bounds);
        } else if !column.boxes.is_empty() {
            column.boxes.push(bounds);
        }
        let kinds = column.part_kinds[first_part..].iter();
        column.dimensions.push(kinds.fold(0, |bits, kind| bits | 1 << kind.dimension()));
        column.row_starts.push(column.part_kinds.len() as u32);
        column.extent = column.extent.union(&bounds);
        Ok(!bounds.is_empty())
    }

    /// Removes the parts that belong to no row.
    fn discard(&mut self) {
        let column = &mut *self.column;
        let parts = column.row_starts[column.len()] as usize;
        column.part_kinds.truncate(parts);
        column.part_starts.truncate(parts + 1);
        column.coordinates.truncate(column.part_starts[parts] as usize);
    }
}

impl Drop for RowBuilder<'_> {
    fn drop(&mut self) {
        self.discard();
    }
}

/// Closes and winds the ring at the end of `coordinates`, and tells whether it has three vertices.
fn close_ring(coordinates: &mut Vec<Point>, start: usize, kind: PartKind) -> bool {
    if coordinates.last() != Some(&coordinates[start]) {
        coordinates.push(coordinates[start]);
    }
    let ring = &mut coordinates[start..];
    if ring.len() < 4 {
        return false;
    }
    // A simple ring is convex at its leftmost vertex, so one exact test there gives its winding.
    let corners = ring.len() - 1;
    let is_before = |a: Point, b: Point| a.x < b.x || (a.x == b.x && a.y < b.y);
    let at = (1..corners).fold(0, |at, i| if is_before(ring[i], ring[at]) { i } else { at });
    let wrong = if kind == PartKind::Shell { Turn::Right } else { Turn::Left };
    if turn(ring[(at + corners - 1) % corners], ring[at], ring[at + 1]) == wrong {
        ring.reverse();
    }
    true
}
