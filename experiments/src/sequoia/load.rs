//! Q1: the raster and the tables go into stores, and the indexes are built.

use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
    sync::Arc,
};

use rayon::prelude::*;
use tilelab_engine::{
    ArraySource, Error, Region, Result, TileIndex, TilingInput,
    codec::Loss,
    geometry::Rect,
    layer::Layer,
    store::{Design, Store, WriteOptions},
};
use tilelab_indexes::spatial::SpatialIndex;

use super::{
    choice::Choice,
    data::Data,
    objects::{self, Keep},
    raster::Raster,
    reply::{records, settle},
};
use crate::{Registry, array, console, experiment::random, suite::Tolerance};

/// The boxes from which Q7 estimates how many polygons a circle meets.
const SAMPLED_BOXES: usize = 256;
const TRAINING_WINDOWS: usize = 100;

/// The paper's indexes. The raster's, on time and band, are its tile index and its attributes.
pub struct Indexes {
    pub points: Box<dyn SpatialIndex>,
    pub polygons: Box<dyn SpatialIndex>,
    pub graph: Box<dyn SpatialIndex>,
    /// Points in the order of their names.
    pub by_name: Vec<u32>,
    /// Polygons in the order of their classes.
    pub by_landuse: Vec<u32>,
    /// Polygons in the order of their areas.
    pub by_size: Vec<u32>,
    pub areas: Vec<f64>,
    pub sample: Vec<Rect>,
}

impl Indexes {
    pub fn build(data: &Data, choice: &Choice) -> Result<Self> {
        let spatial = |layer: &Layer| {
            (choice.index.make)(&Vec::from_iter(layer.geometries.boxes()), &choice.index_options)
        };
        let (graph, (points, polygons)) = rayon::join(
            || spatial(&data.graph),
            || rayon::join(|| spatial(&data.points), || spatial(&data.polygons)),
        );
        let (column, names, landuses) = (&data.polygons.geometries, data.names(), data.landuses());
        let areas: Vec<f64> =
            (0..column.len()).into_par_iter().map(|row| column.get(row).area()).collect();
        let (mut by_name, mut by_landuse) = (all_rows(&data.points), all_rows(&data.polygons));
        let mut by_size = by_landuse.clone();
        by_name.par_sort_by_key(|&row| names.text(row as usize));
        by_landuse.par_sort_by_key(|&row| landuses.integer(row as usize));
        by_size.par_sort_by(|&a, &b| areas[a as usize].total_cmp(&areas[b as usize]));
        // Steps of the golden ratio fall into no rhythm with rows that are sorted by place.
        let sampled = |n: usize| (n as f64 * 0.618_033_988_749_895).fract() * column.len() as f64;
        let sample =
            (0..SAMPLED_BOXES.min(column.len())).map(|n| column.bounds(sampled(n) as usize));
        Ok(Self {
            points: points?,
            polygons: polygons?,
            graph: graph?,
            by_name,
            by_landuse,
            by_size,
            areas,
            sample: sample.collect(),
        })
    }

    pub fn memory_bytes(&self) -> usize {
        let spatial = [&self.points, &self.polygons, &self.graph].map(|it| it.memory_bytes());
        let sorted =
            [&self.by_name, &self.by_landuse, &self.by_size].map(|it| size_of_val(&it[..]));
        spatial.iter().chain(&sorted).sum::<usize>() + size_of_val(&self.areas[..])
    }
}

pub fn all_rows(layer: &Layer) -> Vec<u32> {
    (0..layer.geometries.len() as u32).collect()
}

/// What it takes to lay the raster out.
pub struct Loader<'a> {
    pub registry: &'a Registry,
    pub raster: &'a Raster,
    pub seed: u64,
    pub rectangle_metres: f64,
}

impl Loader<'_> {
    /// Boxes like those of Q2 and Q3, but not the same, for layouts and placements that learn.
    fn training(&self) -> BTreeMap<String, Vec<Region>> {
        let mut rng = random(self.seed, "training");
        let windows =
            (0..TRAINING_WINDOWS).map(|_| self.raster.draw_window(self.rectangle_metres, &mut rng));
        let windows: Vec<Region> = windows.collect();
        let at_one_time = |(number, window): (i64, &Region)| {
            let time = number % window.extent(0) as i64;
            window.with_axis(0, time, time)
        };
        let images = (0..).zip(&windows).map(at_one_time).collect();
        BTreeMap::from([("q2".into(), windows), ("q3".into(), images)])
    }

    pub fn design(&self, choice: &array::Choice) -> Result<Design> {
        if choice.is_advised {
            return Err(Error::invalid("the adviser does not know Sequoia's queries")
                .with_help("give a layout, such as \"tiling statistic workload q2\""));
        }
        let (schema, codecs, training) =
            (&self.raster.schema, &self.registry.codecs, self.training());
        let input = TilingInput::new(schema.domain, schema.cell_bytes() as u64);
        let design = self.registry.design(&choice.layout, &input.with_workloads(&training))?;
        if design.storage.codec.build(codecs)?.loss() != Loss::Exact {
            return Err(Error::invalid("Sequoia's queries return the values that were loaded")
                .with_help("use a lossless codec, such as zstd or lz4"));
        }
        design.check(schema, codecs)?;
        choice.check_schemes(&design.tiles).map(|()| design)
    }

    pub fn store(
        &self,
        choice: &array::Choice,
        path: &Path,
        directories: Vec<PathBuf>,
    ) -> Result<(Store, Arc<dyn TileIndex>)> {
        let design = self.design(choice)?;
        let training: Vec<Region> = self.training().into_values().flatten().collect();
        let mut options = WriteOptions::default();
        options.placement = Some(Arc::new(choice.place(&design.tiles, &training, self.seed)?));
        options.directories = directories;
        options.progress = Arc::new(|_, _| console::check_interrupt());
        let index = self.registry.tile_index(&design.index, &design.tiles)?;
        let cells = self.raster.cells()?;
        Ok((Store::create(path, cells, design, &self.registry.codecs, &options)?, index))
    }

    /// The first band in which the store at `path` is not the raster.
    pub fn check(&self, path: &Path) -> Result<Option<String>> {
        let (stored, cells) = (objects::reopen(path, &self.registry.codecs)?, self.raster.cells()?);
        let schema = &self.raster.schema;
        for (band, attribute) in schema.attributes.iter().enumerate() {
            let mut column = vec![0; cells.column(band).len()];
            stored.read(band, &schema.domain, &mut column)?;
            if column != cells.column(band) {
                return Ok(Some(format!("`{}` was not stored as it came", attribute.name)));
            }
        }
        Ok(None)
    }
}

/// Stores each table in `folder` under its name, and gives their size.
pub fn store_tables(data: &Data, folder: &Path, registry: &Registry) -> Result<u64> {
    let store = |(name, layer): (&str, &Layer)| {
        let (path, rows) = (folder.join(name), all_rows(layer));
        let store = objects::store_rows(&path, layer, &rows, Keep::All, &registry.codecs)?;
        Ok(store.catalog().stored_bytes())
    };
    data.layers().into_par_iter().filter(|(_, layer)| !layer.geometries.is_empty()).map(store).sum()
}

/// The first way in which a table, as `read_back` finds it, is not what was loaded.
pub fn check_tables(
    data: &Data,
    mut read_back: impl FnMut(&str) -> Result<crate::suite::Answer>,
) -> Result<Option<String>> {
    for (name, layer) in data.layers().into_iter().filter(|(_, it)| !it.geometries.is_empty()) {
        let (found, loaded) =
            (settle(read_back(name)?)?, settle(records(layer, all_rows(layer))?)?);
        if let Some(difference) = found.difference(&loaded, Tolerance::ROUNDING) {
            return Ok(Some(format!("`{name}`: {difference}")));
        }
    }
    Ok(None)
}
