//! The segmented cache: which sectors it holds, and which segment is replaced next.

use std::ops::Range;

use crate::spec::CacheSpec;

#[derive(Clone, Default)]
struct Segment {
    sectors: Range<u64>,
    last_use: u64,
    written: bool,
}

pub(super) struct Cache {
    segments: Vec<Segment>,
    segment_sectors: u64,
    uses: u64,
}

impl Cache {
    pub fn new(spec: &CacheSpec) -> Self {
        let segments = vec![Segment::default(); spec.segments as usize];
        Self { segments, segment_sectors: spec.segment_sectors.into(), uses: 0 }
    }

    pub fn clear(&mut self) {
        self.segments.fill(Segment::default());
    }

    /// The segment that holds `sector`.
    pub fn find(&self, sector: u64) -> Option<usize> {
        self.segments.iter().position(|segment| segment.sectors.contains(&sector))
    }

    /// A quick test that passes every sector in or just after a segment, and few others.
    pub fn filter(&self) -> impl Fn(u64) -> bool {
        // A segment is shorter than a bucket, so it touches only those of its two ends.
        let shift = u64::BITS - self.segment_sectors.leading_zeros();
        let bucket = move |sector: u64| (sector >> shift) as u8 as usize;
        let mut touched = [false; 256];
        for Segment { sectors, .. } in &self.segments {
            (touched[bucket(sectors.start)], touched[bucket(sectors.end)]) = (true, true);
        }
        move |sector| touched[bucket(sector)]
    }

    /// The sector after the last that `segment` holds.
    pub fn end(&self, segment: usize) -> u64 {
        self.segments[segment].sectors.end
    }

    pub fn touch(&mut self, segment: usize) {
        self.uses += 1;
        self.segments[segment].last_use = self.uses;
    }

    /// Appends sectors up to `end`, over the oldest ones if the segment is full.
    pub fn extend(&mut self, segment: usize, end: u64) {
        let sectors = &mut self.segments[segment].sectors;
        *sectors = sectors.start.max(end.saturating_sub(self.segment_sectors))..end;
        self.drop_overlaps(segment);
    }

    /// Adds up to `count` sectors at the front.
    pub fn prepend(&mut self, segment: usize, count: u64) {
        let sectors = &mut self.segments[segment].sectors;
        sectors.start = sectors.start.saturating_sub(count);
        self.extend(segment, self.end(segment));
    }

    /// Forgets what `segment` holds.
    pub fn discard(&mut self, segment: usize) {
        self.segments[segment].sectors = 0..0;
    }

    /// Empties a segment, to be filled from `first` on.
    pub fn claim(&mut self, spec: &CacheSpec, first: u64, written: bool) -> usize {
        let write_segments = spec.write_segments as usize;
        let only_written = written
            && self.segments.iter().filter(|segment| segment.written).count() >= write_segments;
        let allowed = |&index: &usize| match spec.separate_write_segments {
            true => (index < write_segments) == written,
            false => !only_written || self.segments[index].written,
        };
        let oldest = (0..self.segments.len())
            .filter(allowed)
            .min_by_key(|&index| self.segments[index].last_use)
            .unwrap_or_default();
        self.segments[oldest] = Segment { sectors: first..first, last_use: 0, written };
        self.touch(oldest);
        oldest
    }

    /// Segments are disjoint: one that `segment` has grown into is dropped.
    fn drop_overlaps(&mut self, segment: usize) {
        let sectors = self.segments[segment].sectors.clone();
        for (index, other) in self.segments.iter_mut().enumerate() {
            let overlaps = other.sectors.start < sectors.end && sectors.start < other.sectors.end;
            if overlaps && index != segment {
                *other = Segment::default();
            }
        }
    }
}
