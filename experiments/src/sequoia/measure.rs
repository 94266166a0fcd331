//! One query on one contestant: on the clock, and then against the oracle.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
    time::{Duration, Instant},
};

use tempfile::TempDir;
use tilelab_engine::{
    IoContext, Result, TileIndex,
    device::Device,
    store::{QueryCounts, Store},
};
use tilelab_sim::Farm;

use super::{
    choice::Choice,
    data::Data,
    load::{self, Indexes, Loader},
    objects, oracle,
    parameters::Parameters,
    queries::{Engine, Work},
    query::{Constants, Query},
    reply::Reply,
    sql::Postgis,
};
use crate::{
    Registry,
    array::{self, Tap},
    console,
    experiment::random,
    postgis::Server,
    results::{Column, Latencies, Measurement, Show},
    units::Unit,
};

pub const COLUMNS: &[Column] = &[
    Column::QUERIES,
    Column::new("answer_size", "rows or cells", Unit::Count, Show::Terminal),
    Column::new("empty_answers", "empty answers", Unit::Count, Show::Report),
    Column::TILES_READ.shown(Show::Report),
    Column::BYTES_WANTED,
    Column::BYTES_READ.shown(Show::Terminal),
    Column::BYTES_DECODED,
    Column::REQUESTS,
    Column::SEEKS.shown(Show::Report),
    Column::POOL_HITS.shown(Show::Report),
    Column::new("candidates", "candidates", Unit::Count, Show::Report),
    Column::new("nodes_visited", "nodes visited", Unit::Count, Show::Report),
    Column::new("size_first", "begun by size", Unit::Count, Show::Report),
    Column::P50_US,
    Column::P99_US,
    Column::new("raster_seconds", "storing the raster", Unit::Seconds, Show::Report),
    Column::new("table_seconds", "storing the tables", Unit::Seconds, Show::Report),
    Column::new("index_seconds", "indexing", Unit::Seconds, Show::Report),
    Column::STORED_BYTES.shown(Show::Terminal),
    Column::new("index_bytes", "index size", Unit::Bytes, Show::Report),
];

/// Constants are drawn again while the answer is empty: this often anywhere, and as often at data.
const DRAWS: usize = 32;

/// A query's constants, and the oracle's reply.
pub struct Case {
    with: Constants,
    expected: Reply,
}

impl Case {
    pub fn is_empty(&self) -> bool {
        self.expected.size() == 0
    }
}

/// What all variants have in common.
pub struct Benchmark<'a> {
    pub registry: &'a Registry,
    pub seed: u64,
    pub data: Data,
    pub parameters: Parameters,
}

/// What a variant of tilelab's runs on.
pub struct Loaded<'a> {
    pub choice: &'a Choice,
    pub indexes: &'a Indexes,
    pub raster: Option<&'a (Store, Arc<dyn TileIndex>)>,
    pub farm: Option<Farm>,
}

impl Benchmark<'_> {
    pub fn loader(&self) -> Option<Loader<'_>> {
        let (registry, rectangle_metres) = (self.registry, self.parameters.rectangle_metres);
        let raster = self.data.raster.as_ref()?;
        Some(Loader { registry, raster, seed: self.seed, rectangle_metres })
    }

    pub fn cases(&self, query: Query) -> Result<Vec<Case>> {
        let Self { data, parameters, .. } = self;
        let (mut rng, mut cases) = (random(self.seed, query.name()), Vec::new());
        let mut failures = 0;
        while cases.len() < parameters.queries {
            console::check_interrupt()?;
            let with = Constants::draw(data, parameters, failures >= DRAWS, &mut rng);
            let expected = oracle::answer(data, parameters, query, &with)?;
            let expected = expected.settled(&self.registry.codecs)?;
            // After too many, the tables are taken to have no answer, and any draw will do.
            failures = if expected.size() == 0 { failures + 1 } else { 0 };
            if failures == 0 || failures > 2 * DRAWS {
                cases.push(Case { with, expected });
            }
        }
        Ok(cases)
    }

    /// Asks every case, and checks its reply before the next is asked.
    fn run(
        &self,
        cases: &[Case],
        mut ask: impl FnMut(&Constants) -> Result<(Duration, Reply)>,
    ) -> Result<Measurement> {
        let (mut point, mut latencies, mut sizes) = (Measurement::default(), vec![], vec![]);
        for (number, Case { with, expected }) in cases.iter().enumerate() {
            console::check_interrupt()?;
            let (latency, reply) = ask(with)?;
            let reply = reply.settled(&self.registry.codecs)?;
            let failure = || Some(format!("query {number}: {}", reply.difference(expected)?));
            point.failure = point.failure.or_else(failure);
            latencies.push(latency);
            sizes.push(reply.size());
        }
        point.seconds = latencies.iter().sum::<Duration>().as_secs_f64();
        point.set_latencies(Latencies::of(latencies));
        point.set("queries", cases.len());
        point.set("answer_size", sizes.iter().sum::<usize>());
        point.set("empty_answers", sizes.iter().filter(|&&size| size == 0).count());
        Ok(point)
    }

    pub fn ask_tilelab(
        &self,
        query: Query,
        cases: &[Case],
        Loaded { choice, indexes, raster, farm }: Loaded<'_>,
        scratch: &Path,
    ) -> Result<Measurement> {
        // Operators share the tiles out among the threads. Other queries leave that to the reader.
        let is_operator = matches!(query, Query::Spectrum | Query::Abstract);
        let threads = if is_operator { 1 } else { choice.raster.read.device.threads };
        let raster = raster.filter(|_| query.reads_raster());
        let tap =
            raster.map(|(store, index)| Tap::with_threads(store, index, &choice.raster, threads));
        let (tap, folder) = (tap.transpose()?, folder_in(scratch)?);
        let Self { registry, data, parameters, .. } = self;
        let (object, work) = (&folder.path().join("object"), Work::default());
        let mut engine = Engine { registry, data, parameters, choice, indexes, object, work };
        if farm.is_none() {
            self.run(cases, |with| Ok((Duration::ZERO, engine.ask(query, with, tap.as_ref())?)))?;
            engine.work = work;
        }
        let mut counts = QueryCounts::default();
        let mut point = self.run(cases, |with| {
            tap.iter().try_for_each(Tap::reset)?;
            let start = Instant::now();
            let reply = engine.ask(query, with, tap.as_ref())?;
            let elapsed = start.elapsed();
            let (time, reads) = match (&tap, &farm) {
                (Some(tap), Some(farm)) => {
                    // A model's caches are in memory, so emptying them cannot fail.
                    _ = farm.evict();
                    tap.replay(farm, 0, choice.raster.farm.clients)?
                }
                _ => (elapsed, tap.as_ref().map(Tap::counts).unwrap_or_default()),
            };
            counts += reads;
            Ok((time, reply))
        })?;
        point.backend_used = match (&tap, &farm) {
            (_, Some(_)) => "simulated".into(),
            (Some(tap), _) => tap.reader.backend().into(),
            (None, _) => "memory".into(),
        };
        farm.iter().for_each(|farm| crate::farm::record(&mut point, farm));
        if tap.is_some() {
            array::columns::record_reads(&mut point, &counts);
        }
        point.set("candidates", engine.work.candidates);
        point.set("nodes_visited", engine.work.nodes_visited);
        if query == Query::Circle {
            point.set("size_first", engine.work.size_first);
        }
        Ok(point)
    }

    pub fn ask_postgis(
        &self,
        query: Query,
        cases: &[Case],
        postgis: &mut Postgis,
    ) -> Result<Measurement> {
        let mut run = || self.run(cases, |with| postgis.ask(query, &self.parameters, with));
        let point = run().and_then(|_warm_up| run())?;
        Ok(Measurement { backend_used: postgis.0.versions().into(), ..point })
    }

    /// Q1, into a database that is removed once it has been read back.
    pub fn load_tilelab(
        &self,
        choice: &Choice,
        scratch: &Path,
        directories: &[PathBuf],
    ) -> Result<Measurement> {
        let (folder, loader) = (folder_in(scratch)?, self.loader());
        let disks = directories.iter().map(|it| folder_in(it)).collect::<Result<Vec<_>>>()?;
        let (path, disks) = (folder.path(), disks.iter().map(|it| it.path().to_owned()).collect());
        self.data.raster.iter().try_for_each(|raster| raster.cells().map(drop))?;

        let start = Instant::now();
        let stored =
            loader.as_ref().map(|it| it.store(&choice.raster, &path.join("raster"), disks));
        let (stored, raster_end) = (stored.transpose()?, start.elapsed());
        let table_bytes = load::store_tables(&self.data, path, self.registry)?;
        let tables_end = start.elapsed();
        let indexes = Indexes::build(&self.data, choice)?;
        let end = start.elapsed();

        let mut point = self.loaded(end, "write");
        point.set("raster_seconds", stored.as_ref().map(|_| raster_end.as_secs_f64()));
        point.set("table_seconds", (tables_end - raster_end).as_secs_f64());
        point.set("index_seconds", (end - tables_end).as_secs_f64());
        let raster_bytes = stored.map_or(0, |(store, _)| store.catalog().stored_bytes());
        point.set("stored_bytes", raster_bytes + table_bytes);
        point.set("index_bytes", indexes.memory_bytes());
        let read_back = |table: &str| objects::read_rows(&path.join(table), &self.registry.codecs);
        let raster_failure = loader.map(|it| it.check(&path.join("raster"))).transpose()?.flatten();
        point.failure = raster_failure.or(load::check_tables(&self.data, read_back)?);
        Ok(point)
    }

    pub fn load_postgis(&self, server: &Server) -> Result<Measurement> {
        let mut postgis = Postgis::connect(server)?;
        let start = Instant::now();
        postgis.load(&self.data)?;
        let mut point = self.loaded(start.elapsed(), postgis.0.versions());
        point.failure = load::check_tables(&self.data, |table| postgis.read_table(table))?;
        Ok(point)
    }

    fn loaded(&self, time: Duration, backend: &str) -> Measurement {
        let (seconds, backend_used) = (time.as_secs_f64(), backend.into());
        let mut point = Measurement { seconds, backend_used, ..Measurement::default() };
        let rows = self.data.layers().map(|(_, layer)| layer.geometries.len() as u64);
        let cells = self.data.raster.as_ref().map_or(0, |raster| raster.schema.domain.cells());
        point.set("queries", 1);
        point.set("answer_size", rows.iter().sum::<u64>() + cells);
        point
    }
}

fn folder_in(parent: &Path) -> Result<TempDir> {
    TempDir::with_prefix_in("sequoia-", parent).doing("write in", parent)
}
