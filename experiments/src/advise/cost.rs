//! From a query's work to its time.

use serde::{Deserialize, Serialize};
use tilelab_engine::{
    MAX_TILES, Region,
    store::{MAX_TILE_BYTES, ReadOptions},
};

use super::{
    Situation,
    candidate::{Candidate, Scored, Tiles},
    codecs::Profile,
    queries::{Queries, Query},
    reads::ReadTimes,
    target::Target,
    work::Work,
};

/// Halos may add this much. Beyond it they cost more to write than they can save.
const MAX_HALO_SHARE: f64 = 0.5;
/// Longer reads no longer stay in a core's own cache.
const LONG_READ_BYTES: f64 = (512 << 10) as f64;

pub(super) const FEATURES: usize = 8;
/// Which of [`Load::features`] cost something else when reads are cold: all but tiles, rows and the answer.
pub(super) const DEPENDS_ON_CACHE: [bool; FEATURES] =
    [true, true, false, true, true, true, false, false];

/// What the read path spends, beyond decoding and the time that the device model gives.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct CpuCosts {
    /// For each of [`Load::features`].
    pub seconds: [f64; FEATURES],
    pub threads: f64,
    /// Whether it was measured on cold reads.
    pub cold: bool,
}

/// A query's work in bytes and requests.
#[derive(Clone, Copy)]
pub(super) struct Load {
    work: Work,
    stored_bytes: f64,
    answer_bytes: f64,
    requests: f64,
    /// How many threads it keeps busy, on average.
    parallelism: f64,
}

impl Load {
    pub fn new(
        work: Work,
        cell_bytes: f64,
        ratio: f64,
        is_compressed: bool,
        (threads, cold): (f64, bool),
    ) -> Self {
        // The read path calls other threads to this much copying, or an eighth as much decoding.
        let shared_bytes = f64::from(if cold { 1 << 20 } else { 128 << 10 });
        let stored_bytes = work.cells * cell_bytes * ratio;
        let tiles_per_request =
            (ReadOptions::MAX_REQUEST_BYTES as f64 * work.tiles / stored_bytes).floor().max(1.0);
        let requests = work.runs * (work.tiles / work.runs / tiles_per_request).ceil();
        let copying = work.cells * cell_bytes * if is_compressed { 8.0 } else { 1.0 };
        let is_shared = copying + if cold { 0.0 } else { requests * 8192.0 } >= shared_bytes;
        let parallelism = if is_shared { work.tiles / (work.tiles / threads).ceil() } else { 1.0 };
        Self {
            work,
            stored_bytes,
            answer_bytes: work.answer_cells * cell_bytes,
            requests,
            parallelism,
        }
    }

    /// The quantities that the read path's time is linear in.
    pub fn features(&self) -> [f64; FEATURES] {
        let long_bytes = (self.stored_bytes - self.requests * LONG_READ_BYTES).max(0.0);
        let each = |total: f64| total / self.parallelism;
        let is_shared = f64::from(self.parallelism > 1.0);
        [
            1.0,
            is_shared,
            // Planning is not shared out.
            self.work.tiles,
            each(self.requests),
            each(self.stored_bytes),
            each(long_bytes),
            each(self.work.rows),
            each(self.answer_bytes),
        ]
    }
}

pub(super) struct Model<'a> {
    pub domain: Region,
    pub cell_bytes: f64,
    pub cpu: CpuCosts,
    /// `None` if the page cache holds the data.
    pub reads: Option<ReadTimes>,
    pub codecs: Vec<Profile>,
    pub situation: &'a Situation,
}

impl Model<'_> {
    pub fn raw_bytes(&self) -> f64 {
        self.domain.cells() as f64 * self.cell_bytes
    }

    pub fn work(&self, candidate: &Candidate, query: &Region, found: &mut Vec<u32>) -> Work {
        match &candidate.tiles {
            Tiles::Grid { shape, overlap } => Work::on_grid(
                &self.domain,
                shape,
                overlap,
                self.situation.target != Target::Tilelab,
                query,
            ),
            Tiles::Irregular { tiles, index, .. } => {
                Work::on_tiles(tiles, index.as_ref(), query, found)
            }
        }
    }

    /// The work of reading the whole array, which touches every tile.
    pub fn everything(&self, candidate: &Candidate) -> Work {
        match &candidate.tiles {
            Tiles::Grid { .. } => self.work(candidate, &self.domain, &mut Vec::new()),
            Tiles::Irregular { tiles, .. } => Work {
                tiles: tiles.len() as f64,
                cells: self.domain.cells() as f64,
                ..Work::default()
            },
        }
    }

    /// Stored bytes over plain bytes, at the candidate's mean tile size.
    pub fn ratio(&self, candidate: &Candidate) -> f64 {
        let all = self.everything(candidate);
        self.codecs[candidate.codec].at(all.cells * self.cell_bytes / all.tiles).ratio
    }

    pub fn stored_bytes(&self, candidate: &Candidate) -> f64 {
        let all = self.everything(candidate);
        all.cells * self.cell_bytes * self.ratio(candidate)
            + all.tiles * self.situation.target.chunk_overhead_bytes()
    }

    /// Whether it keeps to the store's limits and the user's.
    pub fn allows(&self, candidate: &Candidate) -> bool {
        let all = self.everything(candidate);
        let (tile_bytes, smallest) =
            (all.cells * self.cell_bytes / all.tiles, self.situation.target.min_chunk_bytes());
        // The largest tile is above the mean, hence the margin.
        (all.tiles == 1.0 || tile_bytes >= smallest)
            && tile_bytes <= MAX_TILE_BYTES as f64 / 8.0
            && all.tiles <= MAX_TILES as f64
            && (!candidate.has_overlap()
                || all.cells <= self.domain.cells() as f64 * (1.0 + MAX_HALO_SHARE))
            && self.situation.max_bytes.is_none_or(|limit| {
                let speeds = self.codecs[candidate.codec].at(tile_bytes);
                self.stored_bytes(candidate)
                    + all.cells * self.cell_bytes * (speeds.cautious_ratio - speeds.ratio)
                    <= limit as f64
            })
    }

    /// By how much a candidate must beat a simpler one. Halos and irregular tiles must earn their space
    /// and their fit to one log, and a thousand times the tiles must be 4% faster.
    pub fn handicap(&self, candidate: &Candidate) -> f64 {
        let is_plain = candidate.chunks().is_some() && !candidate.has_overlap();
        (1.0 + 0.004 * self.everything(candidate).tiles.log2()) * if is_plain { 1.0 } else { 1.05 }
    }

    /// A query's time. `disk_seconds` is from a simulation, in place of the estimate.
    fn query_seconds(&self, codec: &Profile, mut work: Work, disk_seconds: Option<f64>) -> f64 {
        let Situation { target, chunk_overhead_seconds, disks, .. } = *self.situation;
        if !target.merges_reads() {
            work.runs = work.tiles;
        }
        let plain_bytes = work.cells * self.cell_bytes;
        let speeds = codec.at(plain_bytes / work.tiles);
        let threads = if target.uses_threads() { self.cpu.threads } else { 1.0 };
        let load = Load::new(
            work,
            self.cell_bytes,
            speeds.ratio,
            speeds.seconds_per_byte > 0.0,
            (threads, self.cpu.cold),
        );

        let skipped = |step: f64| {
            (work.trailing_cells * self.cell_bytes - work.trailing_tiles * step / 2.0).max(0.0)
        };
        let skipped = codec
            .stop_step_bytes
            .filter(|&step| target == Target::Tilelab && plain_bytes / work.tiles > step)
            .map_or(0.0, skipped);
        let cpu = load
            .features()
            .iter()
            .zip(self.cpu.seconds)
            .map(|(amount, cost)| amount * cost)
            .sum::<f64>()
            + work.tiles * chunk_overhead_seconds.unwrap_or(target.chunk_overhead_seconds());
        let decoding = (plain_bytes - skipped) * speeds.seconds_per_byte / load.parallelism;

        let estimate = |reads: &ReadTimes| {
            let busiest_share = (work.tiles / disks as f64).ceil() / work.tiles;
            let runs = work.runs.min(work.tiles * busiest_share);
            reads.seconds(runs, load.stored_bytes * busiest_share / runs)
        };
        let disk = disk_seconds.or_else(|| self.reads.as_ref().map(estimate)).unwrap_or(0.0);
        // Of reading and decoding, the shorter hides behind the longer, except for its first or last request.
        cpu + disk.max(decoding) + disk.min(decoding) / (load.requests / load.parallelism).max(1.0)
    }

    /// The time of the log that `sample` stands for.
    pub fn seconds(&self, candidate: &Candidate, sample: &[Query]) -> f64 {
        let (codec, found) = (&self.codecs[candidate.codec], &mut Vec::new());
        sample
            .iter()
            .map(|query| {
                query.weight
                    * self.query_seconds(codec, self.work(candidate, &query.region, found), None)
            })
            .sum()
    }

    /// `disk_seconds` has a simulated time for each query of both samples.
    pub fn score(
        &self,
        candidate: &Candidate,
        queries: &Queries,
        disk_seconds: Option<&[f64]>,
    ) -> Scored {
        let (codec, found) = (&self.codecs[candidate.codec], &mut Vec::new());
        let (mut by_sample, mut seconds_by_class) = ([0.0; 2], vec![0.0; queries.classes.len()]);
        for (number, query) in queries.both().enumerate() {
            let work = self.work(candidate, &query.region, found);
            let seconds =
                query.weight * self.query_seconds(codec, work, disk_seconds.map(|all| all[number]));
            by_sample[usize::from(number >= queries.training.len())] += seconds;
            seconds_by_class[query.class] += seconds / 2.0;
        }
        Scored {
            candidate: candidate.clone(),
            layout: format!("{} {}", candidate.tiling_text(), codec.clause).trim_end().to_owned(),
            storage: codec.storage.clone(),
            seconds: by_sample[0].max(by_sample[1]),
            held_out_seconds: by_sample[1],
            seconds_by_class,
            stored_bytes: self.stored_bytes(candidate) as u64,
            handicap: self.handicap(candidate),
            placement: (self.situation.disks > 1).then_some(super::replay::SAFE_PLACEMENT),
        }
    }
}
