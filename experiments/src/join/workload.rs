//! `[[workload]]`: a join of two layers, or something to do with the index of one.

use rand::{RngExt, seq::SliceRandom};
use rand_chacha::ChaCha8Rng;
use serde_json::Value as Json;
use tilelab_engine::{
    Blocks, Result,
    geometry::{Geometries, MAX_COORDINATE, Point, Rect},
    predicate::Predicate,
    text::table::TableOptions,
};
use tilelab_indexes::spatial::Entry;
use xxhash_rust::xxh3::xxh3_128;

use super::layers::Layers;
use crate::{experiment::random, placement::read_queries, settings::Setting};

const DEFAULT_COUNT: usize = 1000;
const MAX_COUNT: usize = 10_000_000;
const DEFAULT_K: usize = 10;
/// How many changed rows, and how many others, are looked for after a change.
const PROBES: usize = 100;

pub struct Workload {
    pub name: String,
    pub task: Task,
    /// Its settings, with a hash of its queries.
    pub resolved: Json,
}

pub enum Task {
    Join { left: usize, predicate: Predicate, right: usize },
    Index { layer: usize, action: Action },
}

pub enum Action {
    Ask(Box<Queries>),
    Change(Change),
}

/// Windows, which may be points, or else searches for the `k` rows nearest to points.
pub struct Queries {
    pub boxes: Vec<Rect>,
    /// Each box as a geometry.
    pub shapes: Geometries,
    pub k: Option<usize>,
    /// For generated queries, others drawn by the same rule.
    pub second_draw: Option<Vec<Rect>>,
}

pub struct Change {
    pub operation: Operation,
    /// The rows that are inserted or removed, in that order.
    pub entries: Vec<Entry>,
    /// The windows that check the index afterwards.
    pub probes: Vec<Rect>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Operation {
    Build,
    Insert,
    Remove,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Query {
    Window,
    Point,
    Nearest,
    Change(Operation),
}

/// Each value of `query`, with the keys that go with it.
const QUERIES: [(&str, (Query, &[&str])); 6] = [
    ("window", (Query::Window, &["count", "around", "file", "shape"])),
    ("point", (Query::Point, &["count", "around", "file"])),
    ("nearest", (Query::Nearest, &["count", "around", "file", "k"])),
    ("build", (Query::Change(Operation::Build), &[])),
    ("insert", (Query::Change(Operation::Insert), &["count"])),
    ("remove", (Query::Change(Operation::Remove), &["count"])),
];

const JOIN_KEYS: [&str; 4] = ["name", "left", "predicate", "right"];
const INDEX_KEYS: [&str; 3] = ["name", "layer", "query"];

pub fn read_all(tables: &Setting, layers: &mut Layers, seed: u64) -> Result<Vec<Workload>> {
    let mut workloads = Vec::<Workload>::new();
    for table in tables.items()? {
        let own_keys = QUERIES.iter().flat_map(|(_, (_, keys))| keys.iter().copied());
        let every_key: indexmap::IndexSet<&str> =
            JOIN_KEYS.into_iter().chain(INDEX_KEYS).chain(own_keys).collect();
        table.allow(every_key.iter().copied())?;
        let name = table.require("name", "name = \"crossings\"")?.text()?.to_owned();
        if workloads.iter().any(|other| other.name == name) {
            let message = format!("two workloads are named `{name}`");
            return Err(table.error(message, "give each its own name"));
        }
        let (what, mut resolved) = (table.one_of(&["predicate", "query"])?, table.to_json());
        let task = if what.key() == "predicate" {
            read_join(table, what, layers)?
        } else {
            let (query, keys) = what.choice(&QUERIES)?;
            table.allow(INDEX_KEYS.iter().chain(keys).copied())?;
            let layer = layers.find(table.require("layer", "layer = \"NAME\"")?)?;
            let mut random = random(seed, &format!("workload {name}"));
            let action = read_action(table, query, layers.column(layer), &mut random)?;
            action.describe(&mut resolved);
            Task::Index { layer, action }
        };
        workloads.push(Workload { name, task, resolved });
    }
    Ok(workloads)
}

fn read_join(table: &Setting, predicate: &Setting, layers: &mut Layers) -> Result<Task> {
    table.allow(JOIN_KEYS)?;
    let predicate = predicate.parse(str::parse::<Predicate>)?;
    let left = layers.find(table.require("left", "left = \"NAME\", for a layer")?)?;
    let right = layers.find(table.require("right", "right = \"NAME\", for a layer")?)?;
    layers.check_pair(left, right).map_err(|error| table.locate(error))?;
    Ok(Task::Join { left, predicate, right })
}

fn read_action(
    table: &Setting,
    query: Query,
    column: &Geometries,
    random: &mut ChaCha8Rng,
) -> Result<Action> {
    let count = table.optional("count", |count| count.integer(1..=MAX_COUNT))?;
    if let Query::Change(operation) = query {
        return Change::draw(table, operation, count, column, random).map(Action::Change);
    }
    let (mut boxes, second_draw) = match table.get("file") {
        Some(file) => (read_file(table, file, column)?, None),
        None => {
            let mut draw = || draw(table, query, count.unwrap_or(DEFAULT_COUNT), column, random);
            (draw()?, Some(draw()?))
        }
    };
    if query != Query::Window {
        boxes.iter_mut().for_each(|bounds| *bounds = Rect::at(bounds.centre()));
    }
    let k = table.optional("k", |k| k.integer(1..=MAX_COUNT))?.unwrap_or(DEFAULT_K);
    let shapes = shapes(&boxes).map_err(|error| table.locate(error))?;
    let k = (query == Query::Nearest).then_some(k);
    Ok(Action::Ask(Box::new(Queries { boxes, shapes, k, second_draw })))
}

impl Action {
    fn describe(&self, resolved: &mut Json) {
        match self {
            Self::Ask(queries) => {
                let hash = xxh3_128(bytemuck::cast_slice(&queries.boxes));
                resolved["count"] = queries.boxes.len().into();
                resolved["queries_hash"] = format!("{hash:032x}").into();
                if let Some(k) = queries.k {
                    resolved["k"] = k.into();
                }
            }
            Self::Change(Change { operation: Operation::Build, .. }) => {}
            Self::Change(change) => resolved["count"] = change.entries.len().into(),
        }
    }
}

impl Change {
    fn draw(
        table: &Setting,
        operation: Operation,
        count: Option<usize>,
        column: &Geometries,
        random: &mut ChaCha8Rng,
    ) -> Result<Self> {
        let mut entries: Vec<Entry> = column.boxes().collect();
        if let Some(count) = count.filter(|&count| count > entries.len()) {
            let message =
                format!("{count} rows are to change, and the layer has {}", entries.len());
            return Err(table.error(message, "lower `count`"));
        }
        entries.shuffle(random);
        let ends = entries.iter().take(PROBES).chain(entries.iter().rev().take(PROBES));
        let probes = ends.map(|entry| entry.1).chain([Rect::PLANE]).collect();
        entries.truncate(match operation {
            Operation::Build => 0,
            _ => count.unwrap_or(DEFAULT_COUNT),
        });
        entries.shrink_to_fit();
        Ok(Self { operation, entries, probes })
    }
}

fn extent(column: &Geometries) -> Rect {
    Some(column.extent()).filter(|extent| !extent.is_empty()).unwrap_or(Rect::at(Point::default()))
}

/// Boxes as blocks of rank 2.
pub fn blocks(boxes: &[Rect]) -> Result<Blocks> {
    let intervals = boxes.iter().flat_map(|Rect { min, max }| [[min.x, max.x], [min.y, max.y]]);
    Blocks::new(2, intervals.collect())
}

fn read_file(table: &Setting, file: &Setting, column: &Geometries) -> Result<Vec<Rect>> {
    if let Some(stray) = ["count", "around", "shape"].iter().find_map(|key| table.get(key)) {
        return Err(stray.error(format!("`{}` does not go with `file`", stray.key()), "remove it"));
    }
    let queries =
        read_queries(&file.path()?, &TableOptions::default(), &blocks(&[extent(column)])?)?;
    let bounds = |query| {
        let ([west, east], [south, north]) =
            (queries.interval(query, 0), queries.interval(query, 1));
        Rect::new(west, south, east, north)
    };
    Ok((0..queries.len()).map(bounds).collect())
}

/// Boxes of one shape, centred anywhere in the box of a random row, or in that of the layer.
fn draw(
    table: &Setting,
    query: Query,
    count: usize,
    column: &Geometries,
    random: &mut ChaCha8Rng,
) -> Result<Vec<Rect>> {
    let [width, height] = match query {
        Query::Window => sides(table.require("shape", "shape = [500, 500], or a file")?)?,
        _ => [0.0; 2],
    };
    let choices = [("rows", true), ("extent", false)];
    let mut places: Vec<Rect> = match table.optional("around", |around| around.choice(&choices))? {
        Some(false) => Vec::new(),
        _ => column.boxes().map(|entry| entry.1).collect(),
    };
    if places.is_empty() {
        places.push(extent(column));
    }
    let next = |_| {
        let place = places[random.random_range(0..places.len() as u32) as usize];
        let x = place.min.x + place.width() * random.random::<f64>();
        let y = place.min.y + place.height() * random.random::<f64>();
        Rect::new(x - width / 2.0, y - height / 2.0, x + width / 2.0, y + height / 2.0)
    };
    Ok((0..count).map(next).collect())
}

fn sides(shape: &Setting) -> Result<[f64; 2]> {
    let help = "give its width and height in the units of the coordinates: [500, 500]";
    match shape.each(Setting::number)?[..] {
        [width, height] if width.max(height) <= MAX_COORDINATE => Ok([width, height]),
        [_, _] => Err(shape.error("this window is too large", help)),
        _ => Err(shape.error("a window's shape is two numbers", help)),
    }
}

/// A polygon for each box, or a line or a point if it has no area.
fn shapes(boxes: &[Rect]) -> Result<Geometries> {
    let mut shapes = Geometries::default();
    for &Rect { min, max } in boxes {
        let row = if min.x < max.x && min.y < max.y {
            shapes.row().shell([min, Point::new(max.x, min.y), max, Point::new(min.x, max.y)])
        } else {
            shapes.row().line([min, max])
        };
        row.finish()?;
    }
    Ok(shapes)
}
