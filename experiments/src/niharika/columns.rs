//! The result columns of Niharika experiments. `docs/niharika.md` defines each.

use serde_json::json;
use tilelab_engine::schedule::{Span, Task};

use crate::{
    results::{Column, Measurement, Show},
    units::Unit,
};

pub const ALL: &[Column] = &[
    Column::new("pairs", "pairs", Unit::Count, Show::Files),
    Column::new("total_cores", "cores", Unit::Count, Show::Files),
    Column::new("speedup", "speed-up", Unit::Ratio, Show::Terminal).no_cost(),
    Column::new("speedup_limit", "limit of the longest partition", Unit::Ratio, Show::Files),
    Column::new("lower_bound_seconds", "lower bound", Unit::Seconds, Show::Files),
    Column::new("longest_partition_seconds", "longest partition", Unit::Seconds, Show::Files),
    Column::new("utilisation", "busy share", Unit::Ratio, Show::Terminal).no_cost(),
    Column::new("batches", "batches", Unit::Count, Show::Report),
    Column::new("cache_misses", "read from disk", Unit::Count, Show::Terminal),
    Column::new("partitions_fetched", "fetched", Unit::Count, Show::Report),
    Column::new("batches_lost", "batches lost", Unit::Count, Show::Report),
    Column::new("workers_lost", "workers lost", Unit::Count, Show::Report),
];

/// With more tasks than this, a timeline would be a blur.
const MAX_TIMELINE_SPANS: usize = 5000;

/// What a span of a timeline shows.
pub const SORTS: [&str; 3] = ["batch", "fetch", "lost"];

/// Sets the columns that follow from the tasks, once `seconds` is known.
pub fn record(point: &mut Measurement, spans: &[Span], cores: usize, keeps_timeline: bool) {
    let batches = || spans.iter().filter(|span| matches!(span.task, Task::Run(_)));
    let busy: f64 =
        batches().filter(|span| !span.is_lost).map(|span| span.seconds[1] - span.seconds[0]).sum();
    point.set("total_cores", cores);
    point.set("utilisation", busy / (point.seconds * cores as f64));
    point.set("batches", batches().count());
    point.set("batches_lost", batches().filter(|span| span.is_lost).count());
    if keeps_timeline && spans.len() <= MAX_TIMELINE_SPANS {
        let sort = |span: &Span| {
            if span.is_lost { 2 } else { usize::from(matches!(span.task, Task::Fetch(_))) }
        };
        let row = |span: &Span| {
            json!([
                span.core.node,
                span.core.number,
                span.seconds[0] as f32,
                span.seconds[1] as f32,
                sort(span)
            ])
        };
        point.details.insert("worker_timeline".into(), spans.iter().map(row).collect());
    }
}
