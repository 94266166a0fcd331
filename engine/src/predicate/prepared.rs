//! A column whose geometries keep their trees of segments from one test to the next.

use std::{
    sync::{OnceLock, atomic::Ordering},
    time::Duration,
};

use super::{
    Fragment, Location, Matrix, Predicate, inquiry,
    shape::{Costs, Home, Shape, Slot, is_one_run},
    star::Star,
};
use crate::geometry::{Geometries, Point};

/// Rows get their slots in blocks of this many, so that a column that is hardly used costs little.
const BLOCK_ROWS: usize = 256;

/// A column, ready for many tests from many threads. A row's tree is built when a test first needs it.
#[derive(Debug)]
pub struct Prepared<'a> {
    column: &'a Geometries,
    blocks: Vec<OnceLock<Box<[Slot]>>>,
    /// Stands in for the slots of rows that need none.
    unused: Slot,
    costs: Costs,
}

impl<'a> Prepared<'a> {
    /// Prepares nothing yet.
    pub fn new(column: &'a Geometries) -> Self {
        let blocks = (0..column.len().div_ceil(BLOCK_ROWS)).map(|_| OnceLock::new()).collect();
        Self { column, blocks, unused: Slot::new(), costs: Costs::default() }
    }

    /// The column.
    pub fn geometries(&self) -> &'a Geometries {
        self.column
    }

    /// Whether `predicate` holds from a row here to a row of `right`.
    #[inline]
    pub fn holds(
        &self,
        row: u32,
        predicate: Predicate,
        right: &Prepared<'_>,
        right_row: u32,
    ) -> bool {
        predicate
            .allows(&self.column.bounds(row as usize), &right.column.bounds(right_row as usize))
            && inquiry::holds(predicate, &self.shape(row), &right.shape(right_row))
    }

    /// The full matrix of a row here and a row of `right`.
    pub fn relate(&self, row: u32, right: &Prepared<'_>, right_row: u32) -> Matrix {
        inquiry::relate(&self.shape(row), &right.shape(right_row))
    }

    /// Where `point` lies with respect to a row.
    #[inline]
    pub fn locate(&self, row: u32, point: Point) -> Location {
        let shape = self.shape(row);
        match shape.dimension() == 2 && !shape.geometry.is_mixed() {
            true => shape.locate_in_area(point),
            false => Star::at(&shape, point).centre(),
        }
    }

    /// The time spent on building trees so far, summed over threads.
    pub fn preparation_time(&self) -> Duration {
        Duration::from_nanos(self.costs.nanoseconds.load(Ordering::Relaxed))
    }

    /// The size of the trees built so far, and of their slots.
    pub fn memory_bytes(&self) -> usize {
        let blocks = self.blocks.iter().filter_map(OnceLock::get).count();
        self.costs.bytes.load(Ordering::Relaxed) as usize
            + blocks * BLOCK_ROWS * size_of::<Slot>()
            + size_of_val(&self.blocks[..])
    }

    #[inline]
    pub(super) fn shape(&self, row: u32) -> Shape<'_> {
        let row = row as usize;
        let geometry = self.column.get(row);
        let slot = if is_one_run(geometry) {
            &self.unused
        } else {
            let empty_slots = || (0..BLOCK_ROWS).map(|_| Slot::new()).collect();
            &self.blocks[row / BLOCK_ROWS].get_or_init(empty_slots)[row % BLOCK_ROWS]
        };
        Shape::new(geometry, None, Home::Kept(slot, &self.costs))
    }

    #[inline]
    pub(super) fn fragment<'f>(&'f self, fragment: &'f Fragment) -> Shape<'f> {
        let geometry = self.column.get(fragment.row() as usize);
        match fragment.cut.as_deref() {
            Some(cut) => Shape::new(geometry, Some(cut), Home::Ready(&cut.tree)),
            None => self.shape(fragment.row()),
        }
    }
}
