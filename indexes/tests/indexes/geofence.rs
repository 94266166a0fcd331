//! Every join of tracks equals NLJ, and NLJ a plain evaluation in whole numbers.

use std::time::Duration;

use proptest::{collection::vec, prelude::*};
use tilelab_engine::{
    geometry::{Geometries, Geometry, Point},
    tracks::{Interval, Time, Tracks},
};
use tilelab_indexes::geofence::{
    Fences, Passage, TrackJoinOptions, Visit, VisitQuery, track_joins,
};

type Whole = [i64; 2];

/// A shell and its holes.
type Rings = Vec<Vec<Whole>>;

fn square([x, y]: Whole, radius: i64) -> Vec<Whole> {
    [[-1, -1], [1, -1], [1, 1], [-1, 1]].map(|[a, b]| [x + a * radius, y + b * radius]).into()
}

fn diamond([x, y]: Whole, radius: i64) -> Vec<Whole> {
    [[0, -1], [1, 0], [0, 1], [-1, 0]].map(|[a, b]| [x + a * radius, y + b * radius]).into()
}

/// Whole numbers near 0 put vertices and fixes on each other, and on the borders of cells.
fn place() -> impl Strategy<Value = Whole> + Clone {
    [-16i64..=16, -16i64..=16]
}

fn rings() -> impl Strategy<Value = Rings> {
    let comb = |([x, y], heights): (Whole, Vec<i64>)| {
        let teeth = (0..).zip(&heights).map(|(step, height)| [x - 20 + step, y + height]);
        vec![teeth.chain([[x + 40, y - 4], [x - 20, y - 4]]).collect()]
    };
    prop_oneof![
        (place(), 1i64..20).prop_map(|(at, radius)| vec![square(at, radius)]),
        (place(), 2i64..9).prop_map(|(at, r)| vec![diamond(at, 2 * r + 1), square(at, r - 1)]),
        (place(), 2i64..9).prop_map(|(at, r)| vec![square(at, r + 3), diamond(at, r)]),
        (place(), vec(0i64..12, 30..60)).prop_map(comb),
        // Triangles, and tangles in which inside still means an odd number of crossings.
        vec(place(), 3..9).prop_map(|ring| vec![ring]),
    ]
}

/// The time since the last fix, and a step or else a jump.
fn walk() -> impl Strategy<Value = Vec<(Time, Whole)>> {
    let step = (1i64..3, [-1i64..=1, -1i64..=1], prop::option::weighted(0.04, place()));
    (place(), vec(step, 0..200)).prop_map(|(mut at, steps)| {
        let mut time = -20;
        let fix = |(wait, [dx, dy], jump): (Time, Whole, Option<Whole>)| {
            (time, at) = (time + wait, jump.unwrap_or([at[0] + dx, at[1] + dy]));
            (time, at)
        };
        steps.into_iter().map(fix).collect()
    })
}

fn interval() -> impl Strategy<Value = Interval> {
    let some =
        (-30i64..150, -5i64..200).prop_map(|(from, length)| Interval { from, to: from + length });
    prop_oneof![Just(Interval::ALWAYS), some]
}

#[derive(Clone, Debug)]
struct Case {
    walks: Vec<Vec<(Time, Whole)>>,
    /// A row may have no polygon, or two.
    rows: Vec<(Vec<Rings>, Interval)>,
    has_lifespans: bool,
    interval: Interval,
    min_duration: u64,
    options: TrackJoinOptions,
}

fn options(grid: Option<usize>, chunk_fixes: usize) -> TrackJoinOptions {
    let mut options = TrackJoinOptions::default();
    (options.grid, options.chunk_fixes) = (grid, chunk_fixes);
    options
}

prop_compose! {
    fn case()(
        walks in vec(walk(), 0..6),
        rows in vec((prop_oneof![6 => vec(rings(), 1), 1 => vec(rings(), 0..3)], interval()), 0..14),
        has_lifespans in any::<bool>(),
        interval in interval(),
        min_duration in prop_oneof![Just(0), 0u64..6],
        grid in prop::option::of(1usize..40),
        chunk_fixes in prop_oneof![Just(64), 1usize..64],
    ) -> Case {
        Case { walks, rows, has_lifespans, interval, min_duration, options: options(grid, chunk_fixes) }
    }
}

fn point([x, y]: Whole) -> Point {
    Point::new(x as f64, y as f64)
}

fn column<'a>(rows: impl Iterator<Item = &'a [Rings]>, map: impl Fn(Whole) -> Point) -> Geometries {
    let mut polygons = Geometries::default();
    for parts in rows {
        let mut row = polygons.row();
        for (number, ring) in parts.iter().flat_map(|rings| rings.iter().enumerate()) {
            let ring = ring.iter().copied().map(&map);
            row = if number == 0 { row.shell(ring) } else { row.hole(ring) };
        }
        row.finish().unwrap();
    }
    polygons
}

fn tracks(walks: &[Vec<(Time, Whole)>], map: impl Fn(Whole) -> Point) -> Tracks {
    let mut tracks = Tracks::default();
    for walk in walks {
        tracks.push("", walk.iter().map(|&(time, at)| (time, map(at)))).unwrap();
    }
    tracks
}

fn is_inside(fence: Geometry<'_>, at: Point) -> bool {
    let mut is_odd = false;
    for (a, b) in fence.segments() {
        let [ax, ay, bx, by] = [a.x - at.x, a.y - at.y, b.x - at.x, b.y - at.y].map(|v| v as i64);
        let cross = ax * by - ay * bx;
        if cross == 0 && ax * bx + ay * by <= 0 {
            return true;
        }
        is_odd ^= (ay > 0) != (by > 0) && (cross > 0) == (by > ay);
    }
    is_odd
}

/// The definition, word for word. Coordinates must be whole.
fn plain(tracks: &Tracks, fences: Fences<'_>, query: &VisitQuery) -> Vec<Visit> {
    let mut visits = Vec::new();
    for track in tracks.iter() {
        for (polygon, fence) in (0..).zip(fences.polygons().iter()) {
            let counts =
                |time| query.interval.contains(time) && fences.lifespan(polygon).contains(time);
            let fixes = track.times.iter().zip(track.positions).filter(|(time, _)| counts(**time));
            let fixes: Vec<_> = fixes.map(|(&time, &at)| (time, is_inside(fence, at))).collect();
            let runs: Vec<_> = fixes.chunk_by(|a, b| a.1 == b.1).collect();
            for (number, run) in runs.iter().enumerate().filter(|(_, run)| run[0].1) {
                let (enters, leaves) = (number > 0, number + 1 < runs.len());
                let (first, last) = (run[0].0, run[run.len() - 1].0);
                let is_wanted = match query.passage {
                    Passage::Enters => enters,
                    Passage::Leaves => leaves,
                    Passage::Crosses => enters && leaves,
                    _ => true,
                };
                if is_wanted && Duration::from_micros(last.abs_diff(first)) >= query.min_duration {
                    visits.push(Visit { object: track.object, polygon, first, last });
                }
            }
        }
    }
    visits
}

/// NLJ's answer to each query, which every other algorithm must give too.
fn agreed(
    tracks: &Tracks,
    fences: Fences<'_>,
    options: &TrackJoinOptions,
    queries: &[VisitQuery],
) -> Vec<Vec<Visit>> {
    let family = track_joins();
    let answers = |name: &str| -> Vec<_> {
        let join = (family.get(name).unwrap().make)(tracks, fences, options).unwrap();
        queries.iter().map(|query| join.visits(query).visits).collect()
    };
    let expected = answers("nlj");
    for algorithm in family.iter().filter(|algorithm| algorithm.name != "nlj") {
        assert_eq!(answers(algorithm.name), expected, "{}", algorithm.name);
    }
    expected
}

/// All visits, on which every algorithm and the definition agree.
fn checked_visits(tracks: &Tracks, polygons: &Geometries) -> Vec<Visit> {
    let (fences, query) = (Fences::new(polygons), VisitQuery::new(Passage::Visits));
    let visits = agreed(tracks, fences, &TrackJoinOptions::default(), &[query]).remove(0);
    assert_eq!(visits, plain(tracks, fences, &query));
    visits
}

impl Case {
    fn check(&self, map: impl Fn(Whole) -> Point, is_whole: bool) {
        let tracks = tracks(&self.walks, &map);
        let polygons = column(self.rows.iter().map(|(parts, _)| &parts[..]), &map);
        let lifespans: Vec<_> = self.rows.iter().map(|&(_, lifespan)| lifespan).collect();
        let mut fences = Fences::new(&polygons);
        if self.has_lifespans {
            fences = fences.with_lifespans(&lifespans).unwrap();
        }
        let query = |&(_, passage): &(&str, Passage)| {
            let mut query = VisitQuery::new(passage);
            query.interval = self.interval;
            query.min_duration = Duration::from_micros(self.min_duration);
            query
        };
        let queries: Vec<_> = Passage::NAMED.iter().map(query).collect();
        let answers = agreed(&tracks, fences, &self.options, &queries);
        for (query, answer) in queries.iter().zip(answers).filter(|_| is_whole) {
            assert_eq!(answer, plain(&tracks, fences, query), "{query:?}");
        }
    }
}

proptest! {
    #![proptest_config(crate::seeded(120, 2015))]

    #[test]
    fn every_join_gives_the_visits_of_the_definition(case in case()) {
        case.check(point, true);
    }

    /// Rounding leaves fixes a hair's breadth from edges, and far from 0 few numbers lie in a cell.
    #[test]
    fn every_join_equals_nlj_at_any_scale(
        case in case(),
        (scale, shift) in prop::sample::select(vec![
            (0.1, 0.0), (1e-4, -73.9), (1.0 / 3.0, 1e6), (1.0, 9e15), (0.3, -1e15), (1e-40, 0.0), (1e55, 1e56),
        ]),
    ) {
        case.check(|[x, y]| Point::new(x as f64 * scale + shift, y as f64 * scale - shift), false);
    }

    /// Coarse vertices and fine fixes put edges through the corners of cells, and fixes all over each cell.
    #[test]
    fn every_place_in_a_fence_is_judged_rightly(rings in rings(), others in 0usize..300) {
        let scale = |[x, y]: Whole| point([2 * x, 2 * y]);
        let rows = [vec![rings]].into_iter().chain(vec![Vec::new(); others]).collect::<Vec<_>>();
        let places = (0..65 * 65).map(|time| (time, [time % 65 - 32, time / 65 - 32])).collect();
        let (tracks, polygons) = (tracks(&[places], point), column(rows.iter().map(Vec::as_slice), scale));
        let query = VisitQuery::new(Passage::Visits);
        let found = agreed(&tracks, Fences::new(&polygons), &options(None, 8), &[query]);
        let alone = polygons.select([0]).unwrap();
        prop_assert_eq!(&found[0], &plain(&tracks, Fences::new(&alone), &query));
    }
}

fn polygons(rows: impl IntoIterator<Item = Vec<Whole>>) -> Geometries {
    let rows: Vec<_> = rows.into_iter().map(|ring| [vec![ring]]).collect();
    column(rows.iter().map(|row| &row[..]), point)
}

#[test]
fn a_lifespan_bounds_a_visit_and_its_ends_are_no_passage() {
    let tracks = tracks(&[(0..10).map(|time| (time, [time, 0])).collect()], point);
    let polygons = polygons(vec![square([5, 0], 2); 4]);
    let lifespans = [[0, 9], [4, 9], [2, 7], [8, 9]].map(|[from, to]| Interval { from, to });
    let fences = Fences::new(&polygons).with_lifespans(&lifespans).unwrap();
    let queries = [Passage::Visits, Passage::Enters, Passage::Leaves].map(VisitQuery::new);
    let answers = agreed(&tracks, fences, &TrackJoinOptions::default(), &queries);
    let brief = |number: usize| {
        Vec::from_iter(answers[number].iter().map(|v| (v.polygon, v.first, v.last)))
    };
    assert_eq!(brief(0), [(0, 3, 7), (1, 4, 7), (2, 3, 7)]);
    assert_eq!(brief(1), [(0, 3, 7), (2, 3, 7)]);
    assert_eq!(brief(2), [(0, 3, 7), (1, 4, 7)]);
    assert!(Fences::new(&polygons).with_lifespans(&lifespans[1..]).is_err());
}

#[test]
fn a_visit_stays_whole_across_threads_and_among_hundreds_of_others() {
    let long = tracks(&[(0..40_000).map(|time| (time, [time, 0])).collect()], point);
    let visits = checked_visits(&long, &polygons([square([20_000, 0], 19_000)]));
    assert_eq!(visits, [Visit { object: 0, polygon: 0, first: 1000, last: 39_000 }]);

    let short = tracks(&[(0..90).map(|time| (time, [time, 0])).collect()], point);
    let nested = polygons((1..=600).map(|radius| square([0, 0], radius)));
    assert_eq!(checked_visits(&short, &nested).len(), 600);
}

#[test]
fn cells_crowded_with_edges_and_rows_that_are_not_polygons_are_exact() {
    let teeth = (0..200).map(|x| [x, 2 * (x % 2) + 1]);
    let mut layer = polygons([teeth.chain([[100_000, -100_000], [0, -100_000]]).collect()]);
    let line = [[0, 0], [300, 0]].map(point);
    layer.row().line(line).finish().unwrap();
    let mut mixed = polygons([square([20, 2], 1)]).get(0).vertices().to_vec();
    mixed.pop();
    layer.row().shell(mixed).line(line).finish().unwrap();
    let sweep = (0..1000).map(|time| (time, [time % 200, time / 200])).collect();
    let visits = checked_visits(&tracks(&[sweep], point), &layer);
    let counts = [0, 1, 2].map(|row| visits.iter().filter(|visit| visit.polygon == row).count());
    assert_eq!(counts, [201, 1, 4]);
}

#[test]
fn neither_a_tiny_fence_nor_a_spiky_one_nor_many_huge_ones_need_much_memory() {
    let spikes =
        (0..20_000).map(|x| [50 * x, 1_000_000 * (x % 2) + 1]).chain([[1_000_000, 0], [0, 0]]);
    let huge = (0..100).map(|number| square([number, -number], 1 << 40));
    let mut layer = polygons(huge.chain([spikes.collect()]));
    layer
        .row()
        .shell(
            square([0, 0], 1)
                .into_iter()
                .map(|[x, y]| Point::new(x as f64 * 1e-30, y as f64 * 1e-30)),
        )
        .finish()
        .unwrap();
    // Enough fixes for each to be given a grid.
    let tracks = tracks(&[(0..5100).map(|time| (time, [0, 0])).collect()], point);
    let options = options(Some(TrackJoinOptions::MAX_GRID), 16);
    for algorithm in track_joins().iter() {
        let join = (algorithm.make)(&tracks, Fences::new(&layer), &options).unwrap();
        assert_eq!(join.visits(&VisitQuery::new(Passage::Visits)).visits.len(), 102);
        assert!(join.memory_bytes() < 12 << 20, "{}: {}", algorithm.name, join.memory_bytes());
    }
}

#[test]
fn piston_takes_whole_chunks_far_from_any_edge_and_refuses_bad_options() {
    let tracks = tracks(&[(0..4000).map(|time| (time, [time - 2000, 0])).collect()], point);
    let (polygons, piston) =
        (polygons([diamond([0, 900], 2000)]), track_joins().get("piston").unwrap().make);
    let build = |options| piston(&tracks, Fences::new(&polygons), &options);
    let found = build(options(None, 16)).unwrap().visits(&VisitQuery::new(Passage::Crosses));
    assert_eq!(found.visits, [Visit { object: 0, polygon: 0, first: 900, last: 3100 }]);
    assert!((1..600).contains(&found.point_tests), "{}", found.point_tests);
    for bad in [options(Some(0), 16), options(None, 0), options(None, 65)] {
        assert!(build(bad).is_err());
    }
}
