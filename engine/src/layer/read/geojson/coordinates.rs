//! The `coordinates` of a geometry, which may come before its `type`.

use std::ops::Range;

use super::scanner::Scanner;
use crate::{
    Error, Result,
    geometry::{PartKind, Point, RowBuilder},
    registry::unknown,
};

/// Each type, with the number of arrays around a position and the kind of its parts.
const TYPES: [(&str, usize, PartKind); 6] = [
    ("Point", 0, PartKind::Point),
    ("MultiPoint", 1, PartKind::Point),
    ("LineString", 1, PartKind::Line),
    ("MultiLineString", 2, PartKind::Line),
    ("Polygon", 2, PartKind::Shell),
    ("MultiPolygon", 3, PartKind::Shell),
];

/// The parts of one row, gathered until the row is complete.
#[derive(Default)]
pub(super) struct Parts {
    pub is_collection: bool,
    vertices: Vec<Point>,
    parts: Vec<(PartKind, Range<usize>)>,
    /// The arrays of positions that have no type yet, and whether each is the first of its own array.
    paths: Vec<(Range<usize>, bool)>,
    /// The number of arrays around each of their positions.
    depth: Option<usize>,
}

impl Parts {
    pub fn read(&mut self, scanner: &mut Scanner) -> Result<()> {
        let start = self.vertices.len();
        if !scanner.eat_null()? && self.array(scanner, 0, true)? {
            self.paths.push((start..start + 1, true));
        }
        Ok(())
    }

    /// Tells whether the array was a position.
    fn array(&mut self, scanner: &mut Scanner, depth: usize, is_first: bool) -> Result<bool> {
        if !scanner.open(b'[')? {
            return Ok(false);
        }
        if scanner.peek()? != Some(b'[') {
            return self.position(scanner, depth).map(|()| true);
        }
        let start = self.vertices.len();
        let mut is_path = self.array(scanner, depth + 1, true)?;
        while scanner.more(b']')? {
            is_path |= self.array(scanner, depth + 1, false)?;
        }
        if is_path {
            self.paths.push((start..self.vertices.len(), is_first));
        }
        Ok(false)
    }

    fn position(&mut self, scanner: &mut Scanner, depth: usize) -> Result<()> {
        if *self.depth.get_or_insert(depth) != depth {
            return Err(scanner.expected("a position nested as deeply as the others"));
        }
        let x = scanner.number()?;
        if !scanner.eat(b',')? {
            return Err(scanner.expected("a second coordinate"));
        }
        self.vertices.push(Point::new(x, scanner.number()?));
        while scanner.more(b']')? {
            scanner.number()?;
        }
        Ok(())
    }

    /// Makes parts of the coordinates that were read last.
    pub fn set_type(&mut self, name: &str) -> Result<()> {
        let known = TYPES.iter().find(|(known, ..)| known.eq_ignore_ascii_case(name));
        let Some(&(name, depth, kind)) = known else {
            return Err(unknown("GeoJSON type", name, TYPES.map(|(name, ..)| name)));
        };
        if let Some(found) = self.depth.take().filter(|&found| found != depth) {
            let (found, depth) = (found + 1, depth + 1);
            let fault = format!("the coordinates of a {name} are nested {found} deep, not {depth}");
            return Err(Error::invalid(fault).with_help("correct its type or its brackets"));
        }
        for (path, is_first) in self.paths.drain(..) {
            match kind {
                PartKind::Point => self.parts.extend(path.map(|at| (kind, at..at + 1))),
                PartKind::Shell if !is_first => self.parts.push((PartKind::Hole, path)),
                _ => self.parts.push((kind, path)),
            }
        }
        Ok(())
    }

    /// Moves everything into a row.
    pub fn drain_into<'a>(&mut self, mut row: RowBuilder<'a>) -> RowBuilder<'a> {
        row.notes.is_collection = std::mem::take(&mut self.is_collection);
        for (kind, range) in self.parts.drain(..) {
            row = row.part(kind, self.vertices[range].iter().copied());
        }
        self.vertices.clear();
        row
    }
}
