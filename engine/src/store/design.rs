//! How an array is to be cut and encoded, and whether it can be.

use std::{collections::BTreeSet, sync::Arc};

use super::chunk::{ChunkCoder, Group};
use crate::{
    Error, Region, Result, Schema, Storage, TileSet,
    codec::{MakeCodec, TileShape},
    registry::Family,
};

/// The most bytes that one tile can hold, halo included, before compression.
pub const MAX_TILE_BYTES: u64 = 1 << 31;

/// The most tiles times separately stored attributes.
const MAX_CHUNKS: usize = 1 << 26;

/// A layout worked out for one array.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Design {
    /// The tiles, without their halos.
    pub tiles: Arc<TileSet>,
    /// For each axis, how many of its neighbours' cells a tile also stores on both sides.
    pub overlap: Vec<u64>,
    /// How tiles are encoded.
    pub storage: Storage,
    /// The name of the tile index that readers should build.
    pub index: String,
    /// The layout's text, kept for the record.
    pub layout: String,
}

impl Design {
    /// These tiles, uncompressed and without overlap.
    pub fn new(tiles: TileSet) -> Self {
        Self {
            overlap: vec![0; tiles.domain().rank()],
            tiles: Arc::new(tiles),
            storage: Storage::default(),
            index: "rpt_index".into(),
            layout: String::new(),
        }
    }

    /// Whether tiles have halos.
    pub fn has_overlap(&self) -> bool {
        self.overlap.iter().any(|&margin| margin > 0)
    }

    /// The cells that a tile stores: its own and its halo.
    #[inline]
    pub fn stored_box(&self, tile: u32) -> Region {
        self.tiles.get(tile as usize).grown(&self.overlap, self.tiles.domain())
    }

    /// The groups in which `schema`'s attributes are stored, if the design suits it and the limits.
    pub(super) fn groups(&self, schema: &Schema) -> Result<Vec<Group>> {
        schema.validate()?;
        if *self.tiles.domain() != schema.domain || self.overlap.len() != schema.domain.rank() {
            return Err(Error::invalid(format!(
                "the design is not for the domain {}",
                schema.domain
            )));
        }
        let groups = Group::all(schema, &self.storage);
        let chunks = self.tiles.len() * groups.len();
        if chunks > MAX_CHUNKS {
            return Err(Error::invalid(format!(
                "separate attributes make {chunks} tiles, and the limit is {MAX_CHUNKS}"
            ))
            .with_help("use larger tiles"));
        }
        let cell_bytes = groups.iter().map(|group| group.cell_bytes).max().unwrap_or(1);
        let boxes = (0..self.tiles.len() as u32).map(|tile| self.stored_box(tile));
        match boxes
            .map(|stored| (stored.bytes(cell_bytes), stored))
            .find(|(bytes, _)| *bytes > MAX_TILE_BYTES)
        {
            Some((bytes, stored)) => Err(Error::invalid(format!(
                "the tile {stored} has {bytes} bytes, and the limit is 2 GiB"
            ))
            .with_help("use smaller tiles, or less overlap")),
            None => Ok(groups),
        }
    }

    /// Says why an array cannot be stored this way, without reading any of it.
    pub fn check(&self, schema: &Schema, codecs: &Family<MakeCodec>) -> Result<()> {
        let groups = self.groups(schema)?;
        let codec = ChunkCoder::new(&self.storage, codecs)?.codec;
        if !codec.needs_cells() {
            return Ok(());
        }
        let shapes: BTreeSet<_> =
            (0..self.tiles.len() as u32).map(|tile| self.stored_box(tile).shape()).collect();
        for group in groups.iter().filter(|group| !group.holds_lists) {
            shapes
                .iter()
                .rev()
                .try_for_each(|shape| codec.check(TileShape::new(shape, &group.fields)))?;
        }
        Ok(())
    }

    /// Whether the size of a tile depends on its values.
    pub fn sizes_depend_on_values(
        &self,
        schema: &Schema,
        codecs: &Family<MakeCodec>,
    ) -> Result<bool> {
        let is_dense = |group: &Group| group.fill.is_none() && !group.holds_lists;
        let is_identity = self.storage.codec.build(codecs)?.is_identity();
        Ok(!(is_identity && Group::all(schema, &self.storage).iter().all(is_dense)))
    }
}
