//! Well-known text, with PostGIS's `SRID=…;` before it or not.

use super::{PartKind, Point, RowBuilder, wkb::not_linear};
use crate::{Error, Result};

const MAX_NESTING: usize = 64;
const NOT_LINEAR: [&str; 8] = [
    "CIRCULARSTRING",
    "COMPOUNDCURVE",
    "CURVEPOLYGON",
    "MULTICURVE",
    "MULTISURFACE",
    "POLYHEDRALSURFACE",
    "TIN",
    "TRIANGLE",
];

impl RowBuilder<'_> {
    /// Adds the parts of a geometry in WKT. Z and M are left out. Errors point into the text.
    pub fn wkt(mut self, text: &str) -> Result<Self> {
        let mut parser = Parser { text, at: 0, path: Vec::new() };
        if parser.eat_word("SRID") {
            parser.expect(b'=')?;
            self.notes.srid = Some(parser.number()? as u32);
            parser.expect(b';')?;
        }
        let row = parser.geometry(self, 0)?;
        if parser.peek().is_some() { Err(parser.expected("its end")) } else { Ok(row) }
    }
}

struct Parser<'t> {
    text: &'t str,
    at: usize,
    path: Vec<Point>,
}

type Row<'a> = Result<RowBuilder<'a>>;

impl<'t> Parser<'t> {
    fn geometry<'a>(&mut self, mut row: RowBuilder<'a>, depth: usize) -> Row<'a> {
        let word = self.word();
        let name = word.to_ascii_uppercase();
        let span = self.at..self.at + word.len();
        self.at = span.end;
        let _ = self.eat_word("Z") || self.eat_word("M") || self.eat_word("ZM");
        match name.trim_end_matches(['Z', 'M']) {
            "POINT" => self.point(row),
            "LINESTRING" | "LINEARRING" => self.part(row, PartKind::Line),
            "POLYGON" => self.polygon(row),
            "MULTIPOINT" => self.list(row, |parser, row| match parser.peek() {
                Some(b'(' | b'E' | b'e') => parser.point(row),
                _ => Ok(row.point(parser.vertex()?)),
            }),
            "MULTILINESTRING" => self.list(row, |parser, row| parser.part(row, PartKind::Line)),
            "MULTIPOLYGON" => self.list(row, Self::polygon),
            "GEOMETRYCOLLECTION" if depth < MAX_NESTING => {
                row.notes.is_collection = true;
                self.list(row, |parser, row| parser.geometry(row, depth + 1))
            }
            "GEOMETRYCOLLECTION" => Err(self.expected("collections nested less deeply")),
            name if NOT_LINEAR.contains(&name) => Err(not_linear(name).at(span)),
            _ => {
                self.at = span.start;
                Err(self.expected("a type such as POINT, LINESTRING or POLYGON"))
            }
        }
    }

    /// Reads `EMPTY`, or items with commas between them in parentheses.
    fn list<T>(&mut self, mut all: T, mut add: impl FnMut(&mut Self, T) -> Result<T>) -> Result<T> {
        if self.eat_word("EMPTY") {
            return Ok(all);
        }
        self.expect(b'(')?;
        loop {
            all = add(self, all)?;
            if !self.eat(b',') {
                return self.expect(b')').map(|()| all);
            }
        }
    }

    fn point<'a>(&mut self, row: RowBuilder<'a>) -> Row<'a> {
        if self.eat_word("EMPTY") {
            return Ok(row);
        }
        self.expect(b'(')?;
        let point = self.vertex()?;
        self.expect(b')').map(|()| row.point(point))
    }

    fn polygon<'a>(&mut self, row: RowBuilder<'a>) -> Row<'a> {
        let mut kind = PartKind::Shell;
        self.list(row, |parser, row| parser.part(row, std::mem::replace(&mut kind, PartKind::Hole)))
    }

    fn part<'a>(&mut self, row: RowBuilder<'a>, kind: PartKind) -> Row<'a> {
        self.list((), |parser, ()| parser.vertex().map(|vertex| parser.path.push(vertex)))?;
        Ok(row.part(kind, self.path.drain(..)))
    }

    fn vertex(&mut self) -> Result<Point> {
        let point = Point::new(self.number()?, self.number()?);
        for _z_and_m in 0..2 {
            if !matches!(self.peek(), Some(b',' | b')') | None) {
                self.number()?;
            }
        }
        Ok(point)
    }

    fn number(&mut self) -> Result<f64> {
        let word = self.word();
        let number = word.parse().map_err(|_| self.expected("a number"))?;
        self.at += word.len();
        Ok(number)
    }

    fn peek(&mut self) -> Option<u8> {
        self.at = self.text.len() - self.text[self.at..].trim_start().len();
        self.text.as_bytes().get(self.at).copied()
    }

    /// The name or number that comes next, which stays unread.
    fn word(&mut self) -> &'t str {
        self.peek();
        let rest = &self.text[self.at..];
        let is_end = |byte: u8| !(byte.is_ascii_alphanumeric() || b"+-.".contains(&byte));
        &rest[..rest.bytes().position(is_end).unwrap_or(rest.len())]
    }

    fn eat_word(&mut self, word: &str) -> bool {
        let is_next = self.word().eq_ignore_ascii_case(word);
        self.at += if is_next { word.len() } else { 0 };
        is_next
    }

    fn eat(&mut self, mark: u8) -> bool {
        let is_next = self.peek() == Some(mark);
        self.at += usize::from(is_next);
        is_next
    }

    fn expect(&mut self, mark: u8) -> Result<()> {
        if self.eat(mark) { Ok(()) } else { Err(self.expected(&format!("`{}`", mark as char))) }
    }

    fn expected(&self, what: &str) -> Error {
        let found = match self.text[self.at..].chars().take(16).collect::<String>() {
            rest if rest.is_empty() => "ends".to_owned(),
            rest => format!("has `{rest}`"),
        };
        Error::invalid(format!("the WKT {found} where it needs {what}"))
            .with_help("WKT looks like POINT (1 2) or POLYGON ((0 0, 4 0, 0 3, 0 0))")
            .at(self.at..self.at + 1)
    }
}
