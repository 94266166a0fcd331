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

const MAX_ROUNDS: i32 = 12;
/// A scribble of n vertices can have n² crossings.
const MAX_CUTS: usize = 4_000_000;

/// A piece of a ring, turned to run in the direction of the sweep.
#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub segment: Segment,
    pub ring: u32,
    /// What crossing it upwards adds to its ring's winding number.
    pub winding: i32,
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

/// Cuts the edges, and drops the stretches that a ring runs along and back, which bound nothing.
///
/// Nearly always the first attempt settles. Bundles of edges that lie on one line but for rounding
/// errors do not, so further attempts lead each edge through the vertices that it all but meets.
pub(super) fn cut_where_they_meet(edges: &[Edge]) -> Result<Vec<Edge>> {
    for pull in [0.0, 4.0, 64.0, 4096.0] {
        if let Some(edges) = attempt(edges.to_vec(), pull * f64::EPSILON)? {
            return Ok(without_spikes(edges));
        }
    }
    Err(beyond_repair("its crossings are too close together to be rounded"))
}

/// How near is near enough, as shares of the size of the coordinates.
#[derive(Clone, Copy)]
struct Reach {
    /// For a crossing to become an existing vertex.
    crossing: f64,
    /// For an edge to be led through a vertex.
    edge: f64,
}

/// A rounded crossing bends its edges a little, which may make new crossings. So this takes rounds,
/// and in each a crossing may join an existing vertex from twice as far.
fn attempt(mut edges: Vec<Edge>, pull: f64) -> Result<Option<Vec<Edge>>> {
    let mut spare_cuts = edges.len() + MAX_CUTS;
    for round in 0..MAX_ROUNDS {
        let growing = if round == 0 { 0.0 } else { f64::EPSILON * 2_f64.powi(round) };
        let reach = Reach { crossing: growing.max(pull), edge: pull };
        match find_cuts(&edges, reach, spare_cuts) {
            None if round == 0 => return Err(beyond_repair("its edges cross millions of times")),
            None => break,
            Some(cuts) if cuts.is_empty() => return Ok(Some(edges)),
            Some(cuts) => {
                // Later rounds only tidy up. If they cut much more than the first, they are diverging.
                spare_cuts =
                    if round == 0 { 4 * cuts.len() + 4096 } else { spare_cuts - cuts.len() };
                apply(&mut edges, cuts);
            }
        }
    }
    Ok(None)
}

fn find_cuts(edges: &[Edge], reach: Reach, most_cuts: usize) -> Option<Vec<(usize, Point)>> {
    let bounds = |edge: &Edge| edge.segment.bounds().grown(reach.edge * size(edge.segment));
    let tree = BoxTree::new(edges.iter().map(bounds));
    let mut cuts = Vec::new();
    for (number, edge) in edges.iter().enumerate().filter(|(_, edge)| edge.is_new) {
        tree.search(&bounds(edge), |other| {
            if other > number || !edges[other].is_new {
                meet(edge.segment, edges[other].segment, reach, |point| {
                    let is_cut = |at: &usize| !is_end(edges[*at].segment, point);
                    cuts.extend([number, other].into_iter().filter(is_cut).map(|at| (at, point)));
                });
            }
        });
        if cuts.len() > most_cuts {
            return None;
        }
    }
    Some(cuts)
}

fn is_end(segment: Segment, point: Point) -> bool {
    segment.from == point || segment.to == point
}

fn size(Segment { from, to }: Segment) -> f64 {
    from.x.abs().max(from.y.abs()).max(to.x.abs()).max(to.y.abs())
}

/// Gives the points that both must have as vertices.
fn meet(a: Segment, b: Segment, reach: Reach, mut found: impl FnMut(Point)) {
    let ends = [(a, b.from), (a, b.to), (b, a.from), (b, a.to)];
    let (sides, size) = (ends.map(|(line, end)| line.side(end)), size(a).max(size(b)));
    let mut is_cut = false;
    for ((line, end), side) in ends.into_iter().zip(sides) {
        let is_on = side == Turn::Straight && line.bounds().contains(end);
        if is_on || (reach.edge > 0.0 && is_beside(line, end, reach.edge * size)) {
            is_cut = true;
            found(end);
        }
    }
    if !is_cut && are_opposite(sides[0], sides[1]) && are_opposite(sides[2], sides[3]) {
        let crossing = a.rounded_crossing(b);
        let distance = |end: &Point| (end.x - crossing.x).abs().max((end.y - crossing.y).abs());
        let near =
            ends.iter().map(|&(_, end)| end).filter(|end| distance(end) <= reach.crossing * size);
        found(near.min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(crossing));
    }
}

/// Whether a point is within `distance` of a segment, and well away from its ends.
fn is_beside(Segment { from, to }: Segment, point: Point, distance: f64) -> bool {
    let length = from.distance_squared(to).sqrt();
    let (dx, dy) = ((to.x - from.x) / length, (to.y - from.y) / length);
    let (x, y) = (point.x - from.x, point.y - from.y);
    (dx * y - dy * x).abs() <= distance
        && (distance..length - distance).contains(&(dx * x + dy * y))
}

fn without_spikes(mut edges: Vec<Edge>) -> Vec<Edge> {
    let key = |edge: &Edge| (sweep_key(edge.segment.from), sweep_key(edge.segment.to), edge.ring);
    edges.sort_unstable_by_key(key);
    edges.dedup_by(|edge, kept| {
        let is_repeat = key(edge) == key(kept);
        kept.winding += if is_repeat { edge.winding } else { 0 };
        is_repeat
    });
    edges.retain(|edge| edge.winding != 0);
    edges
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
