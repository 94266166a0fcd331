//! `[synthetic]`: random queries over regions, which are looked up but not run (section 6.1.2).

use rand::RngExt;
use serde::Serialize;
use tilelab_engine::{Blocks, Result};

use super::query::Area;
use crate::{experiment::random, settings::Setting};

const MAX_COUNT: usize = 100_000;
/// For each region and selectivity.
const TRAINING_QUERIES: usize = 100;

#[derive(Clone, Debug, Serialize)]
pub struct Synthetic {
    /// For each region and selectivity.
    pub count: usize,
    pub classes: Vec<Class>,
}

/// The queries that cover one share of one region in space and time.
#[derive(Clone, Debug, Serialize)]
pub struct Class {
    pub name: String,
    area: Area,
    days: f64,
    selectivity: f64,
}

impl Synthetic {
    /// `days` is the length of the data.
    pub fn read(table: &Setting, days: f64) -> Result<Self> {
        table.allow(["count", "selectivity", "region"])?;
        let count = table.optional("count", |count| count.integer(1..=MAX_COUNT))?.unwrap_or(500);
        let share = |setting: &Setting| match setting.number()? {
            share if share > 0.0 && share <= 1.0 => Ok(share),
            _ => Err(setting.error("a selectivity is above 0 and at most 1", "write 10% as 0.1")),
        };
        let shares = table.optional("selectivity", |list| list.each(share))?;
        let shares = shares.unwrap_or(vec![0.01, 0.1, 0.2]);
        let example =
            "region = [{ name = \"Africa\", longitude = [-18, 52], latitude = [-35, 37] }]";
        let mut classes = Vec::new();
        for region in table.require("region", example)?.items()? {
            region.allow(["name", "longitude", "latitude"])?;
            let (name, area) =
                (region.require("name", "name = \"Africa\"")?.text()?, Area::read(region)?);
            classes.extend(shares.iter().map(|&selectivity| {
                let percent = (selectivity * 1e8).round() / 1e6;
                Class { name: format!("{name}, {percent}%"), area, days, selectivity }
            }));
        }
        Ok(Self { count, classes })
    }

    /// Other queries than those that are scored, for a placement to learn from.
    pub fn training(&self, seed: u64) -> Result<Blocks> {
        let as_box = |(Area { west, width, south, north }, days): (Area, [f64; 2])| {
            // Like a block, one across the date line keeps the side that has its middle.
            let west = if west + width / 2.0 > 180.0 { west - 360.0 } else { west };
            [[west.max(-180.0), (west + width).min(180.0)], [south, north], days]
        };
        let queries = self
            .classes
            .iter()
            .flat_map(|class| class.draw(seed, "training").take(TRAINING_QUERIES));
        Blocks::new(3, queries.flat_map(as_box).collect())
    }
}

impl Class {
    /// Areas and spans of days without end, each edge the cube root of the selectivity.
    pub fn draw(
        &self,
        seed: u64,
        purpose: &str,
    ) -> impl Iterator<Item = (Area, [f64; 2])> + use<'_> {
        let mut random = random(seed, &format!("{purpose} {}", self.name));
        let (edge, Area { west, width, south, north }) = (self.selectivity.cbrt(), self.area);
        std::iter::repeat_with(move || {
            let mut span = |start: f64, length: f64| {
                let from = start + random.random::<f64>() * (1.0 - edge) * length;
                [from, from + edge * length]
            };
            let ([west, east], [south, north]) = (span(west, width), span(south, north - south));
            (Area { west, width: east - west, south, north }, span(0.0, self.days))
        })
    }
}
