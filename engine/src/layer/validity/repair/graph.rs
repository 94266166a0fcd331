//! The planar graph of edges that meet only at their ends.

use std::ops::Range;

use super::noding::Edge;
use crate::{
    geometry::Point,
    layer::validity::{status::Status, sweep_key, upwards},
};

/// All edges with the same two ends.
pub(super) struct Link {
    /// The nodes at its left and right end.
    pub nodes: [usize; 2],
    /// An earlier link, above which is the face that is below this one. The outer face has none.
    pub below: Option<usize>,
    edges: Range<usize>,
}

pub(super) struct Graph {
    /// In the order of the sweep.
    pub nodes: Vec<Point>,
    /// By their left ends, and then from the bottom up.
    pub links: Vec<Link>,
    edges: Vec<Edge>,
    /// The links at each node in turn, clockwise.
    stars: Vec<u32>,
    star_starts: Vec<usize>,
}

impl Graph {
    pub fn new(mut edges: Vec<Edge>) -> Self {
        edges.sort_unstable_by(|Edge { segment: a, .. }, Edge { segment: b, .. }| {
            sweep_key(a.from).cmp(&sweep_key(b.from)).then_with(|| upwards(a.from, a.to, b.to))
        });
        let mut nodes: Vec<_> = edges.iter().flat_map(|e| [e.segment.from, e.segment.to]).collect();
        nodes.sort_unstable_by_key(|&node| sweep_key(node));
        nodes.dedup();
        let mut graph =
            Self { nodes, links: Vec::new(), edges, stars: Vec::new(), star_starts: vec![0] };
        graph.sweep();
        graph
    }

    fn sweep(&mut self) {
        let (mut status, mut arriving, mut leaving) = (Status::default(), Vec::new(), Vec::new());
        let mut bundles = self.edges.chunk_by(|a, b| a.segment == b.segment).peekable();
        for (node, &point) in self.nodes.iter().enumerate() {
            let segment = |link: u32| self.edges[self.links[link as usize].edges.start].segment;
            let gap = status.open(|link| segment(link).side(point), &mut arriving);
            arriving.iter().for_each(|&link| self.links[link as usize].nodes[1] = node);
            leaving.clear();
            while let Some(bundle) = bundles.next_if(|bundle| bundle[0].segment.from == point) {
                let below = leaving.last().copied().or(gap.below).map(|link| link as usize);
                let start = self.links.last().map_or(0, |link| link.edges.end);
                leaving.push(self.links.len() as u32);
                self.links.push(Link {
                    nodes: [node; 2],
                    below,
                    edges: start..start + bundle.len(),
                });
            }
            status.fill(&gap, &leaving);
            self.stars.extend(arriving.iter().chain(leaving.iter().rev()));
            self.star_starts.push(self.stars.len());
        }
    }

    pub fn edges(&self, link: usize) -> &[Edge] {
        &self.edges[self.links[link].edges.clone()]
    }

    /// The links at a node, clockwise.
    pub fn star(&self, node: usize) -> impl Iterator<Item = usize> + Clone {
        let links = &self.stars[self.star_starts[node]..self.star_starts[node + 1]];
        links.iter().map(|&link| link as usize)
    }

    /// A walk from the outer face that crosses every link upwards (+1), and later back (-1).
    pub fn tour(&self) -> Vec<(usize, i32)> {
        let mut first_above = vec![None; self.links.len()];
        let mut sibling = vec![None; self.links.len()];
        let mut next = None;
        for (link, Link { below, .. }) in self.links.iter().enumerate() {
            sibling[link] = below.map_or(&mut next, |below| &mut first_above[below]).replace(link);
        }
        let (mut steps, mut crossed) = (Vec::with_capacity(2 * self.links.len()), Vec::new());
        loop {
            if let Some(link) = next {
                steps.push((link, 1));
                crossed.push(link);
                next = first_above[link];
            } else if let Some(link) = crossed.pop() {
                steps.push((link, -1));
                next = sibling[link];
            } else {
                return steps;
            }
        }
    }
}
