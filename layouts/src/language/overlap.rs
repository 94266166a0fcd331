//! The `overlap` clause.

use std::fmt;

use tilelab_engine::{Error, Region, Result};

use super::{
    Tokens,
    entries::{bracketed, check_rank, integer},
};

/// How many of its neighbours' cells each tile also stores, on both sides of an axis.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Overlap {
    /// `overlap 25`.
    Uniform(u64),
    /// `overlap [0,25,25]`.
    PerAxis(Vec<u64>),
}

impl Default for Overlap {
    fn default() -> Self {
        Self::Uniform(0)
    }
}

impl Overlap {
    /// The margin on each axis of `domain`.
    pub fn margins(&self, domain: &Region) -> Result<Vec<u64>> {
        match self {
            Self::Uniform(cells) => Ok(vec![*cells; domain.rank()]),
            Self::PerAxis(cells) => check_rank(self, cells.len(), domain).map(|()| cells.clone()),
        }
    }

    pub(super) fn parse(tokens: &mut Tokens<'_>) -> Result<Self> {
        const WHAT: &str = "a number of cells, or a list such as [0,25,25]";
        if !tokens.at_list() {
            return tokens.number(WHAT).map(Self::Uniform);
        }
        let margin = |text: &str| {
            u64::try_from(integer(text)?).map_err(|_| {
                Error::invalid("an overlap cannot be negative").with_help("write 0 for none")
            })
        };
        tokens.per_axis(WHAT, margin).map(Self::PerAxis)
    }
}

impl fmt::Display for Overlap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Uniform(cells) => write!(f, "overlap {cells}"),
            Self::PerAxis(cells) => write!(f, "overlap {}", bracketed(cells)),
        }
    }
}
