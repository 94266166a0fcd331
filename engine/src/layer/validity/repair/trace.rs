//! From the links that bound the result to its shells and holes.

use super::graph::Graph;
use crate::geometry::{PartKind, RowBuilder};

/// The links with the result on one side, directed so that it is on their left.
struct Boundary<'a> {
    graph: &'a Graph,
    is_inside_above: &'a [bool],
}

pub(super) fn add_polygons<'a>(
    row: RowBuilder<'a>,
    graph: &Graph,
    is_inside_above: &[bool],
) -> RowBuilder<'a> {
    let boundary = Boundary { graph, is_inside_above };
    let mut rings = boundary.rings();
    // Each then begins with the lower link at its leftmost node.
    for ring in &mut rings {
        let first = (0..ring.len()).min_by_key(|&at| ring[at]).unwrap_or(0);
        ring.rotate_left(first);
    }
    rings.sort_unstable_by_key(|ring| ring[0]);

    // Straight below a hole is its shell, or an earlier hole of that shell.
    let (floors, mut shells) = (boundary.floors(), vec![0; graph.links.len()]);
    for ring in &rings {
        let floor = floors[ring[0]].filter(|_| !is_inside_above[ring[0]]);
        let shell = floor.map_or(ring[0], |floor| shells[floor]);
        ring.iter().for_each(|&link| shells[link] = shell);
    }
    rings.sort_by_key(|ring| shells[ring[0]]);
    rings.iter().fold(row, |row, ring| {
        let kind = if is_inside_above[ring[0]] { PartKind::Shell } else { PartKind::Hole };
        row.part(kind, ring.iter().map(|&link| graph.nodes[boundary.ends(link)[0]]))
    })
}

impl Boundary<'_> {
    fn has(&self, link: usize) -> bool {
        let below = self.graph.links[link].below;
        self.is_inside_above[link] != below.is_some_and(|below| self.is_inside_above[below])
    }

    /// The nodes that it leaves and reaches.
    fn ends(&self, link: usize) -> [usize; 2] {
        let [left, right] = self.graph.links[link].nodes;
        if self.is_inside_above[link] { [left, right] } else { [right, left] }
    }

    /// For each link, the nearest below it that is of the boundary.
    fn floors(&self) -> Vec<Option<usize>> {
        let mut floors = Vec::with_capacity(self.graph.links.len());
        for link in &self.graph.links {
            let floor = |below| if self.has(below) { Some(below) } else { floors[below] };
            floors.push(link.below.and_then(floor));
        }
        floors
    }

    /// The link after each, by the sharpest left turn, which keeps to one face of the result.
    fn successors(&self) -> Vec<Option<usize>> {
        let mut successors = vec![None; self.graph.links.len()];
        for node in 0..self.graph.nodes.len() {
            let star = self.graph.star(node).filter(|&link| self.has(link));
            for (link, next) in star.clone().zip(star.cycle().skip(1)) {
                if self.ends(link)[1] == node {
                    successors[link] = Some(next);
                }
            }
        }
        successors
    }

    /// A walk around a face comes back to a node where a hole touches, and each such loop is a ring.
    fn rings(&self) -> Vec<Vec<usize>> {
        let (mut successors, mut rings, mut walk) = (self.successors(), Vec::new(), Vec::new());
        let mut place_in_walk = vec![None; self.graph.nodes.len()];
        for first in 0..self.graph.links.len() {
            let mut link = first;
            while let Some(next) = successors[link].take() {
                let [from, to] = self.ends(link);
                place_in_walk[from] = Some(walk.len());
                walk.push(link);
                if let Some(start) = place_in_walk[to] {
                    let ring: Vec<_> = walk.drain(start..).collect();
                    ring.iter().for_each(|&link| place_in_walk[self.ends(link)[0]] = None);
                    rings.push(ring);
                }
                link = next;
            }
        }
        rings
    }
}
