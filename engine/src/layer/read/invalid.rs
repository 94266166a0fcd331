//! Finding a layer's invalid rows, and treating them as the user chose.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::{
    Invalid,
    loader::{Rows, in_row},
};
use crate::{
    Error, Result,
    geometry::{Geometries, Geometry, Notes, PartKind, RowBuilder},
    layer::validity::{Checker, Fault, FaultKind, repair},
};

/// Leaves every row valid, and gives a warning if any was not.
pub(super) fn treat(
    geometries: &mut Geometries,
    notes: &BTreeMap<usize, Notes>,
    policy: Invalid,
) -> Result<Option<String>> {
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
    let mut empty = Geometries::default();
    empty.row().finish()?;
    let new_rows = mended.iter().map(|column| column.as_deref().unwrap_or(&empty).get(0));
    geometries.replace(&findings.iter().map(|(row, _)| *row).zip(new_rows).collect::<Vec<_>>())?;

    let done = if policy == Invalid::Skip { "skipped" } else { "repaired" };
    let list = invalid.listed();
    Ok(first.map(|(row, fault)| format!("{done} {summary}: {list}; in row {row}, {fault}")))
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
