//! The time-parameterised R-tree: an R*-tree of moving points, under rectangles whose sides move.
//!
//! An update deletes the object and inserts it again, and tightens the rectangles on both paths to
//! the present. The leaf to delete from is found in an array, which spares the search from the root.

mod bounds;
mod split;

use bounds::{Bounds, Horizon};
use tilelab_engine::{
    Result,
    registry::Strategy,
    tracks::{Fix, Time},
};

use super::{
    MakeMovingIndex, MovingIndex, MovingOptions, Query, QueryKind, by_object::ByObject,
    capacity_bytes, query::seconds_between, serial::Serial, supersedes,
};

pub(super) const STRATEGY: Strategy<MakeMovingIndex> = Strategy::new(
    "tpr-tree",
    "an R*-tree of rectangles that move with their objects (present, predictive)",
    MakeMovingIndex::new(&[QueryKind::Present, QueryKind::Predictive], build),
)
.citing("Šaltenis, Jensen, Leutenegger and Lopez, SIGMOD 2000");

const MAX_ENTRIES: usize = 16;
const MIN_ENTRIES: usize = 6;
const REINSERTED: usize = 5;

#[derive(Clone, Copy)]
struct Entry {
    bounds: Bounds,
    /// An object in a leaf, and otherwise a node.
    child: u32,
}

#[derive(Default)]
struct Node {
    /// Leaves are at 0.
    level: u32,
    parent: u32,
    entries: Vec<Entry>,
}

#[derive(Clone, Copy)]
struct Place {
    fix: Fix,
    leaf: u32,
}

struct TprTree {
    nodes: Vec<Node>,
    free: Vec<u32>,
    root: u32,
    places: ByObject<Place>,
    /// The time of the fix being inserted.
    now: Time,
    horizon: Horizon,
    /// A bit for each level at which this update has already reinserted.
    reinserted: u32,
}

fn build(options: &MovingOptions) -> Result<Box<dyn MovingIndex>> {
    TprTree {
        nodes: vec![Node::default()],
        free: Vec::new(),
        root: 0,
        places: ByObject::default(),
        now: 0,
        horizon: Horizon(seconds_between(-options.tick_us, options.look_ahead_us)),
        reinserted: 0,
    }
    .shared()
}

impl TprTree {
    fn node(&mut self, number: u32) -> &mut Node {
        &mut self.nodes[number as usize]
    }

    fn new_node(&mut self, level: u32, entries: Vec<Entry>) -> u32 {
        let number = self.free.pop().unwrap_or_else(|| {
            self.nodes.push(Node::default());
            self.nodes.len() as u32 - 1
        });
        *self.node(number) =
            Node { level, parent: 0, entries: Vec::with_capacity(MAX_ENTRIES + 1) };
        entries.into_iter().for_each(|entry| self.attach(number, entry));
        number
    }

    fn attach(&mut self, number: u32, entry: Entry) {
        self.node(number).entries.push(entry);
        match self.node(number).level {
            0 => self.places.slot(entry.child).as_mut().expect("it has a place").leaf = number,
            _ => self.node(entry.child).parent = number,
        }
    }

    fn detach(&mut self, number: u32, child: u32) {
        let entries = &mut self.node(number).entries;
        let place = entries.iter().position(|entry| entry.child == child);
        entries.swap_remove(place.expect("a child is in its parent"));
    }

    /// An entry for a node, as tight as it can be now.
    fn summary(&self, number: u32) -> Entry {
        let all = self.nodes[number as usize].entries.iter().map(|entry| entry.bounds.at(self.now));
        Entry { bounds: all.reduce(|a, b| a.union(&b)).expect("no node is empty"), child: number }
    }

    /// Brings a node's entry in its parent up to date, and gives the parent.
    fn tighten(&mut self, number: u32) -> u32 {
        let (summary, parent) = (self.summary(number), self.node(number).parent);
        let entry = self.node(parent).entries.iter_mut().find(|entry| entry.child == number);
        *entry.expect("a child is in its parent") = summary;
        parent
    }

    fn insert_at(&mut self, level: u32, entry: Entry) {
        let (mut number, added) = (self.root, entry.bounds.at(self.now));
        while self.node(number).level > level {
            let entries = &self.nodes[number as usize].entries;
            let choices = entries.iter().map(|entry| entry.bounds.at(self.now));
            number = entries[split::best_fit(choices, &added, self.horizon)].child;
        }
        self.attach(number, entry);
        let mut homeless = Vec::new();
        loop {
            if self.node(number).entries.len() > MAX_ENTRIES {
                self.relieve(number, &mut homeless);
            }
            if number == self.root {
                break;
            }
            number = self.tighten(number);
        }
        homeless.into_iter().for_each(|(level, entry)| self.insert_at(level, entry));
    }

    /// Deals with an overflow: by reinsertion the first time at a level, and then by a split.
    fn relieve(&mut self, number: u32, homeless: &mut Vec<(u32, Entry)>) {
        let (all, now, horizon) = (self.summary(number).bounds, self.now, self.horizon);
        let Node { level, parent, ref mut entries } = self.nodes[number as usize];
        entries.iter_mut().for_each(|entry| entry.bounds = entry.bounds.at(now));
        if number != self.root && self.reinserted & 1 << level == 0 {
            self.reinserted |= 1 << level;
            let evicted = split::evict(entries, &all, REINSERTED, horizon);
            return homeless.extend(evicted.into_iter().map(|entry| (level, entry)));
        }
        let half = split::split(entries, horizon);
        let sibling = self.new_node(level, half);
        if number == self.root {
            self.root = self.new_node(level + 1, vec![self.summary(number), self.summary(sibling)]);
        } else {
            self.attach(parent, self.summary(sibling));
        }
    }

    fn delete(&mut self, object: u32, leaf: u32) {
        self.detach(leaf, object);
        let (mut number, mut homeless) = (leaf, Vec::new());
        while number != self.root {
            if self.node(number).entries.len() >= MIN_ENTRIES {
                number = self.tighten(number);
                continue;
            }
            let Node { level, parent, entries } = std::mem::take(self.node(number));
            homeless.extend(entries.into_iter().map(|entry| (level, entry)));
            self.detach(parent, number);
            self.free.push(number);
            number = parent;
        }
        homeless.into_iter().for_each(|(level, entry)| self.insert_at(level, entry));
        while let Node { level: 1.., entries, .. } = &self.nodes[self.root as usize]
            && let [only] = entries[..]
        {
            self.free.push(std::mem::replace(&mut self.root, only.child));
        }
    }

    fn search_below(&self, number: u32, query: &Query, found: &mut Vec<u32>) {
        let node = &self.nodes[number as usize];
        for entry in node.entries.iter().filter(|entry| entry.bounds.may_meet(query)) {
            if node.level > 0 {
                self.search_below(entry.child, query, found);
            } else if self.places.get(entry.child).is_some_and(|place| query.accepts(&place.fix)) {
                found.push(entry.child);
            }
        }
    }
}

impl Serial for TprTree {
    fn insert(&mut self, fix: &Fix) {
        let old = self.places.get(fix.object).copied();
        if old.is_some_and(|old| !supersedes(fix, &old.fix)) {
            return;
        }
        (self.now, self.reinserted) = (fix.time, 0);
        if let Some(old) = old {
            self.delete(fix.object, old.leaf);
        }
        *self.places.slot(fix.object) = Some(Place { fix: *fix, leaf: self.root });
        self.insert_at(0, Entry { bounds: Bounds::of(fix), child: fix.object });
    }

    fn search(&self, query: &Query, found: &mut Vec<u32>) {
        self.search_below(self.root, query, found);
    }

    fn memory_bytes(&self) -> u64 {
        let entries: u64 = self.nodes.iter().map(|node| capacity_bytes(&node.entries)).sum();
        entries + capacity_bytes(&self.nodes) + self.places.bytes()
    }
}
