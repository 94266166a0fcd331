//! Maps of tracks and fences, and the table of indexes that could not keep up.

use std::{collections::HashSet, rc::Rc};

use tilelab_engine::{
    Result,
    geometry::{Point, Rect},
    tracks::Tracks,
};

use super::{
    data::Data,
    ranges::Ranges,
    workload::{Join, Task, Workload},
};
use crate::{
    report::{Svg, color},
    results::{Exhibit, Figure, Results, Table},
    units::{Unit, counted},
};

const SIDE: f64 = 540.0;
const TOP: f64 = 50.0;
const MAX_MAPS: usize = 6;
const MAX_TRACKS: usize = 40;
const MAX_TRACK_FIXES: usize = 1000;
const MAX_FENCES: usize = 6000;

/// A map for each set of fences, or else one of the tracks alone.
pub fn maps(data: &Data, workloads: &[Workload]) -> Result<Vec<Exhibit>> {
    let mut joins: Vec<(&str, &Join)> = Vec::new();
    for workload in workloads {
        if let Task::Join(join) = &workload.task
            && joins.iter().all(|(_, other)| !Rc::ptr_eq(&other.fences, &join.fences))
        {
            joins.push((&workload.name, join));
        }
    }
    if joins.is_empty() {
        return Ok(vec![map("tracks".into(), data, None)?]);
    }
    let each = |(name, join)| map(format!("{name}: tracks and fences"), data, Some(join));
    joins.into_iter().take(MAX_MAPS).map(each).collect()
}

/// From the data's coordinates to those of the picture.
struct View {
    extent: Rect,
    scale: f64,
}

impl View {
    fn new(extent: &Rect) -> Self {
        let side = extent.width().max(extent.height()).max(1e-9);
        Self { extent: extent.grown(0.02 * side), scale: SIDE / (1.04 * side) }
    }

    /// The vertices, without those that lie within a pixel of the one before.
    fn path(&self, vertices: impl Iterator<Item = Point>) -> Vec<(f64, f64)> {
        let pixels = |length: f64| (length * self.scale).clamp(-1e6, 1e6);
        let place =
            |at: Point| (pixels(at.x - self.extent.min.x), TOP + pixels(self.extent.max.y - at.y));
        let mut path: Vec<_> = vertices.map(place).collect();
        path.dedup_by(|b, a| (a.0 - b.0).hypot(a.1 - b.1) < 1.2);
        path
    }
}

fn map(title: String, data: &Data, join: Option<&Join>) -> Result<Exhibit> {
    let (view, tracks) = (View::new(&data.extent), data.tracks()?);
    let mut svg = Svg::new(SIDE, TOP + (view.extent.height() * view.scale).min(SIDE), &title);
    let mut legend = vec![("track", color::LEAD)];
    let fences = join.map(|join| draw_fences(&mut svg, &view, data, join)).transpose()?;
    if fences.is_some() {
        legend.extend([("fence in the answer", color::series(0)), ("other fence", color::PLAIN)]);
    }
    let drawn = draw_tracks(&mut svg, &view, tracks);
    svg.rect([0.0, 0.0, SIDE, TOP], "#fff");
    svg.heading(&title, SIDE - 16.0);
    svg.legend((8.0, 28.0), SIDE - 16.0, legend);
    let caption = format!(
        "{drawn} of {}. {}",
        counted(tracks.objects(), "track"),
        fences.unwrap_or_default()
    );
    Ok(Exhibit::Figure(Figure { section: "Maps".into(), title, caption, svg: svg.finish() }))
}

/// Draws an even sample, and tells how many that is.
fn draw_tracks(svg: &mut Svg, view: &View, tracks: &Tracks) -> usize {
    let sample = tracks.iter().step_by(tracks.objects().div_ceil(MAX_TRACKS));
    let thinned =
        |all: &[Point]| view.path(all.iter().copied().step_by(all.len() / MAX_TRACK_FIXES + 1));
    let paths: Vec<_> = sample.map(|track| thinned(track.positions)).collect();
    let drawn = paths.len();
    svg.polylines(paths, color::LEAD, 0.9);
    drawn
}

/// Draws those that exist in the middle of the join's interval, and says so for the caption.
fn draw_fences(svg: &mut Svg, view: &View, data: &Data, join: &Join) -> Result<String> {
    let (fences, interval) = (join.fences.layer.fences()?, join.query.interval);
    let visited: HashSet<u32> = join.expected(data)?.iter().map(|visit| visit.polygon).collect();
    let shows = |(row, bounds): &(u32, Rect)| {
        fences.lifespan(*row).contains(interval.from.midpoint(interval.to))
            && bounds.intersects(&view.extent)
    };
    let rows: Vec<u32> = fences.polygons().boxes().filter(shows).map(|(row, _)| row).collect();
    let sample = rows.iter().step_by(rows.len().div_ceil(MAX_FENCES).max(1));
    for (is_visited, color) in [(false, color::PLAIN), (true, color::series(0))] {
        let own = sample.clone().filter(|row| visited.contains(row) == is_visited);
        let parts = own.flat_map(|&row| fences.polygons().get(row as usize).parts());
        let rings = parts.filter(|part| part.kind.dimension() == 2);
        svg.areas(rings.map(|ring| view.path(ring.vertices.iter().copied())), color, 0.3);
    }
    let (drawn, rows) = (sample.len(), counted(rows.len(), "fence"));
    Ok(format!("{drawn} of the {rows} in view at the middle of the join's interval."))
}

/// The variants that took fixes more slowly than they arrived.
pub fn laggards(results: &Results, workloads: &[Workload]) -> Option<Exhibit> {
    let mut rows = Vec::new();
    for (number, workload) in workloads.iter().enumerate() {
        let Task::Range(Ranges { rate: Some(rate), .. }) = workload.task else { continue };
        for variant in 0..results.variants.len() {
            let mean = |column| results.mean(variant, number, column);
            if let Some((taken, lag)) = mean("updates_per_second").zip(mean("lag_seconds"))
                && taken < 0.9 * rate
            {
                let figures =
                    [Unit::Rate.format(rate), Unit::Rate.format(taken), Unit::Seconds.format(lag)];
                rows.push(
                    [&[workload.name.clone(), results.label(variant)], &figures[..]].concat(),
                );
            }
        }
    }
    (!rows.is_empty()).then(|| {
        Exhibit::Table(Table {
            title: "Indexes that fell behind".into(),
            caption: "Their queries searched fewer fixes than the others' did, which flatters their latency. Lower `rate` to compare them.".into(),
            header: ["workload", "variant", "offered", "taken", "lag at the end"].map(String::from).into(),
            rows,
        })
    })
}
