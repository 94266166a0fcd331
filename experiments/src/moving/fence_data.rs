//! `[fences]`: a layer, or polygons that evolve.

use serde_json::Value as Json;
use tilelab_engine::Result;

use super::{
    FenceLayer, LifespanColumns,
    data::{Data, number_in},
    generators::{Distribution, Fencing},
};
use crate::{
    layer_data::{self, LayerSource},
    settings::Setting,
};

const EVOLVING_KEYS: [&str; 6] =
    ["generator", "count", "versions", "distribution", "coverage", "vertices"];
const LIFESPAN_KEYS: [&str; 3] = ["valid_from", "valid_to", "valid_format"];
const DISTRIBUTIONS: [(&str, Distribution); 3] = [
    ("uniform", Distribution::Uniform),
    ("skewed", Distribution::Skewed),
    ("gaussian", Distribution::Gaussian),
];
const MAX_VERTICES: usize = 100_000_000;

pub struct FenceData {
    pub layer: FenceLayer,
    pub resolved: Json,
    pub warnings: Vec<String>,
}

impl FenceData {
    pub fn read(table: &Setting, data: &Data) -> Result<Self> {
        match table.get("generator").is_some_and(|name| name.is_text("evolving")) {
            true => Self::evolving(table.allow(EVOLVING_KEYS)?, data),
            false => Self::of_layer(table, data),
        }
    }

    fn evolving(table: &Setting, data: &Data) -> Result<Self> {
        let usual = Fencing::default();
        let count = |key, least| table.optional(key, |count| count.integer(least..=MAX_VERTICES));
        let distribution = table.optional("distribution", |name| name.choice(&DISTRIBUTIONS))?;
        let coverage = table.optional("coverage", |share| number_in(share, 1e-9, 1000.0))?;
        let fencing = Fencing {
            count: count("count", 1)?.unwrap_or(usual.count),
            versions: count("versions", 1)?.unwrap_or(usual.versions),
            vertices: count("vertices", 4)?.unwrap_or(usual.vertices),
            distribution: distribution.unwrap_or(usual.distribution),
            coverage: coverage.unwrap_or(usual.coverage),
            seed: data.seed,
        };
        let Fencing { count, versions, vertices, coverage, distribution, .. } = fencing;
        if count.saturating_mul(versions).saturating_mul(vertices) > MAX_VERTICES {
            let help = format!("keep count × versions × vertices within {MAX_VERTICES}");
            return Err(table.error("the fences have too many vertices", help));
        }
        let (polygons, lifespans) =
            fencing.generate(&data.extent, data.span).map_err(|error| table.locate(error))?;
        let mut resolved = table.to_json();
        (resolved["count"], resolved["versions"]) = (count.into(), versions.into());
        (resolved["vertices"], resolved["coverage"]) = (vertices.into(), coverage.into());
        let named = DISTRIBUTIONS.iter().find(|(_, named)| *named == distribution);
        resolved["distribution"] = named.map(|(name, _)| *name).into();
        let layer = FenceLayer { polygons, lifespans: (versions > 1).then_some(lifespans) };
        Ok(Self { layer, resolved, warnings: Vec::new() })
    }

    fn of_layer(table: &Setting, data: &Data) -> Result<Self> {
        let column = |key| table.optional(key, |name| name.text().map(String::from));
        let columns = LifespanColumns {
            from: column("valid_from")?,
            to: column("valid_to")?,
            format: table.optional("valid_format", |format| format.parse(str::parse))?,
        };
        let source = LayerSource::read(table, data.seed, &LIFESPAN_KEYS)?;
        let source = if columns.are_named() { source } else { source.without_attributes() };
        let (layer, mut warnings) = source.load()?;
        let mut resolved = source.resolved();
        resolved["hash"] = layer_data::hash(&layer).into();
        for setting in LIFESPAN_KEYS.iter().filter_map(|key| table.get(key)) {
            resolved[setting.key()] = setting.to_json();
        }
        let (layer, notes) = FenceLayer::new(layer, &columns, data.tracks()?)
            .map_err(|error| table.locate(error))?;
        warnings.extend(notes.iter().map(|note| format!("fences: {note}")));
        Ok(Self { layer, resolved, warnings })
    }
}
