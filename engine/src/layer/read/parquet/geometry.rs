//! A column of geometries, as WKB or in GeoArrow's nested lists of x and y.

use parquet::{
    basic::Type,
    data_type::{ByteArrayType, DoubleType},
    file::reader::RowGroupReader,
    schema::types::ColumnDescPtr,
};

use super::{column::Column, root};
use crate::{
    Error, Result,
    geometry::{PartKind, Point, RowBuilder},
    layer::read::{Loader, delimited::add_spelled},
    registry::unknown,
};

/// Each native encoding, with the number of lists around a position and the kind of its parts.
const NATIVE: [(&str, i16, PartKind); 6] = [
    ("point", 0, PartKind::Point),
    ("multipoint", 1, PartKind::Point),
    ("linestring", 1, PartKind::Line),
    ("multilinestring", 2, PartKind::Line),
    ("polygon", 2, PartKind::Shell),
    ("multipolygon", 3, PartKind::Shell),
];

/// The numbers are those of leaf columns.
pub(super) enum Encoding {
    Bytes(usize),
    Native { x: usize, y: usize, depth: i16, kind: PartKind },
}

impl Encoding {
    pub fn new(encoding: &str, column: &str, leaves: &[ColumnDescPtr]) -> Result<Self> {
        let leaf = |name: &str, physical, depth| {
            let position = leaves.iter().position(|leaf| {
                (root(leaf), leaf.name()) == (column, name)
                    && (leaf.physical_type(), leaf.max_rep_level()) == (physical, depth)
            });
            position.ok_or_else(|| {
                Error::invalid(format!("the column `{column}` is not in the encoding `{encoding}`"))
                    .with_help(
                        "write the file as GeoParquet, or name another column with --geometry",
                    )
            })
        };
        if encoding.eq_ignore_ascii_case("WKB") {
            return leaf(column, Type::BYTE_ARRAY, 0).map(Self::Bytes);
        }
        let native = NATIVE.iter().find(|(name, ..)| name.eq_ignore_ascii_case(encoding));
        let &(_, depth, kind) =
            native.ok_or_else(|| unknown("encoding", encoding, NATIVE.map(|(name, ..)| name)))?;
        let (x, y) = (leaf("x", Type::DOUBLE, depth)?, leaf("y", Type::DOUBLE, depth)?);
        Ok(Self::Native { x, y, depth, kind })
    }

    pub fn add_rows(&self, group: &dyn RowGroupReader, loader: &mut Loader<'_>) -> Result<()> {
        match *self {
            Self::Bytes(leaf) => add_bytes(Column::open(group, leaf)?, loader),
            Self::Native { x, y, depth, kind } => {
                add_native([Column::open(group, x)?, Column::open(group, y)?], depth, kind, loader)
            }
        }
    }
}

fn add_bytes(mut column: Column<ByteArrayType>, loader: &mut Loader<'_>) -> Result<()> {
    while column.advance()? {
        for entry in column.entries() {
            let bytes = entry.value.map_or(&[][..], |value| value.data());
            loader.add(|row| match bytes {
                [0 | 1, ..] => row.wkb(bytes),
                text => {
                    add_spelled(row, &String::from_utf8_lossy(text)).map_err(Error::without_span)
                }
            })?;
        }
    }
    Ok(())
}

/// An entry's repetition level, and its position unless it stands for an empty list.
type Vertex = (i16, Option<Point>);

fn add_native(
    [mut x, mut y]: [Column<DoubleType>; 2],
    depth: i16,
    kind: PartKind,
    loader: &mut Loader<'_>,
) -> Result<()> {
    let mut vertices: Vec<Vertex> = Vec::new();
    while x.advance()? & y.advance()? {
        let mut pairs = x.entries().zip(y.entries()).peekable();
        while let Some((x, y)) = pairs.next() {
            let is_null_point = depth == 0 && x.value.is_none();
            let position = [x.value, y.value].map(|value| value.copied().unwrap_or(f64::NAN));
            vertices.push((x.repetition, (x.is_item && !is_null_point).then(|| position.into())));
            if pairs.peek().is_none_or(|(next, _)| next.repetition == 0) {
                loader.add(|row| Ok(add_parts(row, &vertices, depth, kind)))?;
                vertices.clear();
            }
        }
    }
    Ok(())
}

fn add_parts<'a>(
    row: RowBuilder<'a>,
    all: &[Vertex],
    depth: i16,
    kind: PartKind,
) -> RowBuilder<'a> {
    let paths = all.chunk_by(|_, next| next.0 == depth && kind != PartKind::Point);
    paths.fold(row, |row, path| {
        let is_hole = kind == PartKind::Shell && path[0].0 == depth - 1;
        row.part(if is_hole { PartKind::Hole } else { kind }, path.iter().filter_map(|v| v.1))
    })
}
