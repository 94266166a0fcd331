//! PISTON: boxes of partial trajectories, filtered through two levels of grids.
//!
//! Level 0 lists the fences near each cell. Level 1 is a grid on each fence, whose cells are inside,
//! outside or crossed. A partial trajectory that meets no crossed cell is skipped or accepted whole.
//!
//! Unlike the thesis, it cuts tracks by the number of fixes and shares them out by object, so no
//! sequences have to be merged from many cells. A fence is not split at level 0, and its own size
//! and vertices set its resolution, so a tiny neighbour costs it nothing.

mod chunks;
mod level0;
mod level1;

use std::{
    ops::Range,
    sync::{
        OnceLock,
        atomic::{AtomicU32, AtomicU64, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use chunks::Chunks;
use level0::Level0;
use level1::{Level1, Status};
use tilelab_engine::{
    Error, Result,
    geometry::{Point, Rect},
    predicate::{Location, Prepared},
    registry::{Parameter, Strategy},
    tracks::{Interval, Track, Tracks},
};

use super::{
    Fences, MakeTrackJoin, THESIS, TrackJoin, TrackJoinOptions, VisitQuery, Visits,
    runs::{self, Runs},
};

pub const STRATEGY: Strategy<MakeTrackJoin> = Strategy::<MakeTrackJoin>::new(
    "piston",
    "boxes of partial trajectories, against grids of cells inside, outside or crossed",
    build,
)
.citing(THESIS)
.with_parameters(&[
    Parameter::new("fence_grid", "auto", "the most cells along a side of the grid of fences"),
    Parameter::new("chunk", "16", "the number of consecutive fixes that share a box"),
]);

/// A grid repays its build after this many tests, or a test for so many vertices if that is more.
const MIN_TESTS: usize = 32;
const VERTICES_A_TEST: usize = 4;

struct Piston<'a> {
    tracks: &'a Tracks,
    fences: Fences<'a>,
    chunks: Chunks,
    level0: Level0,
    level1: Vec<Slot<'a>>,
    /// For what no grid answers.
    prepared: Prepared<'a>,
    level1_nanoseconds: AtomicU64,
}

/// Holds a fence's grid from when it is first worth having.
#[derive(Default)]
struct Slot<'a> {
    grid: OnceLock<Option<Box<Level1<'a>>>>,
    tests_without: AtomicU32,
}

fn build<'a>(
    tracks: &'a Tracks,
    fences: Fences<'a>,
    options: &TrackJoinOptions,
) -> Result<Box<dyn TrackJoin + 'a>> {
    let (TrackJoinOptions { grid, chunk_fixes }, polygons) = (*options, fences.polygons());
    let check = |what: &str, value: usize, most: usize| match (1..=most).contains(&value) {
        true => Ok(()),
        false => Err(Error::invalid(format!("{what} cannot be {value}"))
            .with_help(format!("use at least 1 and at most {most}"))),
    };
    check("the fixes of a chunk", chunk_fixes, TrackJoinOptions::MAX_CHUNK_FIXES)?;
    check("the side of the grid of fences", grid.unwrap_or(1), TrackJoinOptions::MAX_GRID)?;
    let (level0, chunks) =
        rayon::join(|| Level0::new(polygons, grid), || Chunks::new(tracks, chunk_fixes));
    Ok(Box::new(Piston {
        tracks,
        fences,
        chunks,
        level0,
        level1: polygons.iter().map(|_| Slot::default()).collect(),
        prepared: Prepared::new(polygons),
        level1_nanoseconds: AtomicU64::new(0),
    }))
}

impl TrackJoin for Piston<'_> {
    fn visits(&self, query: &VisitQuery) -> Visits {
        runs::join((self.tracks, self.fences), query, runs::look_up, |track, fixes, runs| {
            let mut near = Vec::new();
            for (chunk, bounds) in self.chunks.of(track.object, fixes) {
                self.filter(track, chunk, bounds, &mut near, runs);
            }
        })
    }

    fn memory_bytes(&self) -> usize {
        let grids = self.level1.iter().filter_map(|slot| slot.grid.get()?.as_deref());
        self.chunks.memory_bytes()
            + self.level0.memory_bytes()
            + size_of_val(&self.level1[..])
            + grids.map(Level1::memory_bytes).sum::<usize>()
            + self.prepared.memory_bytes()
    }

    fn deferred_build_time(&self) -> Duration {
        Duration::from_nanos(self.level1_nanoseconds.load(Relaxed))
            + self.prepared.preparation_time()
    }
}

impl<'a> Piston<'a> {
    /// Finds the fences near some fixes in `bounds`. Fixes that range widely are taken in halves.
    fn filter(
        &self,
        track: Track<'_>,
        fixes: Range<usize>,
        bounds: &Rect,
        near: &mut Vec<u32>,
        runs: &mut Runs,
    ) {
        let Some(cells) = self.level0.cells(bounds) else { return };
        if fixes.len() > 1 && self.level0.is_too_wide(&cells) {
            let middle = fixes.start.midpoint(fixes.end);
            for half in [fixes.start..middle, middle..fixes.end] {
                let bounds = Rect::around(&track.positions[half.clone()]);
                self.filter(track, half, &bounds, near, runs);
            }
            return;
        }
        // Without lifespans, the times are never read.
        let times = || Interval { from: track.times[fixes.start], to: track.times[fixes.end - 1] };
        for &polygon in self.level0.search(&cells, bounds, near) {
            if self.fences.are_permanent() || self.fences.exists(polygon, times()) {
                let positions = &track.positions[fixes.clone()];
                let inside = self.inside(polygon, positions, bounds, &mut runs.point_tests);
                add_runs(inside, polygon, fixes.start, runs);
            }
        }
    }

    /// A bit for each of the `positions` in `bounds` that lies inside a fence.
    #[inline]
    fn inside(&self, polygon: u32, positions: &[Point], bounds: &Rect, tests: &mut u64) -> u64 {
        let fence = self.fences.polygons().bounds(polygon as usize);
        let in_box = match fence.covers(bounds) {
            true => u64::MAX >> (u64::BITS as usize - positions.len()),
            false => {
                positions.iter().rfold(0, |bits, &at| bits << 1 | u64::from(fence.contains(at)))
            }
        };
        if in_box == 0 {
            return 0;
        }
        let (count, locate) = (in_box.count_ones(), |at| self.locate(polygon, at));
        let Some(grid) = self.grid(polygon, count) else {
            *tests += u64::from(count);
            return keep(in_box, |fix| locate(positions[fix]));
        };
        // For a few fixes, looking at the cells of their box is as much work as testing them.
        let status =
            if count > 4 { grid.status(&fence.intersection(bounds)) } else { Status::Crossed };
        match status {
            Status::Outside => 0,
            Status::Inside => in_box,
            Status::Crossed => {
                *tests += u64::from(count);
                let holds = |at| grid.holds(at).unwrap_or_else(|| locate(at));
                keep(in_box, |fix| holds(positions[fix]))
            }
        }
    }

    #[inline(never)]
    fn locate(&self, polygon: u32, point: Point) -> bool {
        self.prepared.locate(polygon, point) != Location::Exterior
    }

    /// A fence's grid, unless it is to have none for these `tests`. It gets one at once if evenly
    /// spread fixes would repay it, and otherwise when enough have come.
    #[inline]
    fn grid(&self, polygon: u32, tests: u32) -> Option<&Level1<'a>> {
        match self.level1[polygon as usize].grid.get() {
            Some(grid) => grid.as_deref(),
            None => self.first_grid(polygon, tests),
        }
    }

    #[cold]
    fn first_grid(&self, polygon: u32, tests: u32) -> Option<&Level1<'a>> {
        let (slot, polygons) = (&self.level1[polygon as usize], self.fences.polygons());
        let fence = polygons.get(polygon as usize);
        let needed = (fence.vertices().len() / VERTICES_A_TEST).max(MIN_TESTS);
        let share = fence.bounds().area() / polygons.extent().area();
        let is_promising = share * self.tracks.fixes() as f64 >= needed as f64;
        if !is_promising && (slot.tests_without.fetch_add(tests, Relaxed) as usize) < needed {
            return None;
        }
        let timed = || {
            let start = Instant::now();
            let grid = Level1::new(fence, self.tracks.fixes() / polygons.len()).map(Box::new);
            self.level1_nanoseconds.fetch_add(start.elapsed().as_nanos() as u64, Relaxed);
            grid
        };
        slot.grid.get_or_init(timed).as_deref()
    }
}

/// Those of the `bits` whose places pass a test.
#[inline]
fn keep(mut bits: u64, test: impl Fn(usize) -> bool) -> u64 {
    let mut kept = 0;
    while bits != 0 {
        let place = bits.trailing_zeros();
        kept |= u64::from(test(place as usize)) << place;
        bits &= bits - 1;
    }
    kept
}

/// Adds each run of set bits, the lowest bit standing for the fix `first`.
#[inline]
fn add_runs(mut inside: u64, polygon: u32, first: usize, runs: &mut Runs) {
    while inside != 0 {
        // Adding the lowest bit carries through its run, and stops just past it.
        let carried = inside.wrapping_add(inside & inside.wrapping_neg());
        let [start, end] = [inside, carried].map(|bits| first + bits.trailing_zeros() as usize);
        runs.add(polygon, start..end);
        inside &= carried;
    }
}
