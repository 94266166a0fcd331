//! What may stand between the commas of a list in square brackets.

use std::{fmt, num::IntErrorKind};

use tilelab_engine::{Error, Region, Result};

pub(crate) fn integer(text: &str) -> Result<i64> {
    text.parse().map_err(|cause: std::num::ParseIntError| match cause.kind() {
        IntErrorKind::Empty => Error::invalid("a number is missing"),
        IntErrorKind::PosOverflow | IntErrorKind::NegOverflow => {
            Error::invalid("the number does not fit in 64 bits")
        }
        _ => Error::invalid(format!("`{text:.40}` is not a whole number"))
            .with_help("put commas between the entries of a list"),
    })
}

/// One axis of a box: `lo:hi`, `n` or `*`. An end that is `None` is the domain's.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Interval {
    pub lo: Option<i64>,
    pub hi: Option<i64>,
}

impl Interval {
    pub fn parse(text: &str) -> Result<Self> {
        let end = |text: &str| (text.trim() != "*").then(|| integer(text.trim())).transpose();
        let (lo, hi) = text.split_once(':').unwrap_or((text, text));
        let (lo, hi) = (end(lo)?, end(hi)?);
        if let (Some(lo), Some(hi)) = (lo, hi) {
            Region::new(&[lo], &[hi]).map_err(|cause| {
                Error::invalid(format!("{lo}:{hi} is not a range of cells"))
                    .with_help(cause.help().unwrap_or_default())
            })?;
        }
        Ok(Self { lo, hi })
    }
}

impl fmt::Display for Interval {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.lo, self.hi) {
            (Some(lo), Some(hi)) => write!(f, "{lo}:{hi}"),
            (Some(lo), None) => write!(f, "{lo}:*"),
            (None, Some(hi)) => write!(f, "*:{hi}"),
            (None, None) => f.write_str("*"),
        }
    }
}

/// One axis of a tile's shape.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Edge {
    /// `512` or `0:511`.
    Cells(u64),
    /// `*` or `0:*`.
    Star,
}

impl Edge {
    pub fn parse(text: &str) -> Result<Self> {
        match Interval::parse(text)? {
            Interval { lo: Some(lo), hi: Some(hi) } if text.contains(':') => {
                Ok(Self::Cells(hi.abs_diff(lo) + 1))
            }
            Interval { lo: Some(cells @ 1..), hi: Some(_) } => Ok(Self::Cells(cells as u64)),
            Interval { lo: Some(cells), hi: Some(_) } => {
                Err(Error::invalid(format!("a tile cannot be {cells} cells wide"))
                    .with_help("give a width of at least 1, a range such as 0:511, or `*`"))
            }
            _ => Ok(Self::Star),
        }
    }

    pub fn cells(self) -> Option<u64> {
        match self {
            Self::Cells(cells) => Some(cells),
            Self::Star => None,
        }
    }
}

impl fmt::Display for Edge {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Cells(cells) => cells.fmt(f),
            Self::Star => f.write_str("*"),
        }
    }
}

/// The items with commas between them.
pub(crate) fn joined(items: impl IntoIterator<Item: fmt::Display>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(",")
}

/// The items as a list: `[a,b]`.
pub(crate) fn bracketed(items: impl IntoIterator<Item: fmt::Display>) -> String {
    format!("[{}]", joined(items))
}

/// Checks that `what` has an entry for each axis of the domain.
pub(crate) fn check_rank(what: impl fmt::Display, rank: usize, domain: &Region) -> Result<()> {
    if rank == domain.rank() {
        return Ok(());
    }
    let fault = if rank < domain.rank() {
        format!("axis {rank} is missing")
    } else {
        format!("there is no axis {}", domain.rank())
    };
    let domain_rank = domain.rank();
    Err(Error::invalid(format!(
        "{what} has rank {rank} but the domain {domain} has rank {domain_rank}: {fault}"
    ))
    .with_help("give one entry per axis"))
}
