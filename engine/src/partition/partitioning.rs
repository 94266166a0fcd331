//! Tiles that cover an extent, and the partitions that they form.

use std::ops::Range;

use crate::geometry::{Point, Rect};

/// The coordinate that a cut fixes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Axis {
    /// The cut runs north to south.
    X,
    /// The cut runs west to east.
    Y,
}

impl Axis {
    /// That coordinate of a point.
    #[inline]
    pub fn of(self, point: Point) -> f64 {
        if self == Self::X { point.x } else { point.y }
    }

    /// The parts of `rect` below and above a cut.
    pub fn halves(self, rect: &Rect, at: f64) -> [Rect; 2] {
        let (mut lower, mut upper) = (*rect, *rect);
        match self {
            Self::X => (lower.max.x, upper.min.x) = (at, at),
            Self::Y => (lower.max.y, upper.min.y) = (at, at),
        }
        [lower, upper]
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Node {
    Tile(u32),
    /// The upper half's node follows the lower's.
    Cut {
        axis: Axis,
        at: f64,
        lower: u32,
    },
}

/// Tiles made by cutting an extent again and again, and partitions that are runs of them.
///
/// Every point of the plane is in the [`territory`](Self::territory) of exactly one tile. So a pair
/// of rows that several tiles hold is reported once, by its [`owner`](Self::owner).
#[derive(Clone, Debug)]
pub struct Partitioning {
    extent: Rect,
    tiles: Vec<Rect>,
    pub(super) nodes: Vec<Node>,
    /// The node of each tile.
    leaves: Vec<u32>,
    /// The first tile of each partition. While it is empty, each tile is a partition.
    firsts: Vec<usize>,
    /// Finds tiles without the tree, while they form a grid.
    grid: Option<Grid>,
}

#[derive(Clone, Debug)]
struct Grid {
    columns: Ruler,
    rows: Ruler,
    /// The tile of each cell, row by row.
    tiles: Vec<u32>,
}

/// Equal steps along an axis.
#[derive(Clone, Debug)]
struct Ruler {
    origin: f64,
    steps_per_unit: f64,
    /// Where each step begins, and the last ends. The outermost are infinite.
    edges: Vec<f64>,
}

impl Ruler {
    fn new(from: f64, to: f64, steps: usize) -> Self {
        let inner = (1..steps).map(|step| from + (to - from) * (step as f64 / steps as f64));
        let inner = inner.filter(|&edge| from < edge && edge < to);
        let mut edges: Vec<f64> =
            [f64::NEG_INFINITY].into_iter().chain(inner).chain([f64::INFINITY]).collect();
        edges.dedup();
        Self { origin: from, steps_per_unit: (edges.len() - 1) as f64 / (to - from), edges }
    }

    fn steps(&self) -> usize {
        self.edges.len() - 1
    }

    #[inline]
    fn step_at(&self, value: f64) -> usize {
        let guess = (((value - self.origin) * self.steps_per_unit) as usize).min(self.steps() - 1);
        if self.edges[guess] <= value && value < self.edges[guess + 1] {
            return guess;
        }
        self.edges[1..self.steps()].partition_point(|&edge| edge <= value)
    }
}

impl Partitioning {
    /// One tile, to be [`split`](Self::split).
    pub fn whole(extent: Rect) -> Self {
        let (nodes, leaves) = (vec![Node::Tile(0)], vec![0]);
        Self { extent, tiles: vec![extent], nodes, leaves, firsts: Vec::new(), grid: None }
    }

    /// About this many equal tiles, as nearly square as may be. Neighbours get near numbers.
    pub fn grid(extent: Rect, tiles: usize) -> Self {
        let (tiles, shape) = (tiles.max(1) as f64, extent.width() / extent.height());
        let columns = (tiles * shape).sqrt().round().clamp(1.0, tiles);
        let rows = Ruler::new(extent.min.y, extent.max.y, (tiles / columns).round() as usize);
        let columns = Ruler::new(extent.min.x, extent.max.x, columns as usize);
        let mut cells = vec![0; columns.steps() * rows.steps()];
        let mut whole = Self::whole(extent);
        let mut order = Vec::with_capacity(cells.len());
        let mut open = vec![(0, 0..columns.steps(), 0..rows.steps())];
        while let Some((tile, xs, ys)) = open.pop() {
            let (x, y) = (xs.start.midpoint(xs.end), ys.start.midpoint(ys.end));
            if xs.len() > ys.len() {
                let upper = whole.split(tile, Axis::X, columns.edges[x]);
                open.extend([(upper, x..xs.end, ys.clone()), (tile, xs.start..x, ys)]);
            } else if ys.len() > 1 {
                let upper = whole.split(tile, Axis::Y, rows.edges[y]);
                open.extend([(upper, xs.clone(), y..ys.end), (tile, xs, ys.start..y)]);
            } else {
                cells[y * columns.steps() + x] = order.len() as u32;
                order.push(tile);
            }
        }
        whole.reorder(&order);
        Self { grid: Some(Grid { columns, rows, tiles: cells }), ..whole }
    }

    /// Cuts a tile, and undoes any grouping. The lower half keeps the number, and the upper gets
    /// the next free one, which is returned. Panics unless `at` lies strictly inside.
    pub fn split(&mut self, tile: usize, axis: Axis, at: f64) -> usize {
        let (bounds, upper, lower) = (self.tiles[tile], self.tiles.len(), self.nodes.len() as u32);
        assert!(axis.of(bounds.min) < at && at < axis.of(bounds.max), "a cut outside its tile");
        let halves = axis.halves(&bounds, at);
        self.nodes[self.leaves[tile] as usize] = Node::Cut { axis, at, lower };
        self.nodes.extend([Node::Tile(tile as u32), Node::Tile(upper as u32)]);
        (self.tiles[tile], self.leaves[tile]) = (halves[0], lower);
        self.tiles.push(halves[1]);
        self.leaves.push(lower + 1);
        (self.firsts, self.grid) = (Vec::new(), None);
        upper
    }

    /// Numbers the tiles in this order, and undoes any grouping. Panics unless it has each once.
    pub fn reorder(&mut self, order: &[usize]) {
        let mut seen = vec![false; self.tiles.len()];
        let is_new = |&tile: &usize| !std::mem::replace(&mut seen[tile], true);
        assert!(order.len() == self.tiles.len() && order.iter().all(is_new), "not a permutation");
        self.tiles = order.iter().map(|&tile| self.tiles[tile]).collect();
        self.leaves = order.iter().map(|&tile| self.leaves[tile]).collect();
        for (tile, &leaf) in self.leaves.iter().enumerate() {
            self.nodes[leaf as usize] = Node::Tile(tile as u32);
        }
        (self.firsts, self.grid) = (Vec::new(), None);
    }

    /// Begins a partition at each of these tiles. Panics unless they rise from 0.
    pub fn group(&mut self, firsts: Vec<usize>) {
        assert!(firsts.first() == Some(&0) && firsts.is_sorted_by(|a, b| a < b));
        assert!(firsts.last() < Some(&self.tiles.len()), "a partition with no tile");
        self.firsts = firsts;
    }

    /// What the tiles cover.
    pub fn extent(&self) -> Rect {
        self.extent
    }

    /// The box of each tile. Neighbours share a border.
    pub fn tiles(&self) -> &[Rect] {
        &self.tiles
    }

    /// The number of partitions.
    pub fn partitions(&self) -> usize {
        if self.firsts.is_empty() { self.tiles.len() } else { self.firsts.len() }
    }

    /// The tiles of a partition.
    pub fn tiles_in(&self, partition: usize) -> Range<usize> {
        if self.firsts.is_empty() {
            return partition..partition + 1;
        }
        self.firsts[partition]..self.firsts.get(partition + 1).copied().unwrap_or(self.tiles.len())
    }

    /// The partition of a tile.
    pub fn partition_of(&self, tile: usize) -> usize {
        self.firsts.partition_point(|&first| first <= tile).checked_sub(1).unwrap_or(tile)
    }

    /// The points that belong to a tile: those with `min.x <= x < max.x` and `min.y <= y < max.y`.
    /// It is the tile's box, with the sides on the extent's border moved to infinity.
    pub fn territory(&self, tile: usize) -> Rect {
        let (Rect { min, max }, all) = (self.tiles[tile], self.extent);
        let side = |own: f64, outer: f64, far: f64| if own == outer { far } else { own };
        Rect::new(
            side(min.x, all.min.x, f64::NEG_INFINITY),
            side(min.y, all.min.y, f64::NEG_INFINITY),
            side(max.x, all.max.x, f64::INFINITY),
            side(max.y, all.max.y, f64::INFINITY),
        )
    }

    /// The one tile that reports a pair whose boxes meet: the tile in whose territory lies the
    /// reference point, `(greatest(left.min.x, right.min.x), greatest(left.min.y, right.min.y))`.
    pub fn owner(&self, left: &Rect, right: &Rect) -> usize {
        let point = Point::new(left.min.x.max(right.min.x), left.min.y.max(right.min.y));
        let mut owner = 0;
        self.visit(&Rect::at(point), |tile| owner = tile);
        owner
    }

    /// Visits the tiles whose territory shares a point with `window`, which is not empty.
    #[inline]
    pub fn visit(&self, window: &Rect, mut visit: impl FnMut(usize)) {
        let Some(Grid { columns, rows, tiles }) = &self.grid else {
            return self.visit_below(0, window, &mut visit);
        };
        let (west, east) = (columns.step_at(window.min.x), columns.step_at(window.max.x));
        for row in rows.step_at(window.min.y)..rows.step_at(window.max.y) + 1 {
            let first = row * columns.steps();
            tiles[first + west..first + east + 1].iter().for_each(|&tile| visit(tile as usize));
        }
    }

    fn visit_below(&self, mut node: u32, window: &Rect, visit: &mut impl FnMut(usize)) {
        loop {
            match self.nodes[node as usize] {
                Node::Tile(tile) => return visit(tile as usize),
                Node::Cut { axis, at, lower } => {
                    let reaches_upper = axis.of(window.max) >= at;
                    if reaches_upper & (axis.of(window.min) < at) {
                        self.visit_below(lower, window, visit);
                    }
                    node = lower + u32::from(reaches_upper);
                }
            }
        }
    }

    /// The size of its arrays.
    pub fn memory_bytes(&self) -> usize {
        size_of_val(&self.tiles[..])
            + size_of_val(&self.nodes[..])
            + size_of_val(&self.leaves[..])
            + size_of_val(&self.firsts[..])
            + self.grid.as_ref().map_or(0, |grid| size_of_val(&grid.tiles[..]))
    }
}
