//! Range checks whose errors name the field.

use std::{fmt::Display, ops::RangeInclusive};

use tilelab_engine::Error;

/// No step of one request takes longer than a minute.
pub(crate) const TIME_MS: RangeInclusive<f64> = 0.0..=60_000.0;
pub(crate) const RATE_MB_PER_S: RangeInclusive<f64> = 0.001..=1e9;

pub(crate) type Checked = Result<(), BadField>;

/// A field with an impossible value.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BadField {
    /// The keys and list positions (from 0) that lead to it, as in `disk.zones.2.cylinders`.
    pub path: String,
    /// The rest of a sentence that starts with its name.
    pub problem: String,
}

impl BadField {
    pub(crate) fn under(self, parent: impl Display) -> Self {
        Self { path: format!("{parent}.{}", self.path), ..self }
    }
}

impl From<BadField> for Error {
    fn from(bad: BadField) -> Self {
        Error::invalid(format!("`{}` {}", bad.path, bad.problem))
    }
}

pub(crate) fn require(field: impl Display, holds: bool, problem: impl Display) -> Checked {
    if holds {
        return Ok(());
    }
    Err(BadField { path: field.to_string(), problem: problem.to_string() })
}

pub(crate) fn within<T: PartialOrd + Display>(
    field: impl Display,
    value: T,
    range: RangeInclusive<T>,
) -> Checked {
    let (low, high) = (range.start(), range.end());
    require(
        field,
        range.contains(&value),
        format_args!("must be from {low} to {high}, not {value}"),
    )
}

pub(crate) fn optional<T: PartialOrd + Display>(
    field: &str,
    value: Option<T>,
    range: RangeInclusive<T>,
) -> Checked {
    value.map_or(Ok(()), |value| within(field, value, range))
}
