//! `tilelab tracks join`

use std::{
    io::{self, Write},
    path::PathBuf,
    time::Instant,
};

use serde_json::json;
use tilelab_engine::{
    Error, Result,
    text::time::{TimeFormat, rfc3339},
    tracks::Tracks,
};
use tilelab_indexes::geofence::{TrackJoinOptions, Visit, VisitQuery};

use super::id_order;
use crate::{
    Registry,
    cli::{Output, join::is_same_file, layer_input::ShapeInput, track_input},
    console,
    moving::{FenceLayer, LifespanColumns, parse_duration, timed_join},
    spreadsheet,
    timeline::Timeline,
    units::{Unit, counted},
};

/// Find each object's visits to polygons
#[derive(clap::Args)]
pub struct Args {
    /// Fixes, as delimited text, GPX or a location table
    tracks: PathBuf,
    /// A layer of polygons
    polygons: PathBuf,
    /// Which visits: enters, leaves, crosses (both), or visits (all)
    #[arg(long, value_name = "P")]
    predicate: String,
    /// Leave out the fixes before this time
    #[arg(long, value_name = "T", allow_negative_numbers = true)]
    from: Option<String>,
    /// Leave out the fixes after this time
    #[arg(long, value_name = "T", allow_negative_numbers = true)]
    to: Option<String>,
    /// The least time from a visit's first fix to its last: seconds, or like 15m, 1.5h or 2d
    #[arg(long, value_name = "TIME", default_value = "0", allow_negative_numbers = true)]
    min_duration: String,
    /// See `tilelab list track-join`
    #[arg(long, value_name = "A", default_value = "piston")]
    algorithm: String,
    /// Write the columns object, polygon, first and last here; - is standard output
    #[arg(long, value_name = "FILE.csv")]
    out: PathBuf,
    /// The polygons' column of the first time at which each exists
    #[arg(long, value_name = "COLUMN", help_heading = "Polygons")]
    valid_from: Option<String>,
    /// The polygons' column of the last time at which each exists
    #[arg(long, value_name = "COLUMN", help_heading = "Polygons")]
    valid_to: Option<String>,
    /// How those two are written, in the words of --time-format
    #[arg(long, value_name = "FORMAT", help_heading = "Polygons")]
    valid_format: Option<TimeFormat>,
    #[command(flatten, next_help_heading = "Polygons")]
    shapes: ShapeInput,
    #[command(flatten)]
    input: track_input::Args,
}

impl Args {
    pub fn run(self, registry: &Registry, out: &mut Output<'_>) -> Result<()> {
        let (algorithm, mut query) = (registry.track_joins.get(&self.algorithm)?, self.query()?);
        let file = out.csv_file(&self.out)?;
        if file.is_some() {
            self.check_out()?;
        }
        let start = Instant::now();
        let (tracks, timeline, layer) = self.load()?;
        let load_seconds = start.elapsed().as_secs_f64();
        query.interval = timeline.interval(self.from.as_deref(), self.to.as_deref())?;
        timeline.missed_by(query.interval).into_iter().for_each(console::warn);
        let options = TrackJoinOptions::default();
        let joined = timed_join(algorithm.make, &tracks, layer.fences()?, &options, &query)?;
        let visits = &joined.found.visits;
        out.write_csv(file, |file| write(visits, &tracks, file))?;

        let polygons = layer.polygons.len();
        let json = json!({
            "visits": visits.len(), "objects": tracks.objects(), "fixes": tracks.fixes(),
            "polygons": polygons, "algorithm": algorithm.name, "load_seconds": load_seconds,
            "build_seconds": joined.build_seconds, "join_seconds": joined.join_seconds,
        });
        let [load, build, join] = [load_seconds, joined.build_seconds, joined.join_seconds]
            .map(|seconds| Unit::Seconds.format(seconds));
        let text = format!(
            "{} among {} and {}\nload {load}, build {build}, join {join}\n",
            counted(visits.len(), "visit"),
            counted(tracks.objects(), "object"),
            counted(polygons, "polygon"),
        );
        out.print(&json, &text)
    }

    fn check_out(&self) -> Result<()> {
        let is_shapefile = self.polygons.extension().is_some_and(|e| e.eq_ignore_ascii_case("shp"));
        let parts = ["dbf", "shx", "prj", "cpg"].map(|part| self.polygons.with_extension(part));
        let mut inputs =
            [&self.tracks, &self.polygons].into_iter().chain(parts.iter().filter(|_| is_shapefile));
        let is_in_table = self.out.exists()
            && self.out.parent().is_some_and(|folder| is_same_file(folder, &self.tracks));
        if is_in_table || inputs.any(|input| is_same_file(input, &self.out)) {
            return Err(Error::invalid(format!("{} is one of the inputs", self.out.display()))
                .with_help("give --out another name"));
        }
        Ok(())
    }

    /// The query without its interval, which needs the tracks.
    fn query(&self) -> Result<VisitQuery> {
        let mut query = VisitQuery::new(self.predicate.parse()?);
        let min_duration = parse_duration(&self.min_duration);
        query.min_duration = min_duration.map_err(|error| error.within("--min-duration"))?;
        Ok(query)
    }

    fn load(&self) -> Result<(Tracks, Timeline, FenceLayer)> {
        let columns = LifespanColumns {
            from: self.valid_from.clone(),
            to: self.valid_to.clone(),
            format: self.valid_format.clone(),
        };
        let layer = match columns.are_named() {
            true => self.shapes.read_with_attributes(&self.polygons)?,
            false => self.shapes.read(&self.polygons)?,
        };
        let ((tracks, timeline), name) = (self.input.read(&self.tracks)?, self.polygons.display());
        let (fences, warnings) =
            FenceLayer::new(layer, &columns, &tracks).map_err(|error| error.within(&name))?;
        for warning in warnings {
            console::warn(console::printable(&format!("{name}: {warning}")));
        }
        Ok((tracks, timeline, fences))
    }
}

/// The visits come by object number, and go by object id.
fn write(visits: &[Visit], tracks: &Tracks, file: &mut dyn Write) -> io::Result<()> {
    let mut by_object: Vec<_> = visits.chunk_by(|a, b| a.object == b.object).collect();
    by_object.sort_by_cached_key(|own| id_order(tracks.name(own[0].object)));
    writeln!(file, "object,polygon,first,last")?;
    for own in by_object {
        let id = spreadsheet::field(tracks.name(own[0].object));
        for &Visit { polygon, first, last, .. } in own {
            writeln!(file, "{id},{polygon},{},{}", rfc3339(first), rfc3339(last))?;
        }
    }
    Ok(())
}
