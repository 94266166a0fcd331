//! A network of two-way roads.

use std::collections::HashMap;

use rand::RngExt;
use tilelab_engine::{
    Error, Result,
    geometry::{Geometries, PartKind, Point, Rect},
};

use super::{Purpose, random, within};

/// Straight lanes between nodes. Every road is a lane in each direction.
pub struct Roads {
    nodes: Vec<Point>,
    /// Where the lanes that leave each node begin, and where the last node's end.
    starts: Vec<u32>,
    lanes: Vec<Lane>,
    extent: Rect,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Lane {
    pub from: u32,
    pub to: u32,
    pub length: f64,
    /// A unit vector.
    pub heading: [f32; 2],
    /// A factor on the speed of those who drive along it.
    pub pace: f32,
}

impl Roads {
    /// A crooked lattice of `junctions` by `junctions` nodes. Every eighth road is a highway, and
    /// one in eight of the other links is missing.
    pub fn lattice(extent: &Rect, junctions: usize, seed: u64) -> Result<Self> {
        const HIGHWAY_PACE: f32 = 1.8;
        let mut random = random(seed, Purpose::Roads, 0);
        let cells = || (0..junctions).flat_map(|row| (0..junctions).map(move |x| [x, row]));
        let mut crooked =
            |at: usize| (at as f64 + random.random_range(0.2..0.8)) / junctions as f64;
        let nodes = cells().map(|cell| within(extent, cell.map(&mut crooked))).collect();
        let mut links = Vec::new();
        for (node, [column, row]) in cells().enumerate() {
            for (along, across, step) in [(column, row, 1), (row, column, junctions)] {
                let is_highway = across % 8 == 0;
                if along + 1 < junctions && (is_highway || random.random_ratio(7, 8)) {
                    let pace = if is_highway { HIGHWAY_PACE } else { 1.0 };
                    links.push(([node as u32, (node + step) as u32], pace));
                }
            }
        }
        Self::new(nodes, links)
    }

    /// The lines of a layer, which meet where they have a vertex in common.
    pub fn along(layer: &Geometries) -> Result<Self> {
        let (mut nodes, mut numbers, mut links) = (Vec::new(), HashMap::new(), Vec::new());
        let mut number = |vertex: Point| {
            *numbers.entry([vertex.x.to_bits(), vertex.y.to_bits()]).or_insert_with(|| {
                nodes.push(vertex);
                nodes.len() as u32 - 1
            })
        };
        let parts = layer.iter().flat_map(|row| row.parts());
        for line in parts.filter(|part| part.kind == PartKind::Line) {
            let segments = line.vertices.windows(2);
            links.extend(segments.map(|ends| ([number(ends[0]), number(ends[1])], 1.0)));
        }
        Self::new(nodes, links)
    }

    fn new(nodes: Vec<Point>, mut links: Vec<([u32; 2], f32)>) -> Result<Self> {
        let length =
            |[a, b]: [u32; 2]| nodes[a as usize].distance_squared(nodes[b as usize]).sqrt();
        links.retain(|&(ends, _)| length(ends) > 0.0);
        if links.is_empty() || links.len() > i32::MAX as usize {
            return Err(Error::invalid(format!("the roads have {} segments", links.len()))
                .with_help("give a layer of lines, with at most two billion segments"));
        }
        let lane = |[from, to]: [u32; 2], pace| {
            let (a, b, length) = (nodes[from as usize], nodes[to as usize], length([from, to]));
            let heading = [b.x - a.x, b.y - a.y].map(|offset| (offset / length) as f32);
            Lane { from, to, length, heading, pace }
        };
        let both_ways =
            |&([a, b], pace): &([u32; 2], f32)| [lane([a, b], pace), lane([b, a], pace)];
        let mut lanes: Vec<Lane> = links.iter().flat_map(both_ways).collect();
        lanes.sort_by_key(|lane| lane.from);
        let mut starts = vec![0; nodes.len() + 1];
        lanes.iter().for_each(|lane| starts[lane.from as usize + 1] += 1);
        (1..starts.len()).for_each(|node| starts[node] += starts[node - 1]);
        Ok(Self { extent: Rect::around(&nodes), nodes, starts, lanes })
    }

    /// The box of all roads.
    pub fn extent(&self) -> Rect {
        self.extent
    }

    pub(super) fn lanes(&self) -> &[Lane] {
        &self.lanes
    }

    #[inline]
    pub(super) fn node(&self, node: u32) -> Point {
        self.nodes[node as usize]
    }

    /// The lanes that leave a node.
    #[inline]
    pub(super) fn exits(&self, node: u32) -> &[Lane] {
        let (start, end) = (self.starts[node as usize], self.starts[node as usize + 1]);
        &self.lanes[start as usize..end as usize]
    }
}
