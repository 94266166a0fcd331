//! The result columns of Titan experiments. `docs/titan.md` defines each.

use std::time::Duration;

use super::{
    outcome::{NodeOutcome, Outcome},
    query::Query,
};
use crate::{
    results::{Column, Measurement, Show},
    units::Unit,
};

pub const ALL: &[Column] = &[
    Column::new("blocks_read", "blocks read", Unit::Count, Show::Files),
    Column::BYTES_READ,
    Column::new("max_per_disk", "on busiest disk", Unit::Count, Show::Terminal),
    Column::new("runs", "runs", Unit::Count, Show::Report),
    Column::SEEKS.shown(Show::Terminal),
    Column::new("messages", "messages", Unit::Count, Show::Terminal),
    Column::new("bytes_sent", "bytes sent", Unit::Bytes, Show::Report),
    Column::new("min_read", "least read by a node", Unit::Count, Show::Files),
    Column::new("max_read", "most read by a node", Unit::Count, Show::Files),
    Column::new("min_processed", "least processed", Unit::Count, Show::Files),
    Column::new("max_processed", "most processed", Unit::Count, Show::Terminal),
    Column::new("readings_mapped", "readings mapped", Unit::Count, Show::Files),
    Column::new("readings_composited", "readings composited", Unit::Count, Show::Files),
    Column::new("stride", "stride", Unit::Count, Show::Files),
    Column::new("computation_seconds", "computing", Unit::Seconds, Show::Files),
    Column::new("communication_seconds", "copying messages", Unit::Seconds, Show::Files),
    Column::new("waiting_seconds", "waiting", Unit::Seconds, Show::Files),
];

pub fn measurement(outcome: &Outcome, query: &Query, backend_used: String) -> Measurement {
    let mut point = Measurement { backend_used, ..Measurement::default() };
    let each = |count: fn(&NodeOutcome) -> u64| outcome.nodes.iter().map(count);
    let mut reads: Vec<_> = outcome.nodes.iter().flat_map(|node| &node.traffic.reads).collect();
    reads.sort_unstable_by_key(|read| (read.disk, read.offset));
    let busiest = reads.chunk_by(|a, b| a.disk == b.disk).map(<[_]>::len).max();
    point.set("blocks_read", reads.len());
    point.set("bytes_read", reads.iter().map(|read| read.length).sum::<u64>());
    point.set("max_per_disk", busiest.unwrap_or(0));
    point.set("runs", reads.chunk_by(|a, b| (a.disk, a.end()) == (b.disk, b.offset)).count());
    point.set("seeks", each(|node| node.traffic.seeks() as u64).sum::<u64>());
    point.set("messages", each(|node| node.traffic.messages).sum::<u64>());
    point.set("bytes_sent", each(|node| node.traffic.bytes_sent).sum::<u64>());
    let read = each(|node| node.traffic.reads.len() as u64);
    for (name, counts) in [("read", read), ("processed", each(|node| node.processed.len() as u64))]
    {
        point.set(&format!("min_{name}"), counts.clone().min());
        point.set(&format!("max_{name}"), counts.max());
    }
    point.set("readings_mapped", each(|node| node.mapped).sum::<u64>());
    point.set("readings_composited", each(|node| node.composited).sum::<u64>());
    point.set("stride", query.stride);

    let times = || outcome.nodes.iter().map(|node| node.times);
    let end = times().map(|node| node.finished).max().unwrap_or(Duration::ZERO);
    let busiest = times().max_by_key(|node| node.computing + node.copying).unwrap_or_default();
    point.seconds = end.as_secs_f64();
    point.set("computation_seconds", busiest.computing.as_secs_f64());
    point.set("communication_seconds", busiest.copying.as_secs_f64());
    point.set("waiting_seconds", (end - busiest.computing - busiest.copying).as_secs_f64());
    point
}
