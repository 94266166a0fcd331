//! A bent grid whose sides wind but never cross. A side's vertices depend only on the lattice and
//! on its place, so whatever follows a side shares them exactly.

use tilelab_engine::{
    Result,
    geometry::{Geometries, PartKind, Point, Rect},
};

use super::dice::Dice;

// In cells. A side leaves its node at a slope of at most (2 × JITTER + WINDING) ÷ (1 − 2 × JITTER),
// which is 41°, so the sides that meet there keep apart.
const JITTER: f64 = 0.15;
const WINDING: f64 = 0.3;

/// A node, or the cell to its north-east.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Place {
    pub y: i32,
    pub x: i32,
}

/// East, north, west and south.
const HEADINGS: [(i32, i32); 4] = [(1, 0), (0, 1), (-1, 0), (0, -1)];

impl Place {
    pub fn moved(self, east: i32, north: i32) -> Self {
        Self { x: self.x + east, y: self.y + north }
    }

    pub fn neighbours(self) -> [Self; 4] {
        HEADINGS.map(|(east, north)| self.moved(east, north))
    }

    /// The sides of this cell, in the order of its neighbours.
    pub fn sides(self) -> [Side; 4] {
        let (east, north) = (self.moved(1, 0), self.moved(0, 1));
        [Side::north(east), Side::east(north), Side::north(self), Side::east(self)]
    }

    pub fn key(self) -> u64 {
        u64::from(self.y as u32) << 32 | u64::from(self.x as u32)
    }
}

/// The way from a node to the next one east or north.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Side {
    pub start: Place,
    pub runs_north: bool,
}

impl Side {
    pub fn east(start: Place) -> Self {
        Self { start, runs_north: false }
    }

    pub fn north(start: Place) -> Self {
        Self { start, runs_north: true }
    }

    /// The side between two neighbouring nodes.
    pub fn between(a: Place, b: Place) -> Self {
        Self { start: a.min(b), runs_north: a.x == b.x }
    }

    pub fn end(self) -> Place {
        if self.runs_north { self.start.moved(0, 1) } else { self.start.moved(1, 0) }
    }

    pub fn key(self) -> u64 {
        self.start.key() << 1 | u64::from(self.runs_north)
    }
}

pub struct Lattice {
    pub extent: Rect,
    pub columns: i32,
    pub rows: i32,
    nodes: Dice,
    lengths: Dice,
    bends: Dice,
}

impl Lattice {
    /// At least `cells` cells, as nearly square as the extent allows.
    pub fn with_cells(cells: usize, extent: Rect, dice: Dice) -> Self {
        let cells = cells.max(1) as f64;
        let rows = (cells * extent.height() / extent.width()).sqrt().round().clamp(1.0, cells);
        Self::new((cells / rows).ceil() as i32, rows as i32, extent, dice)
    }

    pub fn new(columns: i32, rows: i32, extent: Rect, dice: Dice) -> Self {
        Self { extent, columns, rows, nodes: dice.of(0), lengths: dice.of(1), bends: dice.of(2) }
    }

    pub fn has_cell(&self, cell: Place) -> bool {
        (0..self.columns).contains(&cell.x) && (0..self.rows).contains(&cell.y)
    }

    /// The lesser of a cell's mean width and height.
    pub fn cell_metres(&self) -> f64 {
        let width = self.extent.width() / f64::from(self.columns);
        width.min(self.extent.height() / f64::from(self.rows))
    }

    /// A number from 0 for each node.
    pub fn node_number(&self, node: Place) -> i64 {
        i64::from(node.y) * i64::from(self.columns + 1) + i64::from(node.x)
    }

    pub fn node(&self, node: Place) -> Point {
        self.to_metres(self.jittered(node))
    }

    /// A point near the middle of a cell, where no side comes.
    pub fn inside(&self, cell: Place, dice: &mut Dice) -> Point {
        let mut near_middle = |at: i32| f64::from(at) + 0.5 + 0.12 * dice.signed();
        self.to_metres(Point::new(near_middle(cell.x), near_middle(cell.y)))
    }

    /// How many segments a side has, if they are log-normal around `mean`.
    pub fn segments(&self, side: Side, mean: f64) -> u32 {
        let drawn = mean * self.lengths.of(side.key()).log_normal(1.0);
        drawn.min(30.0 * mean).round().max(1.0) as u32
    }

    /// Adds the vertices from a node to its neighbour, both included.
    pub fn walk(&self, from: Place, to: Place, segments: u32, path: &mut Vec<Point>) {
        let side = Side::between(from, to);
        let (a, b) = (self.jittered(side.start), self.jittered(side.end()));
        let (line, lines) = match side.runs_north {
            true => (from.x, self.columns),
            false => (from.y, self.rows),
        };
        let winding = if line == 0 || line == lines { 0.0 } else { WINDING };
        let mut dice = self.bends.of(side.key());
        let (mut drift, step) = (dice.signed(), 2.0 / f64::from(segments).sqrt());
        let first = path.len();
        path.push(self.to_metres(a));
        for vertex in 1..segments {
            let along = (f64::from(vertex) + 0.3 * dice.signed()) / f64::from(segments);
            drift = (drift + step * dice.signed()).clamp(-1.0, 1.0);
            let aside = winding * drift * along.min(1.0 - along);
            let (east, north) = if side.runs_north { (aside, 0.0) } else { (0.0, aside) };
            let (x, y) = (a.x + along * (b.x - a.x), a.y + along * (b.y - a.y));
            path.push(self.to_metres(Point::new(x + east, y + north)));
        }
        path.push(self.to_metres(b));
        if from != side.start {
            path[first..].reverse();
        }
    }

    /// Adds the union of `cells` as a row. They are joined by their sides, and `has` tells them
    /// from all others.
    pub fn add_region(
        &self,
        cells: impl Iterator<Item = Place>,
        has: impl Fn(Place) -> bool,
        segments: impl Fn(Side) -> u32,
        column: &mut Geometries,
    ) -> Result<()> {
        let steps = border(cells, has);
        let mut is_taken = vec![false; steps.len()];
        let (mut row, mut ring) = (column.row(), Vec::new());
        for first in 0..steps.len() {
            let mut at = first;
            while !std::mem::replace(&mut is_taken[at], true) {
                let (from, heading) = steps[at];
                let to = from.neighbours()[heading];
                self.walk(from, to, segments(Side::between(from, to)), &mut ring);
                // Where two rings meet at a node, turning right keeps them two simple rings.
                at = [3, 0, 1]
                    .iter()
                    .find_map(|turn| steps.binary_search(&(to, (heading + turn) % 4)).ok())
                    .expect("a border goes on");
            }
            // The lowest step is on the shell.
            let kind = if first == 0 { PartKind::Shell } else { PartKind::Hole };
            row = row.part(kind, ring.drain(..));
        }
        row.finish().map(drop)
    }

    fn jittered(&self, node: Place) -> Point {
        let mut dice = self.nodes.of(node.key());
        let mut shaken = |at: i32, last: i32| {
            let jitter = if at == 0 || at == last { 0.0 } else { JITTER };
            f64::from(at) + jitter * dice.signed()
        };
        Point::new(shaken(node.x, self.columns), shaken(node.y, self.rows))
    }

    /// Bends the grid too gently to make sides cross, and not at all at its border.
    fn to_metres(&self, point: Point) -> Point {
        let scaled = |along: f64, across: f64, cells: i32, low: f64, high: f64| {
            let (cells, share) = (f64::from(cells), along / f64::from(cells));
            let bend = 4.0 * share * (1.0 - share) * (cells / 24.0).min(1.0) * wave(across / 37.0);
            (low + (share + bend / cells) * (high - low)).min(high)
        };
        let Rect { min, max } = self.extent;
        Point::new(
            scaled(point.x, point.y, self.columns, min.x, max.x),
            scaled(point.y, point.x, self.rows, min.y, max.y),
        )
    }
}

/// The node and heading of each step that has the region on its left only, sorted.
fn border(cells: impl Iterator<Item = Place>, has: impl Fn(Place) -> bool) -> Vec<(Place, usize)> {
    let mut steps = Vec::new();
    for cell in cells {
        let corners = [cell.moved(1, 0), cell.moved(1, 1), cell.moved(0, 1), cell];
        for (towards, neighbour) in cell.neighbours().into_iter().enumerate() {
            if !has(neighbour) {
                steps.push((corners[towards], (towards + 1) % 4));
            }
        }
    }
    steps.sort_unstable();
    steps
}

/// Like a sine of period 1, but made of parabolas, which cost less. `turns` is not negative.
pub fn wave(turns: f64) -> f64 {
    let phase = turns - (turns as u64) as f64 - 0.5;
    16.0 * phase * (0.5 - phase.abs())
}
