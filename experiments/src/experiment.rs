//! What a kind of experiment gives the runner.

use std::path::Path;

use indexmap::IndexMap;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use serde_json::Value as Json;
use tilelab_engine::{Error, Result, registry::Parameter};
use xxhash_rust::xxh3::xxh3_64;

use crate::{
    Registry,
    results::{Column, Exhibit, Measurement, Results},
    settings::{Setting, Variant},
};

/// A value of `kind`. Its entry in the registry has the sweep keys as its parameters.
#[derive(Clone, Copy, Debug)]
pub struct Kind {
    /// Its keys at the top of the file, besides those of every experiment.
    pub keys: &'static [&'static str],
    /// The result columns that it adds.
    pub columns: &'static [&'static [Column]],
    /// What `tilelab init` prints.
    pub template: &'static str,
    /// Reads the file. A value that is wrong in itself is an error here; one that is wrong only
    /// with this data or those other values waits for [`Experiment::plan`].
    pub open: for<'a> fn(&Setup<'a, '_>) -> Result<Box<dyn Experiment + 'a>>,
}

/// An experiment file, as far as the runner has read it.
pub struct Setup<'a, 'f> {
    pub registry: &'a Registry,
    pub file: &'f Setting,
    pub variants: &'f [Variant],
    pub seed: u64,
}

/// An experiment that has been read. Variants and workloads go by their place in their lists.
///
/// The runner plans every variant, builds those with points left to measure, and then measures
/// them in turns.
pub trait Experiment {
    /// The name of each measured workload, and all that decides its queries.
    fn workloads(&self) -> Vec<(String, Json)>;

    /// The kind's own part of the file, with every default filled in.
    fn resolved(&self) -> IndexMap<String, Json>;

    /// A hash of the data's values.
    fn data_hash(&self) -> Result<String>;

    /// A variant's label, where the sweep's would name keys that do not apply to it.
    fn label(&self, _variant: usize) -> Option<String> {
        None
    }

    /// What a variant needs, without building it. An error means that it is skipped.
    fn plan(&mut self, variant: usize) -> Result<Plan>;

    /// Builds what a variant needs, in `scratch`. An error of the kind `Invalid` means that it is skipped.
    fn build(&mut self, variant: usize, scratch: &Path) -> Result<()>;

    /// Warms up, then runs a workload on the clock and checks its answers off the clock.
    fn measure(&mut self, variant: usize, workload: usize, repeat: usize) -> Result<Measurement>;

    /// What a reader of the results should know, each with its cause and remedy.
    fn warnings(&self, _variants: &[usize], _scratch: &Path) -> Vec<String> {
        Vec::new()
    }

    /// Warnings that only the measured points can give.
    fn findings(&self, _results: &Results) -> Vec<String> {
        Vec::new()
    }

    /// The figures and tables that only this kind has. Variants whose points were all saved by an
    /// earlier run have been planned but not built.
    fn exhibits(&mut self, _results: &Results) -> Result<Vec<Exhibit>> {
        Ok(Vec::new())
    }

    /// On every rank of an MPI job but the first: carries out an order that the first gave through
    /// [`Ranks::command`](crate::ranks::Ranks::command), and gives the reply.
    fn assist(&mut self, _order: &[u8]) -> Result<Vec<u8>> {
        Err(Error::invalid("this kind of experiment runs on one rank"))
    }
}

/// A variant that can run.
#[derive(Clone, Debug, Default)]
pub struct Plan {
    /// The values that sweep keys such as `auto` stand for.
    pub resolved: IndexMap<String, Json>,
    /// Whatever else decides its results, such as the contents of a device file.
    pub identity: Json,
    /// Whether its times come from a model.
    pub simulated: bool,
    /// Whether it stores approximations.
    pub lossy: bool,
    /// The size of each thing that it puts on disk, by name. Those of one name share their room.
    pub disk_bytes: Vec<(String, u64)>,
    /// The name of the store that it reads. Variants of one store stay in one shard.
    pub store: Option<String>,
    /// The memory that it needs while it is built or measured.
    pub memory_bytes: u64,
    /// The workloads that it does not run.
    pub left_out: Vec<usize>,
}

/// Random numbers for one purpose, which other purposes and their order do not disturb.
pub fn random(seed: u64, purpose: &str) -> ChaCha8Rng {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    rng.set_stream(xxh3_64(purpose.as_bytes()));
    rng
}

/// Shorthand for declaring sweep keys.
pub const fn key(name: &'static str, default: &'static str, summary: &'static str) -> Parameter {
    Parameter::new(name, default, summary)
}
