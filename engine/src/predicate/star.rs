//! What one geometry looks like right around a point, and what two such views prove.

use std::ops::ControlFlow::{Break, Continue};

use smallvec::SmallVec;

use super::{
    Location::{self, Boundary, Exterior, Interior},
    Segment,
    matrix::{Facts, meet},
    segment::is_one_side,
    shape::Shape,
};
use crate::geometry::{PartKind, Point, Rect, Turn};

/// What leaves the centre along a ray.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Edge {
    Line,
    /// A ring with its polygon on the ray's left.
    AreaOnLeft,
    AreaOnRight,
}

/// A direction from the centre: a segment on a line through it, whose `to` lies beyond it.
#[derive(Clone, Copy, Debug)]
struct Ray {
    along: Segment,
    edge: Edge,
}

impl Ray {
    /// The clockwise angle to `other`: 0 for none, 1 if under a half turn, 2 for one, 3 if over.
    fn sweep_to(self, other: Self) -> u8 {
        let heading = |Segment { from, to }| (from.x < to.x, from.x > to.x, from.y < to.y);
        match self.along.side(other.along.to) {
            Turn::Straight if heading(self.along) == heading(other.along) => 0,
            Turn::Right => 1,
            Turn::Straight => 2,
            Turn::Left => 3,
        }
    }
}

/// The parts of a geometry that pass through one point.
#[derive(Debug, Default)]
pub(super) struct Star {
    rays: SmallVec<[Ray; 4]>,
    ends_oddly: bool,
    has_point: bool,
    /// Whether the centre is in the interior of a polygon.
    is_in_area: bool,
}

impl Star {
    /// The star of `shape` around any point.
    pub fn at(shape: &Shape<'_>, centre: Point) -> Self {
        let mut star = Self::default();
        let _ = shape.runs().search(&Rect::at(centre), |run, _| {
            let vertices = run.vertices(shape.vertices);
            star.has_point |= run.kind == PartKind::Point;
            if run.kind == PartKind::Line {
                star.ends_oddly ^= run.opens() && vertices[0] == centre;
                star.ends_oddly ^= run.closes && vertices[vertices.len() - 1] == centre;
            }
            for segment in run.segments(shape.vertices).filter(|s| s.contains(centre)) {
                star.add(segment, run.kind, segment.to != centre, segment.from != centre);
            }
            Continue(())
        });
        star.is_in_area = !star.has_ring() && shape.locate_in_area(centre) == Interior;
        star
    }

    /// The star of `shape` around the point where `own`, one of its segments, properly crosses
    /// `other`. There is none if that point is a vertex, which [`Star::at`] can reach.
    pub fn at_crossing(shape: &Shape<'_>, own: Segment, other: Segment) -> Option<Self> {
        let window = own.bounds().intersection(&other.bounds());
        let mut star = Self::default();
        let search = shape.runs().search(&window, |run, _| {
            let is_centre = |&vertex: &Point| own.contains(vertex) && other.contains(vertex);
            if run.vertices(shape.vertices).iter().any(is_centre) {
                return Break(());
            }
            for segment in run.segments(shape.vertices) {
                if segment.bounds().intersects(&window) && passes_crossing(segment, own, other) {
                    star.add(segment, run.kind, true, true);
                }
            }
            Continue(())
        });
        if shape.geometry.is_mixed() && !star.has_ring() {
            star.is_in_area = is_crossing_in_area(shape, own, other);
        }
        search.is_continue().then_some(star)
    }

    /// The same star, with a segment that all but passes through the centre bent to do so.
    pub fn with_bent(mut self, segment: Segment, is_ring: bool, centre: Point) -> Self {
        let kind = if is_ring { PartKind::Shell } else { PartKind::Line };
        self.add(Segment::new(segment.from, centre), kind, false, true);
        self.add(Segment::new(centre, segment.to), kind, true, false);
        self.is_in_area &= !is_ring;
        self
    }

    /// The star of a point in the interior or exterior of an area.
    pub fn amid(ground: Location) -> Self {
        Self { is_in_area: ground == Interior, ..Self::default() }
    }

    fn add(&mut self, segment: Segment, kind: PartKind, goes_on: bool, comes_from: bool) {
        let edge = |of_ring| if kind == PartKind::Line { Edge::Line } else { of_ring };
        if goes_on {
            self.rays.push(Ray { along: segment, edge: edge(Edge::AreaOnLeft) });
        }
        if comes_from {
            let along = Segment::new(segment.to, segment.from);
            self.rays.push(Ray { along, edge: edge(Edge::AreaOnRight) });
        }
    }

    fn has_ring(&self) -> bool {
        self.rays.iter().any(|ray| ray.edge != Edge::Line)
    }

    pub fn degree(&self) -> usize {
        self.rays.len()
    }

    /// Where the centre lies.
    pub fn centre(&self) -> Location {
        if self.has_ring() || (self.ends_oddly && !self.is_in_area) {
            Boundary
        } else if self.is_in_area || self.has_point || !self.rays.is_empty() {
            Interior
        } else {
            Exterior
        }
    }

    /// Where the start of `ray` lies, and the ground to its left and to its right.
    fn locate(&self, ray: Ray) -> [Location; 3] {
        let mut is_on_line = false;
        let mut nearest_ring: Option<(u8, Ray)> = None;
        for &own in &self.rays {
            let sweep = ray.sweep_to(own);
            let is_nearer = |(least, ring): (u8, Ray)| {
                sweep < least || (sweep == least && own.sweep_to(ring) == 1)
            };
            match (sweep, own.edge) {
                (_, Edge::Line) => is_on_line |= sweep == 0,
                (0, Edge::AreaOnLeft) => return [Boundary, Interior, Exterior],
                (0, Edge::AreaOnRight) => return [Boundary, Exterior, Interior],
                _ if nearest_ring.is_none_or(is_nearer) => nearest_ring = Some((sweep, own)),
                _ => {}
            }
        }
        match nearest_ring.map_or(self.is_in_area, |(_, ring)| ring.edge == Edge::AreaOnLeft) {
            true => [Interior; 3],
            false => [if is_on_line { Interior } else { Exterior }, Exterior, Exterior],
        }
    }

    /// What this star of the left geometry and the right one's around the same point prove.
    pub fn against(&self, right: &Self) -> Facts {
        let mut facts = meet(self.centre(), right.centre(), 0);
        if self.rays.is_empty() && right.rays.is_empty() {
            let ground = |star: &Self| if star.is_in_area { Interior } else { Exterior };
            facts |= meet(ground(self), ground(right), 2);
        }
        for &ray in self.rays.iter().chain(&right.rays) {
            let (a, b) = (self.locate(ray), right.locate(ray));
            facts |= meet(a[0], b[0], 1) | meet(a[1], b[1], 2) | meet(a[2], b[2], 2);
        }
        facts
    }
}

/// Whether the crossing of `a` and `b` lies on `segment`, given that it is not one of its ends.
fn passes_crossing(segment: Segment, a: Segment, b: Segment) -> bool {
    let (of_a, of_b) = (a.sides(segment), b.sides(segment));
    if is_one_side(of_a) || is_one_side(of_b) {
        return false;
    }
    if [of_a, of_b].contains(&[Turn::Straight; 2]) {
        return true;
    }
    !of_a.contains(&Turn::Straight)
        && !of_b.contains(&Turn::Straight)
        && segment.side_of_crossing(a, b) == Turn::Straight
}

/// Whether the crossing of `a` and `b`, which lies on no ring of `shape`, is in one of its polygons.
fn is_crossing_in_area(shape: &Shape<'_>, a: Segment, b: Segment) -> bool {
    let is_above = |vertex: Point| {
        let level = Segment::new(Point::new(0.0, vertex.y), Point::new(1.0, vertex.y));
        level.side_of_crossing(a, b) == Turn::Right
    };
    let near = a.bounds().intersection(&b.bounds());
    let strip = Rect::new(near.min.x, near.min.y, f64::INFINITY, near.max.y);
    let is_crossed = |segment: &Segment| {
        segment.bounds().intersects(&strip)
            && is_above(segment.from) != is_above(segment.to)
            && (segment.side_of_crossing(a, b) == Turn::Left) == (segment.to.y > segment.from.y)
    };
    if shape.cut.is_some() {
        // The ray leaves the tile, and so what a fragment knows.
        let rings = shape.geometry.parts().filter(|part| part.kind.dimension() == 2);
        let segments =
            rings.flat_map(|ring| ring.vertices.windows(2)).map(|v| Segment::new(v[0], v[1]));
        return segments.filter(is_crossed).count() % 2 == 1;
    }
    let mut crossed = 0;
    let _ = shape.runs().search(&strip, |run, _| {
        crossed +=
            run.segments(shape.vertices).filter(|_| run.is_ring()).filter(is_crossed).count();
        Continue(())
    });
    crossed % 2 == 1
}
