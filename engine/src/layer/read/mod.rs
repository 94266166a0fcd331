//! Layers from other programs' files.
//!
//! Every reader streams its records into one `Loader`, so coordinates are held only once.

mod archive;
mod columns;
mod geojson;
mod loader;
mod shapefile;

use std::{
    ffi::OsStr,
    fmt,
    panic::{AssertUnwindSafe, catch_unwind},
    path::Path,
    str::FromStr,
};

use loader::Loader;

use super::Layer;
use crate::{
    Error, Result,
    formats::{damaged, input::Input},
    registry::unknown,
};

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
    let mut loader = Loader::new(options);
    let loaded = catch_unwind(AssertUnwindSafe(|| load(path, &mut loader)))
        .unwrap_or_else(|_| Err(loader.locate(damaged("its decoder gave up"))));
    let with_name = |error: Error| match error.message().contains(&name) {
        true => error,
        false => error.within(&name),
    };
    let (layer, warnings) = loaded.and_then(|()| loader.finish()).map_err(with_name)?;
    Ok((layer, warnings.iter().map(|warning| format!("{name}: {warning}")).collect()))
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
        (_, "geojsonl" | "geojsons" | "ndjson" | "jsonl") => geojson::read(path, loader),
        ([], _) => Err(damaged("the file is empty")),
        _ => geojson::read(path, loader),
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
