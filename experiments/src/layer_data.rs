//! A layer in an experiment file: a table with a `path` or a `generator`.

use bytemuck::cast_slice;
use serde_json::{Value as Json, json};
use tilelab_engine::{
    Result,
    layer::{self, Layer, LayerOptions, Values},
    registry::Strategy,
};
use xxhash_rust::xxh3::Xxh3;

use crate::{
    layer_generators::{GenerateLayer, Recipe, layer_generators},
    settings::Setting,
    track_data::table_options,
};

const FILE_KEYS: [&str; 11] = [
    "path",
    "invalid",
    "layer",
    "geometry",
    "x",
    "y",
    "ignore_crs",
    "delimiter",
    "encoding",
    "decimal",
    "header",
];

/// Where a layer comes from. Reading the table is cheap; only [`load`](Self::load) does the work.
#[derive(Clone, Debug)]
pub enum LayerSource {
    File { path: Setting, options: LayerOptions },
    Generated { generator: Strategy<GenerateLayer>, recipe: Recipe },
}

impl LayerSource {
    /// Reads a table, which may also have the caller's `other_keys`. `seed` is for a generator
    /// whose table names none.
    pub fn read(table: &Setting, seed: u64, other_keys: &[&str]) -> Result<Self> {
        let generators = layer_generators();
        let other_keys = other_keys.iter().copied();
        let parameters = generators.iter().flat_map(|it| it.parameters).map(|it| it.name);
        let every_key = FILE_KEYS.into_iter().chain(["generator"]).chain(parameters);
        let every_key: indexmap::IndexSet<_> =
            other_keys.clone().chain(every_key.map(|key| key as &str)).collect();
        table.allow(every_key.iter().copied())?;
        let source = table.one_of(&["path", "generator"])?;
        if source.key() == "path" {
            table.allow(other_keys.chain(FILE_KEYS))?;
            source.text()?;
            return Ok(Self::File { path: source.clone(), options: options(table)? });
        }
        let generator = *source.parse(|name| generators.get(name))?;
        let parameters = generator.parameters.iter().map(|parameter| parameter.name);
        table.allow(other_keys.chain(["generator"]).chain(parameters))?;
        Ok(Self::Generated { generator, recipe: Recipe::read(table, seed)? })
    }

    /// The same source, but a file's attributes are not read.
    pub fn without_attributes(mut self) -> Self {
        if let Self::File { options, .. } = &mut self {
            options.skip_attributes = true;
        }
        self
    }

    /// The layer and its warnings.
    pub fn load(&self) -> Result<(Layer, Vec<String>)> {
        match self {
            Self::File { path, options } => {
                layer::read(&path.path()?, options).map_err(|error| path.locate(error))
            }
            Self::Generated { generator, recipe } => Ok((recipe.generate(generator)?, Vec::new())),
        }
    }

    /// The table with its defaults filled in.
    pub fn resolved(&self) -> Json {
        match self {
            Self::File { path, options } => {
                let mut table = json!({
                    "path": path.to_json(), "invalid": options.invalid.to_string(),
                    "ignore_crs": options.ignore_crs,
                });
                let LayerOptions { layer, geometry, x, y, .. } = options;
                let marks = &options.table;
                for (key, value) in [
                    ("layer", layer),
                    ("geometry", geometry),
                    ("x", x),
                    ("y", y),
                    ("delimiter", &marks.delimiter.map(|mark| mark.to_string())),
                    ("encoding", &marks.encoding.map(|name| name.to_string())),
                    ("decimal", &marks.decimal.map(|mark| mark.to_string())),
                    ("header", &marks.header),
                ] {
                    value.iter().for_each(|value| table[key] = json!(value));
                }
                table
            }
            Self::Generated { generator, recipe } => recipe.resolved(generator),
        }
    }
}

fn options(table: &Setting) -> Result<LayerOptions> {
    let text = |key| table.optional(key, |value| value.text().map(String::from));
    let mut options = LayerOptions::default();
    options.invalid = table.optional("invalid", |how| how.parse(str::parse))?.unwrap_or_default();
    options.ignore_crs = table.optional("ignore_crs", Setting::boolean)?.unwrap_or(false);
    (options.layer, options.geometry) = (text("layer")?, text("geometry")?);
    (options.x, options.y) = (text("x")?, text("y")?);
    options.table = table_options(table)?;
    Ok(options)
}

/// A hash of a layer's geometries and attributes.
pub fn hash(layer: &Layer) -> String {
    let mut hasher = Xxh3::new();
    let mut add = |bytes: &[u8]| {
        hasher.update(&(bytes.len() as u64).to_le_bytes());
        hasher.update(bytes);
    };
    for geometry in layer.geometries.iter() {
        add(&[]);
        for part in geometry.parts() {
            add(&[part.kind as u8]);
            add(cast_slice(part.vertices));
        }
    }
    for (name, values) in layer.attributes.iter() {
        add(name.as_bytes());
        for row in 0..layer.geometries.len() {
            match values {
                Values::Integer(values) => add(cast_slice(values[row].as_slice())),
                Values::Real(values) => add(cast_slice(values[row].as_slice())),
                _ => add(values.text(row).as_bytes()),
            }
        }
    }
    format!("{:032x}", hasher.digest128())
}
