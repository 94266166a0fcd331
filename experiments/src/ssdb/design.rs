//! A layout applies to one image. The store repeats its tiles for each.

use std::{collections::BTreeMap, sync::Arc};

use tilelab_engine::{
    Error, Placement, Region, Result, TileIndex, TileSet, TilingInput,
    codec::Loss,
    store::{Chunk, Design},
};
use tilelab_layouts::Layout;

use super::{images::Images, parameters::Start};
use crate::{Registry, array::Choice};

/// The attributes of both sparse arrays, if they are stored apart.
const SPARSE_ATTRIBUTES: u64 = 8;

/// A layout worked out for one image, which is enough to say what all of them need.
pub struct Sketch {
    /// Of rank 2.
    pub image: Design,
    /// All images with their halos, uncompressed.
    pub raw_bytes: u64,
    /// The catalogs of the three arrays.
    pub catalog_bytes: u64,
    /// One tile with its halo.
    pub largest_tile_bytes: u64,
}

impl Sketch {
    pub fn new(
        layout: &Layout,
        images: &Images,
        training: &[Start],
        registry: &Registry,
    ) -> Result<Self> {
        let (schema, count) = (images.schema(), images.all().len() as u64);
        let slabs: Vec<Region> = training.iter().map(|start| start.slab).collect();
        let workloads = BTreeMap::from(["q1", "q2", "q3"].map(|name| (name.into(), slabs.clone())));
        let domain = Region::from_shape(&images.shape().map(|side| side as u64))?;
        let input = TilingInput::new(domain, schema.cell_bytes() as u64).with_workloads(&workloads);
        let image =
            registry.design(layout, &input).map_err(|error| error.within("for one image"))?;
        if image.storage.codec.build(&registry.codecs)?.loss() != Loss::Exact {
            return Err(Error::invalid("SS-DB allows only lossless compression")
                .with_help("use a codec such as zstd or lz4"));
        }
        TileSet::check_count(image.tiles.len() as u128 * u128::from(count))?;
        let mut first = schema.clone();
        first.domain = images.plane(0);
        repeated(&image, first.domain)?.check(&first, &registry.codecs)?;

        let tiles = 0..image.tiles.len() as u32;
        let tile_bytes = tiles.map(|tile| image.stored_box(tile).bytes(schema.cell_bytes()));
        let arrays = SPARSE_ATTRIBUTES + schema.attributes.len() as u64;
        Ok(Self {
            raw_bytes: tile_bytes.clone().sum::<u64>().saturating_mul(count),
            catalog_bytes: image.tiles.len() as u64 * count * arrays * size_of::<Chunk>() as u64,
            largest_tile_bytes: tile_bytes.max().unwrap_or(0),
            image,
        })
    }
}

fn repeated(image: &Design, domain: Region) -> Result<Design> {
    let numbers = domain.lo()[0]..=domain.hi()[0];
    let in_image = |number: i64| {
        image.tiles.iter().map(move |tile| {
            let ends =
                [(number, number), (tile.lo()[0], tile.hi()[0]), (tile.lo()[1], tile.hi()[1])];
            Region::from_fn(3, |axis| ends[axis])
        })
    };
    let mut design = image.clone();
    design.overlap.insert(0, 0);
    design.tiles = Arc::new(match image.tiles.grid_starts() {
        Some(starts) => TileSet::grid(domain, [&[numbers.collect()], starts].concat())?,
        None => TileSet::from_boxes(domain, numbers.flat_map(in_image))?,
    });
    Ok(design)
}

/// The tiles of all images, with their index and their disks. All three arrays share them, so an
/// observation lies on the disk of its pixels.
pub struct Tiled {
    pub design: Design,
    pub index: Arc<dyn TileIndex>,
    pub placement: Arc<Placement>,
}

impl Tiled {
    pub fn new(
        sketch: &Sketch,
        choice: &Choice,
        (images, training): (&Images, &[Start]),
        registry: &Registry,
        seed: u64,
    ) -> Result<Self> {
        let design = repeated(&sketch.image, images.schema().domain)?;
        let slabs: Vec<_> = training.iter().map(|it| it.in_images(it.cycle.clone())).collect();
        Ok(Self {
            index: registry.tile_index(&design.index, &design.tiles)?,
            placement: Arc::new(choice.place(&design.tiles, &slabs, seed)?),
            design,
        })
    }
}
