//! Titan on real disks, with a back-end node on each MPI rank. The first rank is the front end too.

mod files;
mod host;

use std::{
    path::{Path, PathBuf},
    time::Duration,
};

use serde::{Deserialize, Serialize};
use serde_json::{Value as Json, json};
use tilelab_engine::{
    Error, Result,
    device::{Cache, DeviceOptions, OpenDevice, Request},
    registry::Strategy,
};

use self::{files::Files, host::Disks};
use super::{
    MODEL_KEYS, Titan,
    back_end::{BackEnd, Work},
    choice::{Choice, Hardware},
    columns,
    compositor::{Compositor, Task},
    data::Bands,
    front_end::{self, Orders},
    outcome::{NodeOutcome, Outcome, Traffic},
    query::Image,
};
use crate::{
    array::Folders,
    experiment::{Experiment, Plan, random},
    ranks,
    results::Measurement,
    runner::machine,
    settings::Setting,
};

/// What this rank keeps between orders.
pub struct Node {
    files: Files,
    /// Its disks and orders for the next query, unless it is not one of that variant's nodes.
    ready: Option<(Disks, Orders)>,
}

impl Node {
    pub fn new(file: &Setting) -> Result<Self> {
        Ok(Self { files: Files::new(Folders::read(file)?), ready: None })
    }
}

/// What the first rank tells all. Whatever can fail comes before `Run`, in which they wait for each other.
#[derive(Serialize, Deserialize)]
enum Order {
    Build { variant: usize, scratch: PathBuf, experiment: Json },
    Prepare { variant: usize, workload: usize },
    Run { variant: usize, workload: usize, repeat: usize },
}

/// A node's reply to `Run`: this as a line of JSON, and then its part of the image.
#[derive(Serialize, Deserialize)]
struct Report {
    backend: String,
    /// Computing, copying, and until it had finished.
    times: [Duration; 3],
    reads: Vec<(u64, u32, u64, u64)>,
    messages: u64,
    bytes_sent: u64,
    processed: Vec<u32>,
    mapped: u64,
    composited: u64,
}

impl Report {
    fn new(node: NodeOutcome, backend: String) -> Self {
        let NodeOutcome { times, traffic, processed, mapped, composited } = node;
        let reads = traffic
            .reads
            .iter()
            .map(|read| (read.tag, read.disk, read.offset, read.length))
            .collect();
        let Traffic { messages, bytes_sent, .. } = traffic;
        let times = [times.computing, times.copying, times.finished];
        Self { backend, times, reads, messages, bytes_sent, processed, mapped, composited }
    }

    fn outcome(self) -> NodeOutcome {
        let Self { messages, bytes_sent, processed, mapped, composited, .. } = self;
        let reads = self
            .reads
            .iter()
            .map(|&(tag, disk, at, length)| Request::new(tag, disk, at, length))
            .collect();
        let traffic = Traffic { reads, messages, bytes_sent };
        let mut node =
            NodeOutcome { traffic, processed, mapped, composited, ..NodeOutcome::default() };
        [node.times.computing, node.times.copying, node.times.finished] = self.times;
        node
    }
}

fn store_name(choice: &Choice) -> String {
    let schemes = &choice.schemes;
    format!(
        "{} {} {} {}",
        choice.nodes, schemes.disks, schemes.decluster.name, schemes.cluster.name
    )
}

fn garbled(cause: serde_json::Error) -> Error {
    Error::invalid(format!("the ranks do not understand each other: {cause}"))
        .with_help("start the same program on all of them")
}

/// The front end.
impl Titan {
    pub(super) fn plan_real(
        &self,
        variant: usize,
        backend: &Strategy<OpenDevice>,
        sample: Json,
    ) -> Result<Plan> {
        let (choice, ranks) = (&self.choices[variant], ranks::world().count());
        if choice.nodes > ranks {
            let error = Error::invalid(format!(
                "{} real nodes need as many MPI ranks, and there are {ranks}",
                choice.nodes
            ))
            .with_help(format!(
                "build with --features mpi, and start with mpirun -n {}",
                choice.nodes
            ));
            return Err(self.variants[variant].blame(&["nodes"], error));
        }
        let is_changed = |key: &&str| {
            self.variants[variant].given(key).is_some_and(|value| value.to_json() != json!(true))
        };
        if let Some(key) = MODEL_KEYS.into_iter().find(is_changed) {
            let error = Error::invalid(format!("`{key}` describes a simulated cluster"))
                .with_help("leave it out, or use a back end such as sim:hp97560");
            return Err(self.variants[variant].blame(&[key], error));
        }
        (backend.make)(&[], &DeviceOptions::default())
            .map_err(|error| self.variants[variant].blame(&["backend"], error))?;
        let block_bytes: u64 = self.stored_parts().iter().map(|bands| bands.block_bytes()).sum();
        let own_bytes =
            u64::from(self.database.swath.blocks).div_ceil(choice.nodes as u64) * block_bytes;
        let resolved = [
            ("backend", json!(backend.name)),
            ("nodes", json!(choice.nodes)),
            ("disks", json!(choice.schemes.disks)),
        ];
        let folders = &self.node.files.folders;
        Ok(Plan {
            resolved: resolved.into_iter().map(|(key, value)| (key.to_owned(), value)).collect(),
            identity: json!([ranks, sample, folders.to_json()]),
            disk_bytes: Vec::from_iter(folders.is_empty().then(|| (store_name(choice), own_bytes))),
            store: Some(store_name(choice)),
            ..Plan::default()
        })
    }

    pub(super) fn real_warnings(&self, variants: &[usize], scratch: &Path) -> Vec<String> {
        let is_real =
            |&variant: &usize| matches!(self.choices[variant].hardware, Hardware::Real(_));
        let folders = self.node.files.folders.or_scratch(scratch);
        let warning = variants.iter().any(is_real).then(|| machine::cold_read_warning(&folders[0]));
        Vec::from_iter(warning.flatten())
    }

    pub(super) fn build_real(&mut self, variant: usize, scratch: &Path) -> Result<()> {
        let scratch = std::path::absolute(scratch).unwrap_or(scratch.to_owned());
        self.command(&Order::Build { variant, scratch, experiment: self.identity(variant)? })
            .map(drop)
    }

    pub(super) fn measure_real(
        &mut self,
        variant: usize,
        workload: usize,
        repeat: usize,
    ) -> Result<(Outcome, Measurement)> {
        self.command(&Order::Prepare { variant, workload })?;
        let replies = self.command(&Order::Run { variant, workload, repeat })?;
        let (choice, query) = (&self.choices[variant], &self.queries[workload]);
        let mut image = choice.costs.map(|_| Image::blank(query, query.frame.whole()));
        let (mut nodes, mut backend) = (Vec::new(), String::new());
        for (reply, part) in replies.iter().zip(query.frame.parts(choice.nodes)) {
            let (line, values) =
                reply.split_at(reply.iter().position(|&byte| byte == b'\n').map_or(0, |at| at + 1));
            let report: Report = serde_json::from_slice(line).map_err(garbled)?;
            image
                .iter_mut()
                .for_each(|image| image.merge(&part, &bytemuck::pod_collect_to_vec(values)));
            backend.clone_from(&report.backend);
            nodes.push(report.outcome());
        }
        let outcome = Outcome { nodes, image };
        let point = columns::measurement(&outcome, query, backend);
        Ok((outcome, point))
    }

    fn command(&mut self, order: &Order) -> Result<Vec<Vec<u8>>> {
        ranks::world()
            .command(&serde_json::to_vec(order).map_err(garbled)?, |order| self.obey(order))
    }

    /// What all ranks must have read alike.
    fn identity(&self, variant: usize) -> Result<Json> {
        Ok(json!([
            self.data_hash()?,
            self.resolved(),
            self.variants.get(variant).map(|variant| variant.settings())
        ]))
    }

    /// The parts of blocks that some query reads. The rest of a disk is left as a hole.
    fn stored_parts(&self) -> Vec<Bands> {
        let all = Bands::NAMED.into_iter().map(|(_, bands)| bands);
        all.filter(|&bands| self.queries.iter().any(|query| query.bands == bands)).collect()
    }
}

/// A back-end node.
impl Titan {
    pub(super) fn obey(&mut self, order: &[u8]) -> Result<Vec<u8>> {
        match serde_json::from_slice(order).map_err(garbled)? {
            Order::Build { variant, experiment, .. } if experiment != self.identity(variant)? => {
                Err(Error::invalid("it read another experiment than the first rank")
                    .with_help("put the file where all machines see it"))
            }
            Order::Build { variant, scratch, .. } => {
                self.write_disks(variant, &scratch).map(|()| Vec::new())
            }
            Order::Prepare { variant, workload } => {
                self.prepare(variant, workload).map(|()| Vec::new())
            }
            Order::Run { variant, workload, repeat } => self.run_node(variant, workload, repeat),
        }
    }

    fn write_disks(&mut self, variant: usize, scratch: &Path) -> Result<()> {
        let (choice, rank) = (&self.choices[variant], ranks::world().rank());
        if rank >= choice.nodes {
            return Ok(());
        }
        let (stored, each) =
            (self.database.stored(&choice.schemes)?, choice.schemes.disks / choice.nodes);
        let (disks, parts) = (rank * each..(rank + 1) * each, self.stored_parts());
        self.node.files.write(
            &store_name(choice),
            (&self.database, &stored),
            disks,
            &parts,
            scratch,
        )
    }

    /// Opens the disks cold, and works out the orders, which every rank can do for itself.
    fn prepare(&mut self, variant: usize, workload: usize) -> Result<()> {
        let (choice, query, rank) =
            (&self.choices[variant], &self.queries[workload], ranks::world().rank());
        self.node.ready = None;
        let (Hardware::Real(backend), true) = (&choice.hardware, rank < choice.nodes) else {
            return Ok(());
        };
        let files = self.node.files.of(&store_name(choice));
        let mut options = DeviceOptions::default();
        (options.cache, options.queue_depth, options.threads) =
            (Cache::Cold, choice.limits.queue_depth, files.len());
        let device = (backend.make)(files, &options)?;
        device.evict().map_err(|cause| Error::io("empty the cache of", files[0].path(), &cause))?;
        let (stored, parts) =
            (self.database.stored(&choice.schemes)?, query.frame.parts(choice.nodes));
        let mut orders =
            front_end::plan(self.database.index(), &stored, query, &parts, choice.partitioning);
        let disks = Disks { device, first_disk: (rank * files.len()) as u32, count: files.len() };
        self.node.ready = Some((disks, orders.swap_remove(rank)));
        Ok(())
    }

    fn run_node(&mut self, variant: usize, workload: usize, repeat: usize) -> Result<Vec<u8>> {
        let (choice, query, ranks) =
            (&self.choices[variant], &self.queries[workload], ranks::world());
        let Some((disks, orders)) = self.node.ready.take() else {
            ranks.barrier();
            return Ok(Vec::new());
        };
        let (parts, rank) = (query.frame.parts(choice.nodes), ranks.rank());
        let (swath, scene, &Choice { partitioning, costs, limits, .. }) =
            (self.database.swath, self.database.scene, choice);
        let mut compositor =
            Compositor::new(Task { swath, scene, query, parts: &parts, partitioning, costs }, rank);
        let mut back_end = BackEnd::new(
            orders,
            limits,
            &mut random(self.database.seed, &format!("node {rank} {repeat}")),
        );
        let (traffic, times) = host::drive(
            &*ranks,
            &disks,
            &mut back_end,
            &mut compositor,
            query.bands.block_bytes(),
        )?;

        let part = compositor.export(rank as u32);
        let report =
            Report::new(NodeOutcome::new(compositor, traffic, times), disks.device.describe());
        Ok([&serde_json::to_vec(&report).map_err(garbled)?[..], b"\n", &part].concat())
    }
}
