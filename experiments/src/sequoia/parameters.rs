//! `[parameters]`: the sizes in the queries. The defaults are the paper's.

use serde::Serialize;
use tilelab_engine::Result;

use crate::settings::Setting;

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Parameters {
    /// How often each query but the load is asked, with other constants each time.
    pub queries: usize,
    pub rectangle_metres: f64,
    /// Q4 merges this many cells along each axis: the root of the paper's INT-1.
    pub coarsening: u32,
    pub size_square_metres: f64,
    pub radius_metres: f64,
    pub surroundings_metres: f64,
    pub downstream_metres: f64,
}

impl Parameters {
    pub fn read(file: &Setting) -> Result<Self> {
        let empty = Setting::from_value("default", "parameters", "{}");
        let table = file.get("parameters").unwrap_or(&empty).allow([
            "queries",
            "rectangle_metres",
            "coarsening",
            "size_square_metres",
            "radius_metres",
            "surroundings_metres",
            "downstream_metres",
        ])?;
        let size = |key: &str, default: f64| {
            table.get(key).map_or(Ok(default), |size| positive(size, 1e15))
        };
        Ok(Self {
            queries: table.optional("queries", |count| count.integer(1..=10_000))?.unwrap_or(10),
            rectangle_metres: size("rectangle_metres", 100e3)?,
            coarsening: table.optional("coarsening", |cells| cells.integer(1..=2048))?.unwrap_or(8),
            size_square_metres: size("size_square_metres", 1e6)?,
            radius_metres: size("radius_metres", 10e3)?,
            surroundings_metres: size("surroundings_metres", 50e3)?,
            downstream_metres: size("downstream_metres", 20e3)?,
        })
    }
}

/// A number above 0 and up to `most`.
pub fn positive(setting: &Setting, most: f64) -> Result<f64> {
    match setting.number()? {
        number if (1e-9..=most).contains(&number) => Ok(number),
        _ => Err(setting.error(
            format!("`{}` cannot be {}", setting.key(), setting.to_json()),
            format!("use more than 0 and at most {most}"),
        )),
    }
}
