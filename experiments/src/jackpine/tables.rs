//! The tables, which are generated or are a user's files.

use serde_json::{Value as Json, json};
use tilelab_engine::{Error, Result, geometry::Geometries, layer::Values};

use super::generate::generate;
use crate::{
    settings::Setting,
    suite::{
        ColumnKind::{Integer, Real, Text},
        ColumnSpec, Table, TableSpec, to_metres,
    },
};

const DEFAULT_SCALE: f64 = 0.05;
const MAX_SCALE: f64 = 30.0;

/// In the order of [`SPECS`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum TableId {
    Edges,
    PointLandmarks,
    AreaLandmarks,
    Water,
    Addresses,
    Cities,
    Places,
    Rivers,
    FloodZones,
    Structures,
    Parcels,
    Hospitals,
    Lakes,
    Parking,
    Landfills,
}

const NAME: ColumnSpec = ColumnSpec::new("name", Text, &["FULLNAME"]);
const CLASS: ColumnSpec = ColumnSpec::new("class", Text, &["FEATURE_CLASS", "MTFCC"]);
const STREETS: &[ColumnSpec] = &[
    NAME,
    ColumnSpec::new("zip_left", Text, &["ZIPL"]),
    ColumnSpec::new("from_left", Integer, &["LFROMADD", "LFROMHN"]),
    ColumnSpec::new("to_left", Integer, &["LTOADD", "LTOHN"]),
    ColumnSpec::new("zip_right", Text, &["ZIPR"]),
    ColumnSpec::new("from_right", Integer, &["RFROMADD", "RFROMHN"]),
    ColumnSpec::new("to_right", Integer, &["RTOADD", "RTOHN"]),
    ColumnSpec::new("road", Text, &["ROADFLG"]),
    ColumnSpec::new("water", Text, &["HYDROFLG"]),
];

/// The columns of the ZIP code and the first and last house number, on a street's left and right.
pub const SIDES: [[&str; 3]; 2] =
    [["zip_left", "from_left", "to_left"], ["zip_right", "from_right", "to_right"]];

const fn spec(name: &'static str, dimension: u8, columns: &'static [ColumnSpec]) -> TableSpec {
    TableSpec { name, dimension, columns }
}

static SPECS: [TableSpec; 15] = [
    spec("edges", 1, STREETS),
    spec("pointlm", 0, &[NAME, CLASS]),
    spec("arealm", 2, &[NAME, CLASS]),
    spec("areawater", 2, &[]),
    spec("addresses", 1, STREETS.split_at(7).0),
    spec("cities", 0, &[]),
    spec("places", 0, &[CLASS]),
    spec("rivers", 1, &[]),
    spec("flood_zones", 2, &[ColumnSpec::new("zone", Text, &["FLD_ZONE"])]),
    spec("structures", 1, &[ColumnSpec::new("kind", Text, &["STRUCT_TYP"])]),
    spec(
        "parcels",
        2,
        &[ColumnSpec::new("land_use", Integer, &[]), ColumnSpec::new("value", Real, &[])],
    ),
    spec("hospitals", 0, &[]),
    spec("lakes", 2, &[]),
    spec("parking", 2, &[]),
    spec("landfills", 0, &[ColumnSpec::new("permitted", Text, &[])]),
];

impl TableId {
    pub fn spec(self) -> &'static TableSpec {
        &SPECS[self as usize]
    }

    pub fn name(self) -> &'static str {
        self.spec().name
    }
}

pub struct Data {
    /// By [`TableId`].
    tables: Vec<Option<Table>>,
    /// The row of the waterways at whose start the spill happens, if the file chose one.
    pub spill_row: Option<Setting>,
    pub resolved: Json,
}

impl Data {
    /// Generates every table, unless the section names any: then there are only those.
    pub fn read(section: Option<&Setting>, seed: u64) -> Result<Self> {
        let names = SPECS.iter().map(|spec| spec.name);
        if let Some(section) = section {
            section.allow(names.clone().chain(["scale", "units", "spill_row"]))?;
        }
        let get = |key| section.and_then(|section| section.get(key));
        let scale = get("scale").map(read_scale).transpose()?.unwrap_or(DEFAULT_SCALE);
        let read = |spec: &'static TableSpec| get(spec.name).map(|t| Table::read(spec, t, seed));
        let mut tables: Vec<_> =
            SPECS.iter().map(|spec| read(spec).transpose()).collect::<Result<_>>()?;
        let mut resolved = json!({});
        let mut given: Vec<_> = tables.iter_mut().flatten().collect();
        if let Some(key) = get(if given.is_empty() { "units" } else { "scale" }) {
            crate::console::warn(format_args!(
                "`{}` is not used: `scale` is for generated tables, and `units` for your own",
                key.key()
            ));
        }
        if given.is_empty() {
            resolved["scale"] = scale.into();
            for (id, layer) in generate(scale, seed)? {
                tables[id as usize] = Some(Table::new(id.spec(), layer)?);
            }
        } else {
            resolved["coordinates"] = to_metres(&mut given, get("units"))?.into();
            given.iter().for_each(|table| resolved[table.spec.name] = table.resolved.clone());
        }
        if let Some(row) = get("spill_row") {
            resolved["spill_row"] = row.to_json();
        }
        let rows = |table: &Table| (table.spec.name, table.layer.geometries.len());
        resolved["rows"] = tables.iter().flatten().map(rows).collect();
        Ok(Self { tables, spill_row: get("spill_row").cloned(), resolved })
    }

    pub fn tables(&self) -> impl Iterator<Item = &Table> {
        self.tables.iter().flatten()
    }

    pub fn has(&self, id: TableId) -> bool {
        self.tables[id as usize].is_some()
    }

    /// A table with at least one geometry, or why there is none.
    pub fn table(&self, id: TableId) -> Result<&Table> {
        let name = id.name();
        match &self.tables[id as usize] {
            None => Err(Error::invalid(format!("the table `{name}` is missing"))
                .with_help(format!("add a [data.{name}] section with a path"))),
            Some(table) if table.layer.geometries.extent().is_empty() => {
                Err(Error::invalid(format!("the table `{name}` has no geometries"))
                    .with_help("check which file it names"))
            }
            Some(table) => Ok(table),
        }
    }

    /// Of a table that [`Query::check`](super::query::Query::check) has found.
    pub fn geometries(&self, id: TableId) -> &Geometries {
        &self.table(id).expect("a checked table").layer.geometries
    }

    /// A column that [`Query::check`](super::query::Query::check) has found.
    pub fn column(&self, id: TableId, name: &str) -> &Values {
        self.table(id).and_then(|table| table.column(name)).expect("a checked column")
    }
}

fn read_scale(setting: &Setting) -> Result<f64> {
    match setting.number()? {
        scale if scale > 0.0 && scale <= MAX_SCALE => Ok(scale),
        _ => Err(setting.error(
            format!("`scale` must be above 0 and at most {MAX_SCALE}"),
            "1 gives the published row counts, with 5.9 million edges",
        )),
    }
}
