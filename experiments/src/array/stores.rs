//! Tilings, stores and catalogs, each made once for all the variants that share it.

use std::{
    collections::HashMap,
    path::Path,
    rc::Rc,
    sync::Arc,
    time::{Duration, Instant},
};

use tilelab_engine::{
    Placement, Result, TileIndex, TilingInput,
    codec::Loss,
    store::{Catalog, Chunk, Design, Store, TileSizes, WriteOptions},
};
use tilelab_layouts::Layout;

use super::{
    choice::{Backend, Choice},
    data::Data,
    folders::Folders,
    workload::{self, Workloads},
};
use crate::{Registry, console, farm};

/// A layout worked out for the data.
pub struct Tiled {
    pub design: Design,
    pub index: Arc<dyn TileIndex>,
    pub loss: Loss,
    pub sizes_depend_on_values: bool,
    /// Of the tiles' boxes.
    pub hash: String,
    chunks: u64,
    /// All tiles with their halos, uncompressed.
    plain_bytes: u64,
}

impl Tiled {
    pub fn memory_bytes(&self) -> u64 {
        // A catalog is held twice while its store is written.
        2 * self.chunks * size_of::<Chunk>() as u64 + self.index.memory_bytes() as u64
    }
}

/// What a variant runs on.
pub struct Built<'a> {
    pub tiled: &'a Tiled,
    pub catalog: &'a Arc<Catalog>,
    /// With the time that writing it took. Simulated variants need none.
    pub store: Option<&'a (Store, Duration)>,
}

pub struct Stores<'a> {
    registry: &'a Registry,
    seed: u64,
    pub folders: Folders,
    tilings: HashMap<String, Result<Rc<Tiled>>>,
    sizes: HashMap<String, TileSizes>,
    placements: HashMap<String, Arc<Placement>>,
    catalogs: HashMap<String, Arc<Catalog>>,
    stores: HashMap<String, (Store, Duration)>,
}

/// Names the chunks' bytes. The index is not among them.
fn encoding_key(layout: &Layout) -> String {
    format!("{} {:?} {:?}", layout.tiling, layout.overlap, layout.storage)
}

fn placement_key(choice: &Choice) -> String {
    let decluster = if choice.farm.disks == 1 { "" } else { choice.decluster.name };
    format!("{} {} {decluster} {}", choice.layout.tiling, choice.farm.disks, choice.cluster.name)
}

/// The same for variants that can share a store.
pub fn store_key(choice: &Choice) -> String {
    format!("{} {}", encoding_key(&choice.layout), placement_key(choice))
}

impl<'a> Stores<'a> {
    pub fn new(registry: &'a Registry, folders: Folders, seed: u64) -> Self {
        Self {
            registry,
            seed,
            folders,
            tilings: HashMap::new(),
            sizes: HashMap::new(),
            placements: HashMap::new(),
            catalogs: HashMap::new(),
            stores: HashMap::new(),
        }
    }

    pub fn tile(
        &mut self,
        layout: &Layout,
        data: &Data,
        workloads: &Workloads,
    ) -> Result<Rc<Tiled>> {
        let (registry, schema) = (self.registry, &data.schema);
        let work_out = || {
            let input = TilingInput::new(schema.domain, schema.cell_bytes() as u64)
                .with_workloads(&workloads.by_name);
            let design = registry.design(layout, &input)?;
            design.check(schema, &registry.codecs)?;
            let tiles = 0..design.tiles.len() as u32;
            Ok(Rc::new(Tiled {
                index: registry.tile_index(&design.index, &design.tiles)?,
                loss: design.storage.codec.build(&registry.codecs)?.loss(),
                sizes_depend_on_values: design.sizes_depend_on_values(schema, &registry.codecs)?,
                hash: workload::hash(design.tiles.iter()),
                chunks: (tiles.len()
                    * if design.storage.separate { schema.attributes.len() } else { 1 })
                    as u64,
                plain_bytes: tiles
                    .map(|tile| design.stored_box(tile).bytes(schema.cell_bytes()))
                    .fold(0, u64::saturating_add),
                design,
            }))
        };
        self.tilings.entry(layout.to_string()).or_insert_with(work_out).clone()
    }

    /// The most that a real variant puts in the scratch folder, if no codec saves anything.
    pub fn disk_bytes(&self, choice: &Choice, tiled: &Tiled) -> Vec<(String, u64)> {
        let manifest = tiled.chunks * size_of::<Chunk>() as u64;
        let tiles = if self.folders.is_empty() { tiled.plain_bytes } else { 0 };
        // While a store is written, its cells may pass through a scratch file.
        vec![
            (store_key(choice), tiles.saturating_add(manifest)),
            ("scratch file".into(), tiled.plain_bytes),
        ]
    }

    pub fn stored_bytes(&self, choice: &Choice) -> Option<u64> {
        self.catalogs.get(&store_key(choice)).map(|catalog| catalog.stored_bytes())
    }

    pub fn build(
        &mut self,
        choice: &Choice,
        data: &Data,
        workloads: &Workloads,
        scratch: &Path,
    ) -> Result<()> {
        let (tiled, key) = (self.tile(&choice.layout, data, workloads)?, store_key(choice));
        let mut options = WriteOptions::default();
        options.progress = Arc::new(|_, _| console::check_interrupt());
        match &choice.backend {
            Backend::Real(_) if !self.stores.contains_key(&key) => {
                options.placement = Some(self.place(choice, &tiled, workloads)?);
                options.directories =
                    self.folders.with_room(tiled.plain_bytes, choice.farm.disks)?;
                let (path, start) =
                    (scratch.join(format!("store-{}", self.stores.len())), Instant::now());
                let store = Store::create(
                    &path,
                    data.values("a store")?,
                    tiled.design.clone(),
                    &self.registry.codecs,
                    &options,
                )?;
                self.catalogs.insert(key.clone(), Arc::clone(store.catalog()));
                self.stores.insert(key, (store, start.elapsed()));
            }
            Backend::Real(_) => {}
            Backend::Simulated(spec) => {
                if !self.catalogs.contains_key(&key) {
                    let placement = self.place(choice, &tiled, workloads)?;
                    let catalog =
                        self.sizes(choice, &tiled, data, scratch, &options)?.placed(&placement)?;
                    self.catalogs.insert(key.clone(), Arc::new(catalog));
                }
                farm::check_fits(spec, self.catalogs[&key].disk_bytes())?;
            }
        }
        Ok(())
    }

    /// Panics unless [`Stores::build`] succeeded for this choice.
    pub fn built(&self, choice: &Choice) -> Built<'_> {
        let key = store_key(choice);
        let tiled =
            self.tilings[&choice.layout.to_string()].as_ref().expect("the variant was built");
        Built { tiled, catalog: &self.catalogs[&key], store: self.stores.get(&key) }
    }

    fn sizes(
        &mut self,
        choice: &Choice,
        tiled: &Tiled,
        data: &Data,
        scratch: &Path,
        options: &WriteOptions,
    ) -> Result<TileSizes> {
        let (design, codecs, key) =
            (tiled.design.clone(), &self.registry.codecs, encoding_key(&choice.layout));
        if !tiled.sizes_depend_on_values {
            return TileSizes::dense(data.schema.clone(), design, codecs);
        }
        if !self.sizes.contains_key(&key) {
            self.sizes.insert(
                key.clone(),
                TileSizes::measure(data.values("tile sizes")?, design, codecs, scratch, options)?,
            );
        }
        Ok(self.sizes[&key].clone())
    }

    fn place(
        &mut self,
        choice: &Choice,
        tiled: &Tiled,
        workloads: &Workloads,
    ) -> Result<Arc<Placement>> {
        let key = placement_key(choice);
        if !self.placements.contains_key(&key) {
            let placement =
                choice.place(&tiled.design.tiles, &workloads.training_queries(), self.seed)?;
            self.placements.insert(key.clone(), Arc::new(placement));
        }
        Ok(Arc::clone(&self.placements[&key]))
    }
}
