//! Reading a store while counting, and replaying the same reads on a simulated farm.

use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex, MutexGuard},
    time::Duration,
};

use tilelab_engine::{
    ArraySource, Lists, Region, Result, Schema, TileIndex,
    device::{Cache, Completion, Device, Request},
    operator::Input,
    store::{QueryCounts, ReadOptions, Reader, Simulation, Store},
};
use tilelab_sim::Farm;

use super::{Backend, Choice};
use crate::console;

/// A reader that keeps account of what it is asked.
pub struct Tap {
    pub reader: Reader,
    pub index: Arc<dyn TileIndex>,
    /// Only for a simulated back end.
    simulation: Option<Simulation>,
    log: Mutex<Log>,
}

#[derive(Default)]
struct Log {
    counts: QueryCounts,
    /// The boxes that were read of each set of attributes, if they are to be replayed.
    reads: BTreeMap<Vec<usize>, Vec<Region>>,
}

impl Tap {
    /// For operators, whose threads work on different chunks and each decode their own.
    pub fn open(store: &Store, index: &Arc<dyn TileIndex>, choice: &Choice) -> Result<Self> {
        Self::with_threads(store, index, choice, 1)
    }

    /// With this many threads for each read.
    pub fn with_threads(
        store: &Store,
        index: &Arc<dyn TileIndex>,
        choice: &Choice,
        threads: usize,
    ) -> Result<Self> {
        let mut options: ReadOptions = choice.read;
        options.device.threads = threads;
        let simulation = matches!(choice.backend, Backend::Simulated(_)).then(|| {
            options.device.cache = Cache::Warm;
            Simulation::new(Arc::clone(store.catalog()), Arc::clone(index), &options)
        });
        let reader = store.reader(Arc::clone(index), &options)?;
        Ok(Self { reader, index: Arc::clone(index), simulation, log: Mutex::default() })
    }

    /// A box of the array, to be worked on tile by tile.
    pub fn input(&self, region: &Region) -> Result<Input<'_>> {
        let tiles = Arc::clone(self.reader.store().tiles());
        Input::new(self).with_tiles(tiles, Arc::clone(&self.index))?.within(region)
    }

    pub fn overlap(&self) -> &[u64] {
        &self.reader.store().catalog().design().overlap
    }

    /// Forgets all reads so far, and empties the buffer pool and a cold device's cache.
    pub fn reset(&self) -> Result<()> {
        *self.log() = Log::default();
        self.reader.clear_pool();
        self.simulation.iter().for_each(Simulation::clear_pool);
        self.reader.evict()
    }

    /// The work since the last reset.
    pub fn counts(&self) -> QueryCounts {
        self.log().counts
    }

    /// Repeats the reads since the last reset on a farm, where the store begins `base_bytes` into
    /// each disk. They are sorted, so that the threads' chance order does not show.
    pub fn replay(
        &self,
        farm: &Farm,
        base_bytes: u64,
        clients: usize,
    ) -> Result<(Duration, QueryCounts)> {
        let (mut time, mut counts) = (Duration::ZERO, QueryCounts::default());
        let Some(simulation) = &self.simulation else { return Ok((time, counts)) };
        for (attributes, regions) in &mut self.log().reads {
            regions.sort_unstable();
            let device = Shifted { farm, base_bytes };
            time +=
                simulation.run(&device, attributes, regions, clients, |it| counts += it.counts)?;
        }
        Ok((time, counts))
    }

    fn log(&self) -> MutexGuard<'_, Log> {
        tilelab_engine::sync::lock(&self.log)
    }

    fn note(&self, attributes: &[usize], region: &Region, counts: QueryCounts) -> Result<()> {
        let mut log = self.log();
        log.counts += counts;
        if self.simulation.is_some() {
            log.reads.entry(attributes.to_vec()).or_default().push(*region);
        }
        console::check_interrupt()
    }
}

impl ArraySource for Tap {
    fn schema(&self) -> &Schema {
        self.reader.schema()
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
        self.note(attributes, region, self.reader.query(attributes, region, out)?)
    }

    fn read_lists(&self, attribute: usize, region: &Region) -> Result<Lists> {
        let (lists, counts) = self.reader.query_lists(attribute, region)?;
        self.note(&[attribute], region, counts).map(|()| lists)
    }
}

/// One store's share of a farm's disks.
struct Shifted<'a> {
    farm: &'a Farm,
    base_bytes: u64,
}

impl Device for Shifted<'_> {
    fn submit(&self, requests: &[Request]) {
        let mut requests = requests.to_vec();
        requests.iter_mut().for_each(|request| request.offset += self.base_bytes);
        self.farm.submit(&requests);
    }

    fn reap(&self) -> Option<Completion> {
        let mut completion = self.farm.reap()?;
        completion.request.offset -= self.base_bytes;
        Some(completion)
    }

    fn simulated_time(&self) -> Option<Duration> {
        self.farm.simulated_time()
    }
}
