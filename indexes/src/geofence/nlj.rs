//! NLJ: scans both tables for the interval, and tests every fix against every fence.

use std::{ops::Range, time::Duration};

use tilelab_engine::{
    predicate::{Location, Prepared},
    registry::Strategy,
    tracks::{Interval, Track, Tracks},
};

use super::{
    Fences, MakeTrackJoin, THESIS, TrackJoin, VisitQuery, Visits,
    runs::{self, Runs},
};

pub const STRATEGY: Strategy<MakeTrackJoin> =
    Strategy::<MakeTrackJoin>::new("nlj", "every fix against every fence", |tracks, fences, _| {
        Ok(Box::new(NestedLoop { tracks, tester: Tester::new(fences), select: scan }))
    })
    .citing(THESIS);

/// The point-in-polygon test of all the baselines.
pub(super) struct Tester<'a> {
    pub fences: Fences<'a>,
    pub prepared: Prepared<'a>,
}

impl<'a> Tester<'a> {
    pub fn new(fences: Fences<'a>) -> Self {
        Self { fences, prepared: Prepared::new(fences.polygons()) }
    }

    /// Tests a fix that lies in a fence's box.
    #[inline]
    pub fn test(&self, track: Track<'_>, fix: usize, polygon: u32, runs: &mut Runs) {
        if self.fences.lifespan(polygon).contains(track.times[fix]) {
            runs.point_tests += 1;
            if self.prepared.locate(polygon, track.positions[fix]) != Location::Exterior {
                runs.add(polygon, fix..fix + 1);
            }
        }
    }
}

pub(super) struct NestedLoop<'a> {
    pub tracks: &'a Tracks,
    pub tester: Tester<'a>,
    /// Finds a track's fixes in an interval.
    pub select: fn(Track<'_>, Interval) -> Range<usize>,
}

fn scan(track: Track<'_>, interval: Interval) -> Range<usize> {
    let before = track.times.iter().filter(|&&time| time < interval.from).count();
    before..before + track.times.iter().filter(|&&time| interval.contains(time)).count()
}

impl TrackJoin for NestedLoop<'_> {
    fn visits(&self, query: &VisitQuery) -> Visits {
        let fences = self.tester.fences;
        let existing = fences.during(query.interval);
        runs::join((self.tracks, fences), query, self.select, |track, fixes, runs| {
            for fix in fixes {
                let position = track.positions[fix];
                for (polygon, bounds) in &existing {
                    if bounds.contains(position) {
                        self.tester.test(track, fix, *polygon, runs);
                    }
                }
            }
        })
    }

    fn memory_bytes(&self) -> usize {
        self.tester.prepared.memory_bytes()
    }

    fn deferred_build_time(&self) -> Duration {
        self.tester.prepared.preparation_time()
    }
}
