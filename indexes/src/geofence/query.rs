//! What a join is asked, and what it answers.

use std::{str::FromStr, time::Duration};

use tilelab_engine::{
    Error,
    registry::unknown,
    tracks::{Interval, Time},
};

/// Which visits are wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Passage {
    /// Those that a fix precedes.
    Enters,
    /// Those that a fix follows.
    Leaves,
    /// Those that enter and leave.
    Crosses,
    /// All.
    Visits,
}

impl Passage {
    /// Each, with its name.
    pub const NAMED: &[(&str, Self)] = &[
        ("enters", Self::Enters),
        ("leaves", Self::Leaves),
        ("crosses", Self::Crosses),
        ("visits", Self::Visits),
    ];

    pub(super) fn holds(self, enters: bool, leaves: bool) -> bool {
        match self {
            Self::Enters => enters,
            Self::Leaves => leaves,
            Self::Crosses => enters && leaves,
            Self::Visits => true,
        }
    }
}

impl FromStr for Passage {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let named = Self::NAMED.iter().find(|(name, _)| name.eq_ignore_ascii_case(text));
        named
            .map(|&(_, passage)| passage)
            .ok_or_else(|| unknown("predicate", text, Self::NAMED.iter().map(|(name, _)| *name)))
    }
}

/// A question for a join.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct VisitQuery {
    /// Which visits.
    pub passage: Passage,
    /// Only the fixes in it count.
    pub interval: Interval,
    /// The least time from a visit's first fix to its last.
    pub min_duration: Duration,
}

impl VisitQuery {
    /// Such visits at any time and of any length.
    pub fn new(passage: Passage) -> Self {
        Self { passage, interval: Interval::ALWAYS, min_duration: Duration::ZERO }
    }
}

/// A longest run of an object's consecutive fixes inside a fence.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Visit {
    /// The object's number.
    pub object: u32,
    /// The fence's row.
    pub polygon: u32,
    /// The time of the first of those fixes.
    pub first: Time,
    /// The time of the last.
    pub last: Time,
}

/// The answer of a join.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Visits {
    /// By object, polygon and time.
    pub visits: Vec<Visit>,
    /// How often a single fix in a fence's box was tested against that fence.
    pub point_tests: u64,
}
