//! One of several shares of an experiment's points, for sweeps that run on many machines.

use std::{cmp::Reverse, collections::BTreeSet, fmt, str::FromStr};

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use tilelab_engine::{Error, Result};

use super::Point;

pub const MAX_SHARDS: usize = 1_000_000;

/// Share `index` of `count`, counted from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    pub index: usize,
    pub count: usize,
}

/// The shards that a result folder holds, as its provenance has them under `shards`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct HeldShards {
    pub held: BTreeSet<usize>,
    pub of: usize,
    /// The points of all shards together.
    pub points: usize,
}

impl Shard {
    pub const WHOLE: Self = Self { index: 0, count: 1 };

    /// This task's place in a Slurm job array, if the process is in one.
    pub fn from_slurm() -> Result<Option<Self>> {
        Self::of_array(|name| std::env::var(format!("SLURM_ARRAY_TASK_{name}")).ok())
    }

    fn of_array(variable: impl Fn(&str) -> Option<String>) -> Result<Option<Self>> {
        if variable("ID").is_none() {
            return Ok(None);
        }
        let number = |name| variable(name).and_then(|text| text.trim().parse::<usize>().ok());
        let shard = || {
            let (first, step) = (number("MIN").unwrap_or(0), number("STEP").unwrap_or(1).max(1));
            let place =
                |id: usize| id.checked_sub(first).filter(|id| id % step == 0).map(|id| id / step);
            let (index, count) = (place(number("ID")?)?, number("COUNT")?);
            let has_no_gaps = number("MAX").is_none_or(|last| place(last) == count.checked_sub(1));
            (has_no_gaps && index < count && count <= MAX_SHARDS).then_some(Self { index, count })
        };
        shard().map(Some).ok_or_else(|| {
            Error::invalid("the tasks of this Slurm job array are not one evenly spaced range")
                .with_help("use a range such as --array=0-7, or pass --shard I/N")
        })
    }

    /// Its own among `points`. `store` names what a variant builds that others may use too.
    ///
    /// Variants of one store stay together, and the groups go, largest first, to the shard that has
    /// the fewest points. A variant with no store is split only if shards would otherwise stand idle.
    pub(super) fn choose<'a>(
        self,
        points: &[Point],
        store: impl Fn(usize) -> Option<&'a str>,
    ) -> BTreeSet<Point> {
        let group = |splits_variants: bool| {
            let mut groups: IndexMap<_, Vec<Point>> = IndexMap::new();
            for &point in points {
                let alone = if splits_variants { point } else { (point.0, 0, 0) };
                groups.entry(store(point.0).ok_or(alone)).or_default().push(point);
            }
            groups.into_values().collect::<Vec<_>>()
        };
        let mut groups =
            Some(group(false)).filter(|all| all.len() >= self.count).unwrap_or_else(|| group(true));
        groups.sort_by_key(|group| Reverse(group.len()));
        let mut loads: BTreeSet<_> =
            (0..self.count.min(groups.len())).map(|shard| (0, shard)).collect();
        let is_own = |group: &Vec<Point>| {
            let (load, shard) = loads.pop_first().unwrap_or_default();
            loads.insert((load + group.len(), shard));
            shard == self.index
        };
        groups.into_iter().filter(is_own).flatten().collect()
    }
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let numbers =
            text.split_once('/').map(|(index, count)| (index.trim().parse(), count.trim().parse()));
        match numbers {
            Some((Ok(index), Ok(count))) if index < count && count <= MAX_SHARDS => {
                Ok(Self { index, count })
            }
            _ => Err(format!(
                "write I/N, with I from 0 to N - 1 and N up to {MAX_SHARDS}, such as 0/8"
            )),
        }
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}
