//! One workload on a real store.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use tilelab_engine::{
    Error, Region, Result, Schema,
    device::Cache,
    store::{QueryCounts, Reader, WriteOptions},
};

use super::{
    choice::Choice,
    columns,
    oracle::Checker,
    stores::Built,
    workload::{Workload, Workloads},
};
use crate::{
    console,
    results::{Latencies, Measurement},
    runner::machine,
    units,
};

/// Once a cold workload has been run in full, later warm-ups need only start threads and buffers.
const COLD_WARM_UP: Duration = Duration::from_millis(10);
/// Fills the answer before each query, so that cells left unwritten cannot pass for right.
const POISON: u8 = 0xa5;

/// The memory that building and measuring a variant needs, if this machine has it.
pub fn memory_bytes(choice: &Choice, schema: &Schema, workloads: &Workloads) -> Result<u64> {
    let answers = workloads.measured.iter().flat_map(|workload| {
        let cell_bytes = workload
            .attributes
            .iter()
            .map(|&attribute| schema.attributes[attribute].cell_type.bytes())
            .sum();
        workload.queries.iter().map(move |query| (query.bytes(cell_bytes), query))
    });
    // The answer, and the source's cells to compare it with.
    let (bytes, query) = answers
        .max()
        .map(|(bytes, query)| (bytes.saturating_mul(2), query))
        .expect("a workload has a query");
    if let Some(available) =
        machine::available_memory_bytes().filter(|&available| bytes > available)
    {
        let (bytes, available) = (units::bytes(bytes), units::bytes(available));
        return Err(Error::invalid(format!(
            "answering and checking {query} takes {bytes} of memory, and {available} is free"
        ))
        .with_help("use smaller queries, or a simulated back end"));
    }
    Ok(bytes
        .saturating_add(choice.read.buffer_pool_bytes)
        .max(WriteOptions::default().memory_bytes))
}

/// Each point has a reader of its own, so that no variant finds another's mappings or buffers.
pub fn measure(
    choice: &Choice,
    built: &Built<'_>,
    workload: &Workload,
    mut checker: Checker<'_>,
    is_first: bool,
) -> Result<Measurement> {
    let (store, build_time) = built.store.expect("a real variant has a store");
    let reader = store.reader(Arc::clone(&built.tiled.index), &choice.read)?;
    let mut client = Client::new(&reader, workload);

    let start = Instant::now();
    for query in &workload.queries {
        client.ask(query)?;
        if !is_first && choice.read.device.cache == Cache::Cold && start.elapsed() > COLD_WARM_UP {
            break;
        }
    }
    reader.clear_pool();

    let mut point = Measurement { backend_used: reader.backend().into(), ..Measurement::default() };
    let (mut counts, mut latencies) =
        (QueryCounts::default(), Vec::with_capacity(workload.queries.len()));
    for (number, query) in workload.queries.iter().enumerate() {
        let (latency, query_counts, answer) = client.ask(query)?;
        latencies.push(latency);
        counts += query_counts;
        if point.failure.is_none() {
            point.failure = checker.check(number, &answer)?;
        }
    }

    let total: Duration = latencies.iter().sum();
    point.seconds = total.as_secs_f64();
    point.set_latencies(Latencies::of(latencies));
    columns::record(&mut point, workload.queries.len(), &counts, built.catalog);
    point.set("lookup_seconds", counts.lookup_time.as_secs_f64());
    point.set("read_seconds", total.saturating_sub(counts.lookup_time).as_secs_f64());
    point.set("index_bytes", built.tiled.index.memory_bytes());
    point.set("build_seconds", build_time.as_secs_f64());
    if let Some((largest, rms)) = checker.errors() {
        point.set("max_error", largest);
        point.set("rms_error", rms);
    }
    Ok(point)
}

/// Asks queries one after another, into buffers that it keeps.
struct Client<'a> {
    reader: &'a Reader,
    attributes: &'a [usize],
    /// Each attribute's width and buffer.
    buffers: Vec<(usize, Vec<u8>)>,
}

impl<'a> Client<'a> {
    fn new(reader: &'a Reader, workload: &'a Workload) -> Self {
        let most_cells = workload.queries.iter().map(Region::cells).max().unwrap_or(0) as usize;
        let widths = workload
            .attributes
            .iter()
            .map(|&attribute| reader.store().schema().attributes[attribute].cell_type.bytes());
        Self {
            reader,
            attributes: &workload.attributes,
            buffers: widths.map(|width| (width, vec![0; most_cells * width])).collect(),
        }
    }

    fn ask(&mut self, query: &Region) -> Result<(Duration, QueryCounts, Vec<&mut [u8]>)> {
        console::check_interrupt()?;
        let mut answer: Vec<_> = self
            .buffers
            .iter_mut()
            .map(|(width, buffer)| &mut buffer[..query.bytes(*width) as usize])
            .collect();
        answer.iter_mut().for_each(|column| column.fill(POISON));
        self.reader.evict()?;
        let start = Instant::now();
        let counts = self.reader.query(self.attributes, query, &mut answer)?;
        Ok((start.elapsed(), counts, answer))
    }
}
