//! The columns of a layer besides its geometry.

use std::borrow::Cow;

use crate::{Result, registry::unknown};

/// Named columns, in the order of the file.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Attributes(Vec<(String, Values)>);

impl Attributes {
    /// Adds a column, or replaces the one of exactly that name.
    pub fn insert(&mut self, name: impl Into<String>, values: Values) {
        let name = name.into();
        match self.0.iter_mut().find(|(known, _)| *known == name) {
            Some((_, old)) => *old = values,
            None => self.0.push((name, values)),
        }
    }

    /// The column of that name, in another letter case if need be, or an error with the nearest name.
    pub fn get(&self, name: &str) -> Result<&Values> {
        let exact = self.iter().find(|(known, _)| *known == name);
        exact
            .or_else(|| self.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)))
            .map(|(_, values)| values)
            .ok_or_else(|| unknown("column", name, self.iter().map(|(known, _)| known)))
    }

    /// Every column with its name.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &Values)> {
        self.0.iter().map(|(name, values)| (name.as_str(), values))
    }
}

/// The values of one column. `None` is a null.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Values {
    /// Whole numbers.
    Integer(Vec<Option<i64>>),
    /// Other numbers.
    Real(Vec<Option<f64>>),
    /// Everything else. A null is the empty text.
    Text(Texts),
}

impl Values {
    /// A value as a whole number, if it is one or spells one.
    pub fn integer(&self, row: usize) -> Option<i64> {
        match self {
            Self::Integer(values) => values[row],
            Self::Real(values) => values[row]
                .filter(|value| value.fract() == 0.0 && value.abs() < i64::MAX as f64)
                .map(|value| value as i64),
            Self::Text(texts) => texts.get(row).trim().parse().ok(),
        }
    }

    /// A value as a number, if it is one or spells one.
    pub fn real(&self, row: usize) -> Option<f64> {
        match self {
            Self::Integer(values) => values[row].map(|value| value as f64),
            Self::Real(values) => values[row],
            Self::Text(texts) => texts.get(row).trim().parse().ok(),
        }
    }

    /// A value as text, which is empty for a null.
    pub fn text(&self, row: usize) -> Cow<'_, str> {
        match self {
            Self::Integer(values) => values[row].map_or("".into(), |v| v.to_string().into()),
            Self::Real(values) => values[row].map_or("".into(), |v| v.to_string().into()),
            Self::Text(texts) => texts.get(row).into(),
        }
    }
}

/// Many strings in one buffer.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Texts {
    joined: String,
    ends: Vec<usize>,
}

impl Texts {
    /// Adds a last one.
    pub fn push(&mut self, text: &str) {
        self.joined.push_str(text);
        self.ends.push(self.joined.len());
    }

    /// One of them. Panics if there is no such row.
    pub fn get(&self, row: usize) -> &str {
        &self.joined[row.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[row]]
    }

    /// All of them.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &str> {
        (0..self.ends.len()).map(|row| self.get(row))
    }
}

impl<S: AsRef<str>> FromIterator<S> for Texts {
    fn from_iter<I: IntoIterator<Item = S>>(all: I) -> Self {
        let mut texts = Self::default();
        all.into_iter().for_each(|text| texts.push(text.as_ref()));
        texts
    }
}
