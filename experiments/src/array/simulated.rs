//! One workload on a simulated farm.

use std::{ops::Range, sync::Arc};

use tilelab_engine::{
    Region, Result,
    codec::CodecChoice,
    store::{Catalog, Chunk, QueryCounts, SimulatedQuery, Simulation},
};
use tilelab_sim::{Farm, FarmSpec};

use super::{choice::Choice, columns, stores::Built, workload::Workload};
use crate::{
    farm,
    results::{Latencies, Measurement},
};

/// Every run starts cold. Repeats differ in the platters' angles and an object store's latencies.
pub fn measure(
    choice: &Choice,
    spec: &FarmSpec,
    built: &Built<'_>,
    workload: &Workload,
    seed: u64,
    repeat: usize,
) -> Result<Measurement> {
    let farm = Farm::new(spec, farm::seed(seed, repeat))?;
    let simulation =
        Simulation::new(Arc::clone(built.catalog), Arc::clone(&built.tiled.index), &choice.read);
    let mut point = Measurement { backend_used: "simulated".into(), ..Measurement::default() };
    let (mut counts, mut latencies) = (QueryCounts::default(), Vec::new());
    if repeat == 0 {
        farm.record_timelines();
    }
    let total = simulation.run(
        &farm,
        &workload.attributes,
        &workload.queries,
        choice.farm.clients,
        |query| {
            if let (0, true, Some(request)) =
                (repeat, latencies.is_empty(), query.completed.first())
            {
                let mut timelines = farm.take_timelines();
                timelines.retain(|timeline| timeline.request().client == request.client);
                farm::record_timeline(&mut point, &timelines);
            }
            counts += query.counts;
            latencies.push(query.latency);
            let region = &workload.queries[query.number];
            if point.failure.is_none() {
                let fault = check(
                    built.catalog,
                    region,
                    &workload.attributes,
                    &query,
                    choice.read.partial_reads,
                )
                .err();
                point.failure =
                    fault.map(|fault| format!("query {} {region}: {fault}", query.number));
            }
        },
    )?;
    point.seconds = total.as_secs_f64();
    point.set_latencies(Latencies::of(latencies));
    columns::record(&mut point, workload.queries.len(), &counts, built.catalog);
    farm::record(&mut point, &farm);
    Ok(point)
}

/// There are no values to compare, so this checks that the bytes which arrived hold every cell.
fn check(
    catalog: &Catalog,
    region: &Region,
    attributes: &[usize],
    query: &SimulatedQuery<'_>,
    partial_reads: bool,
) -> Result<(), String> {
    let has_arrived = farm::arrivals(query.completed);
    for chunk in query.fetched {
        let needed = if partial_reads {
            needed_extent(catalog, chunk, region, query.fetched)
        } else {
            chunk.extent()
        };
        if !has_arrived(chunk.disk(), needed) {
            return Err(format!("no read brought tile {}", chunk.tile()));
        }
    }
    attributes.iter().try_for_each(|attribute| {
        let chunks = query
            .fetched
            .iter()
            .chain(query.in_pool)
            .filter(|chunk| catalog.attributes_of(chunk).contains(attribute));
        check_cover(catalog, region, chunks.map(Chunk::tile).collect())
    })
}

/// If a chunk holds nothing but its cells: the bytes from the first that it must supply to the last.
fn needed_extent(
    catalog: &Catalog,
    chunk: &Chunk,
    region: &Region,
    fetched: &[Chunk],
) -> Range<u64> {
    let (design, extent) = (catalog.design(), chunk.extent());
    let (own, stored) = (design.tiles.get(chunk.tile() as usize), design.stored_box(chunk.tile()));
    let is_alone =
        stored.contains(region) && fetched.iter().all(|other| other.tile() == chunk.tile());
    let cell_bytes: u64 = catalog
        .attributes_of(chunk)
        .iter()
        .map(|&attribute| catalog.schema().attributes[attribute].cell_type.bytes() as u64)
        .sum();
    let is_cells = design.storage.codec == CodecChoice::default()
        && !design.storage.shuffle
        && !chunk.is_sparse();
    match if is_alone { Some(*region) } else { own.intersection(region) } {
        Some(part) if is_cells => {
            extent.start + stored.position_of(part.lo()) * cell_bytes
                ..extent.start + (stored.position_of(part.hi()) + 1) * cell_bytes
        }
        _ => extent,
    }
}

fn check_cover(catalog: &Catalog, region: &Region, mut tiles: Vec<u32>) -> Result<(), String> {
    let design = catalog.design();
    tiles.sort_unstable();
    tiles.dedup();
    // Distinct tiles share no cell, so they cover the box if their shares add up to it.
    let shares =
        tiles.iter().filter_map(|&tile| design.tiles.get(tile as usize).intersection(region));
    let covered: u64 = shares.map(|share| share.cells()).sum();
    if covered == region.cells()
        || tiles.iter().any(|&tile| design.stored_box(tile).contains(region))
    {
        return Ok(());
    }
    Err(format!("the tiles that were read hold {covered} of its {} cells", region.cells()))
}
