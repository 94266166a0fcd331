//! Exact tests of polygons and paths against a slab.

use tilelab_engine::Region;

type Point = [i64; 2];

/// Whether a polygon whose edges follow the axes shares some area with the slab's pixels.
pub fn polygon_overlaps(corners: impl Iterator<Item = Point> + Clone, slab: &Region) -> bool {
    let (lo, hi) = (slab.lo(), slab.hi());
    let mut holds_first_pixel = false;
    for (a, b) in corners.clone().zip(corners.cycle().skip(1)) {
        let [from, to] = [i64::min, i64::max].map(|end| [end(a[0], b[0]), end(a[1], b[1])]);
        if (0..2).all(|axis| from[axis] <= hi[axis] && to[axis] > lo[axis]) {
            return true;
        }
        holds_first_pixel ^= (from[0]..to[0]).contains(&lo[0]) && from[1] <= lo[1];
    }
    // No edge runs through the slab, so it lies wholly inside or wholly outside.
    holds_first_pixel
}

/// Whether the line through these points meets the rectangle between the slab's first and last point.
pub fn path_meets(mut points: impl Iterator<Item = Point>, slab: &Region) -> bool {
    let Some(mut last) = points.next() else { return false };
    segment_meets(last, last, slab)
        || points.any(|point| segment_meets(std::mem::replace(&mut last, point), point, slab))
}

/// They meet unless an axis or the segment's own line separates them.
fn segment_meets(a: Point, b: Point, slab: &Region) -> bool {
    let (lo, hi) = (slab.lo(), slab.hi());
    let sides = [[lo[0], lo[1]], [lo[0], hi[1]], [hi[0], lo[1]], [hi[0], hi[1]]].map(|[y, x]| {
        i128::from(b[0] - a[0]) * i128::from(x - a[1])
            - i128::from(b[1] - a[1]) * i128::from(y - a[0])
    });
    (0..2).all(|axis| a[axis].min(b[axis]) <= hi[axis] && a[axis].max(b[axis]) >= lo[axis])
        && sides.iter().any(|&side| side >= 0)
        && sides.iter().any(|&side| side <= 0)
}
