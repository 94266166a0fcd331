//! The three stored arrays, and the phases that make them: load, cook and group.

use std::{
    fs,
    path::{Path, PathBuf},
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use tilelab_engine::{
    ArraySource, Result,
    codec::MakeCodec,
    registry::Family,
    store::{Design, Store, WriteOptions},
};

use super::{
    cook::{self, Recipe},
    design::Tiled,
    group::{self, Motion, Sighting},
    images::Images,
    sparse::{self, Entries, Entry, part},
};
use crate::{array::Tap, console};

/// A store that is removed with this.
pub struct Stored {
    pub store: Store,
    /// How far from its cell anything that an entry describes can lie.
    pub reach: i64,
}

impl Drop for Stored {
    fn drop(&mut self) {
        // Whatever stays behind goes with the scratch folder.
        self.store.files().iter().for_each(|file| _ = fs::remove_file(file.path()));
        _ = fs::remove_dir_all(self.store.path());
    }
}

/// The arrays of all the variants that share a layout and a placement.
pub struct Database {
    pub tiled: Tiled,
    /// The raw images, the observations and the groups, as far as they have been made.
    pub arrays: Vec<Stored>,
    scratch: PathBuf,
    options: WriteOptions,
    codecs: Family<MakeCodec>,
}

/// Places in [`Database::arrays`].
pub const RAW: usize = 0;
pub const OBSERVATIONS: usize = 1;
pub const GROUPS: usize = 2;

impl Database {
    pub fn new(
        tiled: Tiled,
        scratch: &Path,
        directories: Vec<PathBuf>,
        codecs: &Family<MakeCodec>,
    ) -> Self {
        let mut options = WriteOptions::default();
        options.placement = Some(Arc::clone(&tiled.placement));
        options.directories = directories;
        options.progress = Arc::new(|_, _| console::check_interrupt());
        Self { tiled, arrays: Vec::new(), scratch: scratch.into(), options, codecs: codecs.clone() }
    }

    pub fn load(&self, source: &dyn ArraySource) -> Result<Stored> {
        self.create(source, self.tiled.design.clone(), 0)
    }

    /// Also says how many objects had to be stitched.
    pub fn cook(&self, raw: &Tap, recipe: &Recipe) -> Result<(Stored, usize)> {
        let cooked = cook::cook(&raw.input(&raw.schema().domain)?, raw.overlap(), recipe)?;
        let distances = cooked.observations.iter().flat_map(|it| {
            it.polygon
                .iter()
                .map(|corner| distance(corner.map(i64::from), it.centre.map(i64::from)))
        });
        let reach = distances.max().unwrap_or(0);
        let entries = cooked.observations.into_iter().map(Entry::of_observation).collect();
        Ok((self.create_sparse(sparse::OBSERVATION_NAMES, entries, reach)?, cooked.stitched))
    }

    pub fn group(&self, observations: &Tap, images: &Images, motion: &Motion) -> Result<Stored> {
        let planes: Vec<_> = images.all().map(|image| images.plane(image)).collect();
        let mut sightings: Vec<Sighting> = sparse::read(observations, &planes, &[part::ID])?
            .into_iter()
            .map(|entry| Sighting { id: entry.id(), centre: entry.place(images) })
            .collect();
        sightings.sort_unstable_by_key(|sighting| sighting.id);
        let groups = group::group(&sightings, motion);
        let distances = groups.iter().flat_map(|members| {
            members.iter().map(|member| distance(member.centre, members[0].centre))
        });
        let reach = distances.max().unwrap_or(0);
        let entries = groups.into_iter().map(|members| Entry::of_group(&members, images)).collect();
        self.create_sparse(sparse::GROUP_NAMES, entries, reach)
    }

    fn create_sparse(&self, names: [&str; 4], entries: Vec<Entry>, reach: i64) -> Result<Stored> {
        let mut design = self.tiled.design.clone();
        design.overlap.fill(0);
        let entries = Entries::new(*design.tiles.domain(), names, design.storage.separate, entries);
        self.create(&entries, design, reach)
    }

    fn create(&self, source: &dyn ArraySource, design: Design, reach: i64) -> Result<Stored> {
        static CREATED: AtomicU64 = AtomicU64::new(0);
        let path = self.scratch.join(format!("store-{}", CREATED.fetch_add(1, Relaxed)));
        let store = Store::create(&path, source, design, &self.codecs, &self.options)?;
        Ok(Stored { store, reach })
    }

    /// Where an array begins on every simulated disk: they lie one after another.
    pub fn base_bytes(&self, array: usize) -> u64 {
        const ALIGNMENT: u64 = 1 << 20;
        let longest = |it: &Stored| it.store.catalog().disk_bytes().into_iter().max().unwrap_or(0);
        self.arrays[..array].iter().map(|it| longest(it).next_multiple_of(ALIGNMENT)).sum()
    }
}

/// Along the axis on which it is greater.
fn distance(a: [i64; 2], b: [i64; 2]) -> i64 {
    (a[0] - b[0]).abs().max((a[1] - b[1]).abs())
}
