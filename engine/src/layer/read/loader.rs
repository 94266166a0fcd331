//! The layer that a reader is filling, and what is checked once it is full.

use std::collections::BTreeMap;

use super::{
    LayerOptions,
    columns::{Cell, Columns},
    invalid,
};
use crate::{
    Error, Result,
    geometry::{Geometries, Notes, Rect, RowBuilder},
    layer::{Crs, Layer, crs::fits_degrees},
};

/// What a file says of its coordinate system.
pub(super) enum System {
    Unknown,
    /// Text for [`Crs::parse`].
    Stated(String),
    /// Its format prescribes WGS 84, which writers often disregard.
    Wgs84ByDefault,
    /// Its columns are named longitude and latitude.
    DegreesByName,
}

impl System {
    /// The definition if there is a usable one, and otherwise the code.
    pub fn of(wkt: Option<&str>, authority: &str, code: &str) -> Self {
        match wkt.filter(|wkt| Crs::parse(wkt, &Rect::EMPTY).is_some()) {
            Some(wkt) => Self::Stated(wkt.into()),
            None if code == "0" => Self::Unknown,
            None => Self::Stated(format!("{authority}:{code}")),
        }
    }
}

pub(super) struct Loader<'a> {
    pub options: &'a LayerOptions,
    /// Taken by the reader that chooses among layers.
    pub wanted_layer: Option<&'a str>,
    pub columns: Columns,
    pub system: System,
    pub warnings: Vec<String>,
    geometries: Geometries,
    /// Of the rows that have any.
    notes: BTreeMap<usize, Notes>,
    srid: Option<u32>,
    empty: Rows,
    not_finite: Rows,
    deleted: Rows,
}

impl<'a> Loader<'a> {
    pub fn new(options: &'a LayerOptions) -> Self {
        Self {
            options,
            wanted_layer: options.layer.as_deref(),
            columns: Columns::default(),
            system: System::Unknown,
            warnings: Vec::new(),
            geometries: Geometries::default(),
            notes: BTreeMap::new(),
            srid: None,
            empty: Rows::default(),
            not_finite: Rows::default(),
            deleted: Rows::default(),
        }
    }

    /// The number of rows so far, which is that of the next.
    pub fn rows(&self) -> usize {
        self.geometries.len()
    }

    pub fn wants_attributes(&self) -> bool {
        !self.options.skip_attributes
    }

    /// Adds a column of the type of `example` if attributes are wanted. One that has none is left out.
    pub fn add_column(&mut self, name: &str, example: Option<Cell<'_>>) -> Option<usize> {
        if !self.wants_attributes() {
            return None;
        }
        if example.is_none() {
            self.warnings
                .push(format!("the column `{name}` holds lists or bytes, and is left out"));
        }
        example.map(|example| self.columns.add(name, example))
    }

    /// Puts the record that is being read before an error.
    pub fn locate(&self, error: Error) -> Error {
        in_row(error, self.rows())
    }

    /// Adds a row with the parts that `build` gives it.
    pub fn add(
        &mut self,
        build: impl FnOnce(RowBuilder<'_>) -> Result<RowBuilder<'_>>,
    ) -> Result<()> {
        let number = self.rows();
        let mut row = build(self.geometries.row())?;
        let (notes, is_finite) = (std::mem::take(&mut row.notes), row.is_finite());
        if let Some(srid) = notes.srid.filter(|&srid| srid != 0) {
            let first = *self.srid.get_or_insert(srid);
            if srid != first {
                return Err(Error::invalid(format!("it has SRID {srid}, after rows with {first}"))
                    .with_help("reproject all rows to one system"));
            }
        }
        let holds_something = row.finish()?;
        if !is_finite {
            self.not_finite.add(number);
        } else if notes.collapse.is_some() || (notes.is_collection && holds_something) {
            self.notes.insert(number, notes);
        } else if !holds_something {
            self.empty.add(number);
        }
        Ok(())
    }

    /// Adds an empty row for a record that is marked as deleted.
    pub fn add_deleted(&mut self) -> Result<()> {
        self.deleted.add(self.rows());
        self.geometries.row().finish().map(drop)
    }

    pub fn finish(mut self) -> Result<(Layer, Vec<String>)> {
        if let Some(layer) = self.wanted_layer {
            self.warnings.push(format!("it has only one layer, so the name `{layer}` is not used"));
        }
        for (rows, what) in [
            (&self.empty, "a null or empty geometry"),
            (&self.not_finite, "a coordinate that is NaN or infinite"),
            (&self.deleted, "a mark of deletion"),
        ] {
            if rows.count > 0 {
                let (count, list) = (rows.counted(), rows.listed());
                self.warnings.push(format!("{count} with {what} will match nothing: {list}"));
            }
        }
        self.warnings.extend(invalid::treat(
            &mut self.geometries,
            &self.notes,
            self.options.invalid,
        )?);
        self.geometries.shrink_to_fit();
        let crs = if self.options.ignore_crs { None } else { self.crs() };
        let attributes = self.columns.finish(self.geometries.len())?;
        Ok((Layer { geometries: self.geometries, attributes, crs }, self.warnings))
    }

    fn crs(&mut self) -> Option<Crs> {
        let extent = self.geometries.extent();
        let (crs, warning) = match &self.system {
            System::Unknown => return Crs::parse(&format!("EPSG:{}", self.srid?), &extent),
            System::DegreesByName => return fits_degrees(&extent).then(Crs::degrees),
            System::Stated(text) => (
                Crs::parse(text, &extent),
                "its coordinate system is not recognised, and is taken as unknown",
            ),
            System::Wgs84ByDefault => (
                fits_degrees(&extent).then(Crs::wgs84),
                "it names no coordinate system and is not in degrees, so the system is unknown",
            ),
        };
        self.warnings.extend(crs.is_none().then(|| warning.to_owned()));
        crs
    }
}

/// Other programs count records from 1, and tilelab's results count rows from 0.
pub(super) fn in_row(error: Error, row: usize) -> Error {
    error.within(format_args!("record {} (row {row})", row + 1))
}

/// How many rows have something in common, and the first of them.
#[derive(Default)]
pub(super) struct Rows {
    pub count: usize,
    first: Vec<String>,
}

impl Rows {
    const LISTED: usize = 10;

    pub fn add(&mut self, row: usize) {
        self.count += 1;
        if self.count <= Self::LISTED {
            self.first.push(row.to_string());
        }
    }

    pub fn counted(&self) -> String {
        format!("{} {}", self.count, self.noun())
    }

    pub fn listed(&self) -> String {
        let more = if self.count > Self::LISTED { ", …" } else { "" };
        format!("{} {}{more}", self.noun(), self.first.join(", "))
    }

    fn noun(&self) -> &'static str {
        if self.count == 1 { "row" } else { "rows" }
    }
}
