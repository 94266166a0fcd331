//! Replacing rows of a column without a second copy of it.

use std::ops::Range;

use super::{Geometries, Geometry};
use crate::{Error, Result};

impl Geometries {
    /// Gives each of these rows, which must ascend, a new geometry.
    pub(crate) fn replace(&mut self, rows: &[(usize, Geometry<'_>)]) -> Result<()> {
        if rows.is_empty() {
            return Ok(());
        }
        let mut new_rows = rows.iter().peekable();
        let (mut part_starts, mut part_kinds, mut row_starts) = (vec![0], Vec::new(), vec![0]);
        let mut vertices = 0;
        for old in self.iter() {
            let new = new_rows.next_if(|(row, _)| *row == old.row).map_or(old, |(_, new)| *new);
            for part in new.parts() {
                vertices += part.vertices.len();
                part_starts.push(u32::try_from(vertices).map_err(|_| too_many_vertices())?);
                part_kinds.push(part.kind);
            }
            row_starts.push(part_kinds.len() as u32);
        }
        let start = |row: usize| self.part_starts[self.row_starts[row] as usize] as usize;
        let edits: Vec<_> =
            rows.iter().map(|(row, new)| (start(*row)..start(row + 1), new.vertices())).collect();
        if self.boxes.is_empty() {
            self.boxes = (0..self.len()).map(|row| self.bounds(row)).collect();
        }
        splice(&mut self.coordinates, &edits);
        (self.part_starts, self.part_kinds, self.row_starts) =
            (part_starts, part_kinds, row_starts);
        for &(row, new) in rows {
            self.dimensions[row] = new.column.dimensions[new.row];
            self.boxes[row] = new.bounds();
        }
        self.extent = self.boxes.iter().copied().collect();
        Ok(())
    }
}

fn too_many_vertices() -> Error {
    Error::invalid("a layer holds at most 4.29 billion vertices").with_help("split the layer")
}

/// Replaces ascending ranges, and moves every other item at most once.
fn splice<T: Copy + Default>(items: &mut Vec<T>, edits: &[(Range<usize>, &[T])]) {
    let mut moves = Vec::with_capacity(edits.len());
    let mut length = edits[0].0.start;
    for (number, (old, new)) in edits.iter().enumerate() {
        let kept = old.end..edits.get(number + 1).map_or(items.len(), |(next, _)| next.start);
        let target = length + new.len();
        length = target + kept.len();
        moves.push((kept, target));
    }
    items.reserve_exact(length.saturating_sub(items.len()));
    items.resize(length.max(items.len()), T::default());
    // In this order, nothing is overwritten before it has moved.
    let backwards = moves.iter().filter(|(kept, target)| *target < kept.start);
    let forwards = moves.iter().rev().filter(|(kept, target)| *target > kept.start);
    backwards.chain(forwards).for_each(|(kept, target)| items.copy_within(kept.clone(), *target));
    for ((_, new), (_, end)) in edits.iter().zip(moves) {
        items[end - new.len()..end].copy_from_slice(new);
    }
    items.truncate(length);
}
