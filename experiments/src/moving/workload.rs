//! `[[workload]]`: what is done with the fixes.

use std::{cell::OnceCell, rc::Rc};

use serde_json::Value as Json;
use tilelab_engine::{
    Result,
    text::time,
    tracks::{Interval, Time},
};
use tilelab_indexes::geofence::{Passage, Visit, VisitQuery};

use super::{
    data::{Data, number_in},
    duration::read_duration,
    fence_data::FenceData,
    oracle,
    ranges::{self, Ranges},
};
use crate::{settings::Setting, timeline::Timeline};

const JOIN_KEYS: &[&str] = &["predicate", "history", "from", "to", "min_duration", "fences"];

pub struct Workload {
    pub name: String,
    pub task: Task,
    pub resolved: Json,
}

pub enum Task {
    /// Appends every fix to a location table alone.
    Store,
    /// Inserts every fix into an index.
    Update,
    Range(Ranges),
    Join(Join),
}

impl Task {
    /// The sweep key that chooses what it measures.
    pub fn subject(&self) -> &'static str {
        match self {
            Self::Store => "table",
            Self::Update | Self::Range(_) => "index",
            Self::Join(_) => "algorithm",
        }
    }
}

impl Workload {
    pub fn read_all(file: &Setting, data: &Data) -> Result<Vec<Self>> {
        let fences = file.optional("fences", |table| FenceData::read(table, data))?.map(Rc::new);
        let tables = file.require("workload", "a [[workload]] section with a name and a type")?;
        let mut workloads = Vec::<Self>::new();
        for table in tables.items()? {
            let workload = Self::read(table, data, fences.as_ref())?;
            if workloads.iter().any(|other| other.name == workload.name) {
                let message = format!("two workloads are named `{}`", workload.name);
                return Err(table.error(message, "give each its own name"));
            }
            workloads.push(workload);
        }
        Ok(workloads)
    }

    fn read(table: &Setting, data: &Data, fences: Option<&Rc<FenceData>>) -> Result<Self> {
        let allow = |own: &[&[&str]]| table.allow([&["name", "type"], &own.concat()[..]].concat());
        allow(&[ranges::KEYS, JOIN_KEYS])?;
        let name = table.require("name", "name = \"updates\"")?.text()?.to_owned();
        let types = ["store", "update", "range", "join"].map(|name| (name, name));
        let mut resolved = table.to_json();
        let task = match table
            .require("type", "type = \"update\", \"range\" or \"join\"")?
            .choice(&types)?
        {
            "store" => allow(&[]).map(|_| Task::Store)?,
            "update" => allow(&[]).map(|_| Task::Update)?,
            "range" => {
                Task::Range(Ranges::read(allow(&[ranges::KEYS])?, &name, data, &mut resolved)?)
            }
            _ => Task::Join(Join::read(allow(&[JOIN_KEYS])?, data, fences, &mut resolved)?),
        };
        Ok(Self { name, task, resolved })
    }
}

pub struct Join {
    pub query: VisitQuery,
    pub fences: Rc<FenceData>,
    expected: OnceCell<Vec<Visit>>,
}

impl Join {
    fn read(
        table: &Setting,
        data: &Data,
        shared: Option<&Rc<FenceData>>,
        resolved: &mut Json,
    ) -> Result<Self> {
        let own = table.optional("fences", |own| FenceData::read(own, data))?.map(Rc::new);
        let fences = own.or(shared.cloned()).ok_or_else(|| {
            table.error("a join needs fences", "add a [fences] section with a path or a generator")
        })?;
        let passage = table.optional("predicate", |name| name.choice(Passage::NAMED))?;
        let mut query = VisitQuery::new(passage.unwrap_or(Passage::Crosses));
        query.interval = read_interval(table, data)?;
        query.min_duration = table.optional("min_duration", read_duration)?.unwrap_or_default();
        let named = Passage::NAMED.iter().find(|(_, named)| *named == query.passage);
        resolved["predicate"] = named.map(|(name, _)| *name).into();
        resolved["from"] = time::rfc3339(query.interval.from).to_string().into();
        resolved["to"] = time::rfc3339(query.interval.to).to_string().into();
        resolved["min_duration"] = query.min_duration.as_secs_f64().into();
        resolved["fences"] = fences.resolved.clone();
        Ok(Self { query, fences, expected: OnceCell::new() })
    }

    /// The oracle's answer.
    pub fn expected(&self, data: &Data) -> Result<&[Visit]> {
        let (tracks, fences) = (data.tracks()?, self.fences.layer.fences()?);
        Ok(self.expected.get_or_init(|| oracle::expected_visits(tracks, fences, &self.query)))
    }
}

/// The last share of the span that `history` gives, or the times `from` and `to`.
fn read_interval(table: &Setting, data: &Data) -> Result<Interval> {
    let span = data.span;
    let timeline = Timeline { format: data.time_format.clone(), span: Some(span) };
    let end = |key, open| table.optional(key, |end| end.parse(|text| timeline.end(text, open)));
    match (table.get("history"), end("from", Time::MIN)?, end("to", Time::MAX)?) {
        (Some(history), None, None) => {
            let skipped = (1.0 - number_in(history, 0.0, 1.0)?) * (span.to - span.from) as f64;
            Ok(Interval { from: (span.from + skipped as Time).min(span.to), ..span })
        }
        (Some(history), ..) => {
            Err(history.error("`history` excludes `from` and `to`", "remove one"))
        }
        (None, from, to) => {
            let asked = Interval { from: from.unwrap_or(span.from), to: to.unwrap_or(span.to) };
            asked.intersection(span).ok_or_else(|| {
                let (from, to) = (time::rfc3339(span.from), time::rfc3339(span.to));
                table.error(
                    "no fix lies between `from` and `to`",
                    format!("the fixes run from {from} to {to}"),
                )
            })
        }
    }
}
