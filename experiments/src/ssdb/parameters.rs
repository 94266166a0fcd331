//! `[parameters]`: the paper's D1 to D6, its slabs, and the starting points.

use std::ops::Range;

use rand::{Rng, RngExt};
use serde_json::{Value as Json, json};
use tilelab_engine::{Region, Result};

use super::{
    cook::Recipe,
    group::{Motion, Rule},
    images::{Images, read_points},
};
use crate::{experiment::random, settings::Setting};

const KEYS: [&str; 15] = [
    "level",
    "threshold",
    "recook_threshold",
    "grouping",
    "d1",
    "d2",
    "d3",
    "d4",
    "d5",
    "d6",
    "u1",
    "u2",
    "u3",
    "local_starts",
    "world_starts",
];
/// Each level doubles every parameter of the one before.
const LEVELS: [(&str, i64); 3] = [("easy", 1), ("medium", 2), ("hard", 4)];
const RULES: [(&str, Rule); 2] = [("text", Rule::Text), ("appendix", Rule::Appendix)];
const STARTS: usize = 5;
const TRAINING_STARTS: usize = 100;
const MAX_WORLD_SLAB: i64 = 50_000;
const MAX_SPEED: f64 = 10.0;
/// Other images get the local slabs of `large` and the world slabs of `small`, in proportion.
const LARGE_SIDE: i64 = 15_000;
const SMALL_SIDE: i64 = 3750;

pub struct Parameters {
    /// F1.
    pub cooking: Recipe,
    /// F1′.
    pub recooking: Recipe,
    pub motion: Motion,
    /// D4.
    pub window_side: i64,
    /// D5.
    pub crowd: usize,
    /// D6.
    pub cutout_side: i64,
    /// Slabs of U1, in an image.
    pub local: Vec<Start>,
    /// Slabs of U2, in the world.
    pub world: Vec<Start>,
    /// Slabs of U3, at the same corners.
    pub narrow: Vec<Start>,
    /// Other slabs of U1, for the strategies that learn from queries.
    pub training: Vec<Start>,
    pub resolved: Json,
}

/// The random choices of one run of a query.
#[derive(Clone, Debug)]
pub struct Start {
    /// On the axes y and x.
    pub slab: Region,
    pub cycle: Range<usize>,
    /// Chooses an attribute, as its remainder by their number.
    pub attribute: usize,
}

impl Start {
    /// A local slab in some of the images.
    pub fn in_images(&self, images: Range<usize>) -> Region {
        Region::from_fn(3, |axis| match axis.checked_sub(1) {
            None => (images.start as i64, images.end as i64 - 1),
            Some(axis) => (self.slab.lo()[axis], self.slab.hi()[axis]),
        })
    }
}

impl Parameters {
    pub fn read(file: &Setting, images: &Images, seed: u64) -> Result<Self> {
        let none = Setting::from_value("default", "parameters", "{}");
        let table = file.get("parameters").unwrap_or(&none).allow(KEYS)?;
        let level = table.optional("level", |level| level.choice(&LEVELS))?.unwrap_or(2);
        let whole = |key: &str, default: i64, range: std::ops::RangeInclusive<i64>| {
            table.optional(key, |it| it.integer(range)).map(|it| it.unwrap_or(default))
        };
        let (d1, d2) =
            (whole("d1", 25 * level, 1..=1 << 20)?, whole("d2", 25 * level, 4..=1 << 30)?);
        let d3 = table.optional("d3", read_speed)?.unwrap_or(0.05 * level as f64);
        let d4 = whole("d4", 50 * level, 1..=MAX_WORLD_SLAB)?;
        let (d5, d6) = (whole("d5", 10 * level, 0..=1 << 30)?, whole("d6", 50 * level, 1..=1000)?);
        let threshold = table.optional("threshold", Setting::number)?.unwrap_or(1000.0);
        let lower = table.optional("recook_threshold", Setting::number)?.unwrap_or(threshold * 0.9);
        let rule = table.optional("grouping", |it| it.choice(&RULES.map(|rule| (rule.0, rule))))?;
        let (rule_name, rule) = rule.unwrap_or(RULES[0]);

        let shape = images.shape();
        let scaled = |length: i64, side: i64, meant_for: i64| match images.has_paper_size() {
            true => length * level,
            false => (length * level * side / meant_for).clamp(1, MAX_WORLD_SLAB),
        };
        let u1 = table.optional("u1", |side| read_local_side(side, shape))?;
        let u1 = u1.unwrap_or(shape.map(|side| scaled(3750, side, LARGE_SIDE).min(side)));
        let longer = shape[0].max(shape[1]);
        let u2 = whole("u2", scaled(5000, longer, SMALL_SIDE), 1..=MAX_WORLD_SLAB)?;
        let u3 = whole("u3", scaled(500, longer, SMALL_SIDE), 1..=MAX_WORLD_SLAB)?;

        let local = table.optional("local_starts", |list| read_local_starts(list, u1, shape))?;
        let local = local.unwrap_or(draw_local(STARTS, u1, shape, random(seed, "local starts")));
        let training = draw_local(TRAINING_STARTS, u1, shape, random(seed, "training starts"));
        let mut rng = random(seed, "world starts");
        let world = table.optional("world_starts", read_points)?;
        let meets_an_image = |corner: &[i64; 2]| {
            let slab = Region::from_fn(2, |axis| (corner[axis], corner[axis] + u2.max(u3) - 1));
            images.all().any(|image| images.view(image, &slab, 0).is_some())
        };
        if let (Some(corners), Some(setting)) = (&world, table.get("world_starts"))
            && !corners.iter().any(meets_an_image)
        {
            let [y, x] = images.origins[0];
            return Err(setting.error(
                "all of these slabs are outside every image",
                format!("the first image begins at [{y}, {x}]"),
            ));
        }
        let world =
            world.unwrap_or((0..STARTS).map(|it| images.draw_world_start(it, &mut rng)).collect());

        let recipe = |threshold| Recipe { threshold, max_side: d1 as i32, max_edges: d2 as usize };
        Ok(Self {
            cooking: recipe(threshold),
            recooking: recipe(lower),
            motion: Motion { speed_millionths: (d3 * 1e6).round() as u32, rule },
            window_side: d4,
            crowd: d5 as usize,
            cutout_side: d6,
            local: starts(&local, u1, images, seed),
            world: starts(&world, [u2; 2], images, seed),
            narrow: starts(&world, [u3; 2], images, seed),
            training: starts(&training, u1, images, seed),
            resolved: json!({
                "threshold": threshold, "recook_threshold": lower, "grouping": rule_name,
                "d1": d1, "d2": d2, "d3": d3, "d4": d4, "d5": d5, "d6": d6, "u1": u1, "u2": u2, "u3": u3,
                "local_starts": local, "world_starts": world,
            }),
        })
    }
}

fn read_speed(setting: &Setting) -> Result<f64> {
    match setting.number()? {
        speed if speed <= MAX_SPEED => Ok(speed),
        speed => Err(setting.error(
            format!("`d3` cannot be {speed}"),
            format!("use at most {MAX_SPEED} pixels a period"),
        )),
    }
}

fn read_local_side(setting: &Setting, shape: [i64; 2]) -> Result<[i64; 2]> {
    let sides = [setting.integer(1..=i64::from(i32::MAX))?; 2];
    check_inside(setting, [0, 0], sides, shape).map(|()| sides)
}

fn read_local_starts(list: &Setting, sides: [i64; 2], shape: [i64; 2]) -> Result<Vec<[i64; 2]>> {
    let corners = read_points(list)?;
    for (setting, &corner) in list.items()?.iter().zip(&corners) {
        check_inside(setting, corner, sides, shape)?;
    }
    Ok(corners)
}

fn check_inside(
    setting: &Setting,
    corner: [i64; 2],
    sides: [i64; 2],
    shape: [i64; 2],
) -> Result<()> {
    let (slab, image) = (rectangle(corner, sides), rectangle([0, 0], shape));
    if image.contains(&slab) {
        return Ok(());
    }
    Err(setting.error(
        format!("the slab {slab} reaches outside the image {image}"),
        "make `u1` smaller, or move `local_starts` nearer to [0, 0]",
    ))
}

fn draw_local(count: usize, sides: [i64; 2], shape: [i64; 2], mut rng: impl Rng) -> Vec<[i64; 2]> {
    (0..count).map(|_| [0, 1].map(|axis| rng.random_range(0..=shape[axis] - sides[axis]))).collect()
}

/// The starting points take the cycles in turn.
fn starts(corners: &[[i64; 2]], sides: [i64; 2], images: &Images, seed: u64) -> Vec<Start> {
    let mut rng = random(seed, "attributes");
    let start = |(number, &corner)| Start {
        slab: rectangle(corner, sides),
        cycle: images.cycle(number),
        attribute: rng.random::<u32>() as usize,
    };
    corners.iter().enumerate().map(start).collect()
}

fn rectangle(corner: [i64; 2], sides: [i64; 2]) -> Region {
    Region::from_fn(2, |axis| (corner[axis], corner[axis] + sides[axis] - 1))
}
