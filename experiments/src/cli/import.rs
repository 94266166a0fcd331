//! `tilelab import`

use std::{path::PathBuf, sync::Arc};

use tilelab_engine::{
    Blocks, PlacementInput, Result, TilingInput,
    store::{Store, WriteOptions},
};
use tilelab_layouts::place;

use super::{
    Output, info,
    shared::{LayoutArgs, parse_size},
};
use crate::{
    Registry,
    console::{self, Progress},
};

/// Build a store from an array file or another store
#[derive(clap::Args)]
pub struct Args {
    /// A .npy, .npz, NetCDF, HDF5, GeoTIFF, FITS or Zarr array, or a store
    source: PathBuf,
    /// The folder to make
    store: PathBuf,
    /// Which array of the source, if it has several; A,B makes both attributes of one store
    #[arg(long, value_name = "NAME")]
    variable: Option<String>,
    #[command(flatten)]
    layout: LayoutArgs,
    /// The memory to keep within, unless single tiles need more
    #[arg(long, value_name = "SIZE", default_value = "384MiB", value_parser = parse_size)]
    memory: u64,
    /// Spread the tiles over this many files [default: one per --directory, or 1]
    #[arg(long, value_name = "N")]
    disks: Option<usize>,
    /// Which disk each tile goes to
    #[arg(long, value_name = "NAME", default_value = "round-robin")]
    decluster: String,
    /// The order of the tiles on a disk
    #[arg(long, value_name = "NAME", default_value = "row-major")]
    cluster: String,
    /// Put a disk's file in this folder; give it once for each disk
    #[arg(long, value_name = "DIR")]
    directory: Vec<PathBuf>,
    /// The seed of random placements
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Replace the store if it exists
    #[arg(long)]
    force: bool,
}

impl Args {
    pub fn run(self, registry: &Registry, out: &mut Output<'_>) -> Result<()> {
        let (decluster, cluster) = (
            registry.declusterings.get(&self.decluster)?,
            registry.clusterings.get(&self.cluster)?,
        );
        let source = registry.open_array(&self.source, self.variable.as_deref())?;
        let (domain, cell_bytes) = (source.schema().domain, source.schema().cell_bytes() as u64);
        let workloads = self.layout.workloads(&domain)?;
        let design = self
            .layout
            .design(registry, &TilingInput::new(domain, cell_bytes).with_workloads(&workloads))?;
        // A store whose index does not suit its tiles could never be read.
        registry.tile_index(&design.index, &design.tiles)?;

        let blocks = Blocks::from_tiles(&design.tiles);
        let sample: Vec<_> = workloads.into_values().flatten().collect();
        let sample =
            (!sample.is_empty()).then(|| Blocks::from_queries(&domain, &sample)).transpose()?;
        let input = PlacementInput::new(
            &blocks,
            self.disks.unwrap_or(self.directory.len().max(1)),
            self.seed,
        );
        let input = sample.as_ref().map_or(input, |sample| input.with_queries(sample));

        let mut options = WriteOptions::default();
        options.placement = Some(Arc::new(place(&input, decluster.make, cluster.make)?));
        options.replace = self.force;
        options.directories = self.directory;
        // The rest is for the program, the source's own buffers and each thread's tile.
        options.memory_bytes = self.memory / 3 * 2;
        options.progress = Progress::of_tiles("importing");
        console::catch_interrupts();
        let store =
            Store::create(&self.store, source.as_ref(), design, &registry.codecs, &options)?;
        drop(options);
        info::print(&store, registry, out)
    }
}
