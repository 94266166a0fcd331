//! The R*-tree of the `rstar` crate over x, y and time, with one insertion for each fix.
//!
//! Its keys round, but keep their order, so the tree finds too many fixes and never too few. Those
//! are checked against their exact values.

use std::ops::ControlFlow;

use rstar::{AABB, RTree, primitives::GeomWithData};
use tilelab_engine::{
    Result,
    geometry::Point,
    registry::Strategy,
    tracks::{Fix, Time},
};

use super::{
    MakeMovingIndex, MovingIndex, MovingOptions, Query, QueryKind, query::seconds_between,
    serial::Serial,
};
use crate::rstar_memory::bytes_below;

pub(super) const STRATEGY: Strategy<MakeMovingIndex> = Strategy::new(
    "rtree",
    "the rstar crate's R*-tree over x, y and time (past)",
    MakeMovingIndex::new(&[QueryKind::Past], build),
)
.citing("Beckmann, Kriegel, Schneider and Seeger, SIGMOD 1990");

/// The tree multiplies lengths, and panics if that overflows.
const MAX_KEY: f64 = 1e90;

type Entry = GeomWithData<[f64; 3], (u32, Time, Point)>;

struct SpaceTimeTree {
    tree: RTree<Entry>,
    /// The time of the first fix, near which keys are finest.
    origin: Time,
    /// The tree aims at cubes, and this makes a cube of one of PASTIS's cells and intervals.
    units_per_second: f64,
}

fn build(options: &MovingOptions) -> Result<Box<dyn MovingIndex>> {
    let side = options.extent.width().max(options.extent.height());
    let speed = side / f64::from(options.cells_per_side) / seconds_between(0, options.interval_us);
    let units_per_second = if speed.is_normal() { speed } else { 1.0 };
    SpaceTimeTree { tree: RTree::new(), origin: 0, units_per_second }.shared()
}

impl SpaceTimeTree {
    fn key(&self, position: Point, time: Time) -> [f64; 3] {
        let depth = seconds_between(self.origin, time) * self.units_per_second;
        [position.x, position.y, depth].map(|key| key.clamp(-MAX_KEY, MAX_KEY))
    }
}

impl Serial for SpaceTimeTree {
    fn insert(&mut self, fix: &Fix) {
        if self.tree.size() == 0 {
            self.origin = fix.time;
        }
        let key = self.key(fix.position, fix.time);
        self.tree.insert(Entry::new(key, (fix.object, fix.time, fix.position)));
    }

    fn search(&self, query: &Query, found: &mut Vec<u32>) {
        let (area, times) = (query.area(), query.times());
        let keys = AABB::from_bounds(self.key(area.min, times.from), self.key(area.max, times.to));
        let _ = self.tree.locate_in_envelope_int(keys, |entry| {
            let (object, time, position) = entry.data;
            if times.contains(time) & area.contains(position) {
                found.push(object);
            }
            ControlFlow::<()>::Continue(())
        });
    }

    fn memory_bytes(&self) -> u64 {
        bytes_below(self.tree.root()) as u64
    }
}
