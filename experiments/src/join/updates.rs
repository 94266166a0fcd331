//! Building an index, inserting rows and removing them, on the clock.

use std::{
    collections::HashSet,
    time::{Duration, Instant},
};

use rayon::ThreadPool;
use tilelab_engine::{Error, Result, geometry::Geometries};
use tilelab_indexes::spatial::{Entry, SpatialIndex};

use super::{
    choice::Choice,
    oracle::Digest,
    workload::{Change, Operation},
};
use crate::results::{Latencies, Measurement};

/// Every point starts from an index of its own. Afterwards, probes check what that holds.
pub fn measure(
    choice: &Choice,
    column: &Geometries,
    change: &Change,
    expected: &[Digest],
    pool: &ThreadPool,
) -> Result<Measurement> {
    let mut entries: Vec<Entry> = column.boxes().collect();
    if change.operation == Operation::Insert {
        let later: HashSet<u32> = change.entries.iter().map(|entry| entry.0).collect();
        entries.retain(|(row, _)| !later.contains(row));
    }
    let build = || {
        let start = Instant::now();
        (choice.index.make)(&entries, &choice.index_options).map(|index| (index, start.elapsed()))
    };
    let is_build = change.operation == Operation::Build;
    let (mut index, build_time) = if is_build { pool.install(build)? } else { build()? };

    let mut point = Measurement { backend_used: "memory".into(), ..Measurement::default() };
    if is_build {
        point.seconds = build_time.as_secs_f64();
    } else {
        update(&mut *index, change, &mut point)?;
        point.set("queries", change.entries.len());
    }
    point.set("build_seconds", build_time.as_secs_f64());
    point.set("memory_bytes", index.memory_bytes());

    let mut found = Vec::new();
    for (probe, &expected) in change.probes.iter().zip(expected) {
        found.clear();
        index.window(probe, &mut found);
        if let Some(difference) = Digest::of_set(found.iter().copied()).difference(expected, "rows")
        {
            point.failure.get_or_insert(format!("in a window afterwards, {difference}"));
        }
    }
    Ok(point)
}

fn update(index: &mut dyn SpatialIndex, change: &Change, point: &mut Measurement) -> Result<()> {
    let updates = index.updates().ok_or_else(|| Error::invalid("this index takes no updates"))?;
    let mut latencies = Vec::with_capacity(change.entries.len());
    for &entry in &change.entries {
        let start = Instant::now();
        let is_done = match change.operation {
            Operation::Remove => updates.remove(entry),
            _ => updates.insert(entry).map(|()| true)?,
        };
        latencies.push(start.elapsed());
        if !is_done {
            point.failure.get_or_insert(format!("row {} was not there to remove", entry.0));
        }
    }
    point.seconds = latencies.iter().sum::<Duration>().as_secs_f64();
    point.set_latencies(Latencies::of(latencies));
    Ok(())
}
