//! FlatGeobuf, in the order of its features. Its index is not used.
//!
//! The crate verifies each buffer. The framing is read here, so that no length is taken on trust.

use std::{
    io::{BufReader, Read},
    path::Path,
};

use bytemuck::pod_read_unaligned;
use flatgeobuf::{
    ColumnType, Geometry, GeometryType, Header, size_prefixed_root_as_feature,
    size_prefixed_root_as_header,
};

use super::{Loader, columns::Cell, loader::System};
use crate::{
    Error, IoContext, Result,
    formats::{damaged, input::Input},
    geometry::{PartKind, Point, RowBuilder, wkb::not_linear},
};

const MAGIC_BYTES: u64 = 8;
const NODE_BYTES: u64 = 40;

pub(super) fn read(path: &Path, loader: &mut Loader<'_>) -> Result<()> {
    let input = Input::open(path)?;
    let mut header = Vec::new();
    let end = Buffers::at(&input, MAGIC_BYTES)?.next(&mut header)?;
    let header = size_prefixed_root_as_header(&header).map_err(|_| malformed("its header"))?;
    loader.system = header.crs().map_or(System::Unknown, |crs| {
        let code = crs.code_string().map_or(crs.code().to_string(), Into::into);
        System::of(crs.wkt(), crs.org().unwrap_or("EPSG"), &code)
    });
    let columns = columns(&header, loader);
    let mut features = Buffers::at(&input, end.saturating_add(index_bytes(&header)))?;
    let mut buffer = Vec::new();
    // A count of 0 means that the writer did not know it.
    while features.position < input.len() || (loader.rows() as u64) < header.features_count() {
        (features.next(&mut buffer))
            .and_then(|_| add_feature(&buffer, header.geometry_type(), &columns, loader))
            .map_err(|error| loader.locate(error))?;
    }
    Ok(())
}

fn malformed(what: &str) -> Error {
    damaged(format!("{what} is malformed"))
}

/// Buffers that each begin with their length.
struct Buffers<'a> {
    input: &'a Input,
    reader: Box<dyn Read + 'a>,
    position: u64,
}

impl<'a> Buffers<'a> {
    fn at(input: &'a Input, position: u64) -> Result<Self> {
        input.check(position, 0)?;
        let reader = Box::new(BufReader::with_capacity(1 << 18, input.stream_from(position)?));
        Ok(Self { input, reader, position })
    }

    /// Gives where it ends.
    fn next(&mut self, buffer: &mut Vec<u8>) -> Result<u64> {
        buffer.clear();
        self.append(buffer, 4)?;
        let bytes: u32 = pod_read_unaligned(buffer);
        self.append(buffer, bytes.into()).map(|()| self.position)
    }

    fn append(&mut self, buffer: &mut Vec<u8>, bytes: u64) -> Result<()> {
        self.input.check(self.position, bytes)?;
        self.position += bytes;
        let start = buffer.len();
        buffer.resize(start + bytes as usize, 0);
        self.reader.read_exact(&mut buffer[start..]).doing("read", self.input.path())
    }
}

fn index_bytes(header: &Header<'_>) -> u64 {
    let (mut level, fan_out) = (header.features_count(), u64::from(header.index_node_size()));
    if level == 0 || fan_out == 0 {
        return 0;
    }
    let mut nodes = level;
    loop {
        level = level.div_ceil(fan_out.max(2));
        nodes = nodes.saturating_add(level);
        if level == 1 {
            return nodes.saturating_mul(NODE_BYTES);
        }
    }
}

/// The type of each of the file's columns, and its place among the loader's unless it is binary.
fn columns(header: &Header<'_>, loader: &mut Loader<'_>) -> Vec<(ColumnType, Option<usize>)> {
    let wanted = header.columns().filter(|_| loader.wants_attributes());
    let add = |column: flatgeobuf::Column<'_>| {
        let example = match column.type_() {
            ColumnType::Binary => None,
            ColumnType::Float | ColumnType::Double => Some(Cell::Real(0.0)),
            ColumnType::Bool | ColumnType::String | ColumnType::Json | ColumnType::DateTime => {
                Some(Cell::Text(""))
            }
            _ => Some(Cell::Integer(0)),
        };
        (column.type_(), loader.add_column(column.name(), example))
    };
    wanted.into_iter().flatten().map(add).collect()
}

fn add_feature(
    buffer: &[u8],
    layer_type: GeometryType,
    columns: &[(ColumnType, Option<usize>)],
    loader: &mut Loader<'_>,
) -> Result<()> {
    let feature = size_prefixed_root_as_feature(buffer).map_err(|_| malformed("the feature"))?;
    let mut rest = feature.properties().map_or(&[][..], |properties| properties.bytes());
    // Some writers leave a byte of padding.
    while rest.len() > 1 && !columns.is_empty() {
        let mut spelled = String::new();
        let number = take(&mut rest).map(u16::from_le_bytes);
        let (column, cell) = (number.and_then(|number| columns.get(usize::from(number))))
            .and_then(|&(kind, column)| Some((column, value(kind, &mut rest, &mut spelled)?)))
            .ok_or_else(|| malformed("a property"))?;
        column.map(|column| loader.columns.set(column, loader.rows(), cell)).transpose()?;
    }
    loader.add(|row| match feature.geometry() {
        Some(geometry) => add_geometry(row, geometry, layer_type),
        None => Ok(row),
    })
}

fn take<const N: usize>(rest: &mut &[u8]) -> Option<[u8; N]> {
    rest.split_off(..N)?.try_into().ok()
}

fn value<'a>(kind: ColumnType, rest: &mut &[u8], spelled: &'a mut String) -> Option<Cell<'a>> {
    Some(match kind {
        ColumnType::Bool => Cell::boolean(take(rest)? != [0]),
        ColumnType::Byte => Cell::Integer(i8::from_le_bytes(take(rest)?).into()),
        ColumnType::UByte => Cell::Integer(u8::from_le_bytes(take(rest)?).into()),
        ColumnType::Short => Cell::Integer(i16::from_le_bytes(take(rest)?).into()),
        ColumnType::UShort => Cell::Integer(u16::from_le_bytes(take(rest)?).into()),
        ColumnType::Int => Cell::Integer(i32::from_le_bytes(take(rest)?).into()),
        ColumnType::UInt => Cell::Integer(u32::from_le_bytes(take(rest)?).into()),
        ColumnType::Long => Cell::Integer(i64::from_le_bytes(take(rest)?)),
        ColumnType::ULong => {
            *spelled = u64::from_le_bytes(take(rest)?).to_string();
            Cell::number(spelled)
        }
        ColumnType::Float => Cell::Real(f32::from_le_bytes(take(rest)?).into()),
        ColumnType::Double => Cell::Real(f64::from_le_bytes(take(rest)?)),
        _ => {
            let bytes = u32::from_le_bytes(take(rest)?) as usize;
            *spelled = String::from_utf8_lossy(rest.split_off(..bytes)?).into_owned();
            Cell::Text(spelled)
        }
    })
}

/// The verifier has limited how deeply parts nest.
fn add_geometry<'a>(
    mut row: RowBuilder<'a>,
    geometry: Geometry<'_>,
    expected: GeometryType,
) -> Result<RowBuilder<'a>> {
    let own = Some(geometry.type_()).filter(|own| *own != GeometryType::Unknown);
    let kind = own.unwrap_or(expected);
    let (xy, odd) = geometry.xy().map_or(&[][..], |xy| xy.bytes()).as_chunks::<16>();
    let mut parts = geometry.parts().into_iter().flatten();
    let point = |bytes: &[u8; 16]| pod_read_unaligned::<Point>(bytes);
    let (first, others) = match kind {
        _ if !odd.is_empty() => return Err(malformed("the geometry")),
        GeometryType::Point | GeometryType::MultiPoint => {
            return Ok(xy.iter().map(point).fold(row, RowBuilder::point));
        }
        GeometryType::LineString | GeometryType::MultiLineString => {
            (PartKind::Line, PartKind::Line)
        }
        GeometryType::Polygon => (PartKind::Shell, PartKind::Hole),
        GeometryType::MultiPolygon | GeometryType::GeometryCollection if xy.is_empty() => {
            let is_collection = kind == GeometryType::GeometryCollection;
            row.notes.is_collection |= is_collection;
            let member = if is_collection { GeometryType::Unknown } else { GeometryType::Polygon };
            return parts.try_fold(row, |row, part| add_geometry(row, part, member));
        }
        GeometryType::Unknown if xy.is_empty() && parts.next().is_none() => return Ok(row),
        GeometryType(8..=17) => return Err(not_linear(&format!("the type {kind:?}"))),
        _ => return Err(malformed("the geometry")),
    };
    let ends = geometry.ends().into_iter().flatten().map(|end| end as usize);
    let mut start = 0;
    for (number, end) in ends.chain([xy.len()]).enumerate() {
        let path = xy.get(start..end).ok_or_else(|| malformed("the geometry"))?;
        row = row.part(if number == 0 { first } else { others }, path.iter().map(point));
        start = end;
    }
    Ok(row)
}
