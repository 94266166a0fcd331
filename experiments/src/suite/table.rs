//! A suite's table: any layer, with its columns under the suite's names.

use serde_json::{Value as Json, json};
use tilelab_engine::{
    Error, Result,
    geometry::{Geometries, Geometry},
    layer::{Attributes, Layer, Values},
};

use crate::{layer_data::LayerSource, settings::Setting, units};

const SHAPES: [&str; 3] = ["points", "lines", "polygons"];

/// What a suite expects of a table.
#[derive(Debug)]
pub struct TableSpec {
    pub name: &'static str,
    /// 0 for points, 1 for lines, 2 for polygons.
    pub dimension: u8,
    pub columns: &'static [ColumnSpec],
}

#[derive(Debug)]
pub struct ColumnSpec {
    /// In queries, in SQL and in a table's `columns`. Not `id` or `geom`, which PostGIS tables have.
    pub name: &'static str,
    pub kind: ColumnKind,
    /// What files call it. These are tried first, and then `name`, in any letter case.
    pub usual_names: &'static [&'static str],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ColumnKind {
    Integer,
    Real,
    Text,
}

pub struct Table {
    pub spec: &'static TableSpec,
    /// With only the suite's columns, each of its kind, and only parts of the table's dimension.
    pub layer: Layer,
    /// Its part of the experiment file, with the columns that were found.
    pub resolved: Json,
    pub warnings: Vec<String>,
}

impl ColumnSpec {
    pub const fn new(
        name: &'static str,
        kind: ColumnKind,
        usual_names: &'static [&'static str],
    ) -> Self {
        Self { name, kind, usual_names }
    }

    /// The values as its kind, and how many are neither null nor of that kind.
    fn convert(&self, values: &Values, rows: usize) -> (Values, usize) {
        let converted = match self.kind {
            ColumnKind::Integer => Values::Integer((0..rows).map(|r| values.integer(r)).collect()),
            ColumnKind::Real => Values::Real(
                (0..rows).map(|row| values.real(row).filter(|value| value.is_finite())).collect(),
            ),
            ColumnKind::Text => {
                // dBASE pads with either, and PostgreSQL refuses the second.
                let clean = |row| values.text(row).replace('\0', "").trim().to_owned();
                return (Values::Text((0..rows).map(clean).collect()), 0);
            }
        };
        let is_lost = |&r: &usize| converted.real(r).is_none() && !values.text(r).trim().is_empty();
        let lost = (0..rows).filter(is_lost).count();
        (converted, lost)
    }
}

impl Table {
    /// Reads a section with the keys of any layer, and `columns = { suite's name = "file's name" }`.
    pub fn read(spec: &'static TableSpec, section: &Setting, seed: u64) -> Result<Self> {
        let source = LayerSource::read(section, seed, &["columns"])?;
        let names = spec.columns.iter().map(|column| column.name);
        let map = section.optional("columns", |map| map.allow(names))?;
        let (layer, warnings) = source.load()?;
        let mut table = Self::mapped(spec, layer, map)?;
        let columns = table.resolved["columns"].take();
        table.resolved = source.resolved();
        table.resolved["columns"] = columns;
        table.warnings.extend(warnings);
        Ok(table)
    }

    /// A table of a layer whose columns have their usual names.
    pub fn new(spec: &'static TableSpec, layer: Layer) -> Result<Self> {
        Self::mapped(spec, layer, None)
    }

    /// With the columns that `map`, a table's `columns`, names.
    fn mapped(spec: &'static TableSpec, mut layer: Layer, map: Option<&Setting>) -> Result<Self> {
        let (mut attributes, mut warnings, mut found) = (Attributes::default(), vec![], json!({}));
        for column in spec.columns {
            let (name, values) = match map.and_then(|map| map.get(column.name)) {
                Some(given) => (given.text()?, given.parse(|name| layer.attributes.get(name))?),
                None => {
                    let mut names = column.usual_names.iter().chain([&column.name]);
                    let find = |&name| Some((name, layer.attributes.get(name).ok()?));
                    let Some(usual) = names.find_map(find) else { continue };
                    usual
                }
            };
            let (values, lost) = column.convert(values, layer.geometries.len());
            if lost > 0 {
                let what = if column.kind == ColumnKind::Real { "number" } else { "whole number" };
                let rows = units::counted(lost, "row");
                warnings.push(format!(
                    "`{}`: `{name}` is no {what} in {rows}, and counts as null there",
                    spec.name
                ));
            }
            attributes.insert(column.name, values);
            found[column.name] = name.into();
        }
        layer.attributes = attributes;
        let mut table = Self { spec, layer, resolved: json!({ "columns": found }), warnings };
        table.keep_own_dimension()?;
        Ok(table)
    }

    /// A column, or an error that names it and says how to map it.
    pub fn column(&self, name: &str) -> Result<&Values> {
        self.layer.attributes.get(name).map_err(|_| {
            let usual = self.spec.columns.iter().filter(|column| column.name == name);
            let usual: String =
                usual.flat_map(|c| c.usual_names).map(|n| format!(" or `{n}`")).collect();
            Error::invalid(format!("the table `{}` has no column `{name}`{usual}", self.spec.name))
                .with_help(format!(
                    "name it in that table's section: columns = {{ {name} = \"…\" }}"
                ))
        })
    }

    /// Repairs leave stray lines and points, and GEOS does not relate collections.
    pub(super) fn keep_own_dimension(&mut self) -> Result<()> {
        let (TableSpec { name, dimension, .. }, all) = (self.spec, &self.layer.geometries);
        let is_own = |row: &Geometry<'_>| row.parts().any(|p| p.kind.dimension() == *dimension);
        let is_odd = |row: &Geometry<'_>| row.is_mixed() || !(row.is_empty() || is_own(row));
        let Some(first) = all.iter().find(is_odd) else { return Ok(()) };
        let shapes = SHAPES[usize::from(*dimension)];
        if !all.iter().any(|row| is_own(&row)) {
            let found = SHAPES[usize::from(first.dimension().unwrap_or(0))];
            return Err(Error::invalid(format!(
                "the table `{name}` needs {shapes}, but has {found}"
            ))
            .with_help("check which file it names"));
        }
        self.warnings.push(format!(
            "`{name}`: what is not {shapes} is left out of {}, first row {}",
            units::counted(all.iter().filter(is_odd).count(), "row"),
            first.row()
        ));
        let mut kept = Geometries::default();
        for geometry in all.iter() {
            let parts = geometry.parts().filter(|part| part.kind.dimension() == *dimension);
            parts
                .fold(kept.row(), |row, p| row.part(p.kind, p.vertices.iter().copied()))
                .finish()?;
        }
        self.layer.geometries = kept;
        Ok(())
    }
}
