//! `[data]`: a file, a generator, or only a shape.

use serde_json::{Value as Json, json};
use tilelab_engine::{
    ArraySource, CellType, Error, MAX_RANK, Region, Result, Schema, formats, store::Store,
};
use xxhash_rust::xxh3::Xxh3;

use crate::{
    Registry, console,
    generators::{self, Generated},
    settings::Setting,
};

const FILE_KEYS: [&str; 2] = ["path", "variable"];
const GENERATOR_KEYS: [&str; 5] = ["generator", "shape", "origin", "cell_type", "attributes"];
const HASHED_SLAB_CELLS: u64 = 4 << 20;

pub struct Data {
    pub schema: Schema,
    pub resolved: Json,
    /// `None` if the file gives only a shape.
    source: Option<Box<dyn ArraySource>>,
    is_file: bool,
}

impl Data {
    pub fn read(table: &Setting, registry: &Registry, seed: u64) -> Result<Self> {
        table.allow(FILE_KEYS.into_iter().chain(GENERATOR_KEYS))?;
        let Some(path) = table.get("path") else {
            return Self::generated(table, registry, seed);
        };
        if let Some(stray) = GENERATOR_KEYS.iter().find_map(|key| table.get(key)) {
            return Err(stray.error(
                format!("`{}` and `path` exclude each other", stray.key()),
                "a file brings its own shape and values",
            ));
        }
        let variable = table.optional("variable", Setting::text)?;
        let file = path.path()?;
        let source = registry.open_array(&file, variable).map_err(|error| {
            let is_readable = Store::exists(&file) || formats::holds_arrays(&file);
            table.get("variable").filter(|_| is_readable).unwrap_or(path).locate(error)
        })?;
        let schema = source.schema().clone();
        let resolved = json!({ "path": path.text()?, "variable": variable, "domain": schema.domain, "attributes": describe(&schema) });
        Ok(Self { schema, resolved, source: Some(source), is_file: true })
    }

    fn generated(table: &Setting, registry: &Registry, seed: u64) -> Result<Self> {
        if let Some(variable) = table.get("variable") {
            return Err(variable.error("`variable` needs a `path`", "add the file that holds it"));
        }
        let generator =
            table.optional("generator", |name| name.parse(|name| registry.generators.get(name)))?;
        let shape_setting = table.require("shape", "shape = [240, 180, 360], or else a path")?;
        let shape = shape_setting.each(|extent| extent.integer(1..=i64::MAX))?;
        let origin =
            table.optional("origin", |origin| origin.each(|at| at.integer(i64::MIN..=i64::MAX)))?;
        let origin = origin.unwrap_or(vec![0; shape.len()]);
        let ends: Option<Vec<i64>> =
            origin.iter().zip(&shape).map(|(lo, extent)| lo.checked_add(extent - 1)).collect();
        let domain = match ends {
            Some(ends) if origin.len() == shape.len() => {
                Region::new(&origin, &ends).map_err(|error| shape_setting.locate(error))?
            }
            _ => return Err(shape_setting.error(
                "the origin does not suit this shape",
                format!(
                    "give one number per axis, up to {MAX_RANK}, so that both ends fit in 64 bits"
                ),
            )),
        };
        let cell_type =
            table.optional("cell_type", |name| name.parse(str::parse))?.unwrap_or(CellType::F32);
        let attributes = table
            .optional("attributes", |count| count.integer(1..=Schema::MAX_ATTRIBUTES))?
            .unwrap_or(1);
        let schema = generators::schema(domain, cell_type, attributes);
        let name = generator.map(|generator| generator.name);
        let resolved = json!({ "generator": name, "seed": seed, "domain": domain, "attributes": describe(&schema) });
        let source = generator
            .map(|generator| Box::new(Generated::new(schema.clone(), generator.make, seed)) as _);
        Ok(Self { schema, resolved, source, is_file: false })
    }

    /// The cells, which `purpose` needs.
    pub fn values(&self, purpose: &str) -> Result<&dyn ArraySource> {
        self.source.as_deref().ok_or_else(|| {
            Error::invalid(format!("[data] has only a shape, which is not enough for {purpose}"))
                .with_help("add generator = \"climate\", or use uncompressed tiles on a back end such as sim:hdd")
        })
    }

    /// A hash of a file's cells, or of the settings that decide generated ones.
    pub fn hash(&self) -> Result<String> {
        let mut hasher = Xxh3::new();
        let Some(source) = self.source.as_deref().filter(|_| self.is_file) else {
            hasher.update(self.resolved.to_string().as_bytes());
            return Ok(format!("{:032x}", hasher.digest128()));
        };
        hasher.update(json!(self.schema).to_string().as_bytes());
        let domain = self.schema.domain;
        let mut cells = Vec::new();
        for slab in domain.blocks(
            &domain.slab_shape(&source.chunk_shape().unwrap_or_default(), HASHED_SLAB_CELLS),
        ) {
            console::check_interrupt()?;
            for (number, attribute) in self.schema.attributes.iter().enumerate() {
                if attribute.variable_length {
                    for (position, list) in source.read_lists(number, &slab)?.iter() {
                        hasher.update(&position.to_le_bytes());
                        hasher.update(list);
                    }
                } else {
                    cells.resize(slab.bytes(attribute.cell_type.bytes()) as usize, 0);
                    source.read(number, &slab, &mut cells)?;
                    hasher.update(&cells);
                }
            }
        }
        Ok(format!("{:032x}", hasher.digest128()))
    }
}

fn describe(schema: &Schema) -> Json {
    schema
        .attributes
        .iter()
        .map(|attribute| (attribute.name.clone(), json!(attribute.cell_type)))
        .collect()
}
