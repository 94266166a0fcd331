//! The visits that a join must find, by rstar's tree and winding numbers from geo's orientation test.

use geo::{
    Coord, Orientation,
    kernels::{Kernel, RobustKernel},
};
use rayon::prelude::*;
use rstar::{
    RTree,
    primitives::{GeomWithData, Rectangle},
};
use tilelab_engine::{
    geometry::{Geometry, Point},
    tracks::{Time, Track, Tracks},
};
use tilelab_indexes::geofence::{Fences, Passage, Visit, VisitQuery};

/// By object, polygon and time.
pub fn expected_visits(tracks: &Tracks, fences: Fences<'_>, query: &VisitQuery) -> Vec<Visit> {
    let entry = |row: Geometry<'_>| {
        let [min, max] = [row.bounds().min, row.bounds().max].map(|Point { x, y }| [x, y]);
        GeomWithData::new(Rectangle::from_corners(min, max), (row.row() as u32, Bands::new(row)))
    };
    let rows = fences.polygons().iter().filter(|row| !row.is_empty());
    let tree = RTree::bulk_load(rows.map(entry).collect());
    let of_object = |object: u32| {
        let (track, mut inside) = (tracks.get(object), Vec::new());
        for (fix, (&time, &at)) in track.times.iter().zip(track.positions).enumerate() {
            let near = tree.locate_all_at_point([at.x, at.y]).map(|entry| &entry.data);
            let holding =
                near.filter(|(row, bands)| counts(time, *row, fences, query) && bands.hold(at));
            inside.extend(holding.map(|(row, _)| (*row, fix)));
        }
        inside.sort_unstable();
        let runs = inside.chunk_by(|a, b| (a.0, a.1 + 1) == *b);
        runs.filter_map(|run| wanted(track, run, fences, query)).collect::<Vec<_>>()
    };
    (0..tracks.objects() as u32).into_par_iter().flat_map_iter(of_object).collect()
}

fn counts(time: Time, row: u32, fences: Fences<'_>, query: &VisitQuery) -> bool {
    [query.interval, fences.lifespan(row)].iter().all(|span| (span.from..=span.to).contains(&time))
}

fn wanted(
    track: Track<'_>,
    run: &[(u32, usize)],
    fences: Fences<'_>,
    query: &VisitQuery,
) -> Option<Visit> {
    let ((polygon, start), (_, end)) = (run[0], run[run.len() - 1]);
    let has =
        |fix: usize| track.times.get(fix).is_some_and(|&time| counts(time, polygon, fences, query));
    let needed = match query.passage {
        Passage::Enters => &[start.wrapping_sub(1)][..],
        Passage::Leaves => &[end + 1],
        Passage::Crosses => &[start.wrapping_sub(1), end + 1],
        _ => &[],
    };
    let (first, last) = (track.times[start], track.times[end]);
    let is_long = std::time::Duration::from_micros(last.abs_diff(first)) >= query.min_duration;
    (is_long && needed.iter().all(|&fix| has(fix))).then_some(Visit {
        object: track.object,
        polygon,
        first,
        last,
    })
}

/// A row's segments, by the horizontal bands that they reach into. A point is a segment of no length.
struct Bands {
    /// The heights between bands.
    limits: Vec<f64>,
    /// The ends of each, and whether it is part of a ring.
    segments: Vec<Vec<(Coord, Coord, bool)>>,
}

impl Bands {
    fn new(row: Geometry<'_>) -> Self {
        let (count, bounds) = (row.vertices().len().isqrt(), row.bounds());
        let limit = |band: usize| bounds.min.y + bounds.height() * band as f64 / count as f64;
        let mut bands =
            Self { limits: (1..count).map(limit).collect(), segments: vec![Vec::new(); count] };
        for part in row.parts() {
            for ends in part.vertices.windows(part.vertices.len().min(2)) {
                let [a, b] = [ends[0], ends[ends.len() - 1]].map(|Point { x, y }| Coord { x, y });
                for band in bands.band(a.y.min(b.y))..=bands.band(a.y.max(b.y)) {
                    bands.segments[band].push((a, b, part.kind.dimension() == 2));
                }
            }
        }
        bands
    }

    fn band(&self, y: f64) -> usize {
        self.limits.partition_point(|&limit| limit < y)
    }

    fn hold(&self, Point { x, y }: Point) -> bool {
        let is_between = |at: f64, a: f64, b: f64| a.min(b) <= at && at <= a.max(b);
        let mut winding = 0;
        for &(a, b, is_ring) in
            self.segments[self.band(y)].iter().filter(|(a, b, _)| is_between(y, a.y, b.y))
        {
            match RobustKernel::orient2d(a, b, Coord { x, y }) {
                Orientation::Collinear if is_between(x, a.x, b.x) => return true,
                Orientation::CounterClockwise if is_ring && a.y <= y && y < b.y => winding += 1,
                Orientation::Clockwise if is_ring && b.y <= y && y < a.y => winding -= 1,
                _ => {}
            }
        }
        winding != 0
    }
}
