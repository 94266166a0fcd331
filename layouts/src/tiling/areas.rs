//! The boxes that `area of interest` and `statistic` start from.

use std::{borrow::Cow, fmt};

use tilelab_engine::{Error, Region, Result, TilingInput, registry};

use crate::{
    Tokens,
    language::{
        entries::{Interval, bracketed, check_rank, joined},
        quoted,
    },
};

#[derive(Debug)]
pub(super) enum Areas {
    Listed(Vec<Vec<Interval>>),
    Workload(String),
}

impl Areas {
    pub fn parse(tokens: &mut Tokens<'_>) -> Result<Self> {
        const WHAT: &str = "a box such as [0:20,0:40]";
        if tokens.eat("workload") {
            return Ok(Self::Workload(tokens.name("the name of a workload")?.to_owned()));
        }
        if !tokens.at_list() {
            return Err(tokens.expected(&format!("{WHAT}, or `workload NAME`")));
        }
        let mut boxes = vec![tokens.per_axis(WHAT, Interval::parse)?];
        while tokens.another_list() {
            boxes.push(tokens.per_axis(WHAT, Interval::parse)?);
        }
        Ok(Self::Listed(boxes))
    }

    /// The boxes, each checked to lie in the domain.
    pub fn resolve<'a>(&self, input: &TilingInput<'a>) -> Result<Cow<'a, [Region]>> {
        match self {
            Self::Listed(boxes) => boxes.iter().map(|axes| resolve(axes, &input.domain)).collect(),
            Self::Workload(name) => {
                let queries = input.workloads.get(name).ok_or_else(|| no_workload(name, input))?;
                let checked = queries.iter().try_for_each(|box_| input.domain.check_contains(box_));
                checked.map_err(|error| error.within(format_args!("workload `{name}`")))?;
                Ok(Cow::Borrowed(queries))
            }
        }
    }
}

fn resolve(axes: &[Interval], domain: &Region) -> Result<Region> {
    let name = || format!("the area {}", bracketed(axes));
    check_rank(fmt::from_fn(|f| f.write_str(&name())), axes.len(), domain)?;
    let lo: Vec<i64> = axes.iter().zip(domain.lo()).map(|(a, &lo)| a.lo.unwrap_or(lo)).collect();
    let hi: Vec<i64> = axes.iter().zip(domain.hi()).map(|(a, &hi)| a.hi.unwrap_or(hi)).collect();
    Region::new(&lo, &hi)
        .and_then(|area| domain.check_contains(&area).map(|()| area))
        .map_err(|error| error.within(name()))
}

fn no_workload(name: &str, input: &TilingInput<'_>) -> Error {
    let error = registry::unknown("workload", name, input.workloads.keys().map(String::as_str));
    if input.workloads.is_empty() {
        return error.with_help("only an experiment has workloads; here, list the boxes instead");
    }
    error
}

impl fmt::Display for Areas {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Listed(boxes) => f.write_str(&joined(boxes.iter().map(bracketed))),
            Self::Workload(name) => write!(f, "workload {}", quoted(name)),
        }
    }
}
