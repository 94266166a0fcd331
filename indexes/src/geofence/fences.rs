//! Polygons, and when each of them exists.

use tilelab_engine::{
    Error, Result,
    geometry::{Geometries, Rect},
    tracks::Interval,
};

/// A fence for each row of a column. A row of lines or points holds the fixes that lie exactly on them.
#[derive(Clone, Copy, Debug)]
pub struct Fences<'a> {
    polygons: &'a Geometries,
    lifespans: Option<&'a [Interval]>,
}

impl<'a> Fences<'a> {
    /// Fences that always exist.
    pub fn new(polygons: &'a Geometries) -> Self {
        Self { polygons, lifespans: None }
    }

    /// Gives each row a lifespan. Fixes outside it do not count for that row, neither as part of a
    /// visit nor as the fix before or after one. So a fence that appears around an object has not
    /// been entered, and one that disappears has not been left.
    pub fn with_lifespans(self, lifespans: &'a [Interval]) -> Result<Self> {
        let (rows, given) = (self.polygons.len(), lifespans.len());
        if rows != given {
            return Err(Error::invalid(format!("{rows} fences have {given} lifespans")));
        }
        Ok(Self { lifespans: Some(lifespans), ..self })
    }

    /// Their shapes.
    #[inline]
    pub fn polygons(&self) -> &'a Geometries {
        self.polygons
    }

    /// When a row exists.
    #[inline]
    pub fn lifespan(&self, row: u32) -> Interval {
        self.lifespans.map_or(Interval::ALWAYS, |lifespans| lifespans[row as usize])
    }

    /// Whether they have no lifespans.
    #[inline]
    pub(super) fn are_permanent(&self) -> bool {
        self.lifespans.is_none()
    }

    /// Whether a row exists at some time in `interval`.
    #[inline]
    pub(super) fn exists(&self, row: u32, interval: Interval) -> bool {
        self.lifespans.is_none_or(|all| all[row as usize].intersection(interval).is_some())
    }

    /// A scan for the rows that exist at some time in `interval`.
    pub(super) fn during(&self, interval: Interval) -> Vec<(u32, Rect)> {
        self.polygons.boxes().filter(|&(row, _)| self.exists(row, interval)).collect()
    }
}
