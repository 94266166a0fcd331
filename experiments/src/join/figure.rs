//! A join's tiles, coloured by the time that each took.

use std::collections::HashSet;

use serde_json::json;
use tilelab_engine::geometry::Rect;
use tilelab_indexes::join::TileStats;

use crate::{
    report::{Svg, color},
    results::{Exhibit, Figure, Measurement, Ranking, Results},
    units::{self, Unit},
};

/// The key of a measurement's details.
const DETAIL: &str = "tile_times";
/// Of a finer partition, only the slowest tiles are kept.
const MAX_TILES: usize = 16_384;
const MAX_FIGURES_PER_WORKLOAD: usize = 6;
/// Tiles are recorded in this many steps across the extent.
const STEPS: f64 = 10_000.0;

const WIDTH: f64 = 540.0;
const MAX_HEIGHT: f64 = 420.0;
const MARGIN: f64 = 10.0;
const TOP: f64 = 30.0;
/// From dark to light, so that the order survives grey print and colour blindness.
const SHADES: [&str; 7] =
    ["#4a0d2b", "#8f1d35", "#cc3f2c", "#ec7a35", "#f6b250", "#fadc8c", "#fdf5d3"];
const IDLE: &str = "#f1f3f6";

/// Keeps the tiles for the figure: `west south east north nanoseconds`, with `;` between tiles.
pub fn record(point: &mut Measurement, tiles: &[TileStats]) {
    let extent: Rect = tiles.iter().map(|tile| tile.bounds).collect();
    if !(extent.area() > 0.0 && extent.area().is_finite()) {
        return;
    }
    let mut kept: Vec<&TileStats> = tiles.iter().collect();
    kept.sort_by(|a, b| b.seconds.total_cmp(&a.seconds));
    kept.truncate(MAX_TILES);
    let x = |x: f64| ((x - extent.min.x) / extent.width() * STEPS).round() as u32;
    let y = |y: f64| ((y - extent.min.y) / extent.height() * STEPS).round() as u32;
    let text = |tile: &&TileStats| {
        let (Rect { min, max }, nanoseconds) = (tile.bounds, (tile.seconds * 1e9) as u64);
        format!("{} {} {} {} {nanoseconds}", x(min.x), y(min.y), x(max.x), y(max.y))
    };
    let Rect { min, max } = extent;
    let tiles = kept.iter().map(text).collect::<Vec<_>>().join(";");
    let detail = json!({ "extent": [min.x, min.y, max.x, max.y], "tiles": tiles });
    point.details.insert(DETAIL.into(), detail);
}

struct Partition {
    height_over_width: f64,
    /// As they were recorded, slowest first.
    tiles: Vec<[f64; 5]>,
    tiles_made: usize,
}

impl Partition {
    fn of(point: &Measurement) -> Option<Self> {
        let detail = point.details.get(DETAIL)?;
        let [west, south, east, north]: [f64; 4] =
            serde_json::from_value(detail["extent"].clone()).ok()?;
        let tile = |text: &str| {
            let numbers: Vec<f64> = text.split(' ').filter_map(|word| word.parse().ok()).collect();
            <[f64; 5]>::try_from(numbers).ok()
        };
        Some(Self {
            height_over_width: (north - south) / (east - west),
            tiles: detail["tiles"].as_str()?.split(';').map(tile).collect::<Option<_>>()?,
            tiles_made: point.get("tiles_made")? as usize,
        })
    }

    fn longest_ns(&self) -> f64 {
        self.tiles.iter().map(|tile| tile[4]).fold(0.0, f64::max)
    }

    fn caption(&self) -> String {
        let (all, longest) = (units::counted(self.tiles_made, "tile"), self.longest_ns() / 1e9);
        let drawn = match self.tiles.len() < self.tiles_made {
            true => format!(" The {} slowest are drawn.", units::count(self.tiles.len() as u64)),
            false => String::new(),
        };
        let longest = Unit::Seconds.format(longest);
        format!(
            "{all}, the slowest taking {longest} in the first repeat.{drawn} A workload's figures share their scale."
        )
    }

    /// Each shade covers a third of the times of the one before, down from `top_ns`.
    fn draw(&self, title: &str, top_ns: f64) -> String {
        let shape = self.height_over_width.clamp(0.1, 10.0);
        let width = (WIDTH - 2.0 * MARGIN).min(MAX_HEIGHT / shape);
        let height = width * shape;
        let mut svg = Svg::new(WIDTH, TOP + height + 50.0, title);
        svg.heading(title, WIDTH - 2.0 * MARGIN);
        let place = |&[west, south, east, north, _]: &[f64; 5]| {
            let (x, y) = (width / STEPS, height / STEPS);
            [MARGIN + west * x, TOP + (STEPS - north) * y, (east - west) * x, (north - south) * y]
        };
        let floor_ns = |shade: usize| top_ns / 3f64.powi(shade as i32 + 1);
        let last = SHADES.len() - 1;
        let shade_of = |tile: &[f64; 5]| match tile[4] > 0.0 {
            true => SHADES[(0..last).find(|&shade| tile[4] > floor_ns(shade)).unwrap_or(last)],
            false => IDLE,
        };
        for shade in SHADES.into_iter().chain([IDLE]).rev() {
            let tiles = self.tiles.iter().filter(|tile| shade_of(tile) == shade);
            svg.outlines(tiles.map(place), shade, 0.0, 1.0);
        }
        if self.tiles.len() <= MAX_TILES / 4 {
            svg.outlines(self.tiles.iter().map(place), color::PLAIN, 0.3, 0.0);
        }
        let above = |shade: usize| format!("> {}", Unit::Seconds.format(floor_ns(shade) / 1e9));
        let names: Vec<String> =
            (0..last).map(above).chain(["less".into(), "no work".into()]).collect();
        let entries = names.iter().map(String::as_str).zip(SHADES.into_iter().chain([IDLE]));
        svg.legend((MARGIN, TOP + height + 6.0), WIDTH - 2.0 * MARGIN, entries);
        svg.finish()
    }
}

/// For each join, the tiles of the fastest variant of each algorithm, partitioner and refiner.
pub fn partitions(results: &Results) -> Vec<Exhibit> {
    results.rankings().iter().flat_map(|ranking| figures(results, ranking)).collect()
}

fn figures(results: &Results, ranking: &Ranking) -> Vec<Exhibit> {
    let (mut seen, mut shown) = (HashSet::new(), Vec::new());
    for standing in ranking.standings.iter().filter(|standing| standing.verified) {
        let settings = &results.variants[standing.variant].settings;
        let sort = ["algorithm", "partitioner", "refiner"].map(|key| settings.get(key));
        if shown.len() < MAX_FIGURES_PER_WORKLOAD && seen.insert(sort) {
            let partition =
                results.repeats(standing.variant, ranking.workload).find_map(Partition::of);
            shown.extend(partition.map(|partition| (standing, partition)));
        }
    }
    shown.sort_by_key(|(standing, _)| standing.variant);
    let top_ns = shown.iter().map(|(_, partition)| partition.longest_ns()).fold(0.0, f64::max);
    let figures = shown.iter().map(|(standing, partition)| {
        let title = format!("{}, {}: time per tile", ranking.title, standing.label);
        let (svg, caption) = (partition.draw(&title, top_ns), partition.caption());
        Exhibit::Figure(Figure { section: "Time per tile".into(), title, caption, svg })
    });
    figures.collect()
}
