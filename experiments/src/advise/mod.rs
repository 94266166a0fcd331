//! The adviser: which layout serves these queries best? `docs/advise.md` gives the method.

mod candidate;
mod codecs;
mod confirm;
mod cost;
mod irregular;
mod machine;
mod queries;
mod reads;
mod replay;
mod search;
mod target;
mod tradeoffs;
mod work;

use std::path::PathBuf;

pub use candidate::{Candidate, Scored};
pub use confirm::{Confirmed, confirm};
use cost::Model;
use machine::Machine;
use queries::Queries;
pub use queries::{Query, boxes_of_class};
use rayon::prelude::*;
use reads::ReadTimes;
pub use target::Target;
use tilelab_engine::{ArraySource, Error, Result, Storage, device::Cache};
use tilelab_sim::DeviceSpec;

use crate::{Registry, units};

/// Fewer queries than this cannot be expected to stand for those to come.
const HANDFUL: usize = 20;

/// What the advice is for, apart from the array and its queries.
#[derive(Clone, Debug)]
pub struct Situation {
    pub target: Target,
    /// `None` is the device under `scratch`.
    pub device: Option<DeviceSpec>,
    pub cache: Cache,
    pub disks: usize,
    pub max_bytes: Option<u64>,
    /// The only storage clause to consider.
    pub storage: Option<Storage>,
    /// In place of the target's own.
    pub chunk_overhead_seconds: Option<f64>,
    /// Where this machine is measured.
    pub scratch: PathBuf,
    pub remeasure: bool,
    pub seed: u64,
}

impl Situation {
    /// A tilelab store on one cold disk of this machine.
    pub fn new(scratch: PathBuf, seed: u64) -> Self {
        Self {
            target: Target::Tilelab,
            device: None,
            cache: Cache::Cold,
            disks: 1,
            max_bytes: None,
            storage: None,
            chunk_overhead_seconds: None,
            scratch,
            remeasure: false,
            seed,
        }
    }
}

pub struct Advice {
    pub best: Scored,
    /// Each with what it gains and gives up.
    pub alternatives: Vec<(Scored, String)>,
    /// The source's own chunks, with the advised codec.
    pub present: Option<Scored>,
    /// What the target chooses when it is told nothing, with the advised codec.
    pub automatic: Scored,
    /// A sample of the queries that the search did not see, each standing for several.
    pub held_out: Vec<Query>,
    pub warnings: Vec<String>,
}

/// Searches layouts for `source`, of which it reads only samples. There is at least one query.
pub fn advise(
    source: &dyn ArraySource,
    queries: &[Query],
    situation: &Situation,
    registry: &Registry,
) -> Result<Advice> {
    let schema = source.schema();
    if let Some(list) = schema.attributes.iter().find(|attribute| attribute.variable_length) {
        return Err(Error::invalid(format!(
            "the adviser cannot size the lists of `{}`",
            list.name
        ))
        .with_help("choose another attribute with --variable"));
    }
    let mut warnings = Vec::new();
    if queries.len() < HANDFUL {
        let count = if queries.len() == 1 {
            "1 query".into()
        } else {
            format!("{} queries", queries.len())
        };
        warnings.push(format!("only {count}, so the advice may not suit others: log more, or describe them with --class"));
    }
    let queries = Queries::split(queries, situation.seed);
    let machine = Machine::recall_or_measure(situation)?;
    let device = situation.device.clone().or(machine.device.clone());
    let model = Model {
        domain: schema.domain,
        cell_bytes: schema.cell_bytes() as f64,
        cpu: machine.cpu,
        reads: device
            .as_ref()
            .map(|device| ReadTimes::of(device, schema.domain.bytes(schema.cell_bytes())))
            .transpose()?,
        codecs: codecs::profile(source, situation, registry)?,
        situation,
    };

    let mut candidates = search::grids(&model, &queries.training);
    if situation.target == Target::Tilelab {
        candidates.extend(irregular::candidates(&model, &queries, registry));
    }
    if candidates.is_empty() {
        let smallest = model
            .codecs
            .iter()
            .map(|codec| model.raw_bytes() * codec.at(f64::MAX).cautious_ratio)
            .fold(f64::MAX, f64::min);
        return Err(Error::invalid(format!(
            "no layout fits the size limit: the smallest may need {}",
            units::bytes(smallest as u64)
        ))
        .with_help("raise --max-size"));
    }
    let replayer = device.as_ref().and_then(|device| {
        replay::Replayer::new(device, schema, registry, &model, &queries, &candidates)
    });
    let score = |candidate: &Candidate| match &replayer {
        Some(replayer) => replayer.score(candidate),
        None => Ok(model.score(candidate, &queries, None)),
    };
    let mut ranked: Vec<Scored> = candidates.par_iter().map(score).collect::<Result<_>>()?;
    ranked.sort_by(|a, b| a.merit().total_cmp(&b.merit()));
    if situation.max_bytes.is_some_and(|limit| ranked[0].stored_bytes > limit / 10 * 8) {
        warnings.push("the size is estimated from samples and is close to the limit: check it with `tilelab import`".into());
    }
    let best = match &replayer {
        Some(replayer) if situation.disks > 1 => replayer.best_placement(ranked[0].clone()),
        _ => ranked[0].clone(),
    };
    if situation.disks > 1 && replayer.is_none() {
        warnings.push("placements were not compared, which takes a cold cache and a layout small enough to simulate: hilbert is a safe choice".into());
    }

    let reference = |shape: Vec<u64>| {
        let candidate = Candidate::grid(shape, best.candidate.codec);
        score(&candidate).unwrap_or_else(|_| model.score(&candidate, &queries, None))
    };
    Ok(Advice {
        alternatives: tradeoffs::alternatives(&best, &ranked[1..], &queries),
        present: source.chunk_shape().map(reference),
        automatic: reference(situation.target.automatic_chunks(
            &schema.domain,
            schema.cell_bytes(),
            registry,
        )?),
        held_out: queries.held_out,
        best,
        warnings,
    })
}
