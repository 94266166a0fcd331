//! An experiment file, read and planned.

use std::{
    collections::HashMap,
    path::{Path, PathBuf},
};

use indexmap::IndexMap;
use serde_json::{Value as Json, json};
use tilelab_engine::{
    Error, Result,
    registry::{self, Strategy},
};

use super::machine;
use crate::{
    Registry, console,
    experiment::{Experiment, Kind, Plan, Setup},
    results::{self, Claim, Results, VariantRecord},
    settings::{self, Setting, Sweep, Variant, passwords},
};

pub const COMMON_KEYS: [&str; 9] =
    ["name", "description", "kind", "seed", "repeats", "scratch", "sweep", "variant", "claim"];
const MAX_REPEATS: usize = 10_000;
const MAX_POINTS: usize = 1_000_000;

/// The text of an experiment.
pub struct Source {
    file: Setting,
    /// The experiment's name if it gives none.
    stem: String,
    /// The name or whole path that finds it again.
    target: Option<String>,
}

impl Source {
    /// An experiment that no file holds. Its relative paths start from `folder`.
    pub fn from_text(name: &str, text: &str, folder: &Path) -> Result<Self> {
        Ok(Self { file: Setting::from_toml(name, text, folder)?, stem: name.into(), target: None })
    }

    /// Reads the file at `target`, or else the study of that name.
    pub fn find(target: &Path, registry: &Registry) -> Result<Self> {
        let stem = target.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let name = target.to_string_lossy();
        let is_bare_word = !name.contains(['.', '/']) && (!target.exists() || target.is_dir());
        let file = if is_bare_word {
            let study = registry.studies.get(&name).map_err(|_| {
                let file = format!("{name}.toml");
                let studies = registry.studies.iter().map(|study| study.name);
                let known = studies.chain(Path::new(&file).is_file().then_some(file.as_str()));
                registry::unknown("file or study", &name, known)
            })?;
            Setting::from_toml(&format!("study {name}"), study.make, Path::new(""))?
        } else {
            Setting::from_toml(
                &name,
                &settings::read_file(target)?,
                target.parent().unwrap_or(Path::new("")),
            )?
        };
        let path = std::path::absolute(target).ok().filter(|_| !is_bare_word);
        let target =
            Some(path.map_or(name.to_string(), |path| path.to_string_lossy().into_owned()));
        Ok(Self { file, stem, target })
    }
}

pub struct Job<'a> {
    pub name: String,
    description: String,
    /// What `tilelab report` needs to load it again.
    source: Json,
    pub kind: &'a Strategy<Kind>,
    pub seed: u64,
    pub repeats: usize,
    pub scratch: Option<PathBuf>,
    pub variants: Vec<Variant>,
    pub workloads: Vec<String>,
    /// For each variant, what it needs or why it cannot run. At least one can.
    pub plans: Vec<Result<Plan>>,
    pub claims: Vec<Claim>,
    pub experiment: Box<dyn Experiment + 'a>,
}

impl<'a> Job<'a> {
    /// Reads a source with `--set` assignments on top of it.
    pub fn load(source: Source, assignments: &[String], registry: &'a Registry) -> Result<Self> {
        let Source { mut file, stem, target } = source;
        let kind = match file.get("kind") {
            Some(kind) => kind.parse(|name| registry.kinds.get(name))?,
            None => registry.kinds.get("array")?,
        };
        let sweep_keys: Vec<&str> = kind.parameters.iter().map(|key| key.name).collect();
        assignments.iter().try_for_each(|assignment| file.set(assignment, &sweep_keys))?;
        check_keys(&file, kind, registry)?;

        let name = file.optional("name", Setting::text)?.map_or(stem, String::from);
        let description =
            file.optional("description", Setting::text)?.unwrap_or_default().trim().to_owned();
        let seed = file.optional("seed", |seed| seed.integer(0..=i64::MAX as u64))?.unwrap_or(1);
        let repeats =
            file.optional("repeats", |repeats| repeats.integer(1..=MAX_REPEATS))?.unwrap_or(5);
        let scratch = file.optional("scratch", Setting::directory)?;
        let variants = Sweep(kind.parameters).variants(&file)?;
        let mut experiment =
            (kind.make.open)(&Setup { registry, file: &file, variants: &variants, seed })?;
        let workloads: Vec<String> =
            experiment.workloads().into_iter().map(|(name, _)| name).collect();
        let points = variants.len() * workloads.len() * repeats;
        if points > MAX_POINTS {
            return Err(Error::invalid(format!(
                "`{name}` has {points} points, and the limit is {MAX_POINTS}"
            ))
            .with_help("use fewer variants, workloads or repeats"));
        }
        let claims = file.optional("claim", |claims| {
            // Where the file picks some of a suite's workloads, a claim on another is not tested.
            let known = file.get("workloads").is_none().then_some(&workloads[..]);
            claims.each(|claim| Claim::read(claim, known, &kind.make.columns.concat()))
        })?;

        let plans: Vec<_> = (0..variants.len()).map(|variant| experiment.plan(variant)).collect();
        if let (true, Err(error)) = (plans.iter().all(Result::is_err), &plans[0]) {
            return Err(if plans.len() == 1 {
                error.clone()
            } else {
                error.clone().within("no variant can run")
            });
        }
        let claims = claims.unwrap_or_default();
        Ok(Self {
            name,
            description,
            source: json!({ "experiment": target, "set": assignments.iter().map(|text| passwords::hide(text)).collect::<Vec<_>>() }),
            kind,
            seed,
            repeats,
            scratch,
            variants,
            workloads,
            plans,
            claims,
            experiment,
        })
    }

    /// The disk space that these variants need together.
    pub fn disk_bytes(&self, variants: &[usize]) -> u64 {
        let plans = variants.iter().filter_map(|&variant| self.plans[variant].as_ref().ok());
        let mut largest = HashMap::new();
        for (name, bytes) in plans.flat_map(|plan| &plan.disk_bytes) {
            let room = largest.entry(name).or_insert(0);
            *room = u64::max(*room, *bytes);
        }
        largest.into_values().fold(0, u64::saturating_add)
    }

    /// Results with no points yet. Variants that cannot run are reported.
    pub(super) fn blank_results(&self, scratch: &Path) -> Result<Results> {
        let record = |(number, (variant, plan)): (usize, (&Variant, &Result<Plan>))| {
            let plan = plan.clone().unwrap_or_default();
            let mut settings = variant.settings();
            settings.extend(plan.resolved);
            VariantRecord {
                label: self.experiment.label(number).unwrap_or_else(|| variant.label.clone()),
                settings,
                simulated: plan.simulated,
                lossy: plan.lossy,
                skipped: None,
            }
        };
        let variants: Vec<_> =
            self.variants.iter().zip(&self.plans).enumerate().map(record).collect();
        let mut sweep: IndexMap<&str, indexmap::IndexSet<&Json>> = IndexMap::new();
        for (key, value) in variants.iter().flat_map(|variant| &variant.settings) {
            sweep.entry(key).or_default().insert(value);
        }
        let common = [
            ("name", json!(self.name)),
            ("kind", json!(self.kind.name)),
            ("seed", json!(self.seed)),
            ("repeats", json!(self.repeats)),
        ];
        let mut experiment: IndexMap<_, _> =
            common.into_iter().map(|(key, value)| (key.to_owned(), value)).collect();
        experiment.extend(self.experiment.resolved());
        experiment.insert("sweep".into(), json!(sweep));

        let mut provenance = machine::provenance(scratch);
        provenance.insert("seed".into(), self.seed.into());
        provenance.insert("data_hash".into(), self.experiment.data_hash()?.into());
        let written = json!(self.variants.iter().map(Variant::settings).collect::<Vec<_>>());
        let hash = |json: &Json| {
            format!("{:016x}", xxhash_rust::xxh3::xxh3_64(json.to_string().as_bytes()))
        };
        provenance.insert("sweep_hash".into(), hash(&written).into());
        let queries = json!(self.experiment.workloads());
        provenance.insert("workload_hash".into(), hash(&queries).into());
        provenance.insert("source".into(), self.source.clone());
        let mut results = Results {
            format_version: results::FORMAT_VERSION,
            name: self.name.clone(),
            description: self.description.clone(),
            experiment,
            provenance,
            warnings: Vec::new(),
            columns: self.kind.make.columns.concat(),
            workloads: self.workloads.clone(),
            variants,
            points: Default::default(),
            exhibits: Vec::new(),
        };
        for (variant, plan) in self.plans.iter().enumerate() {
            if let Err(error) = plan {
                console::warn(console::printable(skip(&mut results, variant, error)));
            }
        }
        Ok(results)
    }
}

/// Refuses a key that does not belong at the top of the file, and says where it does.
fn check_keys(file: &Setting, kind: &Strategy<Kind>, registry: &Registry) -> Result<()> {
    let own = COMMON_KEYS.iter().chain(kind.make.keys).copied();
    let Some(stray) = file.stray(own.clone())? else { return Ok(()) };
    let (key, mut sweep_keys) = (stray.key(), kind.parameters.iter().map(|key| key.name));
    let error = registry::unknown("key", key, own.chain(sweep_keys.clone()));
    let owners = registry.kinds.iter().filter(|other| other.make.keys.contains(&key));
    let owners: Vec<_> = owners.map(|other| format!("kind = \"{}\"", other.name)).collect();
    Err(stray.locate_key(if sweep_keys.any(|known| known == key) {
        error.with_help("move it under [sweep]")
    } else if !owners.is_empty() {
        error.with_help(format!("it needs {} at the top of the file", owners.join(" or ")))
    } else {
        error
    }))
}

/// Records why a variant does not run, and gives the warning.
pub(super) fn skip<'r>(results: &'r mut Results, variant: usize, error: &Error) -> &'r str {
    results.variants[variant].skipped = Some(error.to_string());
    results.warnings.push(format!("skipped {}: {error}", results.variants[variant].label));
    &results.warnings[results.warnings.len() - 1]
}
