//! `[[workload]]`: real-valued boxes from a file or a list, or of a shape at random places.

use rand::RngExt;
use serde_json::Value as Json;
use tilelab_engine::{Blocks, Result};

use super::{
    data::hash,
    query_file::{check_rank, parse_box},
    read_queries,
};
use crate::{
    experiment::random,
    settings::Setting,
    track_data::{TABLE_KEYS, table_options},
};

const SOURCES: [&str; 3] = ["shape", "file", "boxes"];
const SHAPE_KEYS: [&str; 2] = ["count", "within"];
const DEFAULT_COUNT: usize = 100;
const MAX_COUNT: usize = 1_000_000;

pub struct Workload {
    pub name: String,
    pub queries: Blocks,
    /// Its settings, and a hash of its queries.
    pub resolved: Json,
    /// For generated queries, others drawn by the same rule.
    second_draw: Option<Blocks>,
}

pub struct Workloads {
    pub measured: Vec<Workload>,
    /// The settings of every workload, those for training included.
    pub resolved: Json,
    /// What a placement may learn from: the training workloads, or else queries like the measured ones.
    pub sample: Blocks,
    /// Whether the sample has queries that are measured.
    pub trains_on_measured: bool,
}

impl Workloads {
    pub fn read(tables: &Setting, blocks: &Blocks, seed: u64) -> Result<Self> {
        let (mut measured, mut training) = (Vec::<Workload>::new(), Vec::new());
        crate::array::check_total_count(tables)?;
        for table in tables.items()? {
            let workload = Workload::read(table, blocks, seed)?;
            if measured.iter().chain(&training).any(|other| other.name == workload.name) {
                let message = format!("two workloads are named `{}`", workload.name);
                return Err(table.error(message, "give each its own name"));
            }
            match table.optional("training", Setting::boolean)? {
                Some(true) => training.push(workload),
                _ => measured.push(workload),
            }
        }
        if measured.is_empty() {
            return Err(tables.error("every workload is for training", "add one to measure"));
        }
        let pool: Vec<&Blocks> = if training.is_empty() {
            measured.iter().map(|w| w.second_draw.as_ref().unwrap_or(&w.queries)).collect()
        } else {
            training.iter().map(|workload| &workload.queries).collect()
        };
        let intervals =
            pool.iter().flat_map(|boxes| (0..boxes.len()).flat_map(|q| boxes.intervals(q)));
        Ok(Self {
            resolved: measured.iter().chain(&training).map(|w| w.resolved.clone()).collect(),
            sample: Blocks::new(blocks.rank(), intervals.collect())?,
            trains_on_measured: training.is_empty()
                && measured.iter().any(|w| w.second_draw.is_none()),
            measured,
        })
    }
}

impl Workload {
    fn read(table: &Setting, blocks: &Blocks, seed: u64) -> Result<Self> {
        let keys = ["name", "training"].into_iter().chain(SOURCES).chain(SHAPE_KEYS);
        table.allow(keys.chain(TABLE_KEYS.into_iter().filter(|_| table.get("file").is_some())))?;
        let name = table.require("name", "name = \"small\"")?.text()?.to_owned();
        let source = table.one_of(&SOURCES)?;
        let stray = SHAPE_KEYS.iter().find_map(|key| table.get(key));
        let (queries, second_draw) = match (source.key(), stray) {
            ("shape", _) => {
                let draw =
                    |purpose: &str| draw(table, source, blocks, seed, &format!("{purpose} {name}"));
                (draw("workload")?, Some(draw("training")?))
            }
            (source, Some(stray)) => {
                let message = format!("`{}` does not go with `{source}`", stray.key());
                return Err(stray.error(message, "remove it"));
            }
            ("file", None) => {
                (read_queries(&source.path()?, &table_options(table)?, blocks)?, None)
            }
            _ => {
                let boxes = source.each(|item| item.parse(|text| parse_box(text, blocks)))?;
                (Blocks::new(blocks.rank(), boxes.concat())?, None)
            }
        };
        let mut resolved = table.to_json();
        resolved["count"] = queries.len().into();
        resolved["queries_hash"] = hash(&queries).into();
        Ok(Self { name, queries, resolved, second_draw })
    }
}

/// Boxes of one shape, anywhere `within` a box or else the blocks' bounds.
fn draw(
    table: &Setting,
    shape: &Setting,
    blocks: &Blocks,
    seed: u64,
    purpose: &str,
) -> Result<Blocks> {
    let count = table.optional("count", |n| n.integer(1..=MAX_COUNT))?.unwrap_or(DEFAULT_COUNT);
    let within = table.optional("within", |text| text.parse(|text| parse_box(text, blocks)))?;
    let within = within.as_deref().unwrap_or(blocks.bounds());
    let items = shape.items()?;
    check_rank(items.len(), blocks).map_err(|error| shape.locate(error))?;
    let side = |(item, [lo, hi]): (&Setting, &[f64; 2])| match if item.is_text("*") {
        hi - lo
    } else {
        item.number()?
    } {
        side if side <= hi - lo => Ok(side),
        side => Err(item.error(
            format!("a side of {side} does not fit between {lo} and {hi}"),
            "use a shorter one, or \"*\" for the whole axis",
        )),
    };
    let sides: Vec<f64> = items.iter().zip(within).map(side).collect::<Result<_>>()?;
    let mut random = random(seed, purpose);
    let interval = |(side, [lo, hi]): (&f64, &[f64; 2])| {
        let before = random.random::<f64>() * (hi - lo - side);
        // Rounding must not keep a whole axis from reaching the last block.
        [lo + before, if *side == hi - lo { *hi } else { lo + before + side }]
    };
    let intervals = sides.iter().zip(within).cycle().take(count * sides.len()).map(interval);
    Blocks::new(blocks.rank(), intervals.collect()).map_err(|error| shape.locate(error))
}
