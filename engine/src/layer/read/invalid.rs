//! Finding a layer's invalid rows, and treating them as the user chose.

use std::collections::{BTreeMap, HashSet};

use rayon::prelude::*;

use super::{
    Invalid,
    loader::{Rows, in_row},
};
use crate::{
    Error, Result,
    geometry::{Geometries, Geometry, Notes, PartKind, Point, RowBuilder},
    layer::validity::{Checker, Fault, FaultKind, repair},
    predicate::Segment,
};

/// Leaves every row valid, and warns of those that it had to change.
pub(super) fn treat(
    geometries: &mut Geometries,
    notes: &BTreeMap<usize, Notes>,
    policy: Invalid,
) -> Result<Vec<String>> {
    let plain = Notes::default();
    let notes = |row| notes.get(&row).unwrap_or(&plain);
    let findings: Vec<(usize, Finding)> = (0..geometries.len())
        .into_par_iter()
        .map_init(Checker::default, |checker, row| {
            Some((row, examine(geometries.get(row), notes(row), checker)?))
        })
        .flatten_iter()
        .collect();
    let (mut invalid, mut first) = (Rows::default(), None);
    for &(row, finding) in &findings {
        if let Finding::Invalid(fault) = finding {
            invalid.add(row);
            first.get_or_insert((row, fault));
        }
    }
    let summary = format!("{} with an invalid geometry", invalid.counted());
    if let (Invalid::Refuse, Some((row, fault))) = (policy, first) {
        let error = Error::invalid(format!("{fault}; it has {summary}: {}", invalid.listed()));
        return Err(in_row(error, row).with_help("correct them, or use --invalid repair or skip"));
    }

    let mend = |&(row, finding): &(usize, Finding)| match (finding, policy) {
        (Finding::Invalid(_), Invalid::Skip) => Ok(None),
        _ => repair(geometries.get(row), &notes(row).collapsed_shells)
            .map(|column| Some(Box::new(column)))
            .map_err(|error| in_row(error, row)),
    };
    // Gathered first, so that the error is that of the first row and not of the fastest thread.
    let mended: Vec<_> = findings.par_iter().map(mend).collect();
    let mended = mended.into_iter().collect::<Result<Vec<_>>>()?;
    let mut rounded = Rows::default();
    for (&(row, finding), column) in findings.iter().zip(&mended) {
        if let (Finding::NeedsMerging, Some(column)) = (finding, column)
            && has_rounded_vertex(geometries.get(row), column.get(0))
        {
            rounded.add(row);
        }
    }
    let mut empty = Geometries::default();
    empty.row().finish()?;
    let new_rows = mended.iter().map(|column| column.as_deref().unwrap_or(&empty).get(0));
    geometries.replace(&findings.iter().map(|(row, _)| *row).zip(new_rows).collect::<Vec<_>>())?;

    let done = if policy == Invalid::Skip { "skipped" } else { "repaired" };
    let list = invalid.listed();
    let invalid =
        first.map(|(row, fault)| format!("{done} {summary}: {list}; in row {row}, {fault}"));
    let merged = (rounded.count > 0).then(|| {
        format!(
            "merged the crossing polygons of a collection in {}: {}; the crossings are rounded, which can change an answer along those edges, so give each polygon a row if that matters",
            rounded.counted(),
            rounded.listed()
        )
    });
    Ok(invalid.into_iter().chain(merged).collect())
}

/// Whether `merged` has a vertex that does not lie exactly where two edges of `original` cross.
fn has_rounded_vertex(original: Geometry<'_>, merged: Geometry<'_>) -> bool {
    /// Past this many new vertices, one of them is taken to be rounded.
    const CHECKED: usize = 64;
    let bits = |vertex: &Point| [vertex.x.to_bits(), vertex.y.to_bits()];
    let known: HashSet<_> = original.vertices().iter().map(bits).collect();
    let mut new = merged.vertices().iter().filter(|vertex| !known.contains(&bits(vertex)));
    let edges_through = |vertex: Point| {
        original.segments().filter(|&(a, b)| Segment::new(a, b).contains(vertex)).count()
    };
    new.by_ref().take(CHECKED).any(|&vertex| edges_through(vertex) < 2) || new.next().is_some()
}

#[derive(Clone, Copy)]
enum Finding {
    Invalid(Fault),
    /// A collection of valid polygons that overlap or share an edge, which is legal.
    NeedsMerging,
}

fn examine(geometry: Geometry<'_>, notes: &Notes, checker: &mut Checker) -> Option<Finding> {
    if let Some(near) = notes.collapse {
        return Some(Finding::Invalid(Fault { kind: FaultKind::Collapse, near }));
    }
    let fault = checker.check(geometry).err()?;
    let fault =
        if notes.is_collection { fault_of_a_member(geometry, checker) } else { Some(fault) };
    Some(fault.map_or(Finding::NeedsMerging, Finding::Invalid))
}

fn fault_of_a_member(collection: Geometry<'_>, checker: &mut Checker) -> Option<Fault> {
    let parts: Vec<_> = collection.parts().collect();
    parts.chunk_by(|_, next| next.kind == PartKind::Hole).find_map(|member| {
        let mut alone = Geometries::default();
        member.iter().copied().fold(alone.row(), RowBuilder::copy).finish().ok()?;
        checker.check(alone.get(0)).err()
    })
}
