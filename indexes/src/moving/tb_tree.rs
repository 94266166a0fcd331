//! The trajectory-bundle tree: an R-tree in which a leaf holds consecutive fixes of one object.
//!
//! Nothing is ever split. When an object's leaf is full it gets a new one at the right edge of the
//! tree, so every inner node but the last of its level is full, and needs no pointers. An object's
//! leaf is found in an array, which spares the search from the root.

use tilelab_engine::{
    Result,
    geometry::{Point, Rect},
    registry::Strategy,
    tracks::{Fix, Interval, Time},
};

use super::{
    MakeMovingIndex, MovingIndex, MovingOptions, Query, QueryKind, by_object::ByObject,
    capacity_bytes, motion::hull, serial::Serial,
};

pub(super) const STRATEGY: Strategy<MakeMovingIndex> = Strategy::new(
    "tb-tree",
    "an R-tree whose leaves each hold a stretch of one track (past)",
    MakeMovingIndex::new(&[QueryKind::Past], build),
)
.citing("Pfoser, Jensen and Theodoridis, VLDB 2000");

const LEAF_FIXES: usize = 16;
const FAN_OUT: usize = 16;

#[derive(Clone, Copy)]
struct Bounds {
    area: Rect,
    times: Interval,
}

impl Bounds {
    fn union(self, other: Self) -> Self {
        Self { area: self.area.union(&other.area), times: hull(self.times, other.times) }
    }

    fn meets(&self, other: &Self) -> bool {
        self.area.intersects(&other.area) & self.times.intersection(other.times).is_some()
    }

    fn covers(&self, other: &Self) -> bool {
        self.area.covers(&other.area) & (hull(self.times, other.times) == self.times)
    }
}

struct Leaf {
    object: u32,
    count: u32,
    fixes: [(Time, Point); LEAF_FIXES],
}

struct TbTree {
    leaves: Vec<Leaf>,
    /// The bounds of the leaves, then of their parents, and so on up to the root's.
    levels: Vec<Vec<Bounds>>,
    last_leaves: ByObject<usize>,
}

fn build(_: &MovingOptions) -> Result<Box<dyn MovingIndex>> {
    TbTree { leaves: vec![], levels: vec![vec![]], last_leaves: ByObject::default() }.shared()
}

impl TbTree {
    /// Makes the path to a leaf, which may be a new last one, cover `added`.
    fn enlarge(&mut self, mut node: usize, added: Bounds) {
        for level in &mut self.levels {
            match level.get_mut(node) {
                Some(bounds) if bounds.covers(&added) => return,
                Some(bounds) => *bounds = bounds.union(added),
                None => level.push(added),
            }
            node /= FAN_OUT;
        }
        if let Some(&[old_root, sibling]) = self.levels.last().map(Vec::as_slice) {
            self.levels.push(vec![old_root.union(sibling)]);
        }
    }

    fn search_children(&self, level: usize, parent: usize, wanted: &Bounds, found: &mut Vec<u32>) {
        let children = self.levels[level].iter().enumerate().skip(parent * FAN_OUT).take(FAN_OUT);
        for (node, bounds) in children.filter(|(_, bounds)| bounds.meets(wanted)) {
            if level > 0 {
                self.search_children(level - 1, node, wanted, found);
                continue;
            }
            let leaf = &self.leaves[node];
            let is_hit = |&(time, at): &_| wanted.times.contains(time) & wanted.area.contains(at);
            if wanted.covers(bounds) || leaf.fixes[..leaf.count as usize].iter().any(is_hit) {
                found.push(leaf.object);
            }
        }
    }
}

impl Serial for TbTree {
    fn insert(&mut self, fix: &Fix) {
        let (entry, last) = ((fix.time, fix.position), self.last_leaves.slot(fix.object));
        let number = match *last {
            Some(number) if (self.leaves[number].count as usize) < LEAF_FIXES => number,
            _ => {
                self.leaves.push(Leaf { object: fix.object, count: 0, fixes: [entry; LEAF_FIXES] });
                *last.insert(self.leaves.len() - 1)
            }
        };
        let leaf = &mut self.leaves[number];
        leaf.fixes[leaf.count as usize] = entry;
        leaf.count += 1;
        let times = Interval { from: fix.time, to: fix.time };
        self.enlarge(number, Bounds { area: Rect::at(fix.position), times });
    }

    fn search(&self, query: &Query, found: &mut Vec<u32>) {
        let wanted = Bounds { area: *query.area(), times: query.times() };
        self.search_children(self.levels.len() - 1, 0, &wanted, found);
    }

    fn memory_bytes(&self) -> u64 {
        let bounds: u64 = self.levels.iter().map(capacity_bytes).sum();
        size_of_val(&self.leaves[..]) as u64 + bounds + self.last_leaves.bytes()
    }
}
