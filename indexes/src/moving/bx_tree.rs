//! The Bx-tree: a B-tree of objects, keyed by where each will be at a label time, along a curve.
//!
//! Time is cut into phases, each with its own label and its own part of the tree. An update moves an
//! object into the newest part, and the oldest is emptied into a new one. A query enlarges its area
//! by how far objects can move between its time and each label: first by the extreme velocities, and
//! then by those in a histogram of the area which that gives. The curve is the Z-order curve.

use std::{
    collections::{BTreeMap, VecDeque},
    ops::RangeInclusive,
};

use tilelab_engine::{
    Result,
    geometry::{Point, Rect},
    registry::Strategy,
    tracks::{Fix, Time},
};

use super::{
    MakeMovingIndex, MovingIndex, MovingOptions, Query, QueryKind,
    by_object::ByObject,
    capacity_bytes,
    lattice::{Lattice, z_order},
    motion::{Motion, aligned, origins},
    predict,
    query::seconds_between,
    serial::Serial,
    supersedes,
};

pub(super) const STRATEGY: Strategy<MakeMovingIndex> = Strategy::new(
    "bx-tree",
    "a B-tree of positions at label times along a curve (present, predictive)",
    MakeMovingIndex::new(&[QueryKind::Present, QueryKind::Predictive], build),
)
.citing("Jensen, Lin and Ooi, VLDB 2004");

/// For objects that report at least once in two phases.
const PARTS: usize = 3;
const CURVE_BITS: u32 = 12;
const HISTOGRAM_SIDE: u32 = 32;
/// An area is covered by at most this many stretches of the curve on each axis.
const BLOCKS_PER_SIDE: u32 = 8;
/// More than the relative error of a prediction.
const ROUNDING: f64 = 16.0 * f64::EPSILON;

struct BxTree {
    curve: Lattice,
    histogram: Lattice,
    phase_us: i64,
    /// The oldest first.
    parts: VecDeque<Part>,
    /// How many parts have gone before those.
    retired: usize,
    places: ByObject<Place>,
    phase_updates: usize,
}

#[derive(Clone, Copy)]
struct Place {
    fix: Fix,
    part: usize,
    key: u64,
}

struct Part {
    label: Time,
    /// Keyed by the place on the curve, then the object.
    tree: BTreeMap<u64, Fix>,
    motion: Motion,
    motion_by_cell: Vec<Motion>,
    largest_coordinate: f64,
}

fn build(options: &MovingOptions) -> Result<Box<dyn MovingIndex>> {
    BxTree {
        curve: Lattice::new(&options.extent, 1 << CURVE_BITS),
        histogram: Lattice::new(&options.extent, HISTOGRAM_SIDE),
        phase_us: options.tick_us,
        parts: VecDeque::new(),
        retired: 0,
        places: ByObject::default(),
        phase_updates: 0,
    }
    .shared()
}

impl BxTree {
    /// A phase is drawn out until its updates pay for starting the next, which matters only where
    /// most objects fall silent.
    fn is_phase_over(&self, time: Time) -> bool {
        let Some(newest) = self.parts.back() else { return true };
        let silent = if self.parts.len() == PARTS { self.parts[0].tree.len() } else { 0 };
        time.saturating_add(self.phase_us) > newest.label && self.phase_updates > 64 + silent / 4
    }

    fn start_phase(&mut self, time: Time) {
        let end = aligned(time, self.phase_us.into()).to;
        self.parts.push_back(Part {
            label: end.saturating_add(self.phase_us),
            tree: BTreeMap::new(),
            motion: Motion::NONE,
            motion_by_cell: vec![Motion::NONE; HISTOGRAM_SIDE.pow(2) as usize],
            largest_coordinate: 0.0,
        });
        self.phase_updates = 0;
        if self.parts.len() > PARTS {
            self.retired += 1;
            let oldest = self.parts.pop_front();
            oldest.iter().flat_map(|part| part.tree.values()).for_each(|fix| self.file(fix));
        }
    }

    fn file(&mut self, fix: &Fix) {
        let newest = self.parts.len() - 1;
        let part = &mut self.parts[newest];
        let position = predict(fix, part.label);
        let key = u64::from(z_order(self.curve.square(position))) << 32 | u64::from(fix.object);
        part.tree.insert(key, *fix);
        part.motion.add(&Motion::of(fix));
        part.motion_by_cell[self.histogram.number(position)].add(&Motion::of(fix));
        part.largest_coordinate = part.largest_coordinate.max(magnitude(fix.position));
        *self.places.slot(fix.object) = Some(Place { fix: *fix, part: self.retired + newest, key });
    }

    /// The stretches of keys that cover an area.
    fn stretches(&self, area: &Rect) -> Vec<RangeInclusive<u64>> {
        let (low, high) = (self.curve.square(area.min), self.curve.square(area.max));
        let span = (high[0] - low[0]).max(high[1] - low[1]);
        let shift = u32::BITS - (span / (BLOCKS_PER_SIDE - 1)).leading_zeros();
        let [columns, rows] = [0, 1].map(|axis| low[axis] >> shift..=high[axis] >> shift);
        let row = |row| columns.clone().map(move |column| u64::from(z_order([column, row])));
        let mut blocks: Vec<u64> = rows.flat_map(row).collect();
        blocks.sort_unstable();
        let start = |block: u64| block << (2 * shift + 32);
        let runs = blocks.chunk_by(|a, b| a + 1 == *b);
        runs.map(|run| start(run[0])..=start(run[run.len() - 1] + 1) - 1).collect()
    }
}

fn magnitude(point: Point) -> f64 {
    point.x.abs().max(point.y.abs())
}

impl Part {
    /// Where the objects of this motion that the query accepts must be at the label time.
    fn enlarged(&self, query: &Query, motion: &Motion) -> Option<Rect> {
        let reported = motion.times.intersection(query.times())?;
        let asked = match *query {
            Query::Predictive { at, .. } => [at; 2],
            _ => [reported.from, reported.to],
        };
        let since_label = |time| seconds_between(self.label, time);
        let shifts = motion.shifts(asked.map(since_label));
        // The key and the query extrapolate separately, so their roundings do not cancel.
        let times = [reported.from, reported.to, asked[0]];
        let seconds: f64 = times.map(|time| since_label(time).abs()).iter().sum();
        let speed = magnitude(motion.velocities.min).max(magnitude(motion.velocities.max));
        let slack = ROUNDING * self.largest_coordinate + ROUNDING * speed * seconds;
        Some(origins(query.area(), &shifts.grown(slack)))
    }

    fn search_area(&self, query: &Query, histogram: &Lattice) -> Option<Rect> {
        let mut nearby = Motion::NONE;
        let cells = histogram.rows(&self.enlarged(query, &self.motion)?).flatten();
        cells.for_each(|cell| nearby.add(&self.motion_by_cell[cell]));
        self.enlarged(query, &nearby)
    }
}

impl Serial for BxTree {
    fn insert(&mut self, fix: &Fix) {
        if let Some(old) = self.places.get(fix.object) {
            if !supersedes(fix, &old.fix) {
                return;
            }
            self.parts[old.part - self.retired].tree.remove(&old.key);
        }
        if self.is_phase_over(fix.time) {
            self.start_phase(fix.time);
        }
        self.phase_updates += 1;
        self.file(fix);
    }

    fn search(&self, query: &Query, found: &mut Vec<u32>) {
        for part in self.parts.iter().filter(|part| !part.tree.is_empty()) {
            let Some(area) = part.search_area(query, &self.histogram) else { continue };
            for keys in self.stretches(&area) {
                let hits = part.tree.range(keys).filter(|(_, fix)| query.accepts(fix));
                found.extend(hits.map(|(_, fix)| fix.object));
            }
        }
    }

    /// The standard library does not show its nodes, so they are taken to be two thirds full.
    fn memory_bytes(&self) -> u64 {
        let bytes = |part: &Part| {
            let entries = part.tree.len() * size_of::<(u64, Fix)>();
            entries as u64 * 3 / 2 + capacity_bytes(&part.motion_by_cell)
        };
        self.parts.iter().map(bytes).sum::<u64>() + self.places.bytes()
    }
}
