//! The metadata of an array, in either version.

use std::path::{Path, PathBuf};

use serde::{Deserialize, de::DeserializeOwned};
use serde_json::Value;

use super::{
    codecs::{Pipeline, name_of, unsupported},
    document,
    store::{Keys, Sharding, Store},
};
use crate::{
    CellType, Result, Schema,
    formats::{
        chunked::Grid,
        damaged,
        metadata::{self, Metadata},
        npy::dtype,
        record::{Record, unsupported_type},
        variables::{TEXT, Variable, leaf},
    },
};

/// The keys of a v3 array. Any other is an extension, which a reader has to understand.
const V3_KEYS: [&str; 11] = [
    "zarr_format",
    "node_type",
    "shape",
    "data_type",
    "chunk_grid",
    "chunk_key_encoding",
    "fill_value",
    "codecs",
    "attributes",
    "dimension_names",
    "storage_transformers",
];

pub(super) struct Node {
    is_v3: bool,
    document: Value,
    shape: Vec<u64>,
    attributes: Metadata,
}

/// The entry at a path such as `chunk_grid/name`. An absent one reads as null.
pub(super) fn entry<T: DeserializeOwned>(document: &Value, path: &str) -> Result<T> {
    let value = path.split('/').fold(document, |value, key| &value[key]);
    T::deserialize(value).map_err(|cause| damaged(format!("its `{path}` is wrong: {cause}")))
}

impl Node {
    /// The array in the folder `name`, if that holds one.
    pub fn read(root: &Path, name: &Path) -> Result<Option<Self>> {
        let (version, document, attributes): (_, Value, Option<_>) =
            if let Some(document) = document::read::<Value>(root, &name.join("zarr.json"))? {
                if document["node_type"] == "group" {
                    return Ok(None);
                }
                let attributes = entry(&document, "attributes")?;
                (3, document, attributes)
            } else if let Some(document) = document::read(root, &name.join(".zarray"))? {
                (2, document, document::read(root, &name.join(".zattrs"))?)
            } else {
                return Ok(None);
            };
        if document["zarr_format"] != version {
            return Err(unsupported("format", &document["zarr_format"].to_string()));
        }
        let (shape, attributes) = (entry(&document, "shape")?, attributes.unwrap_or_default());
        Ok(Some(Self { is_v3: version == 3, document, shape, attributes }))
    }

    pub fn variable(&self, name: String) -> Variable {
        let mut metadata = self.attributes.clone();
        let names = |value: &Value| {
            Vec::<String>::deserialize(value).ok().filter(|names| names.len() == self.shape.len())
        };
        let axis_names = names(&self.document["dimension_names"])
            .or_else(|| metadata::take(&mut metadata, "_ARRAY_DIMENSIONS", names))
            .unwrap_or_default();
        if let Some(fill) = metadata.get("_FillValue").and_then(document::from_xarray_fill) {
            metadata.insert("_FillValue".into(), fill);
        }
        let type_name = match name_of(&self.document["data_type"]) {
            _ if !self.is_v3 => dtype::type_name(&self.document["dtype"]),
            "string" | "fixed_length_utf32" | "null_terminated_bytes" => TEXT.to_owned(),
            name => v3_type(name).map_or(name, |cell_type| cell_type.name()).to_owned(),
        };
        Variable { name, shape: self.shape.clone(), type_name, axis_names, metadata }
    }

    pub fn open(&self, folder: PathBuf, variable: &Variable) -> Result<(Schema, Grid, Store)> {
        let name = if variable.name.is_empty() { "value" } else { leaf(&variable.name) };
        let parts = if self.is_v3 { self.v3(name)? } else { self.v2(name)? };
        let Parts { mut grid, keys, pipeline, sharding } = parts;
        let mut schema = variable.schema(&grid.record)?;
        if let Some(fill) = document::fill_record(&self.document["fill_value"], &grid.record)? {
            // Zarr must have a fill value, and has 0 unless told: that does not make zeros empty.
            if fill.iter().any(|&byte| byte != 0) {
                grid.record.offer_fill(&fill, &mut schema);
            }
            grid.missing = fill;
        }
        let chunk_bytes = grid.chunk_bytes(&schema.domain)?;
        Ok((schema, grid, Store { folder, keys, pipeline, chunk_bytes, sharding }))
    }

    fn v2(&self, name: &str) -> Result<Parts> {
        let document = &self.document;
        let record = dtype::record(&document["dtype"], name)?;
        let mut codecs = entry::<Option<Vec<Value>>>(document, "filters")?.unwrap_or_default();
        codecs.extend(entry::<Option<Value>>(document, "compressor")?);
        let pipeline = Pipeline::v2(&codecs, &document["dtype"], &record)?;
        let mut grid = Grid::new(entry(document, "chunks")?, record);
        match entry(document, "order")? {
            'C' => {}
            'F' => grid.order.reverse(),
            other => return Err(damaged(format!("its order is `{other}`"))),
        }
        let keys = Keys::new(false, entry::<Option<_>>(document, "dimension_separator")?)?;
        Ok(Parts { grid, keys, pipeline, sharding: None })
    }

    fn v3(&self, name: &str) -> Result<Parts> {
        let document = &self.document;
        self.refuse_extensions()?;
        let cell_type = v3_type(name_of(&document["data_type"]))?;
        let separator = entry(document, "chunk_key_encoding/configuration/separator")?;
        let keys = match name_of(&document["chunk_key_encoding"]) {
            "default" => Keys::new(true, separator)?,
            "v2" => Keys::new(false, separator)?,
            other => return Err(unsupported("chunk key encoding", other)),
        };
        let mut chunk_shape: Vec<u64> = entry(document, "chunk_grid/configuration/chunk_shape")?;
        let (mut codecs, mut sharding): (Vec<Value>, _) = (entry(document, "codecs")?, None);
        if let [only] = &codecs[..]
            && name_of(only) == "sharding_indexed"
        {
            let inner_shape: Vec<u64> = entry(only, "configuration/chunk_shape")?;
            sharding = Some(Sharding::new(only, &chunk_shape, &inner_shape)?);
            (chunk_shape, codecs) = (inner_shape, entry(only, "configuration/codecs")?);
        }
        let (pipeline, order, big_endian) = Pipeline::v3(&codecs, chunk_shape.len())?;
        let record = Record::number(name, cell_type, big_endian);
        Ok(Parts {
            grid: Grid { order, ..Grid::new(chunk_shape, record) },
            keys,
            pipeline,
            sharding,
        })
    }

    fn refuse_extensions(&self) -> Result<()> {
        for (key, value) in self.document.as_object().into_iter().flatten() {
            if !V3_KEYS.contains(&key.as_str()) && value["must_understand"] != false {
                return Err(unsupported("extension", key));
            }
        }
        match (name_of(&self.document["chunk_grid"]), self.document["storage_transformers"].get(0))
        {
            ("regular", None) => Ok(()),
            ("regular", Some(first)) => Err(unsupported("storage transformer", name_of(first))),
            (other, _) => Err(unsupported("chunk grid", other)),
        }
    }
}

struct Parts {
    grid: Grid,
    keys: Keys,
    pipeline: Pipeline,
    sharding: Option<Sharding>,
}

/// The name that Zarr v3 has for a type.
pub(super) fn v3_name(cell_type: CellType) -> String {
    let kind = match (cell_type.is_float(), cell_type.is_signed()) {
        (true, _) => "float",
        (false, true) => "int",
        (false, false) => "uint",
    };
    format!("{kind}{}", 8 * cell_type.bytes())
}

fn v3_type(name: &str) -> Result<CellType> {
    let name = if name == "bool" { "uint8" } else { name };
    let found = CellType::ALL.iter().find(|&&cell_type| v3_name(cell_type) == name);
    found.copied().ok_or_else(|| unsupported_type(&format!("`{name}`")))
}
