//! What an array is, apart from its values.

use std::collections::{BTreeMap, HashSet};

use serde::{Deserialize, Serialize};

use crate::{CellType, Error, Region, Result, registry};

/// One of the values that every cell holds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Attribute {
    /// Unique within the array.
    pub name: String,
    /// The type of its values.
    pub cell_type: CellType,
    /// Whether a cell holds a list of any length instead of one value.
    pub variable_length: bool,
    /// The bytes of the value that marks an empty cell.
    pub fill: Option<Vec<u8>>,
    /// The unit of the physical value.
    pub units: Option<String>,
    /// The physical value is `raw * scale + offset`. Both are finite; reads give raw values.
    pub scale: Option<f64>,
    /// See [`Attribute::scale`].
    pub offset: Option<f64>,
    /// Whatever else the source file said about it.
    pub metadata: BTreeMap<String, serde_json::Value>,
}

impl Attribute {
    /// An attribute with one value per cell and no metadata.
    pub fn new(name: impl Into<String>, cell_type: CellType) -> Self {
        Self {
            name: name.into(),
            cell_type,
            variable_length: false,
            fill: None,
            units: None,
            scale: None,
            offset: None,
            metadata: BTreeMap::new(),
        }
    }

    /// An attribute with a list of values per cell.
    pub fn list(name: impl Into<String>, cell_type: CellType) -> Self {
        Self { variable_length: true, ..Self::new(name, cell_type) }
    }
}

/// The domain and attributes of an array.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Schema {
    /// The cells that exist.
    pub domain: Region,
    /// A name per axis, or none at all.
    pub axis_names: Vec<String>,
    /// At least one.
    pub attributes: Vec<Attribute>,
}

impl Schema {
    /// The most attributes that an array can have.
    pub const MAX_ATTRIBUTES: usize = 4096;

    /// A schema with unnamed axes.
    pub fn new(domain: Region, attributes: Vec<Attribute>) -> Self {
        Self { domain, axis_names: Vec::new(), attributes }
    }

    /// The bytes of one cell of all attributes together. A list counts as one value.
    pub fn cell_bytes(&self) -> usize {
        self.attributes.iter().map(|attribute| attribute.cell_type.bytes()).sum()
    }

    /// The position of the attribute with that name.
    pub fn attribute(&self, name: &str) -> Result<usize> {
        let names = || self.attributes.iter().map(|attribute| attribute.name.as_str());
        names()
            .position(|known| known == name)
            .ok_or_else(|| registry::unknown("attribute", name, names()))
    }

    /// Checks what the fields' documentation promises.
    pub fn validate(&self) -> Result<()> {
        let (count, limit) = (self.attributes.len(), Self::MAX_ATTRIBUTES);
        if !(1..=limit).contains(&count) {
            return Err(Error::invalid(format!(
                "there are {count} attributes, and 1 to {limit} are supported"
            )));
        }
        if ![0, self.domain.rank()].contains(&self.axis_names.len()) {
            return Err(Error::invalid("the axis names do not match the domain's rank"));
        }
        let mut names = HashSet::new();
        for Attribute { name, cell_type, fill, scale, offset, .. } in &self.attributes {
            let fault = if !names.insert(name) {
                "appears twice"
            } else if fill.as_ref().is_some_and(|fill| fill.len() != cell_type.bytes()) {
                "has a fill value of another type"
            } else if scale.iter().chain(offset).any(|number| !number.is_finite()) {
                "has a scale or offset that is not finite"
            } else {
                continue;
            };
            return Err(Error::invalid(format!("the attribute `{name}` {fault}")));
        }
        Ok(())
    }
}
