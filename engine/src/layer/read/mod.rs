//! Layers from other programs' files.
//!
//! Every reader streams its records into one `Loader`, so coordinates are held only once.

mod archive;
mod columns;
mod delimited;
mod flatgeobuf;
mod geojson;
mod geopackage;
mod invalid;
mod loader;
mod parquet;
mod shapefile;

use std::{ffi::OsStr, fmt, path::Path, str::FromStr};

use loader::Loader;

use super::Layer;
use crate::{
    Error, ErrorKind, Result,
    formats::{damaged, guard, input::Input},
    registry::unknown,
    text::{Decoder, table::TableOptions},
};

/// The usual names of a column of geometries, the surest first.
const GEOMETRY_NAMES: [&str; 8] =
    ["wkt", "geometry", "geom", "the_geom", "wkb_geometry", "wkb", "wkt_geom", "geometry_wkt"];

/// How to read a layer.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct LayerOptions {
    /// What to do with invalid geometries.
    pub invalid: Invalid,
    /// Which layer of a GeoPackage or ZIP archive that holds several.
    pub layer: Option<String>,
    /// The column of geometries in delimited text or Parquet, if it is not the usual one.
    pub geometry: Option<String>,
    /// The column of x or longitude in delimited text, if it has no usual name.
    pub x: Option<String>,
    /// The column of y or latitude in delimited text, if it has no usual name.
    pub y: Option<String>,
    /// What settles text that is ambiguous.
    pub table: TableOptions,
    /// Read only the geometries.
    pub skip_attributes: bool,
    /// Take the coordinate system as unknown, whatever the file says.
    pub ignore_crs: bool,
}

/// What becomes of a row whose geometry is invalid.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Invalid {
    /// It is made valid, with a warning.
    #[default]
    Repair,
    /// It keeps its number but loses its geometry, with a warning.
    Skip,
    /// It is an error.
    Refuse,
}

const POLICIES: [(&str, Invalid); 3] =
    [("repair", Invalid::Repair), ("skip", Invalid::Skip), ("refuse", Invalid::Refuse)];

impl FromStr for Invalid {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let found = POLICIES.iter().find(|(name, _)| name.eq_ignore_ascii_case(text));
        let names = POLICIES.map(|(name, _)| name);
        found.map(|(_, policy)| *policy).ok_or_else(|| unknown("treatment", text, names))
    }
}

impl fmt::Display for Invalid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(POLICIES.iter().find(|(_, policy)| policy == self).map_or("", |(name, _)| name))
    }
}

/// Reads a layer, whose format is recognised by its content, and gives it with its warnings.
///
/// Every record becomes a row, in the order of the file, and every polygon of the result is valid.
pub fn read(path: &Path, options: &LayerOptions) -> Result<(Layer, Vec<String>)> {
    let name = path.display().to_string();
    let lead = format!("{name}:");
    let mut loader = Loader::new(options);
    let loaded = guard::catch_quietly(|| load(path, &mut loader))
        .unwrap_or_else(|error| Err(loader.locate(error)));
    let with_name = |error: Error| match error.message().contains(&lead) {
        true => error,
        false => error.within(&name),
    };
    let (layer, warnings) = loaded.and_then(|()| loader.finish()).map_err(with_name)?;
    let named =
        |text: String| if text.starts_with(&lead) { text } else { format!("{lead} {text}") };
    Ok((layer, warnings.into_iter().map(named).collect()))
}

fn load(path: &Path, loader: &mut Loader<'_>) -> Result<()> {
    if path.is_dir() {
        return Err(Error::invalid("this is a folder").with_help("name the layer's file in it"));
    }
    match start_of(path)?.as_slice() {
        [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => archive::read_zip(path, loader),
        [0x1f, 0x8b, ..] => archive::read_gzip(path, loader),
        _ => load_unpacked(path, loader),
    }
}

fn load_unpacked(path: &Path, loader: &mut Loader<'_>) -> Result<()> {
    let start = start_of(path)?;
    match (start.as_slice(), extension(path).as_str()) {
        (_, "shp" | "shx" | "dbf" | "prj") | ([0, 0, 0x27, 0x0a, ..], _) => {
            shapefile::read(path, loader)
        }
        ([b'f', b'g', b'b', 0..=3, b'f', b'g', b'b', ..], _) => flatgeobuf::read(path, loader),
        ([b'P', b'A', b'R', b'1', ..], _) => parquet::read(path, loader),
        (start, _) if start.starts_with(b"SQLite format 3\0") => geopackage::read(path, loader),
        (_, format @ ("fgb" | "parquet" | "gpkg" | "zip")) => {
            Err(damaged(format!("it does not begin like a .{format} file")))
        }
        _ => read_text(path, loader),
    }
}

fn read_text(path: &Path, loader: &mut Loader<'_>) -> Result<()> {
    let other_format = |error: Error| match error.kind() {
        ErrorKind::Io(_) => error,
        _ => error.with_help(
            "layers are read from shapefiles, GeoJSON, FlatGeobuf, GeoParquet, GeoPackage and \
             delimited text in UTF-8; `ogr2ogr` converts other formats",
        ),
    };
    let mut text = String::new();
    Decoder::open(path, loader.options.table.encoding)
        .map_err(other_format)?
        .append_to(&mut text)?;
    let start = text.trim_start();
    let first_line = start
        .lines()
        .map(str::trim)
        .find(|line| !line.starts_with('#') && !line.is_empty() && !crate::text::is_missing(line));
    match (start.as_bytes(), extension(path).as_str()) {
        ([b'{' | 0x1e, ..], _) | (_, "geojsonl" | "geojsons" | "ndjson" | "jsonl") => {
            geojson::read(path, loader)
        }
        ([], _) => Err(damaged("the file is empty")),
        (_, "geojson" | "json") => geojson::read(path, loader),
        ([b'[', ..], _) if start[1..].trim_start().starts_with('{') => geojson::read(path, loader),
        ([b'<', ..], _) => Err(other_format(Error::invalid("this is XML or HTML"))),
        _ if first_line
            .is_some_and(|line| delimited::is_spelled_geometry(line.trim_matches('"'))) =>
        {
            delimited::read_lines(path, loader)
        }
        _ => delimited::read(path, loader),
    }
}

fn start_of(path: &Path) -> Result<Vec<u8>> {
    let input = Input::open(path)?;
    input.bytes(0, input.len().min(256))
}

/// In lower case, and empty if there is none.
fn extension(path: &Path) -> String {
    path.extension().and_then(OsStr::to_str).unwrap_or_default().to_ascii_lowercase()
}

/// The position of the layer that is `wanted`, or else of the only one.
fn choose_layer(names: &[&str], wanted: Option<&str>) -> Result<usize> {
    match (wanted, names.len()) {
        (_, 0) => Err(Error::invalid("it holds no layer of geometries")
            .with_help("check that it is the right file")),
        (Some(wanted), _) => (names.iter().position(|name| *name == wanted))
            .or_else(|| names.iter().position(|name| name.eq_ignore_ascii_case(wanted)))
            .ok_or_else(|| unknown("layer", wanted, names.iter().copied())),
        (None, 1) => Ok(0),
        (None, count) => {
            Err(Error::invalid(format!("it has {count} layers: {}", names.join(", ")))
                .with_help("choose one with --layer, or with `layer` in an experiment file"))
        }
    }
}
