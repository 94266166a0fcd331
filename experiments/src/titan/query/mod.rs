//! A query by region, time, sensor and resolution, and the image that answers it.

mod area;
mod frame;
mod image;

pub use area::Area;
pub use frame::{Cells, Frame};
pub use image::{Composite, Image};
use serde_json::{Value as Json, json};
use tilelab_engine::Result;

use super::data::{Bands, Block, EDGE, Swath};
use crate::settings::Setting;

const KEYS: [&str; 9] = [
    "name",
    "longitude",
    "latitude",
    "days",
    "satellite",
    "bands",
    "composite",
    "resolution",
    "stride",
];
/// That of the paper's sample queries.
const DEFAULT_RESOLUTION_DEGREES: f64 = 100.0 / 128.0;
/// About how many readings the default stride leaves.
const DEFAULT_READINGS: f64 = 1e6;

#[derive(Clone, Debug)]
pub struct Query {
    pub name: String,
    pub frame: Frame,
    /// Both ends are included.
    pub days: [f64; 2],
    /// `None` is all of them.
    pub satellite: Option<u32>,
    pub bands: Bands,
    pub composite: Composite,
    /// Only one in this many scan lines, and of the readings on each, gets its values computed.
    /// Simulated times do not depend on it.
    pub stride: usize,
}

impl Query {
    pub fn read_all(tables: &Setting, swath: &Swath) -> Result<Vec<Self>> {
        let mut queries: Vec<Self> = Vec::new();
        for table in tables.items()? {
            let query = Self::read(table, swath)?;
            if queries.iter().any(|other| other.name == query.name) {
                let message = format!("two workloads are named `{}`", query.name);
                return Err(table.error(message, "give each its own name"));
            }
            queries.push(query);
        }
        Ok(queries)
    }

    fn read(table: &Setting, swath: &Swath) -> Result<Self> {
        let name = table.allow(KEYS)?.require("name", "name = \"Africa\"")?.text()?.to_owned();
        let area = Area::read(table)?;
        let resolution = table.optional("resolution", Setting::number)?;
        let frame = Frame::new(area, resolution.unwrap_or(DEFAULT_RESOLUTION_DEGREES))
            .map_err(|error| table.get("resolution").unwrap_or(table).locate(error))?;
        let satellite =
            table.optional("satellite", |number| number.integer(0..=swath.satellites - 1))?;
        let bands = table.optional("bands", |bands| bands.choice(&Bands::NAMED))?;
        let composite = table.optional("composite", |name| name.choice(&Composite::NAMED))?;
        let mut query = Self {
            name,
            frame,
            days: table.optional("days", |days| read_days(days, swath))?.unwrap_or([0.0, 10.0]),
            satellite,
            bands: bands.unwrap_or(Bands::Reflected),
            composite: composite.unwrap_or(Composite::Max),
            stride: 1,
        };
        let stride = table.optional("stride", |stride| stride.integer(1..=EDGE))?;
        query.stride = stride.unwrap_or_else(|| query.default_stride(swath));
        Ok(query)
    }

    fn default_stride(&self, swath: &Swath) -> usize {
        let of_time = (self.days[1].min(swath.days()) - self.days[0]) / swath.days();
        let of_satellites = self.satellite.map_or(1.0, |_| f64::from(swath.satellites).recip());
        let Area { width, south, north, .. } = self.frame.area;
        let of_globe = width / 360.0 * (north - south) / 180.0;
        let blocks = f64::from(swath.blocks) * of_time * of_satellites * of_globe;
        ((EDGE as f64 * (blocks / DEFAULT_READINGS).sqrt()).ceil() as usize).clamp(1, EDGE)
    }

    /// Whether a block is of the right satellite and time.
    pub fn may_need(&self, block: &Block) -> bool {
        let [first, last] = block.days();
        let is_of_satellite = self.satellite.is_none_or(|satellite| satellite == block.satellite);
        is_of_satellite && first <= self.days[1] && last >= self.days[0]
    }

    pub fn to_json(&self) -> Json {
        let Area { west, width, south, north } = self.frame.area;
        json!({
            "name": self.name, "longitude": [west, west + width], "latitude": [south, north],
            "days": self.days, "satellite": self.satellite, "bands": self.bands.name(),
            "composite": self.composite.name(), "resolution": self.frame.resolution,
            "stride": self.stride,
        })
    }
}

fn read_days(setting: &Setting, swath: &Swath) -> Result<[f64; 2]> {
    let [from, to] = area::read_pair(setting, "[0, 10]", 0.0..=f64::MAX)?;
    if from < to && from < swath.days() {
        return Ok([from, to]);
    }
    let help = format!("give the earlier day first; the data ends on day {:.2}", swath.days());
    Err(setting.error(format!("there is no data from day {from} to day {to}"), help))
}
