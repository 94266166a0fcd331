//! What every algorithm shares: sharing out the tracks, and making visits of the fixes found inside.

use std::ops::Range;

use rayon::prelude::*;
use tilelab_engine::tracks::{Interval, Track, Tracks};

use super::{Fences, Visit, VisitQuery, Visits};

/// A longer track is shared among threads in stretches of this many fixes.
const STRETCH_FIXES: usize = 1 << 14;
const RECENT_SLOTS: usize = 256;

/// Consecutive fixes of one track that lie inside a fence.
#[derive(Clone, Debug)]
struct Run {
    polygon: u32,
    fixes: Range<usize>,
}

/// The runs of one track.
pub(super) struct Runs {
    runs: Vec<Run>,
    /// Where a fence's last run may be, by the low bits of its row.
    recent: [u32; RECENT_SLOTS],
    pub point_tests: u64,
}

impl Runs {
    fn new() -> Self {
        Self { runs: Vec::new(), recent: [0; RECENT_SLOTS], point_tests: 0 }
    }

    /// Notes that these fixes, by their places in the track, lie inside a fence.
    #[inline]
    pub fn add(&mut self, polygon: u32, fixes: Range<usize>) {
        let recent = &mut self.recent[polygon as usize % RECENT_SLOTS];
        match self.runs.get_mut(*recent as usize) {
            Some(run) if run.polygon == polygon && run.fixes.end == fixes.start => {
                run.fixes.end = fixes.end;
            }
            _ => {
                *recent = self.runs.len() as u32;
                self.runs.push(Run { polygon, fixes });
            }
        }
    }

    /// Sorts the runs, joins those that `add` could not, and takes them out.
    fn longest(&mut self) -> impl Iterator<Item = Run> {
        self.runs.sort_unstable_by_key(|run| (run.polygon, run.fixes.start));
        self.runs.dedup_by(|next, run| {
            let continues = next.polygon == run.polygon && next.fixes.start == run.fixes.end;
            if continues {
                run.fixes.end = next.fixes.end;
            }
            continues
        });
        self.runs.drain(..)
    }
}

/// The places of a track's fixes in `interval`, by binary search.
pub(super) fn look_up(track: Track<'_>, interval: Interval) -> Range<usize> {
    let (times, Interval { from, to }) = (track.times, interval);
    let start = match times.first() {
        Some(&first) if first < from => times.partition_point(|&time| time < from),
        _ => 0,
    };
    match times.last() {
        Some(&last) if last > to => start..times.partition_point(|&time| time <= to).max(start),
        _ => start..times.len(),
    }
}

/// Answers a query. `select` gives a track's fixes in the interval, and `find` adds those of a
/// stretch of them that lie inside fences. It may leave out fixes outside a fence's lifespan.
pub(super) fn join(
    (tracks, fences): (&Tracks, Fences<'_>),
    query: &VisitQuery,
    select: impl Fn(Track<'_>, Interval) -> Range<usize> + Sync,
    find: impl Fn(Track<'_>, Range<usize>, &mut Runs) + Sync,
) -> Visits {
    const SHARES_A_THREAD: usize = 64;
    let share_objects = tracks.objects().div_ceil(SHARES_A_THREAD * rayon::current_num_threads());
    let share = |first: usize| {
        let (mut runs, mut visits) = (Runs::new(), Vec::new());
        for object in first..tracks.objects().min(first + share_objects) {
            let track = tracks.get(object as u32);
            match select(track, query.interval) {
                fixes if fixes.is_empty() => continue,
                fixes if fixes.len() <= STRETCH_FIXES => find(track, fixes, &mut runs),
                fixes => find_in_stretches(track, fixes, &find, &mut runs),
            }
            visits.extend(runs.longest().filter_map(|run| judge(run, track, fences, query)));
        }
        (visits, runs.point_tests)
    };
    let firsts = (0..tracks.objects()).into_par_iter().step_by(share_objects.max(1));
    let (shares, tests): (Vec<_>, Vec<u64>) = firsts.with_max_len(1).map(share).unzip();
    Visits { visits: shares.concat(), point_tests: tests.iter().sum() }
}

fn find_in_stretches(
    track: Track<'_>,
    fixes: Range<usize>,
    find: &(impl Fn(Track<'_>, Range<usize>, &mut Runs) + Sync),
    all: &mut Runs,
) {
    let stretch = |start: usize| {
        let mut own = Runs::new();
        find(track, start..fixes.end.min(start + STRETCH_FIXES), &mut own);
        (own.runs, own.point_tests)
    };
    let found: Vec<_> = fixes.clone().into_par_iter().step_by(STRETCH_FIXES).map(stretch).collect();
    for (runs, point_tests) in found {
        all.runs.extend(runs);
        all.point_tests += point_tests;
    }
}

/// The visit that a longest run makes within its fence's lifespan, if the query wants it.
#[inline]
fn judge(run: Run, track: Track<'_>, fences: Fences<'_>, query: &VisitQuery) -> Option<Visit> {
    let window = query.interval.intersection(fences.lifespan(run.polygon))?;
    let (times, Range { mut start, mut end }) = (track.times, run.fixes);
    if !(window.contains(times[start]) && window.contains(times[end - 1])) {
        let counted = look_up(track, window);
        (start, end) = (start.max(counted.start), end.min(counted.end));
        if start >= end {
            return None;
        }
    }
    let (first, last) = (times[start], times[end - 1]);
    let enters = start > 0 && times[start - 1] >= window.from;
    let leaves = end < times.len() && times[end] <= window.to;
    let is_long_enough = u128::from(last.abs_diff(first)) * 1000 >= query.min_duration.as_nanos();
    let visit = Visit { object: track.object, polygon: run.polygon, first, last };
    (query.passage.holds(enters, leaves) && is_long_enough).then_some(visit)
}
