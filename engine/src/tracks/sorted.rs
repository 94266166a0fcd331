//! Fixes sorted by object and time.

use std::ops::Range;

use rayon::slice::ParallelSliceMut;

use super::{Fix, Interval, Time};
use crate::{Error, Result, geometry::Point, layer::Texts};

/// The tracks of objects numbered from 0. Times rise strictly along each.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Tracks {
    names: Texts,
    ends: Vec<usize>,
    times: Vec<Time>,
    positions: Vec<Point>,
}

/// The fixes of one object, in order of time.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Track<'a> {
    /// The object's number.
    pub object: u32,
    /// When each fix was taken.
    pub times: &'a [Time],
    /// Where.
    pub positions: &'a [Point],
}

impl Tracks {
    /// Sorts the fixes of the objects with these names. Of an object's fixes at one time, the first stays.
    pub fn from_fixes(names: &Texts, mut fixes: Vec<Fix>) -> Result<Self> {
        fixes.par_sort_by_key(|fix| (fix.object, fix.time));
        fixes.dedup_by_key(|fix| (fix.object, fix.time));
        let (mut tracks, mut rest) = (Self::default(), &fixes[..]);
        for (object, name) in names.iter().enumerate() {
            let own;
            (own, rest) = rest.split_at(rest.partition_point(|fix| fix.object as usize == object));
            tracks.push(name, own.iter().map(|fix| (fix.time, fix.position)))?;
        }
        match rest.first() {
            Some(fix) => Err(Error::invalid(format!("object {} has no name", fix.object))),
            None => Ok(tracks),
        }
    }

    /// Takes columns that are already in order, where each object's fixes stop at its end.
    #[cfg(feature = "formats")]
    pub(super) fn from_columns(
        names: Texts,
        ends: Vec<usize>,
        times: Vec<Time>,
        positions: Vec<Point>,
    ) -> Self {
        Self { names, ends, times, positions }
    }

    /// Adds an object, whose times must rise and whose positions must be finite.
    pub fn push(
        &mut self,
        name: &str,
        fixes: impl IntoIterator<Item = (Time, Point)>,
    ) -> Result<()> {
        let start = self.times.len();
        for (time, position) in fixes {
            let is_late = self.times[start..].last().is_some_and(|&last| last >= time);
            if is_late || !(position.x.is_finite() && position.y.is_finite()) {
                self.times.truncate(start);
                self.positions.truncate(start);
                return Err(Error::invalid(format!(
                    "the track of `{name}` needs rising times and finite positions"
                )));
            }
            self.times.push(time);
            self.positions.push(position);
        }
        self.names.push(name);
        self.ends.push(self.times.len());
        Ok(())
    }

    /// The number of objects.
    pub fn objects(&self) -> usize {
        self.ends.len()
    }

    /// The number of fixes.
    pub fn fixes(&self) -> usize {
        self.times.len()
    }

    /// The times from the first fix to the last, if there are any.
    pub fn span(&self) -> Option<Interval> {
        let ends = self.iter().filter_map(|track| track.times.first().zip(track.times.last()));
        ends.map(|(&from, &to)| Interval { from, to })
            .reduce(|a, b| Interval { from: a.from.min(b.from), to: a.to.max(b.to) })
    }

    /// An object's id, as its file has it.
    pub fn name(&self, object: u32) -> &str {
        self.names.get(object as usize)
    }

    /// An object's track. Panics if there is no such object.
    #[inline]
    pub fn get(&self, object: u32) -> Track<'_> {
        let start = object.checked_sub(1).map_or(0, |before| self.ends[before as usize]);
        let all = Track { object, times: &self.times, positions: &self.positions };
        all.slice(start..self.ends[object as usize])
    }

    /// Every track.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Track<'_>> {
        (0..self.objects() as u32).map(|object| self.get(object))
    }
}

impl Track<'_> {
    /// The fixes taken in `interval`.
    #[must_use]
    pub fn during(self, interval: Interval) -> Self {
        let start = self.times.partition_point(|&time| time < interval.from);
        let end = self.times.partition_point(|&time| time <= interval.to);
        self.slice(start..end.max(start))
    }

    #[inline]
    fn slice(self, fixes: Range<usize>) -> Self {
        Self { times: &self.times[fixes.clone()], positions: &self.positions[fixes], ..self }
    }
}
