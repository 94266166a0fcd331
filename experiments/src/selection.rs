//! Arrays as users name them: some attributes of a store, or several variables of a file as one array.

use std::{path::Path, sync::Arc};

use tilelab_engine::{
    ArraySource, Error, Lists, Region, Result, Schema,
    codec::Loss,
    formats,
    store::{ReadOptions, Store},
};

use crate::{Registry, console};

/// The key of an attribute's metadata that holds the lossy layout which its values went through.
const LOSSY_ANCESTOR: &str = "tilelab_lossy_layout";

/// The lossy layout that some of these values went through before they came here.
pub fn lossy_ancestor(schema: &Schema) -> Option<&str> {
    schema.attributes.iter().find_map(|attribute| attribute.metadata.get(LOSSY_ANCESTOR)?.as_str())
}

/// Attributes of one or more sources. Reading it fails after Ctrl-C.
pub struct Selection {
    schema: Schema,
    /// Each attribute's source, and its place there.
    origins: Vec<(Arc<dyn ArraySource>, usize)>,
}

impl Selection {
    /// `variables` is one name, or several with commas between them.
    pub fn open(path: &Path, variables: Option<&str>, registry: &Registry) -> Result<Self> {
        if Store::exists(path) {
            return Self::of_store(path, variables, registry);
        }
        let whole = |source: Box<dyn ArraySource>| Self::all_of(source.into());
        match (formats::open(path, variables), variables) {
            // A name may itself hold a comma, so it was tried whole first.
            (Err(_), Some(names)) if names.contains(',') => {
                let parts =
                    names.split(',').map(|name| formats::open(path, Some(name.trim())).map(whole));
                Self::joined(parts.collect::<Result<_>>()?)
                    .map_err(|error| error.within(path.display()))
            }
            (opened, _) => opened.map(whole),
        }
    }

    pub fn all_of(source: Arc<dyn ArraySource>) -> Self {
        let schema = source.schema().clone();
        Self {
            origins: (0..schema.attributes.len())
                .map(|attribute| (Arc::clone(&source), attribute))
                .collect(),
            schema,
        }
    }

    fn of_store(path: &Path, names: Option<&str>, registry: &Registry) -> Result<Self> {
        let reader = registry.open_store(path, &ReadOptions::default())?;
        let design = reader.store().catalog().design().clone();
        let mut all = Self::all_of(Arc::new(reader));
        if design.storage.codec.build(&registry.codecs)?.loss() != Loss::Exact {
            for attribute in &mut all.schema.attributes {
                attribute
                    .metadata
                    .entry(LOSSY_ANCESTOR.into())
                    .or_insert(design.layout.as_str().into());
            }
        }
        let Some(names) = names else { return Ok(all) };
        let chosen: Result<Vec<usize>> = match all.schema.attribute(names) {
            Ok(only) => Ok(vec![only]),
            Err(_) => names.split(',').map(|name| all.schema.attribute(name.trim())).collect(),
        };
        all.keep(&chosen.map_err(|error| error.within(path.display()))?).map(|()| all)
    }

    /// Drops all attributes but these.
    pub fn keep(&mut self, attributes: &[usize]) -> Result<()> {
        self.origins =
            attributes.iter().map(|&attribute| self.origins[attribute].clone()).collect();
        self.schema.attributes =
            attributes.iter().map(|&attribute| self.schema.attributes[attribute].clone()).collect();
        self.schema.validate()
    }

    fn joined(mut parts: Vec<Self>) -> Result<Self> {
        let mut all = parts.remove(0);
        for part in parts {
            if part.schema.domain != all.schema.domain {
                let [a, b] = [&all, &part].map(|it| {
                    format!("`{}` is {:?}", it.schema.attributes[0].name, it.schema.domain.shape())
                });
                return Err(Error::invalid(format!("the shapes differ: {a} and {b}"))
                    .with_help("import each into a store of its own"));
            }
            all.schema.attributes.extend(part.schema.attributes);
            all.origins.extend(part.origins);
        }
        all.schema.validate().map(|()| all)
    }
}

impl ArraySource for Selection {
    fn schema(&self) -> &Schema {
        &self.schema
    }

    fn read(&self, attribute: usize, region: &Region, out: &mut [u8]) -> Result<()> {
        self.read_many(&[attribute], region, &mut [out])
    }

    fn read_many(
        &self,
        attributes: &[usize],
        region: &Region,
        mut out: &mut [&mut [u8]],
    ) -> Result<()> {
        console::check_interrupt()?;
        for together in
            attributes.chunk_by(|a, b| Arc::ptr_eq(&self.origins[*a].0, &self.origins[*b].0))
        {
            let places: Vec<usize> =
                together.iter().map(|&attribute| self.origins[attribute].1).collect();
            let buffers =
                out.split_off_mut(..together.len()).expect("there is a buffer for each attribute");
            self.origins[together[0]].0.read_many(&places, region, buffers)?;
        }
        Ok(())
    }

    fn read_lists(&self, attribute: usize, region: &Region) -> Result<Lists> {
        let (source, place) = &self.origins[attribute];
        source.read_lists(*place, region)
    }

    fn chunk_shape(&self) -> Option<Vec<u64>> {
        self.origins[0].0.chunk_shape()
    }
}
