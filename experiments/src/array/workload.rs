//! `[[workload]]`: boxes from a file or a list, of a shape at random places, or around hot spots.

use std::{collections::BTreeMap, path::Path};

use rand::RngExt;
use serde_json::{Value as Json, json};
use tilelab_engine::{Bounds, Error, Region, Result, Schema, text};
use xxhash_rust::xxh3::Xxh3;

use crate::{experiment::random, settings::Setting};

const COMMON_KEYS: [&str; 3] = ["name", "attributes", "training"];
/// Each source of boxes, with the keys that go with it.
const SOURCES: [(&str, &[&str]); 4] = [
    ("shape", &["count"]),
    ("file", &["bounds"]),
    ("boxes", &["bounds"]),
    ("hotspots", &["bounds", "count", "jitter", "weights"]),
];
const DEFAULT_COUNT: usize = 100;
const MAX_COUNT: usize = 1_000_000;

pub struct Workload {
    pub name: String,
    pub queries: Vec<Region>,
    pub attributes: Vec<usize>,
    /// Its settings, and a hash of its queries.
    pub resolved: Json,
    /// For generated queries, others drawn by the same rule.
    second_draw: Option<Vec<Region>>,
}

pub struct Workloads {
    pub measured: Vec<Workload>,
    /// Only for tilings and placements to learn from.
    training: Vec<Workload>,
    /// The queries of both sorts.
    pub by_name: BTreeMap<String, Vec<Region>>,
}

impl Workloads {
    pub fn read(tables: &Setting, schema: &Schema, seed: u64) -> Result<Self> {
        let mut workloads =
            Self { measured: Vec::new(), training: Vec::new(), by_name: BTreeMap::new() };
        check_total_count(tables)?;
        for table in tables.items()? {
            let workload = Workload::read(table, schema, seed)?;
            if workloads.by_name.insert(workload.name.clone(), workload.queries.clone()).is_some() {
                return Err(table.error(
                    format!("two workloads are named `{}`", workload.name),
                    "give each its own name",
                ));
            }
            match table.optional("training", Setting::boolean)? {
                Some(true) => workloads.training.push(workload),
                _ => workloads.measured.push(workload),
            }
        }
        if workloads.measured.is_empty() {
            return Err(tables.error("every workload is for training", "add one to measure"));
        }
        Ok(workloads)
    }

    pub fn all(&self) -> impl Iterator<Item = &Workload> {
        self.measured.iter().chain(&self.training)
    }

    /// What a placement may learn from: the training workloads, or else queries like the measured ones.
    pub fn training_queries(&self) -> Vec<Region> {
        let pool = if self.training.is_empty() { &self.measured } else { &self.training };
        let unseen =
            |workload: &Workload| workload.second_draw.clone().filter(|_| self.training.is_empty());
        pool.iter()
            .flat_map(|workload| unseen(workload).unwrap_or_else(|| workload.queries.clone()))
            .collect()
    }

    pub fn training_hash(&self) -> String {
        hash(self.training_queries())
    }

    /// Whether some training queries are the very ones that are measured.
    pub fn trains_on_measured(&self) -> bool {
        self.training.is_empty()
            && self.measured.iter().any(|workload| workload.second_draw.is_none())
    }
}

/// Refuses workloads that together ask for too many generated queries, before any is drawn.
pub fn check_total_count(tables: &Setting) -> Result<()> {
    const MAX_TOTAL_COUNT: usize = 20_000_000;
    let count = |table: &Setting| table.get("count")?.integer(1..=MAX_COUNT).ok();
    match tables.items()?.iter().filter_map(count).sum::<usize>() {
        ..=MAX_TOTAL_COUNT => Ok(()),
        total => Err(tables.error(
            format!("the workloads have {total} queries, and the limit is {MAX_TOTAL_COUNT}"),
            "lower their counts, or split the experiment",
        )),
    }
}

pub fn hash(boxes: impl IntoIterator<Item = Region>) -> String {
    let mut hasher = Xxh3::new();
    for region in boxes {
        hasher.update(bytemuck::cast_slice(region.lo()));
        hasher.update(bytemuck::cast_slice(region.hi()));
    }
    format!("{:032x}", hasher.digest128())
}

/// Reads a query file that holds at least one box.
pub fn read_query_file(path: &Path, domain: &Region, bounds: Bounds) -> Result<Vec<Region>> {
    let text = text::read(path)?;
    let boxes =
        domain.parse_boxes(&text, bounds).map_err(|error| error.in_text(path.display(), &text))?;
    if boxes.is_empty() {
        return Err(Error::invalid(format!("{} holds no queries", path.display()))
            .with_help("write a box per line, like [0:9,*,5]"));
    }
    Ok(boxes)
}

impl Workload {
    fn read(table: &Setting, schema: &Schema, seed: u64) -> Result<Self> {
        let source_keys =
            SOURCES.iter().flat_map(|(source, keys)| keys.iter().chain([source])).copied();
        table.allow(
            source_keys.chain(COMMON_KEYS).collect::<indexmap::IndexSet<_>>().iter().copied(),
        )?;
        let name = table.require("name", "name = \"maps\"")?.text()?.to_owned();
        let source = table.one_of(&SOURCES.map(|(source, _)| source))?;
        let own_keys =
            SOURCES.iter().find(|(key, _)| *key == source.key()).map_or(&[][..], |(_, keys)| keys);
        let strays =
            SOURCES.iter().flat_map(|(_, keys)| *keys).filter(|key| !own_keys.contains(key));
        if let Some(stray) = strays.filter_map(|key| table.get(key)).next() {
            return Err(stray.error(
                format!("`{}` does not go with `{}`", stray.key(), source.key()),
                "remove it",
            ));
        }

        let domain = &schema.domain;
        let bounds = table.optional("bounds", |name| {
            name.choice(&[("inclusive", Bounds::Inclusive), ("half-open", Bounds::HalfOpen)])
        })?;
        let bounds = bounds.unwrap_or_default();
        let boxes = || source.each(|item| item.parse(|text| domain.parse_box(text, bounds)));
        let count =
            table.optional("count", |count| count.integer(1..=MAX_COUNT))?.unwrap_or(DEFAULT_COUNT);
        let draw_twice = |pattern: Pattern| {
            let draw = |purpose: &str| {
                pattern.draw(domain, count, &mut random(seed, &format!("{purpose} {name}")))
            };
            (draw("workload"), Some(draw("training")))
        };
        let (queries, second_draw) = match source.key() {
            "file" => (read_query_file(&source.path()?, domain, bounds)?, None),
            "boxes" => (boxes()?, None),
            "shape" => draw_twice(Pattern::Anywhere(read_shape(source, domain)?)),
            _ => draw_twice(Pattern::hot_spots(table, boxes()?)?),
        };

        let attributes = read_attributes(table, schema)?;
        let mut resolved = table.to_json();
        resolved["count"] = queries.len().into();
        resolved["attributes"] =
            attributes.iter().map(|&attribute| json!(schema.attributes[attribute].name)).collect();
        resolved["queries_hash"] = hash(queries.iter().copied()).into();
        Ok(Self { name, queries, attributes, resolved, second_draw })
    }
}

/// Those that the table names, or else all that have one value per cell.
fn read_attributes(table: &Setting, schema: &Schema) -> Result<Vec<usize>> {
    let named = table.optional("attributes", |names| {
        names.each(|name| name.parse(|name| schema.attribute(name)))
    })?;
    let is_fixed = |attribute: &usize| !schema.attributes[*attribute].variable_length;
    let mut attributes =
        named.unwrap_or_else(|| (0..schema.attributes.len()).filter(is_fixed).collect());
    attributes.sort_unstable();
    attributes.dedup();
    if attributes.is_empty() || !attributes.iter().all(is_fixed) {
        return Err(table.error(
            "a workload cannot read variable-length attributes",
            "name attributes with one value per cell",
        ));
    }
    Ok(attributes)
}

fn read_shape(setting: &Setting, domain: &Region) -> Result<Vec<u64>> {
    const EXAMPLE: &str = "write a list like [1, \"*\", 20], where \"*\" is a whole axis";
    let items = setting.items()?;
    let is_length = |item: &&Setting| item.is_text("*") || item.integer(1..=i64::MAX).is_ok();
    if let Some(item) = items.iter().find(|item| !is_length(item)) {
        return Err(item.error("a shape has a length of 1 or more for each axis", EXAMPLE));
    }
    let as_box =
        Region::from_shape(&vec![1; items.len()]).map_err(|error| setting.locate(error))?;
    if items.len() != domain.rank() {
        domain.check_contains(&as_box).map_err(|error| setting.locate(error))?;
    }
    let extent = |(axis, item): (usize, &Setting)| match item.is_text("*") {
        true => Ok(domain.extent(axis)),
        false => match item.integer(1..=i64::MAX as u64)? {
            extent if extent <= domain.extent(axis) => Ok(extent),
            extent => Err(item.error(
                format!("axis {axis}: a box of {extent} cells does not fit in the domain {domain}"),
                format!("use at most {}, or \"*\" for the whole axis", domain.extent(axis)),
            )),
        },
    };
    items.iter().enumerate().map(extent).collect()
}

/// Boxes of a shape that fits the domain, at random places.
pub fn random_boxes(
    domain: &Region,
    shape: Vec<u64>,
    count: usize,
    rng: &mut impl RngExt,
) -> Vec<Region> {
    Pattern::Anywhere(shape).draw(domain, count, rng)
}

/// A rule for drawing boxes.
enum Pattern {
    Anywhere(Vec<u64>),
    /// Each bound of a spot moves by up to the jitter of its axis.
    HotSpots {
        spots: Vec<Region>,
        cumulative_weights: Vec<f64>,
        jitter: Vec<i64>,
    },
}

impl Pattern {
    fn hot_spots(table: &Setting, spots: Vec<Region>) -> Result<Self> {
        let rank = spots[0].rank();
        let jitter = table.optional("jitter", |setting| {
            match setting.each(|cells| cells.integer(0..=i64::MAX))? {
                one if one.len() == 1 => Ok(vec![one[0]; rank]),
                each if each.len() == rank => Ok(each),
                _ => Err(setting.error(
                    "the jitter has the wrong rank",
                    format!("give one number, or one for each of the {rank} axes"),
                )),
            }
        })?;
        let weights =
            table.optional("weights", |setting| match setting.each(Setting::number)? {
                weights
                    if weights.len() == spots.len() && weights.iter().sum::<f64>().is_normal() =>
                {
                    Ok(weights)
                }
                _ => Err(setting.error(
                    "the weights do not suit the hot spots",
                    "give one for each, not all of them zero",
                )),
            })?;
        let running_sum = |sum: &mut f64, weight: f64| {
            *sum += weight;
            Some(*sum)
        };
        let cumulative_weights =
            weights.unwrap_or(vec![1.0; spots.len()]).into_iter().scan(0.0, running_sum).collect();
        Ok(Self::HotSpots { spots, cumulative_weights, jitter: jitter.unwrap_or(vec![0; rank]) })
    }

    fn draw(&self, domain: &Region, count: usize, rng: &mut impl RngExt) -> Vec<Region> {
        let one = |_| match self {
            Self::Anywhere(shape) => Region::from_fn(domain.rank(), |axis| {
                let lo = domain.lo()[axis]
                    .wrapping_add_unsigned(rng.random_range(0..=domain.extent(axis) - shape[axis]));
                (lo, lo.wrapping_add_unsigned(shape[axis] - 1))
            }),
            Self::HotSpots { spots, cumulative_weights, jitter } => {
                let pick = rng.random_range(0.0..cumulative_weights[spots.len() - 1]);
                let spot = spots
                    [cumulative_weights.partition_point(|&sum| sum <= pick).min(spots.len() - 1)];
                Region::from_fn(domain.rank(), |axis| {
                    let [a, b] = [spot.lo()[axis], spot.hi()[axis]].map(|bound| {
                        let moved =
                            bound.saturating_add(rng.random_range(-jitter[axis]..=jitter[axis]));
                        moved.clamp(domain.lo()[axis], domain.hi()[axis])
                    });
                    (a.min(b), a.max(b))
                })
            }
        };
        (0..count).map(one).collect()
    }
}

#[cfg(test)]
mod tests {
    use tilelab_engine::CellType;

    use super::*;

    fn queries(text: &str) -> Vec<Region> {
        let schema = crate::generators::schema("[-5:4,0:99]".parse().unwrap(), CellType::U8, 1);
        let table =
            Setting::from_toml("f", &format!("name = 'w'\ncount = 400\n{text}"), "".as_ref())
                .unwrap();
        Workload::read(&table, &schema, 1).unwrap().queries
    }

    #[test]
    fn random_boxes_keep_their_shape_and_reach_every_place() {
        let boxes = queries("shape = [3, '*']");
        assert!(boxes.iter().all(|region| region.shape() == [3, 100]));
        let starts: std::collections::BTreeSet<_> =
            boxes.iter().map(|region| region.lo()[0]).collect();
        assert!(starts.into_iter().eq(-5..=2));
    }

    #[test]
    fn a_seed_gives_the_same_boxes_in_every_release() {
        assert_eq!(format!("{:?}", &queries("shape = [1, 1]")[..2]), "[[3:3,90:90], [3:3,93:93]]");
    }

    #[test]
    fn hot_spots_follow_their_weights_within_the_jitter() {
        let boxes =
            queries("hotspots = ['[*,0:9]', '[0,50:59]']\nweights = [1, 3]\njitter = [0, 2]");
        let second: Vec<_> = boxes.iter().filter(|region| region.extent(0) == 1).collect();
        assert!((270..330).contains(&second.len()));
        let starts: std::collections::BTreeSet<_> =
            second.iter().map(|region| region.lo()[1]).collect();
        assert!(starts.into_iter().eq(48..=52));
    }
}
