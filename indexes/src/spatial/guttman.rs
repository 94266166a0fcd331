//! Guttman's R-tree with the quadratic split, built a row at a time.

use std::mem::take;

use tilelab_engine::{
    Error, Result,
    geometry::{Point, Rect},
    registry::{Parameter, Strategy},
};

use super::{
    Distance, Entry, IndexOptions, MakeSpatialIndex, Neighbour, SpatialIndex, Updates,
    for_each_passing, is_admitted,
    nearest::{Search, Step},
    union,
};

pub(super) const STRATEGY: Strategy<MakeSpatialIndex> = Strategy::new(
    "guttman",
    "the original R-tree with the quadratic split, built a row at a time",
    build as _,
)
.citing("Guttman, SIGMOD 1984")
.with_parameters(&[Parameter::new(
    "node_size",
    "16",
    "the most entries of a node, from 3 to 4096",
)]);

struct Guttman {
    /// A leaf's entries hold rows, and the others' hold positions in this list.
    nodes: Vec<Vec<Entry>>,
    unused: Vec<u32>,
    root: u32,
    /// The root's level. Leaves are at level 0.
    height: u32,
    most: usize,
    fewest: usize,
}

fn build(entries: &[Entry], options: &IndexOptions) -> Result<Box<dyn SpatialIndex>> {
    let most = options.checked_node_size()?;
    if most < 3 {
        // Three entries split into one and two, so a chain of full nodes can grow without end.
        return Err(Error::invalid("guttman cannot split nodes of 2 entries")
            .with_help("give a node size of 3 or more"));
    }
    let fewest = (most * 2 / 5).max(2);
    let mut tree =
        Guttman { nodes: vec![Vec::new()], unused: Vec::new(), root: 0, height: 0, most, fewest };
    entries.iter().try_for_each(|&entry| tree.insert(entry))?;
    Ok(Box::new(tree))
}

/// Area, and then half the perimeter, which still tells boxes apart when all lie on one line.
type Size = (f64, f64);

#[inline]
fn size(bounds: &Rect) -> Size {
    let (width, height) = (bounds.max.x - bounds.min.x, bounds.max.y - bounds.min.y);
    (width * height, width + height)
}

#[inline]
fn minus(a: Size, b: Size) -> Size {
    (a.0 - b.0, a.1 - b.1)
}

#[inline]
fn growth(bounds: &Rect, added: &Rect) -> Size {
    minus(size(&bounds.union(added)), size(bounds))
}

/// The first of the choices whose score is least.
#[inline]
fn least<T, S: PartialOrd>(scored: impl Iterator<Item = (T, S)>) -> T {
    scored.reduce(|best, next| if next.1 < best.1 { next } else { best }).expect("a choice").0
}

impl Guttman {
    /// Stores a node, and returns its entry for a parent.
    fn allocate(&mut self, entries: Vec<Entry>) -> Entry {
        let number = self.unused.pop().unwrap_or_else(|| {
            self.nodes.push(Vec::new());
            self.nodes.len() as u32 - 1
        });
        let bounds = union(&entries);
        self.nodes[number as usize] = entries;
        (number, bounds)
    }

    fn release(&mut self, node: u32) -> Vec<Entry> {
        self.unused.push(node);
        take(&mut self.nodes[node as usize])
    }

    /// Adds an entry to a node of that level.
    fn place(&mut self, entry: Entry, level: u32) {
        if let Some(sibling) = self.place_below(self.root, self.height - level, entry) {
            let old = (self.root, union(&self.nodes[self.root as usize]));
            self.root = self.allocate(vec![old, sibling]).0;
            self.height += 1;
        }
    }

    /// Adds an entry `depth` levels below `node`, and returns the node's new sibling if it split.
    fn place_below(&mut self, node: u32, depth: u32, mut entry: Entry) -> Option<Entry> {
        let node = node as usize;
        if depth > 0 {
            let cost = |bounds: &Rect| {
                let (area, perimeter) = growth(bounds, &entry.1);
                (area, size(bounds).0, perimeter)
            };
            let at = least(self.nodes[node].iter().map(|child| cost(&child.1)).enumerate());
            let (child, bounds) = self.nodes[node][at];
            self.nodes[node][at].1 = bounds.union(&entry.1);
            entry = self.place_below(child, depth - 1, entry)?;
            self.nodes[node][at].1 = union(&self.nodes[child as usize]);
        }
        if self.nodes[node].len() < self.most {
            self.nodes[node].push(entry);
            return None;
        }
        let [kept, moved] = self.split([&self.nodes[node][..], &[entry]].concat());
        self.nodes[node] = kept;
        Some(self.allocate(moved))
    }

    fn split(&self, mut rest: Vec<Entry>) -> [Vec<Entry>; 2] {
        // The seeds are the two entries that would waste most room in one node.
        let pairs = (0..rest.len()).flat_map(|a| (0..a).map(move |b| [a, b]));
        let saving = |[a, b]: [usize; 2]| minus(size(&rest[b].1), growth(&rest[a].1, &rest[b].1));
        let seeds = least(pairs.map(|pair| (pair, saving(pair)))).map(|at| rest.swap_remove(at));
        let mut boxes = seeds.map(|seed| seed.1);
        let mut groups = seeds.map(|seed| {
            let mut group = Vec::with_capacity(self.most);
            group.push(seed);
            group
        });
        while !rest.is_empty() {
            let needs_all = |group: &&mut Vec<Entry>| group.len() + rest.len() <= self.fewest;
            if let Some(group) = groups.iter_mut().find(needs_all) {
                group.append(&mut rest);
                break;
            }
            let indifference = |(_, bounds): &Entry| {
                let gap = minus(growth(&boxes[0], bounds), growth(&boxes[1], bounds));
                (-gap.0.abs(), -gap.1.abs())
            };
            let next = rest.swap_remove(least(rest.iter().map(indifference).enumerate()));
            let cost = |g: usize| (growth(&boxes[g], &next.1), size(&boxes[g]), groups[g].len());
            let group = usize::from(cost(1) < cost(0));
            boxes[group] = boxes[group].union(&next.1);
            groups[group].push(next);
        }
        groups
    }

    /// Removes a row, and dissolves the nodes that this leaves too empty into `orphans`.
    fn remove_below(
        &mut self,
        node: usize,
        level: u32,
        entry: &Entry,
        orphans: &mut Vec<(u32, Vec<Entry>)>,
    ) -> bool {
        if level == 0 {
            let at = self.nodes[node].iter().position(|held| held == entry);
            return at.map(|at| self.nodes[node].swap_remove(at)).is_some();
        }
        for at in 0..self.nodes[node].len() {
            let (child, bounds) = self.nodes[node][at];
            if bounds.covers(&entry.1)
                && self.remove_below(child as usize, level - 1, entry, orphans)
            {
                if self.nodes[child as usize].len() < self.fewest {
                    self.nodes[node].swap_remove(at);
                    orphans.push((level - 1, self.release(child)));
                } else {
                    self.nodes[node][at].1 = union(&self.nodes[child as usize]);
                }
                return true;
            }
        }
        false
    }

    fn search(&self, node: u32, level: u32, window: &Rect, found: &mut Vec<u32>) -> usize {
        let (entries, mut visited) = (&self.nodes[node as usize], 1);
        let meets = |entry: &Entry| entry.1.intersects(window);
        for_each_passing(entries, meets, |at| match level {
            0 => found.push(entries[at].0),
            _ => visited += self.search(entries[at].0, level - 1, window, found),
        });
        visited
    }
}

impl SpatialIndex for Guttman {
    fn window(&self, window: &Rect, found: &mut Vec<u32>) -> usize {
        if window.is_empty() { 0 } else { self.search(self.root, self.height, window, found) }
    }

    fn nearest(
        &self,
        point: Point,
        k: usize,
        distance: Distance<'_>,
        found: &mut Vec<Neighbour>,
    ) -> usize {
        let search = Search::new(point, k, Some((self.root, self.height)));
        search.run(distance, found, |(node, level), search| {
            for &(link, bounds) in &self.nodes[node as usize] {
                let step = if level == 0 { Step::Row(link) } else { Step::Node((link, level - 1)) };
                search.push(step, &bounds);
            }
        })
    }

    fn memory_bytes(&self) -> usize {
        self.nodes.iter().map(Vec::capacity).sum::<usize>() * size_of::<Entry>()
            + self.nodes.capacity() * size_of::<Vec<Entry>>()
            + self.unused.capacity() * size_of::<u32>()
    }

    fn updates(&mut self) -> Option<&mut dyn Updates> {
        Some(self)
    }
}

impl Updates for Guttman {
    fn insert(&mut self, entry: Entry) -> Result<()> {
        if is_admitted(&entry)? {
            self.place(entry, 0);
        }
        Ok(())
    }

    fn remove(&mut self, entry: Entry) -> bool {
        let mut orphans = Vec::new();
        let was_held = self.remove_below(self.root as usize, self.height, &entry, &mut orphans);
        for (level, entries) in orphans {
            entries.into_iter().for_each(|entry| self.place(entry, level));
        }
        while self.height > 0 && self.nodes[self.root as usize].len() == 1 {
            self.root = self.release(self.root)[0].0;
            self.height -= 1;
        }
        was_held
    }
}
