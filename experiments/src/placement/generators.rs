//! Blocks that are computed from a seed.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use tilelab_engine::{
    Blocks, MAX_RANK, MAX_TILES, Region, Result, TileSet,
    registry::{Family, Parameter, Strategy},
};

use crate::{experiment::key, settings::Setting, titan::Swath};

/// Makes blocks from the generator's own keys in `[data]`.
pub type GenerateBlocks = fn(&Setting, &mut ChaCha8Rng) -> Result<Blocks>;

const COUNT: Parameter = key("count", "", "the number of blocks");
const SIDES: Parameter = key("sides", "", "a block's side on each axis, from 0 to 1");

/// The generators of `kind = "placement"`.
pub fn block_generators() -> Family<GenerateBlocks> {
    const CLUSTERED: &[Parameter] = &[COUNT, SIDES, key("clusters", "", "the number of clusters")];
    const GRID: &[Parameter] = &[key("shape", "", "the number of blocks along each axis")];
    const SWATH: &[Parameter] =
        &[key("count", "55602", COUNT.summary), key("satellites", "1", "how many share them")];
    let new = Strategy::<GenerateBlocks>::new;
    Family::new(
        "block-generator",
        [
            new("uniform", "equal boxes anywhere in the unit cube", uniform)
                .with_parameters(&[COUNT, SIDES]),
            new("clustered", "equal boxes in clusters in the unit cube", clustered)
                .with_parameters(CLUSTERED),
            new("grid", "a grid of unit cubes, from the origin", grid).with_parameters(GRID),
            new("swath", "Titan's satellite blocks in longitude, latitude and days", swath)
                .with_parameters(SWATH),
        ],
    )
}

fn uniform(table: &Setting, random: &mut ChaCha8Rng) -> Result<Blocks> {
    scatter(table, || std::array::from_fn(|_| random.random()))
}

/// A cluster is up to half as wide as the cube, and densest in its middle.
fn clustered(table: &Setting, random: &mut ChaCha8Rng) -> Result<Blocks> {
    let count = table.require("clusters", "clusters = 12")?.integer(1..=1 << 16)?;
    let cluster = |_| {
        let width = random.random_range(0.05..0.5);
        (width, [(); MAX_RANK].map(|()| random.random_range(0.0..1.0 - width)))
    };
    let clusters: Vec<(f64, [f64; MAX_RANK])> = (0..count).map(cluster).collect();
    scatter(table, || {
        let (width, corner) = clusters[random.random_range(0..clusters.len())];
        corner.map(|lo| lo + width * random.random::<f64>().midpoint(random.random()))
    })
}

/// `position` says where each box lies, from 0 at the low end of an axis to 1 at its high end.
fn scatter(table: &Setting, mut position: impl FnMut() -> [f64; MAX_RANK]) -> Result<Blocks> {
    let count = table.require("count", "count = 10000")?.integer(1..=MAX_TILES)?;
    let setting = table.require("sides", "sides = [0.01, 0.01]")?;
    let sides = setting.each(Setting::number)?;
    if sides.len() > MAX_RANK || sides.iter().any(|&side| side > 1.0) {
        let help = format!("give up to {MAX_RANK} sides from 0 to 1");
        return Err(setting.error("these blocks do not fit in the unit cube", help));
    }
    let interval = |(at, side): (f64, &f64)| [at * (1.0 - side), at * (1.0 - side) + side];
    let boxes = (0..count).flat_map(|_| position().into_iter().zip(&sides).map(interval));
    Blocks::new(sides.len(), boxes.collect())
}

fn grid(table: &Setting, _: &mut ChaCha8Rng) -> Result<Blocks> {
    let setting = table.require("shape", "shape = [64, 64]")?;
    let shape = setting.each(|blocks| blocks.integer(1..=MAX_TILES))?;
    let tiles =
        Region::from_shape(&shape).and_then(|all| TileSet::regular(all, &vec![1; shape.len()]));
    Ok(Blocks::from_tiles(&tiles.map_err(|error| setting.locate(error))?))
}

fn swath(table: &Setting, _: &mut ChaCha8Rng) -> Result<Blocks> {
    Ok(Swath::read(table, "count")?.boxes())
}
