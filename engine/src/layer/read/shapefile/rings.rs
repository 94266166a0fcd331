//! Polygons from a shapefile's rings, which come in any order and are not always wound as they should be.

use crate::{
    Result,
    geometry::{Geometries, Point, RowBuilder},
    layer::box_tree::BoxTree,
    predicate::{Location, Prepared},
};

/// A ring is a hole if the smallest ring around it is a shell.
pub(super) fn add<'a>(row: RowBuilder<'a>, rings: &[&[Point]]) -> Result<RowBuilder<'a>> {
    if let [only] = rings {
        return Ok(row.shell(only.iter().copied()));
    }
    let shells = shell_of_each(rings)?;
    let mut order: Vec<_> = (0..rings.len()).collect();
    order.sort_by_key(|&ring| (shells[ring], shells[ring] != ring));
    Ok(order.into_iter().fold(row, |row, ring| {
        let vertices = rings[ring].iter().copied();
        if shells[ring] == ring { row.shell(vertices) } else { row.hole(vertices) }
    }))
}

/// For a shell, that is the ring itself.
fn shell_of_each(rings: &[&[Point]]) -> Result<Vec<usize>> {
    let mut discs = Geometries::default();
    for ring in rings {
        discs.row().shell(ring.iter().copied()).finish()?;
    }
    let areas: Vec<_> = rings.iter().map(|ring| clockwise_area(ring)).collect();
    let by_size = |a: &usize, b: &usize| areas[*a].abs().total_cmp(&areas[*b].abs()).then(b.cmp(a));
    let mut order: Vec<_> = (0..rings.len()).collect();
    order.sort_by(|a, b| by_size(b, a));

    let tree = BoxTree::new(discs.iter().map(|disc| disc.bounds()));
    let prepared = Prepared::new(&discs);
    let (mut shells, mut around): (Vec<_>, _) = ((0..rings.len()).collect(), Vec::new());
    for ring in order {
        let bounds = discs.bounds(ring);
        around.clear();
        tree.search(&bounds, |other| {
            around.extend(by_size(&other, &ring).is_gt().then_some(other))
        });
        around.sort_by(by_size);
        let parent = around.iter().copied().find(|&outer| {
            let locate = |point| prepared.locate(outer as u32, point);
            let is_wound_as_hole = areas[outer] > 0.0 && areas[ring] < 0.0;
            // One that is wound as a hole stays one if it pokes out, for the repair to deal with.
            (is_wound_as_hole && rings[ring].iter().any(|&v| locate(v) == Location::Interior))
                || (discs.bounds(outer).covers(&bounds) && is_inside(rings[ring], locate))
        });
        if let Some(parent) = parent.filter(|&parent| shells[parent] == parent) {
            shells[ring] = parent;
        }
    }
    Ok(shells)
}

fn is_inside(ring: &[Point], locate: impl Fn(Point) -> Location) -> bool {
    let middles =
        ring.windows(2).map(|v| Point::new(v[0].x.midpoint(v[1].x), v[0].y.midpoint(v[1].y)));
    ring.iter().all(|&vertex| locate(vertex) != Location::Exterior)
        && ring.iter().copied().chain(middles).any(|point| locate(point) == Location::Interior)
}

fn clockwise_area(ring: &[Point]) -> f64 {
    let Some(origin) = ring.first() else { return 0.0 };
    let twice = |v: &[Point]| {
        (v[1].x - origin.x) * (v[0].y - origin.y) - (v[0].x - origin.x) * (v[1].y - origin.y)
    };
    ring.windows(2).map(twice).sum::<f64>() / 2.0
}
