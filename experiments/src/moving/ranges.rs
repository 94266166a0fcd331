//! Range queries that follow the objects, and when each is due.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use serde_json::Value as Json;
use tilelab_engine::{
    Result,
    geometry::{Point, Rect},
    tracks::{Fix, Interval, Time},
};
use tilelab_indexes::moving::{Query, QueryKind};

use super::{
    data::{Data, number_in},
    duration::read_microseconds,
};
use crate::{experiment::random, settings::Setting};

pub const KEYS: &[&str] =
    &["queries", "count", "side", "history", "ahead", "silence", "rate", "preload"];

/// A query, which is due when this many fixes have arrived.
pub struct Asked {
    pub query: Query,
    pub after_fixes: usize,
}

pub struct Ranges {
    name: String,
    /// They take turns.
    pub kinds: Vec<QueryKind>,
    count: usize,
    side: f64,
    /// The length of a past query, as a share of the data's span.
    history: f64,
    ahead: Time,
    /// An object that has been silent for longer is in no present or predictive answer.
    silence: Option<Time>,
    /// Fixes a second, unless all are inserted before the first query.
    pub rate: Option<f64>,
    /// How many are inserted before it, at least 1.
    pub preloaded: usize,
}

impl Ranges {
    /// These kinds in turn, with the defaults, once every fix is in.
    fn at_rest(name: &str, kinds: Vec<QueryKind>, count: usize, data: &Data) -> Self {
        let side = 0.02 * data.extent.width().max(data.extent.height());
        let (history, ahead, silence, preloaded) = (0.06, 60_000_000, None, data.fixes);
        Self {
            name: name.into(),
            kinds,
            count,
            side,
            history,
            ahead,
            silence,
            rate: None,
            preloaded,
        }
    }

    pub fn read(table: &Setting, name: &str, data: &Data, resolved: &mut Json) -> Result<Self> {
        let named: Vec<_> = QueryKind::ALL.iter().map(|&kind| (kind.name(), kind)).collect();
        let kinds =
            table.require("queries", "queries = \"past\", \"present\" or \"predictive\"")?;
        let count = table.optional("count", |count| count.integer(1..=1_000_000))?.unwrap_or(500);
        let mut ranges = Self::at_rest(name, kinds.each(|kind| kind.choice(&named))?, count, data);
        let share = |key| table.optional(key, |share| number_in(share, 0.0, 1.0));
        ranges.side = table.optional("side", |s| number_in(s, 0.0, 1e15))?.unwrap_or(ranges.side);
        ranges.history = share("history")?.unwrap_or(ranges.history);
        ranges.ahead = table.optional("ahead", read_microseconds)?.unwrap_or(ranges.ahead);
        ranges.silence =
            table.optional("silence", |s| s.unless("any", read_microseconds))?.flatten();
        let rate = table.optional("rate", Setting::number)?.unwrap_or(1e6);
        let preload = share("preload")?.unwrap_or(0.05);
        if rate > 0.0 {
            ranges.rate = Some(rate.max(1e-3));
            ranges.preloaded = ((preload * data.fixes as f64) as usize).clamp(1, data.fixes);
        }

        let seconds = |length: Time| Json::from(length as f64 / 1e6);
        (resolved["count"], resolved["side"]) = (count.into(), ranges.side.into());
        (resolved["history"], resolved["ahead"]) = (ranges.history.into(), seconds(ranges.ahead));
        resolved["silence"] = ranges.silence.map_or("any".into(), seconds);
        (resolved["rate"], resolved["preload"]) = (rate.into(), preload.into());
        Ok(ranges)
    }

    /// How far ahead its predictive queries look, if it has any.
    pub fn look_ahead(&self) -> Option<Time> {
        self.kinds.contains(&QueryKind::Predictive).then_some(self.ahead)
    }

    /// The queries, spread evenly over the fixes that are still to come.
    pub fn draw(&self, data: &Data, stream: &[Fix]) -> Vec<Asked> {
        let random = &mut random(data.seed, &format!("workload {}", self.name));
        let ask = |(number, &kind): (usize, &QueryKind)| {
            let after_fixes =
                self.preloaded + (stream.len() - self.preloaded) * number / self.count;
            Asked { query: self.query(kind, &stream[..after_fixes], data, random), after_fixes }
        };
        self.kinds.iter().cycle().take(self.count).enumerate().map(ask).collect()
    }

    /// A query around one of the fixes so far: any for the past, and otherwise a recent one.
    fn query(&self, kind: QueryKind, sent: &[Fix], data: &Data, random: &mut ChaCha8Rng) -> Query {
        let recent =
            if kind == QueryKind::Past { 0 } else { sent.len().saturating_sub(data.objects) };
        let (fix, now) = (sent[random.random_range(recent..sent.len())], sent[sent.len() - 1].time);
        let [x, y] =
            [fix.position.x, fix.position.y].map(|at| at - self.side * random.random::<f64>());
        let area = Rect::between(Point::new(x, y), Point::new(x + self.side, y + self.side));
        let since = self.silence.map_or(Time::MIN, |silence| now - silence);
        match kind {
            QueryKind::Past => {
                let length = (self.history * (data.span.to - data.span.from) as f64) as Time;
                let to = now.min(fix.time + random.random_range(0..=length));
                Query::Past { area, during: Interval { from: to - length, to } }
            }
            QueryKind::Present => Query::Present { area, since },
            _ => Query::Predictive { area, at: now + self.ahead, since },
        }
    }
}

/// Queries that test a full index: ordinary ones of each kind, and the whole of the last tick. For
/// the past, also the very place and time of some fixes, among them the ends of batches.
pub fn probes(kinds: &[QueryKind], data: &Data, stream: &[Fix], batch_fixes: usize) -> Vec<Query> {
    const EACH: usize = 12;
    let ordinary = Ranges::at_rest("probes", kinds.to_vec(), EACH * kinds.len(), data);
    let mut probes: Vec<_> = ordinary.draw(data, stream).iter().map(|asked| asked.query).collect();
    let (area, last) = (Rect::PLANE, stream[stream.len() - 1].time);
    if kinds.contains(&QueryKind::Present) {
        probes.push(Query::Present { area, since: last - data.period });
    }
    if kinds.contains(&QueryKind::Past) {
        probes.push(Query::Past { area, during: Interval { from: last - data.period, to: last } });
        let batches = stream.chunks(batch_fixes);
        let sampled = batches.clone().step_by(batches.len().div_ceil(EACH));
        let fixes =
            sampled.flat_map(|batch| [0, batch.len() / 2, batch.len() - 1].map(|n| batch[n]));
        probes.extend(fixes.map(|Fix { position, time, .. }| Query::Past {
            area: Rect::at(position),
            during: Interval { from: time, to: time },
        }));
    }
    probes
}
