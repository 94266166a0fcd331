//! The one path of a query: index → plan → merge → device → decode → copy out.

mod answer;
mod counts;
mod crew;
mod fetch;
mod options;
mod plan;
mod shared_slice;
mod simulate;
mod window;

use std::sync::{Arc, Mutex};

pub use counts::QueryCounts;
pub use options::ReadOptions;
pub use simulate::{SimulatedQuery, Simulation};

use super::{Chunk, Store};
use crate::{
    ArraySource, Error, IoContext, Lists, Region, Result, Schema, TileIndex,
    device::{self, Cache, Counting, Device, DeviceOptions, OpenDevice},
    sync::{lock, try_lock},
};
use answer::Answer;
use crew::Crew;
use fetch::Fetch;
use plan::{Plan, Planner};
use window::Window;

/// Answers queries on one version of a store, reusing its threads, rings and buffers.
///
/// Any number of threads can share it. One query at a time has the help of the reader's threads.
pub struct Reader {
    store: Store,
    planner: Planner,
    open_device: OpenDevice,
    options: DeviceOptions,
    description: String,
    team: Mutex<Team>,
    /// For queries that find the team busy. Each is set up for one thread, or else the number of
    /// rings would grow with the square of the number of cores.
    solo_lanes: Mutex<Vec<Lane>>,
}

/// The reader's threads, and the lane that they share.
struct Team {
    crew: Crew,
    lane: Option<Lane>,
}

/// What one query needs to itself.
struct Lane {
    device: Counting<Box<dyn Device>>,
    plan: Plan,
    window: Window,
}

impl Lane {
    fn new(device: Box<dyn Device>, options: &DeviceOptions) -> Self {
        Self {
            device: Counting::new(device),
            plan: Plan::default(),
            window: Window::new(options.queue_depth),
        }
    }
}

impl Reader {
    pub(super) fn new(
        store: Store,
        index: Arc<dyn TileIndex>,
        options: &ReadOptions,
    ) -> Result<Self> {
        let open_device = options.backend.unwrap_or_else(|| device::default_backend().make);
        let threads = options.device.threads.max(1);
        let device_options = DeviceOptions { threads, ..options.device };
        let device = open_device(store.files(), &device_options)?;
        let crew = Crew::new(threads - 1).doing("start threads for", store.path())?;
        // Blocks are cells only as long as no one has registered another codec as `none`.
        let partial_reads = options.partial_reads && store.coder.is_plain(&Chunk::default());
        let options = &ReadOptions { partial_reads, ..*options };
        Ok(Self {
            planner: Planner::new(Arc::clone(store.catalog()), index, options),
            store,
            open_device,
            options: device_options,
            description: device.describe(),
            team: Mutex::new(Team { crew, lane: Some(Lane::new(device, &device_options)) }),
            solo_lanes: Mutex::default(),
        })
    }

    /// The store that it reads.
    pub fn store(&self) -> &Store {
        &self.store
    }

    /// How the device really reads.
    pub fn backend(&self) -> &str {
        &self.description
    }

    /// On a cold device, makes sure that the next query finds nothing in the page cache.
    pub fn evict(&self) -> Result<()> {
        let mut team = lock(&self.team);
        let lane = self.lane_or_new(team.lane.take(), self.options.threads)?;
        lock(&self.solo_lanes)
            .iter()
            .chain([&*team.lane.insert(lane)])
            .try_for_each(|lane| lane.device.evict())
            .doing("empty the cache of", self.store.path())
    }

    /// Empties the buffer pool.
    pub fn clear_pool(&self) {
        self.planner.clear_pool();
    }

    /// Fills each of `out` with one of `attributes` in `region`, in C order.
    pub fn query(
        &self,
        attributes: &[usize],
        region: &Region,
        out: &mut [&mut [u8]],
    ) -> Result<QueryCounts> {
        self.run(attributes, &Answer::of_cells(self.schema(), attributes, region, out)?)
    }

    /// Reads a variable-length attribute.
    pub fn query_lists(&self, attribute: usize, region: &Region) -> Result<(Lists, QueryCounts)> {
        let answer = Answer::of_lists(self.schema(), attribute, region)?;
        let mut counts = self.run(&[attribute], &answer)?;
        let lists = answer.into_lists();
        counts.bytes_wanted = lists.iter().map(|(_, list)| list.len() as u64).sum();
        Ok((lists, counts))
    }

    fn lane_or_new(&self, idle: Option<Lane>, threads: usize) -> Result<Lane> {
        let options = DeviceOptions { threads, ..self.options };
        let open = || Ok(Lane::new((self.open_device)(self.store.files(), &options)?, &options));
        idle.map_or_else(open, Ok)
    }

    /// A lane that fails is dropped, which waits for its reads, so that none turns up in a later query.
    fn run(&self, attributes: &[usize], answer: &Answer<'_>) -> Result<QueryCounts> {
        if let Some(mut team) = try_lock(&self.team) {
            let mut lane = self.lane_or_new(team.lane.take(), self.options.threads)?;
            let counts = self.run_in(&mut lane, Some(&mut team.crew), attributes, answer)?;
            team.lane = Some(lane);
            return Ok(counts);
        }
        let idle = lock(&self.solo_lanes).pop();
        let mut lane = self.lane_or_new(idle, 1)?;
        let counts = self.run_in(&mut lane, None, attributes, answer)?;
        lock(&self.solo_lanes).push(lane);
        Ok(counts)
    }

    fn run_in(
        &self,
        lane: &mut Lane,
        crew: Option<&mut Crew>,
        attributes: &[usize],
        answer: &Answer<'_>,
    ) -> Result<QueryCounts> {
        self.planner.plan(attributes, answer.region(), &mut lane.plan);
        let crew = crew.filter(|_| self.is_worth_sharing(&lane.plan, &lane.device));
        let threads = if crew.is_some() { self.options.threads } else { 1 };
        let fetch =
            Fetch::start(&self.store, &lane.plan, &mut lane.window, &lane.device, answer, threads);
        match crew {
            Some(crew) => crew.run(&|| fetch.work()),
            None => fetch.work(),
        }
        fetch.finish()?;
        lane.plan.release_frames();
        Ok(lane.plan.counts.with_traffic(lane.device.finish_query(0)))
    }

    /// Whether the query takes much longer than it takes to call other threads to it.
    fn is_worth_sharing(&self, plan: &Plan, device: &dyn Device) -> bool {
        const WORTHWHILE_COPY_BYTES: u64 = 128 << 10;
        const WORTHWHILE_BESIDE_WAITING_BYTES: u64 = 1 << 20;
        const REQUEST_AS_COPY_BYTES: u64 = 8 << 10;
        const DECODING_OVER_COPYING: u64 = 8;
        let [first, _, ..] = plan.pieces.as_slice() else { return false };
        let weight =
            if self.store.coder.is_plain(&first.chunk) { 1 } else { DECODING_OVER_COPYING };
        if device.is_asynchronous() {
            // One thread has the time, between completions, for all but heavy decoding.
            return plan.plain_bytes * weight >= WORTHWHILE_BESIDE_WAITING_BYTES;
        }
        let work = plan.plain_bytes * weight + plan.reads.len() as u64 * REQUEST_AS_COPY_BYTES;
        work >= WORTHWHILE_COPY_BYTES || (self.options.cache == Cache::Cold && plan.reads.len() > 1)
    }
}

impl ArraySource for Reader {
    fn schema(&self) -> &Schema {
        self.store.schema()
    }

    fn read(&self, attribute: usize, region: &Region, out: &mut [u8]) -> Result<()> {
        self.read_many(&[attribute], region, &mut [out])
    }

    fn read_many(
        &self,
        attributes: &[usize],
        region: &Region,
        out: &mut [&mut [u8]],
    ) -> Result<()> {
        self.query(attributes, region, out).map(drop)
    }

    fn read_lists(&self, attribute: usize, region: &Region) -> Result<Lists> {
        Ok(self.query_lists(attribute, region)?.0)
    }

    fn chunk_shape(&self) -> Option<Vec<u64>> {
        let tiles = self.store.tiles();
        tiles
            .regular_shape()
            .or_else(|| tiles.iter().max_by_key(Region::cells).map(|tile| tile.shape()))
    }
}

/// Checks that a query names cells and attributes that exist.
fn check_query(schema: &Schema, attributes: &[usize], region: &Region) -> Result<()> {
    schema.domain.check_contains(region)?;
    match attributes.iter().find(|&&attribute| attribute >= schema.attributes.len()) {
        Some(attribute) => Err(Error::invalid(format!("there is no attribute {attribute}"))),
        None => Ok(()),
    }
}
