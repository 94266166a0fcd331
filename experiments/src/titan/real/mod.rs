//! Titan on real disks, with a back-end node on each MPI rank. The first rank is the front end too.

mod files;
mod host;
mod messages;
mod node;

use std::path::Path;

use serde_json::{Value as Json, json};
use tilelab_engine::{
    Error, Result,
    device::{DeviceOptions, OpenDevice},
    registry::Strategy,
};

use self::messages::{Order, Report, garbled};
pub use self::node::Node;
use super::{
    MODEL_KEYS, Titan,
    choice::{Choice, Hardware},
    columns,
    data::Bands,
    outcome::Outcome,
    query::Image,
};
use crate::{
    experiment::{Experiment, Plan},
    ranks,
    results::Measurement,
    runner::machine,
};

fn store_name(choice: &Choice) -> String {
    let schemes = &choice.schemes;
    format!(
        "{} {} {} {}",
        choice.nodes, schemes.disks, schemes.decluster.name, schemes.cluster.name
    )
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
