//! `tilelab tracks range`

use std::{
    borrow::Cow,
    path::{Path, PathBuf},
    time::Instant,
};

use serde_json::json;
use tilelab_engine::{
    Error, Result,
    geometry::Rect,
    layer::Texts,
    text::time,
    tracks::{Fix, Interval, LocationTable, Time},
};
use tilelab_indexes::moving::{MakeMovingIndex, MovingIndex, MovingOptions, Query, QueryKind};

use super::{area, id_order};
use crate::{
    Registry,
    cli::{Output, track_input},
    console,
};

const BATCH_FIXES: usize = 1 << 16;

/// Print the objects that were, are or will be in a box
#[derive(clap::Args)]
pub struct Args {
    /// Delimited text, GPX, or a location table written by `tracks store`
    #[arg(value_name = "TRACKS")]
    tracks: PathBuf,
    /// Where, borders included; `*` is a whole axis or an open end
    #[arg(long = "box", value_name = "[x0:x1,y0:y1]")]
    area: String,
    /// Only fixes from this time on count
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    from: Option<String>,
    /// Only fixes up to this time count
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    to: Option<String>,
    /// Judge each object by the last of those fixes, and not by any of them
    #[arg(long)]
    present: bool,
    /// Judge it by where it would be at this time, at the velocity of its last step
    #[arg(long, value_name = "TIME", allow_hyphen_values = true, conflicts_with = "present")]
    predict: Option<String>,
    /// See `tilelab list moving-index`
    #[arg(long, value_name = "NAME", default_value = "pastis")]
    index: String,
    /// The cells on a side of PASTIS's grid, a power of two
    #[arg(long, value_name = "N", default_value_t = 32)]
    grid: u32,
    /// The length of its fine intervals
    #[arg(long, value_name = "SECONDS", default_value_t = 120.0)]
    interval: f64,
    #[command(flatten)]
    input: track_input::Args,
}

impl Args {
    pub fn run(self, registry: &Registry, out: &mut Output<'_>) -> Result<()> {
        let (query, known_until) = self.query()?;
        let strategy = registry.moving_indexes.get(&self.index)?;
        if !strategy.make.answers(query.kind()) {
            return Err(unanswered(registry, strategy.name, query.kind()));
        }
        let options = self.options()?;

        let start = Instant::now();
        let (source, names) = Source::read(&self.tracks, &self.input)?;
        let loaded = Instant::now();
        let (index, coverage) = source.index(strategy.make, options, known_until)?;
        let built = Instant::now();
        let found = index.query(&query)?;
        let query_seconds = built.elapsed().as_secs_f64();
        if let Some(reason) = coverage.why_not(&query).filter(|_| found.is_empty()) {
            console::warn(reason);
        }

        let id = |&object: &u32| match object as usize {
            row if row < names.iter().len() => Cow::from(names.get(row)),
            _ => object.to_string().into(),
        };
        let mut ids: Vec<Cow<'_, str>> = found.iter().map(id).collect();
        ids.sort_by(|a, b| id_order(a).cmp(&id_order(b)));
        let json = json!({
            "objects": ids, "count": ids.len(), "query": query.kind().name(),
            "index": strategy.name, "fixes": index.stats().fixes,
            "load_seconds": (loaded - start).as_secs_f64(),
            "build_seconds": (built - loaded).as_secs_f64(), "query_seconds": query_seconds,
        });
        let line = |id: &Cow<'_, str>| id.replace('\n', "\\n") + "\n";
        out.print(&json, &ids.iter().map(line).collect::<String>())
    }

    /// The query, and the time of the last fixes that the index may know.
    fn query(&self) -> Result<(Query, Time)> {
        let area = area::parse(&self.area).map_err(|error| error.in_text("--box", &self.area))?;
        let during = self.input.interval(self.from.as_deref(), self.to.as_deref())?;
        let since = during.from;
        Ok(match &self.predict {
            Some(text) => {
                let at = self.input.time("--predict", text)?;
                (Query::Predictive { area, at, since }, during.to)
            }
            None if self.present => (Query::Present { area, since }, during.to),
            None => (Query::Past { area, during }, Time::MAX),
        })
    }

    fn options(&self) -> Result<MovingOptions> {
        let mut options = MovingOptions::new(Rect::EMPTY);
        options.cells_per_side = self.grid;
        options.interval_us = (self.interval * 1e6).round() as i64;
        options.threads = options.writers;
        options.check().map(|()| options)
    }
}

fn unanswered(registry: &Registry, name: &str, kind: QueryKind) -> Error {
    let able = registry.moving_indexes.iter().filter(|other| other.make.answers(kind));
    let able: Vec<&str> = able.map(|other| other.name).collect();
    Error::invalid(format!("{name} answers no {} queries", kind.name()))
        .with_help(format!("choose another --index: {}", able.join(", ")))
}

enum Source {
    File(Vec<Fix>),
    Table(Box<LocationTable>),
}

impl Source {
    fn read(path: &Path, input: &track_input::Args) -> Result<(Self, Texts)> {
        if path.is_dir() {
            let table = LocationTable::open(path)?;
            let names = table.names();
            return Ok((Self::Table(table.into()), names));
        }
        let tracks = input.read(path)?;
        let names = tracks.iter().map(|track| tracks.name(track.object)).collect();
        Ok((Self::File(tracks.replay()), names))
    }

    fn fixes(&self) -> Box<dyn Iterator<Item = Fix> + '_> {
        match self {
            Self::File(fixes) => Box::new(fixes.iter().copied()),
            Self::Table(table) => Box::new(table.iter()),
        }
    }

    fn index(
        &self,
        make: MakeMovingIndex,
        mut options: MovingOptions,
        until: Time,
    ) -> Result<(Box<dyn MovingIndex>, Coverage)> {
        let coverage = Coverage::of(self.fixes());
        options.extent = coverage.area;
        let index = make.build(&options)?;
        let mut fixes = self.fixes().filter(|fix| fix.time <= until).peekable();
        let mut batch = Vec::new();
        while fixes.peek().is_some() {
            batch.clear();
            batch.extend(fixes.by_ref().take(BATCH_FIXES));
            index.insert(&batch)?;
        }
        Ok((index, coverage))
    }
}

/// Where and when there are fixes.
struct Coverage {
    area: Rect,
    times: Interval,
}

impl Coverage {
    fn of(fixes: impl Iterator<Item = Fix>) -> Self {
        let none = Self { area: Rect::EMPTY, times: Interval { from: Time::MAX, to: Time::MIN } };
        fixes.fold(none, |Self { area, times }, fix| Self {
            area: area.union(&Rect::at(fix.position)),
            times: Interval { from: times.from.min(fix.time), to: times.to.max(fix.time) },
        })
    }

    /// Why a query finds nothing, if it looks like a slip.
    fn why_not(&self, query: &Query) -> Option<String> {
        let (Rect { min, max }, Interval { from, to }) = (self.area, self.times);
        if self.area.is_empty() {
            None
        } else if self.times.intersection(query.times()).is_none() {
            let (from, to) = (time::rfc3339(from), time::rfc3339(to));
            Some(format!("the interval misses the tracks, which run from {from} to {to}"))
        } else {
            (!self.area.intersects(query.area())).then(|| {
                let extent = format!("[{:?}:{:?},{:?}:{:?}]", min.x, max.x, min.y, max.y);
                format!("the box misses the tracks, which lie in {extent}; x or longitude is first")
            })
        }
    }
}
