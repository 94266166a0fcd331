//! Whether a point lies in the polygons of a geometry.

use std::ops::ControlFlow::{self, Break, Continue};

use super::{
    Location,
    fragment::Cut,
    runs::{Node, Runs},
    shape::Shape,
};
use crate::geometry::{Point, Rect, Turn, turn};

/// Whether a number of crossings is odd, or `Break` if the point lies on a ring.
type Parity = ControlFlow<(), bool>;

impl Shape<'_> {
    /// Where `point` lies with respect to the polygons alone. A fragment knows only within its tile.
    #[inline]
    pub(super) fn locate_in_area(&self, point: Point) -> Location {
        if self.dimension() < 2 || !self.bounds.contains(point) {
            return Location::Exterior;
        }
        let parity = if let Some(cut) = self.cut {
            self.parity_from_corner(cut, point)
        } else if self.is_better_scanned() {
            let mut rings = self.geometry.parts().filter(|part| part.kind.dimension() == 2);
            rings.try_fold(false, |odd, ring| Continue(odd ^ ray_parity(ring.vertices, point)?))
        } else {
            let runs = self.runs();
            runs.root().map_or(Continue(false), |(root, _)| self.parity_below(runs, root, point))
        };
        match parity {
            Break(()) => Location::Boundary,
            Continue(true) => Location::Interior,
            Continue(false) => Location::Exterior,
        }
    }

    /// Follows a ray to the right. Only the boxes that hold the point are opened: a path that lies
    /// wholly to the right crosses the ray an odd number of times if its ends are on opposite sides.
    fn parity_below(&self, runs: Runs<'_>, node: Node, point: Point) -> Parity {
        if node.level == 0 {
            let run = runs.runs[node.first_run()];
            return match run.is_ring() {
                true => ray_parity(run.vertices(self.vertices), point),
                false => Continue(false),
            };
        }
        // Whole rings cross a line evenly, so all runs before one count as much as its own ring's.
        let is_above = |vertex: u32| self.vertices[vertex as usize].y > point.y;
        let before = |place: usize| {
            let run = runs.runs.get(place);
            run.is_some_and(|run| run.is_ring() && is_above(run.first) != is_above(run.origin))
        };
        let mut odd = false;
        for (child, Rect { min, max }) in runs.children(node) {
            if (min.y <= point.y) & (point.y <= max.y) & (point.x <= max.x) {
                odd ^= match point.x < min.x {
                    true => before(child.first_run()) != before(child.next_run()),
                    false => self.parity_below(runs, child, point)?,
                };
            }
        }
        Continue(odd)
    }

    fn parity_from_corner(&self, cut: &Cut, point: Point) -> Parity {
        let (is_inside, is_on_ring) = cut.place(self.runs(), self.vertices, point);
        if is_on_ring { Break(()) } else { Continue(is_inside) }
    }
}

/// How often a path crosses the ray from `point` to the right. A vertex at its height counts as below.
#[inline]
fn ray_parity(path: &[Point], point: Point) -> Parity {
    let mut odd = false;
    for ends in path.windows(2) {
        let (a, b) = (ends[0], ends[1]);
        if ((a.y > point.y) & (b.y > point.y)) | ((a.y < point.y) & (b.y < point.y)) {
            continue;
        }
        let side = turn(a, b, point);
        if side == Turn::Straight && Rect::between(a, b).contains(point) {
            return Break(());
        }
        odd ^= (a.y > point.y) != (b.y > point.y) && (side == Turn::Left) == (b.y > a.y);
    }
    Continue(odd)
}
