//! Attributes as they arrive, a cell at a time and of any type.

use std::collections::HashMap;

use crate::{
    Error, Result,
    layer::{Attributes, Texts, Values},
};

/// One value that is not null.
#[derive(Clone, Copy)]
pub(super) enum Cell<'a> {
    Integer(i64),
    Real(f64),
    Text(&'a str),
}

impl<'a> Cell<'a> {
    /// A number, unless that would lose digits of a whole one.
    pub fn number(text: &'a str) -> Self {
        if let Ok(whole) = text.parse() {
            return Self::Integer(whole);
        }
        let is_whole = text.trim_start_matches('-').bytes().all(|byte| byte.is_ascii_digit());
        text.parse().ok().filter(|_| !is_whole).map_or(Self::Text(text), Self::Real)
    }

    pub fn boolean(value: bool) -> Self {
        Self::Text(if value { "true" } else { "false" })
    }
}

/// Columns that widen from integers to reals to text as their cells require.
#[derive(Default)]
pub(super) struct Columns {
    columns: Vec<(String, Column)>,
    numbers: HashMap<String, usize>,
    cells: usize,
}

struct Column {
    values: Values,
    rows: usize,
}

impl Columns {
    /// Adds a column of the type of `example`. A name that is taken gets a number after it.
    pub fn add(&mut self, name: &str, example: Cell<'_>) -> usize {
        let mut unique = name.to_owned();
        if self.numbers.contains_key(name) {
            unique = format!("{name}_{}", self.columns.len() + 1);
        }
        let mut column = Column { values: Values::Integer(Vec::new()), rows: 0 };
        column.widen_for(example);
        self.numbers.insert(unique.clone(), self.columns.len());
        self.columns.push((unique, column));
        self.columns.len() - 1
    }

    /// Adds a column that is complete.
    pub fn add_whole(&mut self, name: &str, values: Values, rows: usize) {
        let column = self.add(name, Cell::Integer(0));
        self.columns[column].1 = Column { values, rows };
        self.cells += rows;
    }

    /// The column of that name, which is added if it is new. It is often the one `expected`.
    pub fn named(&mut self, name: &str, expected: usize) -> usize {
        if self.columns.get(expected).is_some_and(|(known, _)| known == name) {
            return expected;
        }
        self.numbers.get(name).copied().unwrap_or_else(|| self.add(name, Cell::Integer(0)))
    }

    /// Rows must ascend in each column. Those left out are null, and a row's first value stays.
    pub fn set(&mut self, column: usize, row: usize, cell: Cell<'_>) -> Result<()> {
        self.cells += 1;
        self.check_density(row)?;
        let column = &mut self.columns[column].1;
        if column.rows <= row {
            column.widen_for(cell);
            column.pad(row);
            column.push(cell);
        }
        Ok(())
    }

    /// Nulls take room too, so a small file with ever new names could fill the memory.
    fn check_density(&self, rows: usize) -> Result<()> {
        if self.columns.len().saturating_mul(rows) <= (1 << 26).max(256 * self.cells) {
            return Ok(());
        }
        Err(Error::invalid(format!("it has {} columns, nearly all null", self.columns.len()))
            .with_help("keep only the columns that you need, as `ogr2ogr -select` does"))
    }

    pub fn finish(self, rows: usize) -> Result<Attributes> {
        self.check_density(rows)?;
        let mut attributes = Attributes::default();
        for (name, mut column) in self.columns {
            column.pad(rows);
            attributes.insert(name, column.values);
        }
        Ok(attributes)
    }
}

impl Column {
    fn widen_for(&mut self, cell: Cell<'_>) {
        let (values, rows) = (&self.values, 0..self.rows);
        self.values = match (values, cell) {
            (Values::Integer(_), Cell::Real(_)) => {
                Values::Real(rows.map(|row| values.real(row)).collect())
            }
            (Values::Integer(_) | Values::Real(_), Cell::Text(_)) => {
                Values::Text(rows.map(|row| values.text(row)).collect::<Texts>())
            }
            _ => return,
        };
    }

    fn pad(&mut self, rows: usize) {
        match &mut self.values {
            Values::Integer(values) => values.resize(rows, None),
            Values::Real(values) => values.resize(rows, None),
            Values::Text(texts) => (self.rows..rows).for_each(|_| texts.push("")),
        }
        self.rows = rows;
    }

    fn push(&mut self, cell: Cell<'_>) {
        match (&mut self.values, cell) {
            (Values::Integer(values), Cell::Integer(value)) => values.push(Some(value)),
            (Values::Real(values), Cell::Integer(value)) => values.push(Some(value as f64)),
            (Values::Real(values), Cell::Real(value)) => values.push(Some(value)),
            (Values::Text(texts), Cell::Integer(value)) => texts.push(&value.to_string()),
            (Values::Text(texts), Cell::Real(value)) => texts.push(&value.to_string()),
            (Values::Text(texts), Cell::Text(text)) => texts.push(text),
            _ => unreachable!("the column was widened for this cell"),
        }
        self.rows += 1;
    }
}
