//! The settings of a generated layer.

use serde_json::{Value as Json, json};
use tilelab_engine::{
    Error, Result,
    geometry::Rect,
    layer::Layer,
    registry::{Parameter, Strategy},
};

use super::GenerateLayer;
use crate::{runner::machine::available_memory_bytes, settings::Setting, units};

pub const COUNT: Parameter = Parameter::new("count", "10000", "rows");
pub const SEED: Parameter = Parameter::new("seed", "", "the experiment's, if left out");
pub const EXTENT: Parameter =
    Parameter::new("extent", "[0, 0, 100000, 100000]", "west, south, east and north, in metres");

/// The least length, as a share of the largest coordinate, in which rounding leaves room for detail.
const FINEST_SHARE: f64 = 1e-6;

/// What `uniform` and `clustered` scatter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Points,
    Lines,
    Polygons,
}

const SHAPES: [(&str, Shape); 3] =
    [("points", Shape::Points), ("lines", Shape::Lines), ("polygons", Shape::Polygons)];

/// What to generate. Each generator reads the fields that it lists as parameters.
#[derive(Clone, Debug, PartialEq)]
pub struct Recipe {
    pub count: usize,
    pub seed: u64,
    pub extent: Rect,
    pub shape: Shape,
    /// The mean for a row, or else the generator's own.
    pub vertices: Option<u32>,
    pub max_vertices: u32,
    pub size_metres: Option<f64>,
    pub clusters: usize,
}

impl Recipe {
    pub const DEFAULT_EXTENT: Rect = Rect::new(0.0, 0.0, 100_000.0, 100_000.0);

    pub fn new(count: usize, seed: u64, extent: Rect) -> Self {
        Self {
            count,
            seed,
            extent,
            shape: Shape::Points,
            vertices: None,
            max_vertices: 5184,
            size_metres: None,
            clusters: 20,
        }
    }

    /// Reads a table whose keys the caller has checked against the generator's parameters.
    pub fn read(table: &Setting, seed: u64) -> Result<Self> {
        let mut recipe = Self::new(
            table.optional("count", |count| count.integer(0..=500_000_000))?.unwrap_or(10_000),
            table.optional("seed", |seed| seed.integer(0..=u64::MAX))?.unwrap_or(seed),
            table.optional("extent", Self::read_extent)?.unwrap_or(Self::DEFAULT_EXTENT),
        );
        if let Some(shape) = table.get("shape") {
            recipe.shape = shape.choice(&SHAPES)?;
        }
        recipe.vertices = table.optional("vertices", |mean| mean.integer(2..=100_000))?;
        if let Some(most) = table.get("max_vertices") {
            recipe.max_vertices = most.integer(100..=10_000_000)?;
        }
        if let Some(clusters) = table.get("clusters") {
            recipe.clusters = clusters.integer(1..=1_000_000)?;
        }
        let finest = recipe.finest_metres();
        recipe.size_metres = table.optional("size_metres", |size| match size.number()? {
            metres if metres >= finest => Ok(metres),
            _ => Err(size.error("this size is lost in rounding", format!("use at least {finest}"))),
        })?;
        Ok(recipe)
    }

    /// Reads `[west, south, east, north]`.
    pub fn read_extent(setting: &Setting) -> Result<Rect> {
        let wrong = |message: &str| {
            setting.error(message, "give west, south, east and north in metres: [0, 0, 5e4, 5e4]")
        };
        let [west, south, east, north] = serde_json::from_value::<[f64; 4]>(setting.to_json())
            .map_err(|_| wrong("an extent is a list of four numbers"))?;
        let extent = Rect::new(west, south, east, north);
        if !(1e-9..=1e12).contains(&magnitude(&extent)) {
            return Err(wrong("the largest coordinate must be between 1e-9 and 1e12 in size"));
        }
        if extent.width().min(extent.height()) < magnitude(&extent) * FINEST_SHARE {
            return Err(wrong("this extent is empty, or too thin for the size of its coordinates"));
        }
        Ok(extent)
    }

    /// The generator's name and parameters, as a table of an experiment file. Those that the
    /// generator works out for itself are left out.
    pub fn resolved(&self, generator: &Strategy<GenerateLayer>) -> Json {
        let Rect { min, max } = self.extent;
        let all = json!({
            "count": self.count, "seed": self.seed, "extent": [min.x, min.y, max.x, max.y],
            "shape": SHAPES.iter().find(|(_, shape)| *shape == self.shape).map(|(name, _)| name),
            "vertices": self.vertices, "max_vertices": self.max_vertices,
            "size_metres": self.size_metres, "clusters": self.clusters,
        });
        let mut table = json!({ "generator": generator.name });
        for parameter in generator.parameters {
            let value = match &all[parameter.name] {
                Json::Null => serde_json::from_str(parameter.default).ok(),
                given => Some(given.clone()),
            };
            if let Some(value) = value {
                table[parameter.name] = value;
            }
        }
        table
    }

    /// Runs a generator, unless the layer could not fit in this machine's memory.
    pub fn generate(&self, generator: &Strategy<GenerateLayer>) -> Result<Layer> {
        let resolved = self.resolved(generator);
        let vertices = match resolved["shape"].as_str() {
            Some("points") => 1,
            _ => resolved["vertices"].as_u64().unwrap_or(16),
        };
        let bytes = self.count as u64 * (64 + 16 * vertices);
        if available_memory_bytes().is_some_and(|memory| bytes > memory) {
            let message = format!(
                "{} rows of `{}` need about {}, which is more memory than is free",
                self.count,
                generator.name,
                units::bytes(bytes)
            );
            return Err(Error::invalid(message).with_help("lower `count`"));
        }
        let mut layer = (generator.make)(self)?;
        layer.geometries.shrink_to_fit();
        Ok(layer)
    }

    pub(super) fn finest_metres(&self) -> f64 {
        magnitude(&self.extent) * FINEST_SHARE
    }
}

fn magnitude(Rect { min, max }: &Rect) -> f64 {
    [min.x, min.y, max.x, max.y].into_iter().fold(0.0, |most, value| most.max(value.abs()))
}
