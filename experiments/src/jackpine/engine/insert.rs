//! Adding records to a table and its index.

use std::time::Instant;

use tilelab_engine::{Result, layer::Values};

use super::{Session, build_index};
use crate::{
    jackpine::{query::new_records, tables::TableId},
    suite::Answer,
};

impl Session<'_> {
    /// Works on a copy, so that every run and every other query finds the table as it was loaded.
    /// An index that takes no updates is built anew, on the clock.
    pub(super) fn insert(&self, table: TableId, rows: &[u32]) -> Result<(Answer, f64)> {
        let (layer, records) =
            (&self.data.table(table)?.layer, new_records(self.data, table, rows)?);
        let mut geometries = layer.geometries.clone();
        let mut columns: Vec<_> = layer.attributes.iter().map(|(_, all)| all.clone()).collect();
        let mut index = build_index(self.choice, &geometries)?;

        let start = Instant::now();
        for (column, (_, new)) in columns.iter_mut().zip(records.attributes.iter()) {
            append(column, new, rows.len());
        }
        let mut updates = index.updates();
        for geometry in records.geometries.iter() {
            let row = geometries.len() as u32;
            geometries.push(geometry)?;
            if let Some(updates) = &mut updates {
                updates.insert((row, geometry.bounds()))?;
            }
        }
        if updates.is_none() {
            index = build_index(self.choice, &geometries)?;
        }
        let seconds = start.elapsed().as_secs_f64();

        // A new row counts only if the index finds it.
        let (mut answer, mut found) = (Answer::default(), Vec::new());
        for row in layer.geometries.len()..geometries.len() {
            index.point(geometries.get(row).vertices()[0], &mut found);
            if found.drain(..).any(|other| other as usize == row) {
                answer.push(&[row as u32], &[]);
                answer.geometries.push(geometries.get(row))?;
            }
        }
        std::hint::black_box(columns);
        Ok((answer, seconds))
    }
}

fn append(column: &mut Values, new: &Values, rows: usize) {
    match column {
        Values::Integer(all) => all.extend((0..rows).map(|row| new.integer(row))),
        Values::Real(all) => all.extend((0..rows).map(|row| new.real(row))),
        Values::Text(all) => (0..rows).for_each(|row| all.push(&new.text(row))),
        _ => unreachable!("a suite's columns are of those three kinds"),
    }
}
