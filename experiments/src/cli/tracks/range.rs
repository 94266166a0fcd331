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
    tracks::{Fix, Interval, LocationTable, Time},
};
use tilelab_indexes::moving::{MakeMovingIndex, MovingIndex, MovingOptions, Query, QueryKind};

use super::{area, id_order};
use crate::{
    Registry,
    cli::{Output, track_input},
    console,
    moving::parse_duration,
    timeline::Timeline,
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
    /// The length of its fine intervals: seconds, or like 2m or 1.5h
    #[arg(long, value_name = "TIME", default_value = "120")]
    interval: String,
    #[command(flatten)]
    input: track_input::Args,
}

impl Args {
    pub fn run(self, registry: &Registry, out: &mut Output<'_>) -> Result<()> {
        let area = area::parse(&self.area).map_err(|error| error.in_text("--box", &self.area))?;
        let strategy = registry.moving_indexes.get(&self.index)?;
        if !strategy.make.answers(self.kind()) {
            return Err(unanswered(registry, strategy.name, self.kind()));
        }
        let mut options = self.options()?;

        let start = Instant::now();
        let (source, names, timeline) = Source::read(&self.tracks, &self.input)?;
        let loaded = Instant::now();
        let (query, known_until) = self.query(area, &timeline)?;
        let extent =
            source.fixes().fold(Rect::EMPTY, |all, fix| all.union(&Rect::at(fix.position)));
        options.extent = extent;
        let index = source.index(strategy.make, &options, known_until)?;
        let built = Instant::now();
        let found = index.query(&query)?;
        let query_seconds = built.elapsed().as_secs_f64();
        let slip = timeline.missed_by(query.times()).or_else(|| missed_by(query.area(), extent));
        if let Some(reason) = slip.filter(|_| found.is_empty()) {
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

    fn kind(&self) -> QueryKind {
        match self.predict {
            Some(_) => QueryKind::Predictive,
            None if self.present => QueryKind::Present,
            None => QueryKind::Past,
        }
    }

    /// The query, and the time of the last fixes that the index may know.
    fn query(&self, area: Rect, timeline: &Timeline) -> Result<(Query, Time)> {
        let during = timeline.interval(self.from.as_deref(), self.to.as_deref())?;
        let since = during.from;
        Ok(match &self.predict {
            Some(text) => {
                let at = timeline.time(text).map_err(|error| error.within("--predict"))?;
                (Query::Predictive { area, at, since }, during.to)
            }
            None if self.present => (Query::Present { area, since }, during.to),
            None => (Query::Past { area, during }, Time::MAX),
        })
    }

    fn options(&self) -> Result<MovingOptions> {
        let mut options = MovingOptions::new(Rect::EMPTY);
        options.cells_per_side = self.grid;
        let interval = parse_duration(&self.interval).map_err(|e| e.within("--interval"))?;
        options.interval_us = interval.as_micros().try_into().unwrap_or(Time::MAX);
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
    fn read(path: &Path, input: &track_input::Args) -> Result<(Self, Texts, Timeline)> {
        if path.is_dir() {
            let table = LocationTable::open(path)?;
            let names = table.names();
            let moments = table.iter().map(|fix| Interval { from: fix.time, to: fix.time });
            let span =
                moments.reduce(|a, b| Interval { from: a.from.min(b.from), to: a.to.max(b.to) });
            return Ok((Self::Table(table.into()), names, input.timeline(span)));
        }
        let (tracks, timeline) = input.read(path)?;
        let names = tracks.iter().map(|track| tracks.name(track.object)).collect();
        Ok((Self::File(tracks.replay()), names, timeline))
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
        options: &MovingOptions,
        until: Time,
    ) -> Result<Box<dyn MovingIndex>> {
        let index = make.build(options)?;
        let mut fixes = self.fixes().filter(|fix| fix.time <= until).peekable();
        let mut batch = Vec::new();
        while fixes.peek().is_some() {
            batch.clear();
            batch.extend(fixes.by_ref().take(BATCH_FIXES));
            index.insert(&batch)?;
        }
        Ok(index)
    }
}

/// A warning, if the tracks' extent lies wholly outside a box.
fn missed_by(area: &Rect, extent: Rect) -> Option<String> {
    let Rect { min, max } = extent;
    (!extent.is_empty() && !extent.intersects(area)).then(|| {
        let extent = format!("[{:?}:{:?},{:?}:{:?}]", min.x, max.x, min.y, max.y);
        format!("the box misses the tracks, which lie in {extent}; x or longitude is first")
    })
}
