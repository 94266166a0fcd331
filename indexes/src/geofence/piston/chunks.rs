//! The trajectory index: a box for each partial trajectory.

use std::ops::Range;

use rayon::prelude::*;
use tilelab_engine::{geometry::Rect, tracks::Tracks};

/// Every track, cut into chunks of equally many fixes.
pub(super) struct Chunks {
    fixes: usize,
    /// Where each object's chunks begin, and where the last's end.
    starts: Vec<usize>,
    boxes: Vec<Rect>,
}

impl Chunks {
    pub fn new(tracks: &Tracks, fixes: usize) -> Self {
        let (mut starts, mut chunks) = (vec![0], 0);
        starts.extend(tracks.iter().map(|track| {
            chunks += track.times.len().div_ceil(fixes);
            chunks
        }));
        // A thread takes its chunks in order, so it seldom has to look for their track.
        let no_track = || (0..0, &[][..]);
        let boxes =
            (0..chunks).into_par_iter().with_min_len(256).map_init(no_track, |held, chunk| {
                if !held.0.contains(&chunk) {
                    let object = starts.partition_point(|&start| start <= chunk) - 1;
                    *held =
                        (starts[object]..starts[object + 1], tracks.get(object as u32).positions);
                }
                let rest = &held.1[(chunk - held.0.start) * fixes..];
                Rect::around(&rest[..fixes.min(rest.len())])
            });
        Self { fixes, boxes: boxes.collect(), starts }
    }

    /// Cuts some of an object's fixes at the ends of its chunks. Each piece has its chunk's box.
    #[inline]
    pub fn of(
        &self,
        object: u32,
        fixes: Range<usize>,
    ) -> impl Iterator<Item = (Range<usize>, &Rect)> {
        let (own, length) = (&self.boxes[self.starts[object as usize]..], self.fixes);
        (fixes.start / length..fixes.end.div_ceil(length)).map(move |chunk| {
            (fixes.start.max(chunk * length)..fixes.end.min((chunk + 1) * length), &own[chunk])
        })
    }

    pub fn memory_bytes(&self) -> usize {
        size_of_val(&self.starts[..]) + size_of_val(&self.boxes[..])
    }
}
