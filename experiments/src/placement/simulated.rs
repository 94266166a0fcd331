//! One workload on a simulated farm, and the result columns.

use std::sync::Arc;

use tilelab_engine::{
    Placement, Result,
    device::Request,
    store::{Catalog, QueryCounts, Simulation},
};
use tilelab_layouts::Score;
use tilelab_sim::Farm;

use super::{answers::Answers, choice::Choice};
use crate::{
    farm,
    results::{Column, Latencies, Measurement, Show},
    units::Unit,
};

pub const COLUMNS: &[Column] = &[
    Column::QUERIES,
    Column::new("tiles_read", "blocks read", Unit::Count, Show::Report),
    Column::BYTES_READ,
    Column::REQUESTS.shown(Show::Report),
    Column::SEEKS.shown(Show::Report),
    Column::new("max_per_disk", "blocks on the busiest disk", Unit::Count, Show::Report),
    Column::new("busiest_over_ideal", "busiest disk ÷ ideal", Unit::Ratio, Show::Chart),
    Column::new("runs_per_disk", "runs per disk", Unit::Count, Show::Chart),
    Column::P50_US,
    Column::P99_US,
    Column::STORED_BYTES,
];

/// Blocks of one size, laid end to end on their disks.
pub struct Placed {
    pub placement: Placement,
    pub catalog: Arc<Catalog>,
    pub block_bytes: u64,
}

/// Every run starts cold. Repeats differ in the platters' angles and an object store's latencies.
pub fn measure(
    choice: &Choice,
    placed: &Placed,
    answers: &Arc<Answers>,
    score: &Score,
    seed: u64,
    repeat: usize,
) -> Result<Measurement> {
    let farm = Farm::new(&choice.spec, farm::seed(seed, repeat))?;
    let simulation = Simulation::new(Arc::clone(&placed.catalog), answers.clone(), &choice.read);
    let mut point = Measurement { backend_used: "simulated".into(), ..Measurement::default() };
    point.failure =
        answers.first_wrong.map(|query| format!("query {query}: a scan finds other blocks"));
    let (mut counts, mut latencies) = (QueryCounts::default(), Vec::new());
    let locations = placed.placement.locations();
    let mut wants_timeline = repeat == 0;
    if wants_timeline {
        farm.record_timelines();
    }
    let queries = answers.stand_in_queries();
    let total = simulation.run(&farm, &[0], &queries, choice.farm.clients, |query| {
        if let Some(request) = query.completed.first().filter(|_| wants_timeline) {
            let mut timelines = farm.take_timelines();
            timelines.retain(|timeline| timeline.request().client == request.client);
            farm::record_timeline(&mut point, &timelines);
            wants_timeline = false;
        }
        counts += query.counts;
        latencies.push(query.latency);
        let needed = &answers.blocks[query.number];
        if let Some(block) = first_missing(needed, &locations, placed.block_bytes, query.completed)
        {
            point
                .failure
                .get_or_insert(format!("query {}: no read brought block {block}", query.number));
        }
    })?;
    point.seconds = total.as_secs_f64();
    point.set_latencies(Latencies::of(latencies));
    let whole_numbers = [
        ("queries", queries.len() as u64),
        ("tiles_read", counts.tiles_read),
        ("bytes_read", counts.bytes_read),
        ("requests", counts.requests),
        ("seeks", counts.seeks),
        ("max_per_disk", counts.max_per_disk),
        ("stored_bytes", placed.catalog.stored_bytes()),
    ];
    whole_numbers.into_iter().for_each(|(column, value)| point.set(column, value));
    point.set("busiest_over_ideal", score.busiest_over_ideal);
    point.set("runs_per_disk", score.runs_per_disk);
    farm::record(&mut point, &farm);
    Ok(point)
}

/// The first of the `needed` blocks whose bytes are not all in one of the `completed` reads.
fn first_missing(
    needed: &[u32],
    locations: &[(u32, u32)],
    block_bytes: u64,
    completed: &[Request],
) -> Option<u32> {
    let has_arrived = farm::arrivals(completed);
    needed.iter().copied().find(|&block| {
        let (disk, position) = locations[block as usize];
        let start = u64::from(position) * block_bytes;
        !has_arrived(disk, start..start + block_bytes)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_short_read_or_one_from_another_disk_is_noticed() {
        let missing = |disk, length| {
            first_missing(&[0, 1], &[(1, 2), (1, 3)], 10, &[Request::new(0, disk, 20, length)])
        };
        assert_eq!([missing(1, 20), missing(1, 19), missing(0, 20)], [None, Some(1), Some(0)]);
    }
}
