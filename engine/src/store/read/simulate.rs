//! Running queries' plans on a simulated device, which takes time but gives no bytes.

use std::{sync::Arc, time::Duration};

use super::{
    QueryCounts, ReadOptions, check_query,
    plan::{Plan, Planner},
    window::Window,
};
use crate::{
    Error, Region, Result, TileIndex,
    device::{Counting, Device, Request},
    store::{Catalog, Chunk},
};

/// The counterpart of a [`Reader`](super::Reader) for an array that need not be stored.
pub struct Simulation {
    planner: Planner,
    queue_depth: usize,
}

/// A query that has finished.
#[derive(Debug)]
#[non_exhaustive]
pub struct SimulatedQuery<'a> {
    /// Its place in the list of queries.
    pub number: usize,
    /// Its work.
    pub counts: QueryCounts,
    /// The simulated time from its first request to its last completion.
    pub latency: Duration,
    /// The chunks that the buffer pool supplied.
    pub in_pool: &'a [Chunk],
    /// The chunks that the device was to supply.
    pub fetched: &'a [Chunk],
    /// The reads that the device completed.
    pub completed: &'a [Request],
}

/// One of those who ask, with the query that it is waiting for.
struct Client {
    id: u32,
    query: usize,
    began: Duration,
    plan: Plan,
    window: Window,
    completed: Vec<Request>,
}

impl Simulation {
    /// Prepares to plan queries. The back end, cache and threads of `options` play no part.
    pub fn new(catalog: Arc<Catalog>, index: Arc<dyn TileIndex>, options: &ReadOptions) -> Self {
        Self {
            planner: Planner::new(catalog, index, options),
            queue_depth: options.device.queue_depth,
        }
    }

    /// What is stored where.
    pub fn catalog(&self) -> &Catalog {
        self.planner.catalog()
    }

    /// Empties the buffer pool.
    pub fn clear_pool(&self) {
        self.planner.clear_pool();
    }

    /// Runs the queries and gives the simulated time until the last has finished. Each of the
    /// `clients` takes the next query as soon as it has the answer to its last.
    pub fn run(
        &self,
        device: &dyn Device,
        attributes: &[usize],
        queries: &[Region],
        clients: usize,
        mut finished: impl FnMut(SimulatedQuery<'_>),
    ) -> Result<Duration> {
        queries
            .iter()
            .try_for_each(|region| check_query(self.catalog().schema(), attributes, region))?;
        let device = Counting::new(device);
        let now = || device.simulated_time().unwrap_or_default();
        let start = now();
        let mut unasked = queries.iter().enumerate();
        // Starts a client's next query that needs the device; false if none is left.
        let mut ask = |client: &mut Client, finished: &mut dyn FnMut(SimulatedQuery<'_>)| {
            for (number, region) in unasked.by_ref() {
                (client.query, client.began) = (number, now());
                client.completed.clear();
                self.planner.plan(attributes, region, &mut client.plan);
                if !client.plan.reads.is_empty() {
                    client.window.open(&client.plan, &device);
                    return true;
                }
                client.finish(&device, finished);
            }
            false
        };

        let mut clients: Vec<_> = (0..clients.min(queries.len()).max(1) as u32)
            .map(|id| Client::new(id, self.queue_depth))
            .collect();
        let mut waiting: usize =
            clients.iter_mut().map(|client| usize::from(ask(client, &mut finished))).sum();
        while waiting > 0 {
            let completion =
                device.reap().ok_or_else(|| Error::invalid("the simulated device lost a read"))?;
            let request = completion.request;
            completion.result.map_err(|cause| {
                Error::invalid(format!("simulated disk {}: {cause}", request.disk))
            })?;
            let client = &mut clients[request.client as usize];
            client.completed.push(request);
            client.window.slide(request.disk, &client.plan, &device);
            if client.completed.len() == client.plan.reads.len() {
                client.finish(&device, &mut finished);
                waiting -= usize::from(!ask(client, &mut finished));
            }
        }
        Ok(now() - start)
    }
}

impl Client {
    fn new(id: u32, queue_depth: usize) -> Self {
        let window = Window::for_client(queue_depth, id);
        Self {
            id,
            query: 0,
            began: Duration::ZERO,
            plan: Plan::default(),
            window,
            completed: Vec::new(),
        }
    }

    fn finish(&self, device: &Counting<&dyn Device>, finished: &mut dyn FnMut(SimulatedQuery<'_>)) {
        for frame in self.plan.pieces.iter().filter_map(|piece| piece.frame.as_ref()) {
            frame.get_or_init(Vec::new);
        }
        let chunks: Vec<Chunk> = self.plan.pieces.iter().map(|piece| piece.chunk).collect();
        let (in_pool, fetched) = chunks.split_at(self.plan.in_pool().end);
        finished(SimulatedQuery {
            number: self.query,
            counts: self.plan.counts.with_traffic(device.finish_query(self.id)),
            latency: device.simulated_time().unwrap_or_default() - self.began,
            in_pool,
            fetched,
            completed: &self.completed,
        });
    }
}
