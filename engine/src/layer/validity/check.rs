//! The test for validity: Shamos and Hoey's sweep for a first crossing, over monotone chains.
//!
//! In normal form the interior is on the left of every ring. So from the bottom up, the edges of a
//! valid geometry run right and left in turn, and each such pair belongs to one polygon. That
//! settles the nesting of rings with no point-in-polygon test.

use std::{cmp::Reverse, collections::BinaryHeap};

use super::{Fault, FaultKind, are_opposite, status::Status, sweep_key, touches::Touches, upwards};
use crate::{
    geometry::{Geometry, PartKind, Point, Turn},
    predicate::Segment,
};

/// A stretch of a ring that the sweep meets in order.
#[derive(Clone, Copy)]
struct Chain {
    /// The vertex at the left end of its current edge.
    at: u32,
    last: u32,
    ring: u32,
    /// Whether the ring runs to the right here, with the interior above.
    is_forward: bool,
    below: Option<u32>,
    above: Option<u32>,
}

impl Chain {
    #[inline]
    fn next(&self) -> u32 {
        if self.is_forward { self.at + 1 } else { self.at - 1 }
    }

    #[inline]
    fn edge(&self, vertices: &[Point]) -> Segment {
        Segment::new(vertices[self.at as usize], vertices[self.next() as usize])
    }
}

/// Checks one geometry after another, and keeps its buffers between them.
#[derive(Default)]
pub(in crate::layer) struct Checker {
    chains: Vec<Chain>,
    /// The chains from this one on have not begun.
    waiting: usize,
    /// The right end of each current edge.
    ends: BinaryHeap<Reverse<(u128, u32)>>,
    status: Status,
    touches: Touches,
    through: Vec<u32>,
    star: Vec<u32>,
}

impl Checker {
    pub fn check(&mut self, geometry: Geometry<'_>) -> Result<(), Fault> {
        if geometry.dimension() != Some(2) {
            return Ok(());
        }
        let vertices = geometry.vertices();
        self.begin(geometry);
        loop {
            let start = self.chains.get(self.waiting).map(|chain| vertices[chain.at as usize]);
            let start_key = start.map_or(u128::MAX, sweep_key);
            match (self.ends.peek().map(|end| end.0), start) {
                (Some((key, chain)), _) if key < start_key => {
                    self.ends.pop();
                    if !self.pass_plain_vertex(chain, key, vertices)? {
                        self.pass(self.chain(chain).edge(vertices).to, vertices)?;
                    }
                }
                (_, Some(start)) => self.pass(start, vertices)?,
                (_, None) => return Ok(()),
            }
        }
    }

    fn begin(&mut self, geometry: Geometry<'_>) {
        self.chains.clear();
        self.ends.clear();
        self.status.clear();
        self.touches.clear();
        self.waiting = 0;
        let mut offset = 0;
        for part in geometry.parts() {
            if part.kind.dimension() == 2 {
                let ring = self.touches.add_ring(part.kind == PartKind::Hole);
                self.add_chains(part.vertices, offset, ring);
            }
            offset += part.vertices.len();
        }
        let vertices = geometry.vertices();
        self.chains.sort_unstable_by_key(|chain| sweep_key(vertices[chain.at as usize]));
    }

    fn add_chains(&mut self, vertices: &[Point], offset: usize, ring: u32) {
        let runs_forward = |at: usize| sweep_key(vertices[at]) < sweep_key(vertices[at + 1]);
        let (edges, mut start) = (vertices.len() - 1, 0);
        while start < edges {
            let is_forward = runs_forward(start);
            let end =
                (start + 1..edges).find(|&at| runs_forward(at) != is_forward).unwrap_or(edges);
            let ends = if is_forward { [start, end] } else { [end, start] };
            let [at, last] = ends.map(|end| (offset + end) as u32);
            self.chains.push(Chain { at, last, ring, is_forward, below: None, above: None });
            start = end;
        }
    }

    #[inline]
    fn chain(&self, number: u32) -> &Chain {
        &self.chains[number as usize]
    }

    #[inline]
    fn await_end(&mut self, chain: u32, vertices: &[Point]) {
        self.ends.push(Reverse((sweep_key(self.chain(chain).edge(vertices).to), chain)));
    }

    /// The usual case, which needs no search: one chain goes on, and nothing else is at its vertex.
    #[inline]
    fn pass_plain_vertex(
        &mut self,
        number: u32,
        key: u128,
        vertices: &[Point],
    ) -> Result<bool, Fault> {
        let chain = *self.chain(number);
        if chain.next() == chain.last || self.ends.peek().is_some_and(|end| end.0.0 == key) {
            return Ok(false);
        }
        let advanced = Chain { at: chain.next(), ..chain };
        let edge = advanced.edge(vertices);
        for neighbour in [chain.below, chain.above].into_iter().flatten() {
            let other = self.chain(neighbour).edge(vertices);
            if other.contains(edge.from) {
                return Ok(false);
            }
            refuse_crossing(edge, other)?;
        }
        self.chains[number as usize] = advanced;
        self.await_end(number, vertices);
        Ok(true)
    }

    /// Passes a point where any number of chains end, begin or go on.
    fn pass(&mut self, point: Point, vertices: &[Point]) -> Result<(), Fault> {
        let fault = |kind| Fault { kind, near: point };
        let chains = &self.chains;
        let side = |chain: u32| chains[chain as usize].edge(vertices).side(point);
        let gap = self.status.open(side, &mut self.through);
        self.star.clear();
        self.star.extend(self.through.iter().map(|&chain| chains[chain as usize].ring));

        let mut leaving = std::mem::take(&mut self.through);
        self.advance(&mut leaving, point, vertices);
        let end = |chain: u32| self.chain(chain).edge(vertices).to;
        leaving.sort_unstable_by(|&a, &b| upwards(point, end(a), end(b)));
        if leaving.windows(2).any(|pair| upwards(point, end(pair[0]), end(pair[1])).is_eq()) {
            return Err(fault(FaultKind::SharedEdge));
        }
        if self.star.len() + leaving.len() > 2 {
            self.star.extend(leaving.iter().rev().map(|&chain| self.chains[chain as usize].ring));
            self.touches.meet(&mut self.star).map_err(fault)?;
        }

        let mut lower = gap.below;
        for upper in leaving.iter().copied().map(Some).chain([gap.above]) {
            self.link(lower, upper, vertices)?;
            if !self.are_in_turn(lower, upper) {
                return Err(fault(FaultKind::Nesting));
            }
            lower = upper;
        }
        self.status.fill(&gap, &leaving);
        self.through = leaving;
        Ok(())
    }

    /// Turns the chains that reach `point` into those that leave it.
    fn advance(&mut self, chains: &mut Vec<u32>, point: Point, vertices: &[Point]) {
        let key = sweep_key(point);
        while self.ends.peek().is_some_and(|end| end.0.0 == key) {
            self.ends.pop();
        }
        chains.retain(|&number| {
            let chain = &mut self.chains[number as usize];
            if chain.edge(vertices).to != point {
                return true;
            }
            chain.at = chain.next();
            let goes_on = chain.at != chain.last;
            if goes_on {
                self.await_end(number, vertices);
            }
            goes_on
        });
        while self.chains.get(self.waiting).is_some_and(|new| vertices[new.at as usize] == point) {
            chains.push(self.waiting as u32);
            self.await_end(self.waiting as u32, vertices);
            self.waiting += 1;
        }
    }

    fn link(
        &mut self,
        lower: Option<u32>,
        upper: Option<u32>,
        vertices: &[Point],
    ) -> Result<(), Fault> {
        if let Some(lower) = lower {
            self.chains[lower as usize].above = upper;
        }
        if let Some(upper) = upper {
            self.chains[upper as usize].below = lower;
        }
        let Some((lower, upper)) = lower.zip(upper) else { return Ok(()) };
        refuse_crossing(self.chain(lower).edge(vertices), self.chain(upper).edge(vertices))
    }

    /// Whether two neighbours agree on the polygon that lies between them, if any does.
    fn are_in_turn(&self, lower: Option<u32>, upper: Option<u32>) -> bool {
        let polygon = |chain: Option<u32>, is_forward| {
            let chain = self.chain(chain?);
            (chain.is_forward == is_forward).then(|| self.touches.shell(chain.ring))
        };
        polygon(lower, true) == polygon(upper, false)
    }
}

/// Edges that meet at a vertex of either are judged when the sweep gets there.
#[inline]
fn refuse_crossing(a: Segment, b: Segment) -> Result<(), Fault> {
    let straddles = |line: Segment, ends: Segment| match line.side(ends.from) {
        Turn::Straight => false,
        side => are_opposite(side, line.side(ends.to)),
    };
    if a.bounds().intersects(&b.bounds()) && straddles(a, b) && straddles(b, a) {
        let near = if a.from.x < b.from.x { b.from } else { a.from };
        return Err(Fault { kind: FaultKind::Crossing, near });
    }
    Ok(())
}
