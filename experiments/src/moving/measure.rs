//! One run of a workload on a variant. Answers are checked once the clock has stopped.

use std::{
    path::Path,
    time::{Duration, Instant},
};

use tempfile::TempDir;
use tilelab_engine::{Error, IoContext, Result, tracks::LocationTable};
use tilelab_indexes::moving::{MovingIndex, MovingOptions};

use super::{
    choice::Choice,
    data::Data,
    feed::{Answer, Feed, on_threads},
    oracle,
    ranges::{Asked, Ranges, probes},
    timed_join,
    workload::Join,
};
use crate::results::{Latencies, Measurement};

/// The variant's options with a new folder for its files, which goes when it is dropped.
fn in_folder(choice: &Choice, scratch: &Path) -> Result<(TempDir, MovingOptions)> {
    let folder = tempfile::tempdir_in(scratch).doing("make a folder in", scratch)?;
    let mut options = choice.options.clone();
    options.spill_folder = Some(folder.path().into());
    options.table_path = choice.persists.then(|| folder.path().join("table"));
    Ok((folder, options))
}

fn sized(seconds: f64, data: &Data, memory_bytes: u64) -> Measurement {
    let mut point =
        Measurement { seconds, backend_used: "memory".into(), ..Measurement::default() };
    point.set("fixes", data.fixes);
    point.set("memory_bytes", memory_bytes);
    point.set("bytes_per_fix", memory_bytes as f64 / data.fixes as f64);
    point
}

fn of_index(seconds: f64, data: &Data, choice: &Choice, index: &dyn MovingIndex) -> Measurement {
    let stats = index.stats();
    let mut point = sized(seconds, data, stats.memory_bytes);
    if choice.persists && stats.table_bytes > 0 {
        point.backend_used = "mmap".into();
    }
    point.set("bitmap_bytes", stats.bitmap_bytes);
    point.set("disk_bytes", stats.disk_bytes);
    let loads = &stats.fixes_per_thread;
    if let Some(&busiest) = loads.iter().max() {
        point.set(
            "imbalance",
            busiest as f64 * loads.len() as f64 / loads.iter().sum::<u64>() as f64,
        );
    }
    point
}

/// Each writer has its own stretch of the stream, since a queue would be a shared counter too.
pub fn store(data: &Data, choice: &Choice, scratch: &Path) -> Result<Measurement> {
    let (stream, (_folder, options)) = (data.stream()?, in_folder(choice, scratch)?);
    let shares: Vec<_> = stream.chunks(stream.len().div_ceil(options.writers)).collect();
    let start = Instant::now();
    let table = match &options.table_path {
        Some(path) => LocationTable::create(path, options.writers)?,
        None => LocationTable::in_memory(options.table_layout, options.writers)?,
    };
    on_threads(shares.len(), |writer| {
        shares[writer]
            .chunks(choice.batch_fixes)
            .try_for_each(|batch| table.append(batch).map(drop))
    })?;
    table.flush()?;
    let mut point = sized(start.elapsed().as_secs_f64(), data, table.bytes());
    point.set("updates_per_second", data.fixes as f64 / point.seconds);
    if choice.persists {
        point.backend_used = "mmap".into();
    }
    point.failure = oracle::check_table(stream, table.iter());
    Ok(point)
}

pub fn update(data: &Data, choice: &Choice, scratch: &Path) -> Result<Measurement> {
    let (stream, (_folder, options)) = (data.stream()?, in_folder(choice, scratch)?);
    let start = Instant::now();
    let index = choice.index.make.build(&options)?;
    let mut feed = Feed::new(&*index, stream, choice);
    feed.run(stream.len(), &[], None)?;
    index.flush()?;
    let mut point = of_index(start.elapsed().as_secs_f64(), data, choice, &*index);
    point.set("updates_per_second", data.fixes as f64 / point.seconds);

    let probes = probes(choice.index.make.kinds(), data, stream, choice.batch_fixes);
    let asked: Vec<_> =
        probes.iter().map(|&query| Asked { query, after_fixes: data.fixes }).collect();
    feed.run(stream.len(), &asked, None)?;
    point.failure = oracle::check_answers(stream, data.objects, &feed.inserts, &feed.answers);
    Ok(point)
}

pub fn range(data: &Data, choice: &Choice, ranges: &Ranges, scratch: &Path) -> Result<Measurement> {
    let (stream, (_folder, options)) = (data.stream()?, in_folder(choice, scratch)?);
    let (index, asked) = (choice.index.make.build(&options)?, ranges.draw(data, stream));
    let mut feed = Feed::new(&*index, stream, choice);
    feed.run(ranges.preloaded, &[], None)?;
    let feeding = feed.run(stream.len(), &asked, ranges.rate)?.as_secs_f64();

    let answers = &feed.answers;
    let total =
        |of: fn(&Answer) -> Duration| answers.iter().map(of).sum::<Duration>().as_secs_f64();
    let mut point = of_index(total(|answer| answer.latency), data, choice, &*index);
    point.set("queries", answers.len());
    point.set("matches", answers.iter().map(|answer| answer.objects.len()).sum::<usize>());
    point.set("service_us", 1e6 * total(|answer| answer.service) / answers.len() as f64);
    point.set_latencies(Latencies::of(answers.iter().map(|answer| answer.latency)));
    if let Some(rate) = ranges.rate.filter(|_| ranges.preloaded < data.fixes) {
        let fed = (data.fixes - ranges.preloaded) as f64;
        point.set("updates_per_second", fed / feeding);
        point.set("lag_seconds", (feeding - fed / rate).max(0.0));
    }
    point.failure = oracle::check_answers(stream, data.objects, &feed.inserts, answers);
    Ok(point)
}

pub fn join(data: &Data, choice: &Choice, join: &Join) -> Result<Measurement> {
    let (tracks, fences) = (data.tracks()?, join.fences.layer.fences()?);
    let pool =
        rayon::ThreadPoolBuilder::new().num_threads(choice.join_threads.unwrap_or(0)).build();
    let pool = pool.map_err(|cause| Error::invalid(format!("cannot start threads: {cause}")))?;
    // Every thread is running before the clock starts.
    pool.broadcast(|_| ());
    let (build, options, query) = (choice.algorithm.make, &choice.join_options, &join.query);
    let joined = pool.install(|| timed_join(build, tracks, fences, options, query))?;
    let seconds = joined.build_seconds + joined.join_seconds;
    let mut point = sized(seconds, data, joined.memory_bytes as u64);
    point.set("build_seconds", joined.build_seconds);
    point.set("join_seconds", joined.join_seconds);
    point.set("visits", joined.found.visits.len());
    point.set("point_tests", joined.found.point_tests);
    point.failure = oracle::check_visits(tracks, join.expected(data)?, &joined.found.visits);
    Ok(point)
}
