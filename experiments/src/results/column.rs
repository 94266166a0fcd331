//! Result columns, and those that many kinds have.

use serde::Serialize;

use crate::units::Unit;

/// A result column of one kind of experiment.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Column {
    pub name: &'static str,
    /// Its name in prose, in lower case.
    pub label: &'static str,
    pub unit: Unit,
    #[serde(skip)]
    pub show: Show,
    /// Whether less of it can be why a variant is faster.
    #[serde(skip)]
    pub is_cost: bool,
}

/// Where a column appears besides the CSV and JSON files. Each level includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Show {
    Files,
    /// In the report's tables, unless it is zero for every variant.
    Report,
    /// In the terminal's table too, and as a reason why a variant wins.
    Terminal,
    /// As a chart too.
    Chart,
}

impl Column {
    pub const QUERIES: Self = Self::new("queries", "queries", Unit::Count, Show::Files);
    pub const TILES_READ: Self = Self::new("tiles_read", "tiles read", Unit::Count, Show::Files);
    pub const BYTES_WANTED: Self =
        Self::new("bytes_wanted", "bytes wanted", Unit::Bytes, Show::Files);
    pub const BYTES_READ: Self = Self::new("bytes_read", "bytes read", Unit::Bytes, Show::Files);
    pub const BYTES_DECODED: Self =
        Self::new("bytes_decoded", "bytes decoded", Unit::Bytes, Show::Files);
    pub const REQUESTS: Self = Self::new("requests", "requests", Unit::Count, Show::Files);
    pub const SEEKS: Self = Self::new("seeks", "seeks", Unit::Count, Show::Files);
    pub const P50_US: Self = Self::new("p50_us", "median latency", Unit::Microseconds, Show::Files);
    pub const P99_US: Self = Self::new("p99_us", "99% latency", Unit::Microseconds, Show::Files);
    pub const STORED_BYTES: Self = Self::new("stored_bytes", "stored", Unit::Bytes, Show::Files);
    pub const POOL_HITS: Self = Self::new("pool_hits", "pool hits", Unit::Count, Show::Files);

    pub const fn new(name: &'static str, label: &'static str, unit: Unit, show: Show) -> Self {
        Self { name, label, unit, show, is_cost: true }
    }

    /// For a column such as a rate or a speed-up, which only says the time again.
    pub const fn no_cost(self) -> Self {
        Self { is_cost: false, ..self }
    }

    pub const fn shown(self, show: Show) -> Self {
        Self { show, ..self }
    }
}
