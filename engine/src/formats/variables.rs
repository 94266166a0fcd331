//! Choosing one of the arrays in a file.

use std::{collections::HashSet, fmt::Write};

use super::{
    metadata::{self, Metadata},
    record::Record,
};
use crate::{Error, Region, Result, Schema, registry};

/// The CF attributes whose words name variables that only describe another.
const REFERENCES: [&str; 7] = [
    "coordinates",
    "bounds",
    "climatology",
    "grid_mapping",
    "formula_terms",
    "cell_measures",
    "edges",
];
/// The type name of variables that hold labels instead of data.
pub(super) const TEXT: &str = "text";

/// An array in a file, whether or not it can be imported.
#[derive(Clone, Debug, Default)]
pub(super) struct Variable {
    /// With its groups, as in `ocean/depth`.
    pub name: String,
    pub shape: Vec<u64>,
    pub type_name: String,
    /// A name per axis, or none at all.
    pub axis_names: Vec<String>,
    pub metadata: Metadata,
}

/// A name without its groups.
pub(super) fn leaf(name: &str) -> &str {
    name.rsplit('/').next().unwrap_or(name)
}

impl Variable {
    /// The schema of this variable, if its cells are stored as `record`.
    pub fn schema(&self, record: &Record) -> Result<Schema> {
        let mut schema = Schema::new(domain(&self.shape)?, record.attributes());
        schema.axis_names.clone_from(&self.axis_names);
        for attribute in &mut schema.attributes {
            metadata::describe(attribute, self.metadata.clone());
        }
        Ok(schema)
    }

    /// Names this variable in an error.
    pub fn blame(&self, error: Error) -> Error {
        match self.name.as_str() {
            "" => error,
            name => error.within(format_args!("variable `{name}`")),
        }
    }

    fn is_coordinate(&self) -> bool {
        matches!(&self.axis_names[..], [axis] if axis == leaf(&self.name))
    }
}

/// The domain of a file's array.
pub(super) fn domain(shape: &[u64]) -> Result<Region> {
    if shape.is_empty() {
        return Err(Error::invalid("it is a single value, without axes")
            .with_help("give it at least one axis, or choose another array"));
    }
    Region::from_shape(shape)
}

/// The position of the variable that was asked for, or else of the only one that holds data.
pub(super) fn choose(variables: &[Variable], wanted: Option<&str>) -> Result<usize> {
    let all = 0..variables.len();
    if variables.is_empty() {
        return Err(
            Error::invalid("it holds no array").with_help("check that it is the right file")
        );
    }
    let Some(wanted) = wanted else {
        return only_data(variables);
    };
    let path = wanted.trim_matches('/');
    let same_leaf: Vec<_> = all.clone().filter(|&i| leaf(&variables[i].name) == path).collect();
    match (all.into_iter().find(|&i| variables[i].name == path), &same_leaf[..]) {
        (Some(found), _) | (None, &[found]) => Ok(found),
        _ => Err(registry::unknown("variable", wanted, variables.iter().map(|v| v.name.as_str()))),
    }
}

/// Refuses a choice in a format that has nothing to choose from.
pub(super) fn refuse_choice(wanted: Option<&str>) -> Result<()> {
    wanted.map_or(Ok(()), |name| {
        Err(Error::invalid(format!("it holds a single array, and no variable `{name}`"))
            .with_help("leave out `--variable` (`variable` in an experiment file)"))
    })
}

fn only_data(variables: &[Variable]) -> Result<usize> {
    let described: HashSet<&str> = variables
        .iter()
        .flat_map(|variable| REFERENCES.iter().filter_map(|&key| variable.metadata.get(key)))
        .filter_map(|names| names.as_str())
        .flat_map(|names| names.split_whitespace().map(leaf))
        .collect();
    let (data, others): (Vec<_>, Vec<_>) = (0..variables.len()).partition(|&i| {
        let variable = &variables[i];
        !(variable.shape.is_empty()
            || variable.type_name == TEXT
            || variable.is_coordinate()
            || described.contains(leaf(&variable.name)))
    });
    match (&data[..], &others[..]) {
        (&[only], _) | ([], &[only]) => Ok(only),
        _ => Err(listing(data.iter().chain(&others).map(|&i| &variables[i]).collect())),
    }
}

fn listing(variables: Vec<&Variable>) -> Error {
    const LISTED: usize = 60;
    let shown = &variables[..variables.len().min(LISTED)];
    let width = shown.iter().map(|v| v.name.chars().count()).max().unwrap_or(0).min(60);
    let mut message = format!("it holds {} variables, and none was chosen:", variables.len());
    for Variable { name, shape, type_name, .. } in shown {
        let _ = write!(message, "\n  {name:width$}  {type_name:4} {shape:?}");
    }
    if variables.len() > LISTED {
        message.push_str("\n  …");
    }
    let example = &shown[0].name;
    Error::invalid(message).with_help(format!(
        "pass one of them, as in `--variable {example}` (`variable` in an experiment file)"
    ))
}
