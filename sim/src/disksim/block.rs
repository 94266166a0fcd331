//! Typed access to a block's values, remembering which line each field of the spec came from.

use std::{cell::RefCell, fmt::Display, str::FromStr};

use tilelab_engine::{Error, Result};

use super::syntax::{Content, Place, Value};
use crate::spec::BadField;

/// The fields of a spec, as in [`BadField::path`], with where each was read.
#[derive(Default)]
pub(super) struct Origins(RefCell<Vec<(String, Place)>>);

impl Origins {
    pub fn note(&self, field: String, place: &Place) {
        self.0.borrow_mut().push((field, place.clone()));
    }

    /// Points at the origin of the field, or else of the nearest table around it.
    pub fn blame(&self, bad: BadField) -> Error {
        let path = format!("{}.", bad.path);
        let origins = self.0.borrow();
        let around = origins.iter().filter(|(field, _)| path.starts_with(&format!("{field}.")));
        match around.max_by_key(|(field, _)| field.len()) {
            Some((_, place)) => place.blame(bad.into()),
            None => bad.into(),
        }
    }
}

pub(super) struct Block<'a> {
    place: &'a Place,
    entries: &'a [(Place, Value)],
    /// The table of the spec that it fills.
    table: String,
    pub origins: &'a Origins,
}

impl<'a> Block<'a> {
    pub fn new(value: &'a Value, kind: &str, table: String, origins: &'a Origins) -> Result<Self> {
        match &value.content {
            Content::Block(entries) if value.place.text() == kind => {
                origins.note(table.clone(), &value.place);
                Ok(Self { place: &value.place, entries, table, origins })
            }
            _ => Err(value.place.error(format!("expected a `{kind}` block")).with_help(
                "tilelab reads a disksim_disk whose model uses dm_layout_g1 and dm_mech_g1",
            )),
        }
    }

    pub fn block(&self, key: &str, kind: &str) -> Result<Self> {
        Self::new(self.get(key)?, kind, self.table.clone(), self.origins)
    }

    pub fn find(&self, key: &str) -> Result<Option<&'a Value>> {
        let mut found = self.entries.iter().filter(|(name, _)| same_words(name.text(), key));
        let first = found.next();
        match found.next() {
            Some((again, _)) => Err(again.error(format!("`{key}` is given twice"))),
            None => Ok(first.map(|(_, value)| value)),
        }
    }

    pub fn get(&self, key: &str) -> Result<&'a Value> {
        self.find(key)?.ok_or_else(|| {
            let mut names = self.entries.iter().map(|(name, _)| name);
            let misspelt = names.find(|name| strsim::osa_distance(name.text(), key) <= 2);
            misspelt.unwrap_or(self.place).error(format!("`{key}` is missing from this block"))
        })
    }

    /// The value of `key`, noted as the origin of the spec's `field`.
    pub fn field(&self, key: &str, field: &str) -> Result<&'a Value> {
        let value = self.get(key)?;
        self.origins.note(format!("{}.{field}", self.table), &value.place);
        Ok(value)
    }

    pub fn time_ms(&self, key: &str) -> Result<f64> {
        self.get(key)?.time_ms()
    }

    /// A choice numbered from `least` to `most`.
    pub fn choice(&self, key: &str, least: i32, most: i32) -> Result<i32> {
        self.get(key)?.parse(format_args!("{least} to {most}"), |n| (least..=most).contains(n))
    }

    pub fn flag(&self, key: &str) -> Result<bool> {
        Ok(self.choice(key, 0, 1)? == 1)
    }
}

fn same_words(a: &str, b: &str) -> bool {
    a.split_whitespace().eq(b.split_whitespace())
}

impl Value {
    fn parse<T: FromStr>(&self, what: impl Display, fits: impl Fn(&T) -> bool) -> Result<T> {
        let parsed = self.place.text().parse().ok().filter(fits);
        parsed.ok_or_else(|| self.place.error(format!("expected {what}")))
    }

    pub fn count<T: FromStr>(&self) -> Result<T> {
        self.parse("a whole number, not negative and not huge", |_| true)
    }

    pub fn number(&self) -> Result<f64> {
        self.parse("a number", |number: &f64| number.is_finite())
    }

    pub fn time_ms(&self) -> Result<f64> {
        let fits = |time_ms: &f64| crate::spec::check::TIME_MS.contains(time_ms);
        self.parse("milliseconds, from 0 to 60000", fits)
    }

    pub fn list(&self) -> Result<&[Value]> {
        match &self.content {
            Content::List(items) => Ok(items),
            _ => Err(self.place.error("expected a list in square brackets")),
        }
    }

    pub fn list_of<T>(&self, item: impl Fn(&Self) -> Result<T>) -> Result<Vec<T>> {
        self.list()?.iter().map(item).collect()
    }
}
