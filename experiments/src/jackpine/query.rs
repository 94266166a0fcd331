//! What a query asks. The engine, PostGIS and the oracle each answer it in their own way.

use tilelab_engine::{
    Result,
    geometry::{Point, Rect},
    layer::{Attributes, Layer, Values},
    predicate::Predicate,
};

use super::tables::{Data, SIDES, TableId};

pub const FOOT_METRES: f64 = 0.3048;
pub const MILE_METRES: f64 = 5280.0 * FOOT_METRES;
pub const SQUARE_FOOT: f64 = FOOT_METRES * FOOT_METRES;
pub const ACRE: f64 = 43_560.0 * SQUARE_FOOT;

/// The rows of a table that have a geometry and pass every filter.
#[derive(Clone, Debug, PartialEq)]
pub struct Rows {
    pub table: TableId,
    pub filters: Vec<(&'static str, Filter)>,
}

/// A condition on one column.
#[derive(Clone, Debug, PartialEq)]
pub enum Filter {
    NotEmpty,
    OneOf(Vec<String>),
    /// Both ends are included.
    Between(i64, i64),
}

#[derive(Clone, Copy, Debug)]
pub enum Object {
    Row(TableId, u32),
    Window(Rect),
    Point(Point),
}

/// What is made of a join's pairs.
#[derive(Clone, Copy, Debug)]
pub enum Output {
    Pairs,
    /// The first few, by left and then right row.
    FirstPairs(usize),
    /// Each left row that is in a pair, once.
    Left,
    FirstLeft(usize),
    CountLeft,
    /// Each right row that is in a pair, and the mean of this column over its left rows.
    MeanByRight(&'static str),
}

#[derive(Clone, Copy, Debug)]
pub enum Measure {
    Length,
    Area,
}

/// Each says what a row of its answer holds. Distances are metres.
#[derive(Clone, Debug)]
pub enum Query {
    Join {
        left: Rows,
        predicate: Predicate,
        right: Rows,
        output: Output,
    },
    /// A row that stands in this relation to the object.
    Select {
        rows: Rows,
        predicate: Predicate,
        object: Object,
    },
    /// Any one of the nearest rows, and its distance.
    Nearest {
        rows: Rows,
        point: Point,
    },
    /// A row and its dimension.
    Dimension(TableId),
    /// One of the first few rows, and the sides of its box.
    Envelopes(TableId, usize),
    /// Any one of the greatest rows, and its measure.
    Greatest(TableId, Measure),
    /// The sum.
    Total(TableId, Measure),
    /// A row, and the polygon of all points within this distance of it.
    Buffers(TableId, f64),
    /// A row and its convex hull.
    Hulls(TableId),
    /// For a value of this column, its first row and the acres of all its rows.
    AcresBy(TableId, &'static str),
    /// The mean of this column per square foot.
    MeanPerSquareFoot(Rows, &'static str),
    /// Adds copies of these rows. The answer, a new row and its geometry, is read off the clock.
    Insert(TableId, Vec<u32>),
    /// The first row that has this address on a side, and the x and y of the house.
    Geocode(TableId, Address),
    /// A row that water from the point reaches, through rows that are all within this distance of it.
    Downstream {
        rows: Rows,
        point: Point,
        metres: f64,
    },
}

#[derive(Clone, Debug)]
pub struct Address {
    pub number: i64,
    pub street: String,
    pub zip: String,
}

impl From<TableId> for Rows {
    fn from(table: TableId) -> Self {
        Self { table, filters: Vec::new() }
    }
}

impl Rows {
    #[must_use]
    pub fn with(mut self, column: &'static str, filter: Filter) -> Self {
        self.filters.push((column, filter));
        self
    }

    #[must_use]
    pub fn with_text(self, column: &'static str, texts: &[&str]) -> Self {
        self.with(column, Filter::OneOf(texts.iter().map(|&text| text.into()).collect()))
    }

    pub fn needs(&self) -> Need {
        (self.table, self.filters.iter().map(|(column, _)| *column).collect())
    }
}

/// A table, and columns of it.
pub type Need = (TableId, Vec<&'static str>);

impl Query {
    pub fn join(
        left: impl Into<Rows>,
        predicate: Predicate,
        right: impl Into<Rows>,
        output: Output,
    ) -> Self {
        Self::Join { left: left.into(), predicate, right: right.into(), output }
    }

    pub fn select(rows: impl Into<Rows>, predicate: Predicate, object: Object) -> Self {
        Self::Select { rows: rows.into(), predicate, object }
    }

    pub fn needs(&self) -> Vec<Need> {
        match self {
            Self::Join { left, right, output: Output::MeanByRight(column), .. } => {
                vec![left.needs(), (left.table, vec![column]), right.needs()]
            }
            Self::Join { left, right, .. } => vec![left.needs(), right.needs()],
            Self::Select { rows, object: Object::Row(table, _), .. } => {
                vec![rows.needs(), (*table, vec![])]
            }
            Self::Select { rows, .. }
            | Self::Nearest { rows, .. }
            | Self::Downstream { rows, .. } => vec![rows.needs()],
            Self::Dimension(table)
            | Self::Envelopes(table, _)
            | Self::Greatest(table, _)
            | Self::Total(table, _)
            | Self::Buffers(table, _)
            | Self::Hulls(table)
            | Self::Insert(table, _) => vec![(*table, vec![])],
            Self::AcresBy(table, column) => vec![(*table, vec![column])],
            Self::MeanPerSquareFoot(rows, column) => vec![rows.needs(), (rows.table, vec![column])],
            Self::Geocode(table, _) => vec![address_needs(*table)],
        }
    }

    /// Fails with the first table or column that it lacks.
    pub fn check(&self, data: &Data) -> Result<()> {
        self.needs().iter().try_for_each(|need| check(need, data))
    }
}

pub fn address_needs(table: TableId) -> Need {
    (table, [&["name"], SIDES.as_flattened()].concat())
}

pub fn check((table, columns): &Need, data: &Data) -> Result<()> {
    let table = data.table(*table)?;
    columns.iter().try_for_each(|column| table.column(column).map(drop))
}

/// The records that [`Query::Insert`] adds, as each contestant is handed them.
pub fn new_records(data: &Data, table: TableId, rows: &[u32]) -> Result<Layer> {
    let (source, rows) = (&data.table(table)?.layer, rows.iter().map(|&row| row as usize));
    let mut attributes = Attributes::default();
    for (name, values) in source.attributes.iter() {
        let rows = rows.clone();
        let chosen = match values {
            Values::Integer(all) => Values::Integer(rows.map(|row| all[row]).collect()),
            Values::Real(all) => Values::Real(rows.map(|row| all[row]).collect()),
            _ => Values::Text(rows.map(|row| values.text(row)).collect()),
        };
        attributes.insert(name, chosen);
    }
    let mut records = Layer::from(source.geometries.select(rows)?);
    records.attributes = attributes;
    Ok(records)
}
