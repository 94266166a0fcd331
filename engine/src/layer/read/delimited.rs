//! Delimited text with a column of WKT or hexadecimal WKB or two of coordinates, and bare lines of WKT.

use std::path::Path;

use super::{GEOMETRY_NAMES, LayerOptions, Loader, columns::Cell, loader::System};
use crate::{
    Error, Result,
    geometry::{Point, RowBuilder},
    layer::{Texts, Values},
    text::{
        Decoder, is_missing,
        number::{Decimal, Numbers},
        table::{Header, Row, Table},
    },
};

const LONGITUDES: [&str; 9] = [
    "longitude",
    "lon",
    "lng",
    "long",
    "prim_long_dec",
    "decimalLongitude",
    "longitude_deg",
    "stop_lon",
    "intptlong",
];
const LATITUDES: [&str; 7] =
    ["latitude", "lat", "prim_lat_dec", "decimalLatitude", "latitude_deg", "stop_lat", "intptlat"];
const XS: [&str; 5] = ["x", "easting", "point_x", "x_coord", "x_coordinate"];
const YS: [&str; 5] = ["y", "northing", "point_y", "y_coord", "y_coordinate"];

/// Where a row's geometry is.
#[derive(Clone, Copy)]
enum Source {
    Spelled(usize),
    Coordinates { x: usize, y: usize },
}

pub(super) fn read(path: &Path, loader: &mut Loader<'_>) -> Result<()> {
    let options = loader.options;
    let is_header = |header: &Header| matches!(Source::find(header, options), Ok(Some(_)));
    let mut table = Table::open_expecting(path, &options.table, is_header)?;
    let header = table.header().clone();
    let mut source = Source::find(&header, options).map_err(|e| table.locate_in_header(e))?;
    if header.names().iter().any(|name| is_spelled_geometry(name)) {
        let error = Error::invalid("there is no header: the first row holds a geometry");
        return Err(table.locate_in_header(error.with_help("name the columns with --header")));
    }
    // With no other column, bare delimiters are how a missing point is written.
    if matches!(source, Some(Source::Coordinates { .. })) && header.names().len() == 2 {
        table.keep_bare_rows();
    }
    let kept = if loader.wants_attributes() { header.names().len() } else { 0 };
    let mut texts = vec![Texts::default(); kept];
    while let Some(row) = table.next_row()? {
        let by_content = || {
            let columns = 0..header.names().len();
            columns.into_iter().find(|&at| is_spelled_geometry(row.text(at))).map(Source::Spelled)
        };
        source = source.or_else(by_content);
        let source = source.ok_or_else(|| no_geometry(&header))?;
        if row.index() == 0 && options.table.header.is_none() && source.holds_units(row) {
            loader.warnings.push(format!("line {} was taken for units, and skipped", row.line()));
            continue;
        }
        source.add(row, loader)?;
        let attributes = texts.iter_mut().enumerate().filter(|(at, _)| source.leaves(*at));
        attributes.for_each(|(column, texts)| texts.push(row.text(column)));
    }
    let source = source.ok_or_else(|| no_geometry(&header))?;
    if matches!(source, Source::Coordinates { x, .. } if header.find(&LONGITUDES).ok() == Some(Some(x)))
    {
        loader.system = System::DegreesByName;
    }
    for (column, texts) in texts.into_iter().enumerate().filter(|(at, _)| source.leaves(*at)) {
        loader.columns.add_whole(
            &header.names()[column],
            typed(texts, options.table.decimal),
            loader.rows(),
        );
    }
    loader.warnings.extend(table.warnings());
    Ok(())
}

fn no_geometry(header: &Header) -> Error {
    let names = header.names().join(", ");
    Error::invalid("no column holds geometries or coordinates").with_help(format!(
        "name one of WKT with --geometry, or two of coordinates with --x and --y, or give \
         --header if the file has none; the header has: {names:.400}"
    ))
}

impl Source {
    fn find(header: &Header, options: &LayerOptions) -> Result<Option<Self>> {
        if let Some(name) = &options.geometry {
            return Ok(Some(Self::Spelled(header.named(name)?)));
        }
        if options.x.is_some() || options.y.is_some() {
            let x =
                header.require(options.x.as_deref(), &[&LONGITUDES[..], &XS].concat(), "--x")?;
            let y = header.require(options.y.as_deref(), &[&LATITUDES[..], &YS].concat(), "--y")?;
            return Ok(Some(Self::Coordinates { x, y }));
        }
        if let Some(column) = header.find(&GEOMETRY_NAMES)? {
            return Ok(Some(Self::Spelled(column)));
        }
        for (xs, ys) in [(&LONGITUDES[..], &LATITUDES[..]), (&XS, &YS)] {
            if let (Some(x), Some(y)) = (header.find(xs)?, header.find(ys)?) {
                return Ok(Some(Self::Coordinates { x, y }));
            }
        }
        Ok(None)
    }

    /// Whether a column is an attribute. Coordinates are.
    fn leaves(self, column: usize) -> bool {
        !matches!(self, Self::Spelled(own) if own == column)
    }

    /// Whether the row is like `,m,m`.
    fn holds_units(self, row: Row<'_>) -> bool {
        let is_word = |text: &str| {
            !is_missing(text) && text.parse::<f64>().is_err() && !text.contains(char::is_numeric)
        };
        matches!(self, Self::Coordinates { x, y } if is_word(row.text(x)) && is_word(row.text(y)))
    }

    fn add(self, row: Row<'_>, loader: &mut Loader<'_>) -> Result<()> {
        match self {
            Self::Spelled(column) => (loader.add(|new| add_spelled(new, row.text(column))))
                .map_err(|error| row.locate_in(column, error)),
            Self::Coordinates { x, y } => {
                let point = row.number(x)?.zip(row.number(y)?).map(|(x, y)| Point::new(x, y));
                (loader.add(|new| Ok(point.into_iter().fold(new, RowBuilder::point))))
                    .map_err(|error| row.locate(error))
            }
        }
    }
}

/// A file with no header, and a geometry on each line.
pub(super) fn read_lines(path: &Path, loader: &mut Loader<'_>) -> Result<()> {
    let mut decoder = Decoder::open(path, loader.options.table.encoding)?;
    let (mut text, mut line, mut has_more) = (String::new(), 0, true);
    while has_more {
        let before = text.len();
        has_more = decoder.append_to(&mut text)?;
        let whole = text[before..].rfind('\n').map_or(0, |at| before + at + 1);
        for spelled in text.drain(..if has_more { whole } else { before }).as_str().lines() {
            line += 1;
            let spelled =
                spelled.trim_matches(|c: char| c.is_whitespace() || c == '"' || c == '\x1a');
            if !spelled.is_empty() && !spelled.starts_with('#') {
                let added = loader.add(|row| add_spelled(row, spelled));
                added.map_err(|e| {
                    loader.locate(e.without_span().within(format_args!("line {line}")))
                })?;
            }
        }
    }
    Ok(())
}

/// Whether text begins like a geometry in WKT, or in hexadecimal WKB.
pub(super) fn is_spelled_geometry(text: &str) -> bool {
    const TYPES: [&str; 4] = ["POINT", "LINESTRING", "POLYGON", "GEOMETRYCOLLECTION"];
    let start: String = text.chars().filter(|c| !c.is_whitespace()).take(42).collect();
    let start = start.to_ascii_uppercase();
    let single = start.trim_start_matches("MULTI");
    let content = TYPES.iter().find_map(|name| single.strip_prefix(name));
    let is_content = |rest: &str| rest.starts_with('(') || rest.starts_with("EMPTY");
    let hex = start.trim_start_matches("\\X");
    start.starts_with("SRID=")
        || content.is_some_and(|rest| is_content(rest.trim_start_matches(['Z', 'M'])))
        || (hex.len() >= 40
            && hex.bytes().all(|byte| byte.is_ascii_hexdigit())
            && (hex.starts_with("00000000") || (hex.starts_with("01") && &hex[6..8] == "00")))
}

/// Adds WKT, hexadecimal WKB, or nothing for a missing value.
pub(super) fn add_spelled<'a>(row: RowBuilder<'a>, text: &str) -> Result<RowBuilder<'a>> {
    let hex = text.strip_prefix("\\x").or(text.strip_prefix("0x")).unwrap_or(text);
    if !hex.starts_with('0') {
        return if is_missing(text) { Ok(row) } else { row.wkt(text) };
    }
    let digit = |byte: &u8| char::from(*byte).to_digit(16);
    let byte = |pair: &[u8]| Some((digit(&pair[0])? << 4 | digit(pair.get(1)?)?) as u8);
    let bytes: Option<Vec<_>> = hex.as_bytes().chunks(2).map(byte).collect();
    row.wkb(&bytes.ok_or_else(|| {
        Error::invalid("it is neither WKT nor hexadecimal WKB")
            .with_help("write it like POINT (1 2)")
    })?)
}

/// Numbers if all values are such. A code with a leading zero, or too many digits, stays text.
fn typed(texts: Texts, decimal: Option<Decimal>) -> Values {
    let is_code = |text: &str| match text.as_bytes() {
        [b'0', b'0'..=b'9', ..] => true,
        digits => {
            digits.iter().all(u8::is_ascii_digit) && matches!(Cell::number(text), Cell::Text(_))
        }
    };
    if texts.iter().all(is_missing) || texts.iter().any(|text| !text.is_empty() && is_code(text)) {
        return Values::Text(texts);
    }
    let whole =
        |text: &str| if is_missing(text) { Some(None) } else { text.parse().ok().map(Some) };
    if let Some(integers) = texts.iter().map(whole).collect() {
        return Values::Integer(integers);
    }
    let mut numbers = Numbers::new(decimal);
    let reals: Result<_> = texts.iter().map(|text| numbers.parse(text)).collect();
    numbers.check().and(reals).map_or(Values::Text(texts), Values::Real)
}
