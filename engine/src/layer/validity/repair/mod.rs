//! Valid polygons from any rings, by the rules of JTS's `GeometryFixer` (the method "structure").
//!
//! A ring covers what it winds around, in either direction. A polygon is its shell less its holes,
//! but a hole that does not even touch its shell is a polygon of its own. The result is the union of
//! the polygons. A shell that covers nothing remains as a line or a point.
//!
//! Edges are cut where they meet, and the pieces with the result on one side are joined into rings.
//! So no vertex moves, and the only new ones are crossings.

mod cover;
mod graph;
mod noding;
mod trace;

use graph::Graph;
use noding::Edge;

use super::Checker;
use crate::{
    Error, Result,
    geometry::{Geometries, Geometry, PartKind, Point, RowBuilder},
};

/// A column whose only row is the repaired geometry, with the shells that its builder dropped.
pub(in crate::layer) fn repair(
    geometry: Geometry<'_>,
    collapsed_shells: &[[Point; 2]],
) -> Result<Geometries> {
    let (rings, others): (Vec<_>, Vec<_>) =
        geometry.parts().partition(|part| part.kind.dimension() == 2);
    let edges = (0..).zip(&rings).flat_map(|(number, ring)| {
        ring.vertices.windows(2).map(move |ends| Edge::new(ends[0], ends[1], number))
    });
    let graph = Graph::new(noding::cut_where_they_meet(&edges.collect::<Vec<_>>())?);
    let cover = cover::Cover::new(&graph, &rings);

    let mut column = Geometries::default();
    let mut row = trace::add_polygons(column.row(), &graph, &cover.is_inside_above);
    row = others.into_iter().fold(row, RowBuilder::copy);
    for (ring, has_area) in rings.iter().zip(cover.has_area) {
        if ring.kind == PartKind::Shell && !has_area {
            row = row.line(ring.vertices.iter().copied());
        }
    }
    collapsed_shells.iter().fold(row, |row, &[a, b]| row.line([a, b, a])).finish()?;
    match Checker::default().check(column.get(0)) {
        Ok(()) => Ok(column),
        Err(fault) => Err(beyond_repair(&format!("afterwards, {fault}"))),
    }
}

fn beyond_repair(why: &str) -> Error {
    Error::invalid(format!("its geometry is invalid, and cannot be repaired: {why}"))
        .with_help("correct it, or leave such rows empty with --invalid skip")
}
