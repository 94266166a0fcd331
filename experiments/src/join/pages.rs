//! A packed layer in files, and queries on it through a real or a simulated device.

use std::{
    fs::File,
    io::{self, Seek},
    os::unix::fs::FileExt,
    path::PathBuf,
    time::{Duration, Instant},
};

use tempfile::NamedTempFile;
use tilelab_engine::{
    Error, IoContext, Placement, PlacementInput, Result,
    device::{Cache, Completion, Device, DiskFile, Request},
    geometry::{Geometries, Geometry, Rect},
    predicate::Predicate,
};
use tilelab_indexes::spatial::{Entry, PageCounts, PagedLayer, PagedReader, PagedRoot};
use tilelab_layouts::place;
use tilelab_sim::Farm;

use super::{
    choice::{Choice, Pages},
    distance::distance_squared,
    oracle::Digest,
    queries::{self, Answer},
    workload::{Queries, blocks},
};
use crate::{array::Backend, farm, results::Measurement};

/// On cold disks a warm-up need only start the device and its buffers.
const COLD_WARM_UP_QUERIES: usize = 4;

/// All that decides the files of a layer.
pub fn layout_name(choice: &Choice, pages: &Pages, layer: usize) -> String {
    let (index, node_size) = (choice.index.name, choice.index_options.node_size);
    let placement = (pages.farm.disks, pages.decluster.name, pages.cluster.name);
    let is_real = matches!(pages.backend, Backend::Real(_));
    format!("{layer} {index} {node_size} {} {placement:?} {is_real}", pages.page_bytes)
}

/// About the size of those files, if a third of the geometries' pages stays empty.
pub fn estimated_bytes(choice: &Choice, pages: &Pages, column: &Geometries) -> u64 {
    let node_size = choice.index_options.node_size;
    let node_pages = node_size.div_ceil(PagedLayer::entries_per_page(pages.page_bytes));
    let nodes = column.len() / (node_size - 1).max(1) + 1;
    let geometries = size_of_val(column.coordinates()) + 16 * column.len();
    ((nodes * node_pages + 1) * pages.page_bytes + geometries * 3 / 2) as u64
}

pub struct Stored {
    root: PagedRoot,
    /// A file for each real disk. Simulated disks can be many, so they follow each other in one.
    files: Vec<NamedTempFile>,
    /// Where each simulated disk begins in that file.
    starts: Vec<u64>,
    stored_bytes: u64,
    build_time: Duration,
}

impl Stored {
    /// Packs, places and writes a layer. Disks take the `folders` in turn.
    pub fn write(
        choice: &Choice,
        pages: &Pages,
        column: &Geometries,
        training: &[Rect],
        folders: &[PathBuf],
        seed: u64,
    ) -> Result<Self> {
        let (entries, disks): (Vec<Entry>, _) = (column.boxes().collect(), pages.farm.disks);
        let is_real = matches!(pages.backend, Backend::Real(_));
        let create = |folder: &PathBuf| {
            NamedTempFile::with_prefix_in("pages-", folder).doing("write in", folder)
        };
        let files = folders.iter().cycle().take(if is_real { disks } else { 1 }).map(create);
        let files: Vec<NamedTempFile> = files.collect::<Result<_>>()?;

        let start = Instant::now();
        let index = (choice.index.make)(&entries, &choice.index_options)?;
        let tree = index.as_packed().ok_or_else(|| Error::invalid("this index is not packed"))?;
        let layer = PagedLayer::new(tree, column, pages.page_bytes)?;
        let mut starts = Vec::new();
        let (root, _) = layer.write(&placement(&layer, pages, training, seed)?, |disk| {
            let file = &files[disk % files.len()];
            starts.push(file.as_file().stream_position().doing("write", file.path())?);
            Ok(file.as_file())
        })?;
        // Pages that are not yet on the disk cannot be dropped from the page cache.
        for file in files.iter().filter(|_| is_real) {
            file.as_file().sync_all().doing("write", file.path())?;
        }
        let (stored_bytes, build_time) = (layer.stored_bytes(), start.elapsed());
        Ok(Self { root, files, starts, stored_bytes, build_time })
    }

    pub fn check_fits(&self, pages: &Pages) -> Result<()> {
        let Backend::Simulated(spec) = &pages.backend else { return Ok(()) };
        let ends = self.starts[1..].iter().chain([&self.stored_bytes]);
        farm::check_fits(spec, self.starts.iter().zip(ends).map(|(start, end)| end - start))
    }

    /// Each point opens a device of its own. `seed` sets a simulated farm's platters.
    pub fn measure(
        &self,
        choice: &Choice,
        pages: &Pages,
        queries: &Queries,
        expected: &[Digest],
        seed: u64,
        keeps_timeline: bool,
    ) -> Result<Measurement> {
        let mut point = match &pages.backend {
            Backend::Real(backend) => {
                let files = self.files.iter().map(|file| DiskFile::open(file.path()));
                let files: Vec<DiskFile> = files.collect::<Result<_>>()?;
                let device = (backend.make)(&files, &pages.read.device)?;
                let mut client = Client::new(self.root, &*device, choice, pages, queries)?;
                let is_cold = pages.read.device.cache == Cache::Cold;
                let count = if is_cold { COLD_WARM_UP_QUERIES } else { usize::MAX };
                client.run(&expected[..count.min(expected.len())], |_| ())?;
                client.run(expected, |_| ())?
            }
            Backend::Simulated(spec) => {
                let (file, starts) = (self.files[0].as_file(), &self.starts[..]);
                let device = Backed { farm: Farm::new(spec, seed)?, file, starts };
                let mut client = Client::new(self.root, &device, choice, pages, queries)?;
                device.farm.reset(seed);
                if keeps_timeline {
                    device.farm.record_timelines();
                }
                let mut first = Vec::new();
                let mut point = client.run(expected, |number| {
                    if number == 0 {
                        first = device.farm.take_timelines();
                    }
                })?;
                if !first.is_empty() {
                    farm::record_timeline(&mut point, &first);
                }
                farm::record(&mut point, &device.farm);
                point
            }
        };
        point.set("build_seconds", self.build_time.as_secs_f64());
        point.set("stored_bytes", self.stored_bytes);
        Ok(point)
    }
}

fn placement(
    layer: &PagedLayer<'_>,
    pages: &Pages,
    sample: &[Rect],
    seed: u64,
) -> Result<Placement> {
    let (placed, sample) = (layer.blocks()?, blocks(sample)?);
    let input = PlacementInput::new(&placed, pages.farm.disks, seed).with_queries(&sample);
    if pages.farm.disks > 1 {
        return place(&input, pages.decluster.make, pages.cluster.make);
    }
    let mut order: Vec<u32> = (0..placed.len() as u32).collect();
    pages.cluster.make.order(&input, 0, &mut order)?;
    Placement::new(vec![order])
}

/// A farm that keeps the time, and a file that supplies the bytes of each read that it completes.
struct Backed<'a> {
    farm: Farm,
    file: &'a File,
    starts: &'a [u64],
}

impl Device for Backed<'_> {
    fn submit(&self, requests: &[Request]) {
        self.farm.submit(requests);
    }

    fn reap(&self) -> Option<Completion> {
        let Completion { request, result, .. } = self.farm.reap()?;
        let read = || -> io::Result<Vec<u8>> {
            let mut bytes = vec![0; request.length as usize];
            let offset = self.starts[request.disk as usize] + request.offset;
            self.file.read_exact_at(&mut bytes, offset).map(|()| bytes)
        };
        Some(Completion::new(request, result.and_then(|_| read()).map(Into::into)))
    }

    fn describe(&self) -> String {
        self.farm.describe()
    }

    fn simulated_time(&self) -> Option<Duration> {
        self.farm.simulated_time()
    }
}

/// Asks queries one after another, and knows of the layer only what the device returns.
struct Client<'a> {
    reader: PagedReader<'a>,
    device: &'a dyn Device,
    choice: &'a Choice,
    queries: &'a Queries,
}

impl<'a> Client<'a> {
    fn new(
        root: PagedRoot,
        device: &'a dyn Device,
        choice: &'a Choice,
        pages: &Pages,
        queries: &'a Queries,
    ) -> Result<Self> {
        let mut reader = PagedReader::new(root, device, &pages.read);
        reader.keep_levels(pages.cached_levels)?;
        Ok(Self { reader, device, choice, queries })
    }

    fn run(&mut self, expected: &[Digest], mut finished: impl FnMut(usize)) -> Result<Measurement> {
        const COLUMNS: [&str; 5] =
            ["pages_read", "max_per_disk", "bytes_read", "requests", "seeks"];
        let (mut totals, device) = ([0; COLUMNS.len()], self.device);
        let mut point = queries::run(self.queries, expected, |number, answer| {
            device.evict().doing("empty", "the page cache".as_ref())?;
            let (start, simulated_start) = (Instant::now(), device.simulated_time());
            let PageCounts { nodes_visited, pages_read, max_per_disk, traffic, .. } =
                self.ask(number, answer)?;
            answer.latency = match simulated_start.zip(device.simulated_time()) {
                Some((start, end)) => end - start,
                None => start.elapsed(),
            };
            answer.nodes_visited = nodes_visited;
            let counts = [pages_read, max_per_disk, traffic.bytes, traffic.requests, traffic.seeks];
            totals
                .iter_mut()
                .zip(counts)
                .for_each(|(total, count): (&mut u64, u64)| *total += count);
            finished(number);
            Ok(())
        })?;
        COLUMNS.into_iter().zip(totals).for_each(|(column, total)| point.set(column, total));
        point.set("memory_bytes", self.reader.memory_bytes());
        point.backend_used = device.describe();
        Ok(point)
    }

    fn ask(&mut self, number: usize, answer: &mut Answer) -> Result<PageCounts> {
        let (window, shape) = (&self.queries.boxes[number], self.queries.shapes.get(number));
        let is_exact = self.choice.is_exact;
        if let Some(k) = self.queries.k {
            let mut distance = |row: Geometry<'_>| {
                answer.candidates += 1;
                distance_squared(row, shape)
            };
            let distance: &mut dyn FnMut(Geometry<'_>) -> f64 = &mut distance;
            let distance = is_exact.then_some(distance);
            return self.reader.nearest(window.min, k, distance, &mut answer.neighbours);
        }
        let mut decoded = Geometries::default();
        let counts =
            self.reader.window(window, &mut answer.rows, is_exact.then_some(&mut decoded))?;
        answer.candidates = answer.rows.len() as u64;
        if is_exact {
            let probe = self.queries.shapes.select([number])?;
            let refiner = (self.choice.join.refiner.make)(&decoded, Predicate::Intersects, &probe);
            let mut verdicts = (decoded.iter())
                .map(|row| window.covers(&row.bounds()) || refiner.holds(row.row() as u32, 0));
            answer.rows.retain(|_| verdicts.next() == Some(true));
        }
        Ok(counts)
    }
}
