//! One workload on one variant: the work on the clock, and its checks off it.

use std::{
    sync::atomic::{AtomicU64, Ordering::Relaxed},
    time::{Duration, Instant},
};

use tilelab_engine::{
    ArraySource, Region, Result, Schema,
    device::{Cache, Device},
    store::{QueryCounts, ReadOptions, Reader},
};
use tilelab_sim::Farm;

use super::{
    answer::Answer,
    database::{Database, OBSERVATIONS, RAW, Stored},
    images::{Images, read_columns},
    oracle::{Oracle, read_back_boxes},
    parameters::Parameters,
    queries::{Deliver, Queries},
    sparse::{self, Entry, part},
    workload::Workload,
};
use crate::{
    array::{Choice, Tap, columns},
    farm,
    results::{Latencies, Measurement},
};

pub struct Trial<'a> {
    pub images: &'a Images,
    pub parameters: &'a Parameters,
    pub oracle: &'a Oracle,
    pub database: &'a Database,
    pub choice: &'a Choice,
    /// If the reads are to be timed on a model.
    pub farm: Option<Farm>,
}

impl Trial<'_> {
    /// Each run starts with empty caches, unless the page cache is to be warm.
    pub fn measure(&self, workload: Workload) -> Result<Measurement> {
        let open = |it: &Stored| Tap::open(&it.store, &self.database.tiled.index, self.choice);
        let arrays = &self.database.arrays[..workload.arrays_needed()];
        let taps: Vec<Tap> = arrays.iter().map(open).collect::<Result<_>>()?;
        let runs = match workload {
            Workload::Query(query) => query.starts(self.parameters).len(),
            _ => 1,
        };
        let mut point = Measurement::default();
        if self.choice.read.device.cache == Cache::Warm && self.farm.is_none() && !taps.is_empty() {
            for run in 0..runs {
                self.run(workload, run, &taps, &mut point, &mut |_| Ok(()))?;
            }
        }

        let (mut counts, mut latencies, mut size) = (QueryCounts::default(), Vec::new(), 0);
        for run in 0..runs {
            let mut checker = self.oracle.checker(workload, run)?;
            taps.iter().try_for_each(Tap::reset)?;
            let real = self.run(workload, run, &taps, &mut point, &mut |answer| {
                size += answer.size();
                checker.check(&answer)
            })?;
            latencies.push(self.account(&taps, real, &mut counts)?);
            let place = if runs > 1 { format!("starting point {run}: ") } else { String::new() };
            point.failure = point.failure.or(checker.finish().map(|fault| place + &fault));
        }

        point.seconds = latencies.iter().sum::<Duration>().as_secs_f64();
        if let Workload::Query(_) = workload {
            point.set("queries", runs);
            point.set_latencies(Latencies::of(latencies));
        }
        point.set("answer_size", size);
        columns::record_reads(&mut point, &counts);
        point.backend_used = match (&self.farm, taps.first()) {
            (Some(_), _) => "simulated",
            (None, Some(tap)) => tap.reader.backend(),
            (None, None) => "write",
        }
        .into();
        self.farm.iter().for_each(|farm| farm::record(&mut point, farm));
        Ok(point)
    }

    /// Adds a run's reads to `counts`, and gives its time: the real one, or that of its reads on the farm.
    fn account(&self, taps: &[Tap], real: Duration, counts: &mut QueryCounts) -> Result<Duration> {
        let Some(farm) = &self.farm else {
            taps.iter().for_each(|tap| *counts += tap.counts());
            return Ok(real);
        };
        // A model's caches are in memory, so emptying them cannot fail.
        _ = farm.evict();
        let mut total = Duration::ZERO;
        // Pixels are fetched last, once the sparse arrays have said which.
        for (array, tap) in taps.iter().enumerate().rev() {
            let base_bytes = self.database.base_bytes(array);
            let (time, work) = tap.replay(farm, base_bytes, self.choice.farm.clients)?;
            total += time;
            *counts += work;
        }
        Ok(total)
    }

    /// Gives the time that the work took, without that spent in `deliver`. What a phase delivers is
    /// read back from the store that it made.
    fn run(
        &self,
        workload: Workload,
        run: usize,
        taps: &[Tap],
        point: &mut Measurement,
        deliver: &mut Deliver<'_>,
    ) -> Result<Duration> {
        let Self { images, parameters, database, .. } = *self;
        let start = Instant::now();
        let stored = match workload {
            Workload::Load => {
                let source = Timed { source: &*images.source, nanoseconds: AtomicU64::new(0) };
                let stored = database.load(&source)?;
                point.set("source_seconds", source.nanoseconds.into_inner() as f64 / 1e9);
                stored
            }
            Workload::Cook => {
                let (stored, stitched) = database.cook(&taps[RAW], &parameters.cooking)?;
                point.set("stitched", stitched);
                stored
            }
            Workload::Group => database.group(&taps[OBSERVATIONS], images, &parameters.motion)?,
            Workload::Query(query) => {
                let mut paused = Duration::ZERO;
                let queries = Queries { images, parameters, database, taps };
                queries.ask(query, &query.starts(parameters)[run], &mut |answer| {
                    let pause = Instant::now();
                    deliver(answer).map(|()| paused += pause.elapsed())
                })?;
                return Ok(start.elapsed() - paused);
            }
        };
        let time = start.elapsed();
        columns::record_store(point, stored.store.catalog());
        let reader = stored.store.reader(database.tiled.index.clone(), &ReadOptions::default())?;
        self.read_back(workload, &reader, point, deliver).map(|()| time)
    }

    fn read_back(
        &self,
        phase: Workload,
        reader: &Reader,
        point: &mut Measurement,
        deliver: &mut Deliver<'_>,
    ) -> Result<()> {
        if phase == Workload::Load {
            return read_back_boxes(self.images).try_for_each(|region| {
                deliver(Answer::Cells(region, read_columns(reader, &region)?))
            });
        }
        let planes: Vec<Region> = self.images.all().map(|image| self.images.plane(image)).collect();
        let mut entries = sparse::read(reader, &planes, &part::ALL)?;
        entries.sort_by_key(Entry::id);
        if phase == Workload::Group {
            return deliver(Answer::Groups(
                entries.into_iter().map(|it| it.members().collect()).collect(),
            ));
        }
        let observations: Vec<_> = entries.into_iter().map(|it| it.to_observation()).collect();
        point.set("pixel_sum", observations.iter().fold(0.0, |sum, it| sum + it.pixel_sum));
        deliver(Answer::Observations(observations))
    }
}

/// Adds up the time that a source takes, since loading cannot leave it out.
struct Timed<'a> {
    source: &'a dyn ArraySource,
    nanoseconds: AtomicU64,
}

impl ArraySource for Timed<'_> {
    fn schema(&self) -> &Schema {
        self.source.schema()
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
        let start = Instant::now();
        let result = self.source.read_many(attributes, region, out);
        self.nanoseconds.fetch_add(start.elapsed().as_nanos() as u64, Relaxed);
        result
    }
}
