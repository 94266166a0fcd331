//! The sweep keys of moving-object experiments, and one variant's values for them.

use tilelab_engine::{
    Result,
    registry::{Parameter, Strategy, unknown},
    tracks::{LocationTable, table_layouts},
};
use tilelab_indexes::{
    geofence::{MakeTrackJoin, TrackJoinOptions},
    moving::{MakeMovingIndex, MovingOptions, balancings},
};

use super::{
    data::Data,
    duration::read_microseconds,
    workload::{Task, Workload},
};
use crate::{
    Registry,
    experiment::key,
    settings::{Setting, Variant},
};

pub const SWEEP_KEYS: &[Parameter] = &[
    key("index", "pastis", "the moving-object index"),
    key("grid", "32", "cells on a side of PASTIS's grid, a power of two"),
    key("interval", "120", "seconds in one of its fine intervals"),
    key("roll_up", "30", "fine intervals in a coarse one"),
    key("fine_horizon", "86400", "the age at which fine intervals roll up"),
    key("disk_horizon", "never", "the age at which coarse intervals move to disk"),
    key("index_threads", "1", "PASTIS's own threads, which share each batch"),
    key("balance", "adaptive", "how those threads share the cells"),
    key("table", "column-fragments", "the layout of the location table"),
    key("persist", "false", "keep that table in files, and flush it at the end"),
    key("writers", "1", "threads that insert fixes"),
    key("readers", "1", "threads that ask queries"),
    key("batch", "4096", "fixes in one insert"),
    key("algorithm", "piston", "the join of tracks with fences"),
    key("fence_grid", "auto", "the most cells on a side of PISTON's grid of fences"),
    key("chunk", "16", "the fixes in one of its partial trajectories"),
    key("join_threads", "auto", "threads of a join; auto is one for each core"),
    key("only", "", "the workloads that it runs, with commas between them"),
];

const MAX_THREADS: usize = LocationTable::MAX_WRITERS;

pub struct Choice {
    pub index: Strategy<MakeMovingIndex>,
    pub options: MovingOptions,
    pub persists: bool,
    pub readers: usize,
    pub batch_fixes: usize,
    pub algorithm: Strategy<MakeTrackJoin>,
    pub join_options: TrackJoinOptions,
    pub join_threads: Option<usize>,
    pub only: Option<Vec<String>>,
}

impl Choice {
    pub fn read(
        variant: &Variant,
        registry: &Registry,
        data: &Data,
        workloads: &[Workload],
    ) -> Result<Self> {
        let up_to = |key: &str, most: usize| {
            variant.get(key).unless("auto", |setting| setting.integer(1..=most))
        };
        let mut join_options = TrackJoinOptions::default();
        join_options.grid = up_to("fence_grid", TrackJoinOptions::MAX_GRID)?;
        join_options.chunk_fixes =
            variant.get("chunk").integer(1..=TrackJoinOptions::MAX_CHUNK_FIXES)?;
        Ok(Self {
            index: *variant.get("index").parse(|name| registry.moving_indexes.get(name))?,
            options: index_options(variant, data, workloads)?,
            persists: variant.get("persist").boolean()?,
            readers: variant.get("readers").integer(1..=MAX_THREADS)?,
            batch_fixes: variant.get("batch").integer(1..=1 << 24)?,
            algorithm: *variant.get("algorithm").parse(|name| registry.track_joins.get(name))?,
            join_options,
            join_threads: up_to("join_threads", MAX_THREADS)?,
            only: variant
                .given("only")
                .map(|only| only.parse(|text| names(text, workloads)))
                .transpose()?,
        })
    }

    /// All that a join depends on.
    pub fn join_settings(&self) -> impl PartialEq {
        let options = &self.join_options;
        (self.algorithm.name, options.grid, options.chunk_fixes, self.join_threads)
    }
}

fn names(text: &str, workloads: &[Workload]) -> Result<Vec<String>> {
    let known = || workloads.iter().map(|workload| workload.name.as_str());
    let find = |name: &str| known().find(|known| *known == name).map(String::from);
    let each = |name: &str| find(name).ok_or_else(|| unknown("workload", name, known()));
    find(text)
        .map_or_else(|| text.split(',').map(str::trim).map(each).collect(), |all| Ok(vec![all]))
}

fn index_options(variant: &Variant, data: &Data, workloads: &[Workload]) -> Result<MovingOptions> {
    let mut options = MovingOptions::new(data.extent);
    // The rivals are told what they are tuned by.
    options.tick_us = data.period;
    let ahead = |workload: &Workload| match &workload.task {
        Task::Range(ranges) => ranges.look_ahead(),
        _ => None,
    };
    options.look_ahead_us =
        workloads.iter().filter_map(ahead).max().unwrap_or(options.look_ahead_us);

    // Checking after each key puts an error at the line that caused it.
    let mut set = |key: &str, read: fn(&mut MovingOptions, &Setting) -> Result<()>| {
        read(&mut options, variant.get(key))?;
        options.check().map_err(|error| variant.get(key).locate(error))
    };
    set("grid", |o, s| s.integer(1..=u32::MAX).map(|side| o.cells_per_side = side))?;
    set("interval", |o, s| read_microseconds(s).map(|length| o.interval_us = length))?;
    set("roll_up", |o, s| s.integer(1..=u32::MAX).map(|count| o.roll_up = count))?;
    set("fine_horizon", |o, s| read_microseconds(s).map(|age| o.fine_horizon_us = age))?;
    set("disk_horizon", |o, s| {
        s.unless("never", read_microseconds).map(|age| o.disk_horizon_us = age)
    })?;
    set("index_threads", |o, s| s.integer(1..=MAX_THREADS).map(|count| o.threads = count))?;
    set("writers", |o, s| s.integer(1..=MAX_THREADS).map(|count| o.writers = count))?;
    set("balance", |o, s| s.parse(|name| balancings().get(name).map(|it| o.balancing = it.make)))?;
    set("table", |o, s| {
        s.parse(|name| table_layouts().get(name).map(|it| o.table_layout = it.make))
    })?;
    // The folder itself is made for each measurement.
    set("persist", |o, s| {
        s.boolean().map(|persists| o.table_path = persists.then(Default::default))
    })?;
    Ok(options)
}
