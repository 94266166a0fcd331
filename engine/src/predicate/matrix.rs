//! The dimensionally extended nine-intersection matrix, and patterns of it.

use std::{fmt, str::FromStr};

use crate::{Error, Result};

/// Where a point lies with respect to a geometry.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Location {
    /// In it, and not on its boundary.
    Interior,
    /// On a ring, or where an odd number of its lines end.
    Boundary,
    /// Not in it.
    Exterior,
}

pub(super) const LOCATIONS: [Location; 3] =
    [Location::Interior, Location::Boundary, Location::Exterior];

/// A set of statements "these two locations share a set of at least this dimension".
///
/// Each cell has a bit per dimension, so that combining evidence is an `|`.
pub(super) type Facts = u32;

const fn shift(left: Location, right: Location) -> u32 {
    (left as u32 * 3 + right as u32) * 3
}

/// All that follows from two locations sharing a set of `dimension`.
pub(super) const fn meet(left: Location, right: Location, dimension: u8) -> Facts {
    ((2 << dimension) - 1) << shift(left, right)
}

/// The one statement that two locations share a set of at least `dimension`.
pub(super) const fn at_least(left: Location, right: Location, dimension: u8) -> Facts {
    1 << dimension << shift(left, right)
}

/// The same facts with the two geometries exchanged.
#[inline]
pub(super) const fn transposed(facts: Facts) -> Facts {
    (facts & 0o700_070_007)
        | (facts & 0o000_700_070) << 6
        | (facts & 0o070_007_000) >> 6
        | (facts & 0o000_000_700) << 12
        | (facts & 0o007_000_000) >> 12
}

fn cells() -> impl Iterator<Item = (Location, Location)> {
    LOCATIONS.into_iter().flat_map(|left| LOCATIONS.map(|right| (left, right)))
}

/// The dimension of what the interior, boundary and exterior of one geometry share with those of
/// another. It prints as nine of `F`, `0`, `1` and `2`, row by row.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Matrix(pub(super) Facts);

impl Matrix {
    /// The dimension of one cell, unless it is empty.
    pub fn get(self, left: Location, right: Location) -> Option<u8> {
        (self.0 >> shift(left, right) & 7).checked_ilog2().map(|dimension| dimension as u8)
    }
}

impl fmt::Display for Matrix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        cells().try_for_each(|(left, right)| match self.get(left, right) {
            Some(dimension) => write!(f, "{dimension}"),
            None => f.write_str("F"),
        })
    }
}

impl fmt::Debug for Matrix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// A set of matrices: nine of `T` (not empty), `F` (empty), `*` (anything), `0`, `1` and `2`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Pattern {
    pub(super) required: Facts,
    pub(super) forbidden: Facts,
}

impl Pattern {
    /// Whether `matrix` is one of them.
    pub fn matches(self, matrix: Matrix) -> bool {
        matrix.0 & self.required == self.required && matrix.0 & self.forbidden == 0
    }

    pub(super) fn transposed(self) -> Self {
        Self { required: transposed(self.required), forbidden: transposed(self.forbidden) }
    }
}

/// Each symbol, with the bits of a cell that it requires and forbids.
const SYMBOLS: [(char, Facts, Facts); 6] =
    [('*', 0, 0), ('T', 1, 0), ('F', 0, 1), ('0', 1, 2), ('1', 2, 4), ('2', 4, 0)];

impl FromStr for Pattern {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let malformed = || {
            let shown: String = text.chars().take(40).collect();
            Error::invalid(format!("`{shown}` is not a DE-9IM pattern"))
                .with_help("write nine of T, F, *, 0, 1 and 2, such as T*F**F***")
        };
        if text.len() != 9 {
            return Err(malformed());
        }
        let mut pattern = Self { required: 0, forbidden: 0 };
        for (symbol, (left, right)) in text.chars().zip(cells()) {
            let known = SYMBOLS.iter().find(|(known, ..)| known.eq_ignore_ascii_case(&symbol));
            let (_, required, forbidden) = known.ok_or_else(malformed)?;
            pattern.required |= required << shift(left, right);
            pattern.forbidden |= forbidden << shift(left, right);
        }
        Ok(pattern)
    }
}

impl fmt::Display for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        cells().try_for_each(|(left, right)| {
            let bits = [self.required, self.forbidden].map(|facts| facts >> shift(left, right) & 7);
            let known = SYMBOLS.iter().find(|symbol| [symbol.1, symbol.2] == bits);
            write!(f, "{}", known.map_or('*', |symbol| symbol.0))
        })
    }
}

impl fmt::Debug for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
