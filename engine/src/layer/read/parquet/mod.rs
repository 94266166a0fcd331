//! GeoParquet, and Parquet with a column of WKB or of Parquet's own geometry types.

mod attributes;
mod column;
mod geometry;

use std::{fs::File, path::Path};

use geometry::Encoding;
use parquet::{
    basic::{LogicalType, Type},
    errors::ParquetError,
    file::{
        metadata::FileMetaData,
        reader::{FileReader, SerializedFileReader},
    },
    schema::types::{ColumnDescPtr, ColumnDescriptor},
};
use serde_json::Value;

use super::{GEOMETRY_NAMES, Loader, loader::System};
use crate::{Error, IoContext, Result, formats::damaged, registry::unknown};

pub(super) fn read(path: &Path, loader: &mut Loader<'_>) -> Result<()> {
    let file =
        SerializedFileReader::new(File::open(path).doing("open", path)?).map_err(unreadable)?;
    let metadata = file.metadata().file_metadata();
    let leaves = metadata.schema_descr().columns();
    let geo: Value = (key_value(metadata, "geo").map(serde_json::from_str).transpose())
        .map_err(|cause| damaged(format!("its `geo` metadata is malformed: {cause}")))?
        .unwrap_or_default();
    let given = loader.options.geometry.as_deref().or(geo["primary_column"].as_str());
    let name = geometry_column(leaves, given)?;
    let described = &geo["columns"][name];
    let encoding = Encoding::new(described["encoding"].as_str().unwrap_or("WKB"), name, leaves)?;
    let own_type = leaves.iter().find(|leaf| root(leaf) == name).and_then(|l| l.logical_type_ref());
    loader.system = system(described, own_type, metadata);
    if described["edges"] == "spherical" || matches!(own_type, Some(LogicalType::Geography(_))) {
        loader.warnings.push("its edges are arcs on the globe, but are taken as straight".into());
    }

    let boxes = described["covering"]["bbox"]["xmin"][0].as_str();
    let is_attribute = |leaf: &ColumnDescriptor| root(leaf) != name && Some(root(leaf)) != boxes;
    let attributes = attributes::choose(leaves, is_attribute, loader);
    for number in 0..file.num_row_groups() {
        let first_row = loader.rows();
        let group = file.get_row_group(number).map_err(|cause| loader.locate(unreadable(cause)))?;
        encoding.add_rows(&*group, loader).map_err(|error| loader.locate(error))?;
        for attribute in &attributes {
            attribute.add_cells(&*group, first_row, loader)?;
        }
    }
    match metadata.num_rows() {
        rows if rows == loader.rows() as i64 => Ok(()),
        rows => Err(loader.locate(damaged(format!("the rows end here, but it claims {rows}")))),
    }
}

fn unreadable(cause: ParquetError) -> Error {
    damaged(cause)
}

fn key_value<'a>(metadata: &'a FileMetaData, key: &str) -> Option<&'a str> {
    metadata.key_value_metadata()?.iter().find(|pair| pair.key == key)?.value.as_deref()
}

/// The name of the top-level column that a leaf belongs to.
fn root(leaf: &ColumnDescriptor) -> &str {
    leaf.path().parts().first().map_or("", String::as_str)
}

fn geometry_column<'a>(leaves: &'a [ColumnDescPtr], given: Option<&str>) -> Result<&'a str> {
    let names = || leaves.iter().map(|leaf| root(leaf));
    if let Some(given) = given {
        return (names().find(|name| *name == given))
            .or_else(|| names().find(|name| name.eq_ignore_ascii_case(given)))
            .ok_or_else(|| unknown("column", given, names()));
    }
    let is_typed = |leaf: &&ColumnDescPtr| {
        matches!(
            leaf.logical_type_ref(),
            Some(LogicalType::Geometry(_) | LogicalType::Geography(_))
        )
    };
    let is_named = |leaf: &&ColumnDescPtr| {
        leaf.physical_type() == Type::BYTE_ARRAY
            && GEOMETRY_NAMES.iter().any(|usual| root(leaf).eq_ignore_ascii_case(usual))
    };
    let found = leaves.iter().find(is_typed).or_else(|| leaves.iter().find(is_named));
    found.map(|leaf| root(leaf)).ok_or_else(|| {
        Error::invalid("it has no GeoParquet metadata, and no column named `geometry`")
            .with_help("name a column of WKB or WKT with --geometry")
    })
}

fn system(described: &Value, own_type: Option<&LogicalType>, metadata: &FileMetaData) -> System {
    let stated = match (described.get("crs"), own_type) {
        (Some(Value::Null), _) => return System::Unknown,
        (Some(Value::String(text)), _) => Some(text.clone()),
        (Some(json), _) => Some(json.to_string()),
        (None, Some(LogicalType::Geometry(geometry))) => geometry.crs.clone(),
        (None, Some(LogicalType::Geography(geography))) => geography.crs.clone(),
        (None, _) if described.is_object() => None,
        (None, _) => return System::Unknown,
    };
    let Some(text) = stated.filter(|text| !text.is_empty()) else { return System::Wgs84ByDefault };
    match text.split_once(':') {
        Some(("srid", code)) => System::of(None, "EPSG", code),
        Some(("projjson", key)) => System::Stated(key_value(metadata, key).unwrap_or("").into()),
        _ => System::Stated(text),
    }
}
