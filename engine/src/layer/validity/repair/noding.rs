//! Cutting edges until they meet only at their ends.

use super::beyond_repair;
use crate::{
    Result,
    geometry::{Point, Turn},
    layer::{
        box_tree::BoxTree,
        validity::{are_opposite, sweep_key},
    },
    predicate::Segment,
};

const MAX_ROUNDS: i32 = 32;
/// A scribble of n vertices can have n² crossings.
const MAX_CUTS: usize = 4_000_000;

/// A piece of a ring, turned to run in the direction of the sweep.
#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub segment: Segment,
    pub ring: u32,
    /// What crossing it upwards adds to its ring's winding number.
    pub winding: i8,
    /// Whether it has yet to be tested against the others.
    is_new: bool,
}

impl Edge {
    pub fn new(from: Point, to: Point, ring: u32) -> Self {
        let (segment, winding) = match sweep_key(from) < sweep_key(to) {
            true => (Segment::new(from, to), 1),
            false => (Segment::new(to, from), -1),
        };
        Self { segment, ring, winding, is_new: true }
    }

    fn piece(&self, from: Point, to: Point) -> Self {
        let piece = Self::new(from, to, self.ring);
        Self { winding: piece.winding * self.winding, ..piece }
    }

    /// Orders points along it, even those that rounding has put a little beside it.
    fn progress(&self, point: Point) -> u128 {
        let Segment { from, to } = self.segment;
        let y = if from.y <= to.y { point.y } else { -point.y };
        let is_flat = to.x - from.x >= (to.y - from.y).abs();
        sweep_key(if is_flat { Point::new(point.x, y) } else { Point::new(y, point.x) })
    }
}

/// A rounded crossing bends its edges a little, which may make new crossings. So this takes rounds,
/// and in each a crossing may join an existing vertex from twice as far.
pub(super) fn cut_where_they_meet(mut edges: Vec<Edge>) -> Result<Vec<Edge>> {
    let most_edges = 2 * edges.len() + MAX_CUTS;
    for round in 0..MAX_ROUNDS {
        let reach = if round == 0 { 0.0 } else { f64::EPSILON * 2_f64.powi(round) };
        let cuts = find_cuts(&edges, reach, most_edges.saturating_sub(edges.len()))?;
        if cuts.is_empty() {
            return Ok(edges);
        }
        apply(&mut edges, cuts);
    }
    Err(beyond_repair("its crossings are too close together to be rounded"))
}

fn find_cuts(edges: &[Edge], reach: f64, most_cuts: usize) -> Result<Vec<(usize, Point)>> {
    let tree = BoxTree::new(edges.iter().map(|edge| edge.segment.bounds()));
    let mut cuts = Vec::new();
    for (number, edge) in edges.iter().enumerate().filter(|(_, edge)| edge.is_new) {
        tree.search(&edge.segment.bounds(), |other| {
            if other > number || !edges[other].is_new {
                meet(edge.segment, edges[other].segment, reach, |point| {
                    let is_cut = |at: &usize| !is_end(edges[*at].segment, point);
                    cuts.extend([number, other].into_iter().filter(is_cut).map(|at| (at, point)));
                });
            }
        });
        if cuts.len() > most_cuts {
            return Err(beyond_repair("its edges cross millions of times"));
        }
    }
    Ok(cuts)
}

fn is_end(segment: Segment, point: Point) -> bool {
    segment.from == point || segment.to == point
}

/// Gives the points that both must have as vertices. `reach` is a share of the coordinates' size.
fn meet(a: Segment, b: Segment, reach: f64, mut found: impl FnMut(Point)) {
    let ends = [(a, b.from), (a, b.to), (b, a.from), (b, a.to)];
    let sides = ends.map(|(line, end)| line.side(end));
    if are_opposite(sides[0], sides[1]) && are_opposite(sides[2], sides[3]) {
        let crossing = a.rounded_crossing(b);
        let ends = ends.map(|(_, end)| end);
        let size = ends.iter().fold(0.0, |size: f64, end| size.max(end.x.abs()).max(end.y.abs()));
        let distance = |end: &Point| (end.x - crossing.x).abs().max((end.y - crossing.y).abs());
        let near = ends.into_iter().filter(|end| distance(end) <= reach * size);
        return found(near.min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(crossing));
    }
    for ((line, end), side) in ends.into_iter().zip(sides) {
        if side == Turn::Straight && line.bounds().contains(end) {
            found(end);
        }
    }
}

fn apply(edges: &mut Vec<Edge>, mut cuts: Vec<(usize, Point)>) {
    cuts.sort_unstable_by_key(|&(edge, point)| (edge, edges[edge].progress(point)));
    cuts.dedup();
    edges.iter_mut().for_each(|edge| edge.is_new = false);
    for cuts in cuts.chunk_by(|a, b| a.0 == b.0) {
        let whole = edges[cuts[0].0];
        let mut from = whole.segment.from;
        for &(_, to) in cuts {
            edges.push(whole.piece(std::mem::replace(&mut from, to), to));
        }
        edges[cuts[0].0] = whole.piece(from, whole.segment.to);
    }
}
