//! Each object's latest fix, filed by cell, for present and predictive queries.
//!
//! An update overwrites the object's slot, and touches the cells' lists only if it crosses a border.
//! Objects are dealt to shards with a lock and a grid each, so a query never meets one in mid-move.

use tilelab_engine::{geometry::Rect, tracks::Fix};

use crate::moving::{
    MovingOptions, Query, by_object::ByObject, capacity_bytes, lattice::Lattice, lock::TurnLock,
    motion::Motion, supersedes,
};

/// Every shard has its own cells, so they are kept fewer than the finest grids have.
const MAX_SIDE: u32 = 128;
/// Objects are dealt in runs, so that fixes in order of object go to consecutive slots.
const RUN_BITS: u32 = 6;
/// Bounds only grow as fixes come. They are worked out anew after this many for each object.
const UPDATES_PER_TIGHTENING: usize = 3;

/// How many slots are brought into the cache ahead of their updates.
const GROUP_FIXES: usize = 64;

pub(super) struct Latest {
    shards: Vec<TurnLock<Shard>>,
}

struct Shard {
    lattice: Lattice,
    shard_bits: u32,
    slots: ByObject<Slot>,
    /// For each cell, the keys of its objects' slots.
    members: Vec<Vec<u32>>,
    bounds: Vec<Bounds>,
    motion: Motion,
    objects: usize,
    updates: usize,
}

#[derive(Clone, Copy)]
struct Slot {
    fix: Fix,
    cell: u16,
    /// Where it is among the cell's members.
    place: u32,
}

#[derive(Clone, Copy)]
struct Bounds {
    area: Rect,
    motion: Motion,
}

impl Bounds {
    const NONE: Self = Self { area: Rect::EMPTY, motion: Motion::NONE };

    #[inline]
    fn add(&mut self, fix: &Fix) {
        self.area = self.area.union(&Rect::at(fix.position));
        self.motion.add(&Motion::of(fix));
    }
}

impl Latest {
    pub fn new(options: &MovingOptions) -> Self {
        let shards = (2 * options.updaters()).next_power_of_two().min(64);
        let side = options.cells_per_side.min(MAX_SIDE);
        let shard = |_| Shard {
            lattice: Lattice::new(&options.extent, side),
            shard_bits: shards.ilog2(),
            slots: ByObject::default(),
            members: vec![Vec::new(); side.pow(2) as usize],
            bounds: vec![Bounds::NONE; side.pow(2) as usize],
            motion: Motion::NONE,
            objects: 0,
            updates: 0,
        };
        Self { shards: (0..shards).map(shard).map(TurnLock::new).collect() }
    }

    /// Threads start at different shards, so that they seldom wait for each other.
    pub fn update(&self, fixes: &[Fix], thread: usize) {
        let count = self.shards.len();
        let shard_of = |fix: &&Fix| ((fix.object >> RUN_BITS) & (count as u32 - 1)) as usize;
        let mut dealt: Vec<&Fix> = fixes.iter().collect();
        super::radix::sort(&mut dealt, count.ilog2(), |fix| shard_of(fix) as u32);
        let (before, after) =
            dealt.split_at(dealt.partition_point(|fix| shard_of(fix) < 2 * thread % count));
        for mut rest in [after, before] {
            while let Some(shard) = rest.first().map(shard_of) {
                let own;
                (own, rest) = rest.split_at(rest.partition_point(|fix| shard_of(fix) == shard));
                self.shards[shard].update(|shard| shard.update(own));
            }
        }
    }

    pub fn search(&self, query: &Query) -> Vec<u32> {
        let mut found = Vec::new();
        self.shards.iter().for_each(|shard| shard.read().search(query, &mut found));
        found
    }

    pub fn bytes(&self) -> u64 {
        self.shards.iter().map(|shard| shard.read().bytes()).sum()
    }
}

impl Shard {
    fn update(&mut self, fixes: &[&Fix]) {
        let mut motion = self.motion;
        for group in fixes.chunks(GROUP_FIXES) {
            self.touch(group);
            for fix in group {
                self.put(fix);
                motion.add(&Motion::of(fix));
            }
        }
        self.motion = motion;
        self.updates += fixes.len();
        if self.updates > UPDATES_PER_TIGHTENING * self.objects + self.bounds.len() {
            self.tighten();
        }
    }

    /// Reads the slots of these fixes in a loop so short that their cache misses overlap.
    #[inline]
    fn touch(&self, fixes: &[&Fix]) {
        let slots = fixes.iter().filter_map(|fix| self.slots.get(self.key(fix)));
        let ends = slots.map(|slot| {
            slot.fix.time ^ slot.fix.position.x.to_bits() as i64 ^ i64::from(slot.cell)
        });
        std::hint::black_box(ends.fold(0, |all, bits| all ^ bits));
    }

    #[inline]
    fn key(&self, fix: &Fix) -> u32 {
        let run = fix.object >> (RUN_BITS + self.shard_bits);
        run << RUN_BITS | fix.object & ((1 << RUN_BITS) - 1)
    }

    #[inline]
    fn put(&mut self, fix: &Fix) {
        let (key, cell) = (self.key(fix), self.lattice.number(fix.position));
        match self.slots.slot(key) {
            Some(slot) if !supersedes(fix, &slot.fix) => return,
            Some(slot) if usize::from(slot.cell) == cell => slot.fix = *fix,
            slot => {
                let place = self.members[cell].len() as u32;
                self.members[cell].push(key);
                match slot.replace(Slot { fix: *fix, cell: cell as u16, place }) {
                    Some(old) => self.leave(&old),
                    None => self.objects += 1,
                }
            }
        }
        self.bounds[cell].add(fix);
    }

    fn leave(&mut self, old: &Slot) {
        let members = &mut self.members[usize::from(old.cell)];
        members.swap_remove(old.place as usize);
        if let Some(&moved) = members.get(old.place as usize) {
            self.slots.slot(moved).as_mut().expect("a member has a slot").place = old.place;
        }
    }

    fn tighten(&mut self) {
        self.bounds.fill(Bounds::NONE);
        self.slots.values().for_each(|slot| self.bounds[usize::from(slot.cell)].add(&slot.fix));
        self.motion = Motion::NONE;
        self.bounds.iter().for_each(|bounds| self.motion.add(&bounds.motion));
        self.updates = 0;
    }

    fn search(&self, query: &Query, found: &mut Vec<u32>) {
        let Some(area) = self.motion.search_area(query) else { return };
        for cell in self.lattice.rows(&area).flatten() {
            let Bounds { area, motion } = &self.bounds[cell];
            if motion.search_area(query).is_some_and(|wanted| wanted.intersects(area)) {
                let slots = self.members[cell].iter().filter_map(|&key| self.slots.get(key));
                let hits = slots.filter(|slot| query.accepts(&slot.fix));
                found.extend(hits.map(|slot| slot.fix.object));
            }
        }
    }

    fn bytes(&self) -> u64 {
        let lists: u64 = self.members.iter().map(capacity_bytes).sum();
        self.slots.bytes() + lists + capacity_bytes(&self.members) + capacity_bytes(&self.bounds)
    }
}
