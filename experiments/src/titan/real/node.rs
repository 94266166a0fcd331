//! A back-end node: what each rank does with the front end's orders.

use std::path::Path;

use tilelab_engine::{
    Error, Result,
    device::{Cache, DeviceOptions},
};

use super::{
    files::Files,
    host::{self, Disks},
    messages::{Order, Report, garbled},
    store_name,
};
use crate::{
    array::Folders,
    experiment::random,
    ranks,
    settings::Setting,
    titan::{
        Titan,
        back_end::{BackEnd, Work},
        choice::{Choice, Hardware},
        compositor::{Compositor, Task},
        front_end::{self, Orders},
        outcome::NodeOutcome,
    },
};

/// What this rank keeps between orders.
pub struct Node {
    pub(super) files: Files,
    /// Its disks and orders for the next query, unless it is not one of that variant's nodes.
    ready: Option<(Disks, Orders)>,
}

impl Node {
    pub fn new(file: &Setting) -> Result<Self> {
        Ok(Self { files: Files::new(Folders::read(file)?), ready: None })
    }
}

impl Titan {
    pub(in crate::titan) fn obey(&mut self, order: &[u8]) -> Result<Vec<u8>> {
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
