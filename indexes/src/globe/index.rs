//! A binary tree of quadrilaterals over blocks in z-order.
//!
//! Chang et al., "Titan: a High-Performance Remote-sensing Database", 1997, section 4.

use std::ops::Range;

use tilelab_engine::curve::z_order_key;

use super::{Quadrilateral, Window};

/// Where, when and by what a block was seen.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Footprint {
    /// All its readings are inside this.
    pub outline: Quadrilateral,
    /// Its first and last moment, in any unit.
    pub time: [f64; 2],
    /// The number of the instrument.
    pub sensor: u32,
}

impl Footprint {
    /// A footprint with these fields.
    pub fn new(outline: Quadrilateral, time: [f64; 2], sensor: u32) -> Self {
        Self { outline, time, sensor }
    }
}

/// Finds blocks by region, time and sensor.
#[derive(Clone, Debug)]
pub struct FootprintIndex {
    /// The block at each leaf, from left to right.
    blocks: Vec<u32>,
    /// Each node is followed by its left subtree, which has half its leaves, and then its right.
    nodes: Vec<Node>,
}

#[derive(Clone, Copy, Debug)]
struct Node {
    /// `None` is the whole globe.
    outline: Option<Quadrilateral>,
    time: [f64; 2],
    sensors: [u32; 2],
}

impl FootprintIndex {
    /// Indexes blocks, which go by their place in the list.
    pub fn new(footprints: &[Footprint]) -> Self {
        const BITS: u32 = 16;
        let starts = || footprints.iter().map(|footprint| footprint.time[0]);
        let (first, last) = (starts().fold(f64::MAX, f64::min), starts().fold(f64::MIN, f64::max));
        let mut blocks: Vec<u32> = (0..footprints.len() as u32).collect();
        blocks.sort_by_cached_key(|&block| {
            let Footprint { outline, time, .. } = &footprints[block as usize];
            let [longitude, latitude] = outline.centre().degrees();
            let shares = [
                longitude / 360.0 + 0.5,
                latitude / 180.0 + 0.5,
                (time[0] - first) / (last - first),
            ];
            z_order_key(&shares.map(|share| (share * f64::from((1u32 << BITS) - 1)) as u32), BITS)
        });
        let mut nodes = Vec::with_capacity(2 * blocks.len());
        if !blocks.is_empty() {
            build(footprints, &blocks, &mut nodes);
        }
        Self { blocks, nodes }
    }

    /// The blocks that meet the window and the span of time, ends included, in z-order.
    /// Without a `sensor`, those of all sensors.
    pub fn find(&self, window: &Window, [from, to]: [f64; 2], sensor: Option<u32>) -> Vec<u32> {
        let is_wanted = |Node { outline, time, sensors }: &Node| {
            time[0] <= to
                && time[1] >= from
                && sensor.is_none_or(|sensor| (sensors[0]..=sensors[1]).contains(&sensor))
                && outline.as_ref().is_none_or(|outline| window.meets(outline))
        };
        let mut found = Vec::new();
        self.visit(0, 0..self.blocks.len(), &is_wanted, &mut found);
        found
    }

    fn visit(
        &self,
        node: usize,
        leaves: Range<usize>,
        is_wanted: &impl Fn(&Node) -> bool,
        found: &mut Vec<u32>,
    ) {
        if leaves.is_empty() || !is_wanted(&self.nodes[node]) {
            return;
        }
        let left = leaves.len() / 2;
        if left == 0 {
            return found.push(self.blocks[leaves.start]);
        }
        self.visit(node + 1, leaves.start..leaves.start + left, is_wanted, found);
        self.visit(node + 2 * left, leaves.start + left..leaves.end, is_wanted, found);
    }
}

/// Appends the subtree over `blocks`, and returns its root.
fn build(footprints: &[Footprint], blocks: &[u32], nodes: &mut Vec<Node>) -> Node {
    let Footprint { outline, time, sensor } = footprints[blocks[0] as usize];
    let root = nodes.len();
    nodes.push(Node { outline: Some(outline), time, sensors: [sensor; 2] });
    if blocks.len() > 1 {
        let (left, right) = blocks.split_at(blocks.len() / 2);
        let [a, b] = [left, right].map(|half| build(footprints, half, nodes));
        nodes[root] = Node {
            outline: a.outline.zip(b.outline).and_then(|(a, b)| a.around(&b)),
            time: [a.time[0].min(b.time[0]), a.time[1].max(b.time[1])],
            sensors: [a.sensors[0].min(b.sensors[0]), a.sensors[1].max(b.sensors[1])],
        };
    }
    nodes[root]
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;
    use crate::globe::Point;

    #[test]
    fn a_small_window_visits_few_nodes() {
        let footprint = |n: u32| {
            let (west, south) = (f64::from(n % 180) * 2.0, f64::from(n / 180) * 2.0 - 80.0);
            let corners = [(0.0, 0.0), (2.0, 0.0), (2.0, 2.0), (0.0, 2.0)];
            let corners = corners.map(|(x, y)| Point::from_degrees(west + x, south + y));
            Footprint::new(Quadrilateral::new(corners).unwrap(), [0.0; 2], 0)
        };
        let index = FootprintIndex::new(&(0..180 * 80).map(footprint).collect::<Vec<_>>());
        let (window, visits) = (Window::new([179.0, -179.0], [40.5, 41.5]).unwrap(), Cell::new(0));
        let is_wanted = |node: &Node| {
            visits.set(visits.get() + 1);
            node.outline.is_none_or(|outline| window.meets(&outline))
        };
        let mut found = Vec::new();
        index.visit(0, 0..index.blocks.len(), &is_wanted, &mut found);
        assert_eq!(found.len(), 2);
        assert!(visits.get() < index.nodes.len() / 50, "{}", visits.get());
    }
}
