//! The sizes of an array's chunks, without storing it.

use std::path::Path;

use super::{WriteOptions, encode::Encoding};
use crate::{
    ArraySource, Placement, Result, Schema,
    codec::MakeCodec,
    registry::Family,
    store::{Catalog, Design, chunk::ChunkCoder},
};

/// How large each chunk of an array is, or would be: all that a simulation needs of the data.
#[derive(Clone, Debug)]
pub struct TileSizes(pub(super) Catalog);

impl TileSizes {
    /// The sizes of chunks that are neither compressed nor sparse.
    pub fn dense(schema: Schema, design: Design, codecs: &Family<MakeCodec>) -> Result<Self> {
        design.check(&schema, codecs)?;
        Catalog::unplaced(schema, design, 1).map(Self)
    }

    /// The sizes that storing `source` would give. If they depend on its values, it is encoded and
    /// thrown away, with scratch files in `scratch` where its order does not suit the tiles.
    pub fn measure(
        source: &dyn ArraySource,
        design: Design,
        codecs: &Family<MakeCodec>,
        scratch: &Path,
        options: &WriteOptions,
    ) -> Result<Self> {
        let dense = Self::dense(source.schema().clone(), design, codecs)?;
        if !dense.0.design().sizes_depend_on_values(source.schema(), codecs)? {
            return Ok(dense);
        }
        let coder = ChunkCoder::new(&dense.0.design().storage, codecs)?;
        let mut catalog = dense.0.clone();
        Encoding { source, catalog: &dense.0, coder: &coder, options, scratch }.run_all(
            |chunk, _| {
                catalog.record(chunk);
                Ok(())
            },
        )?;
        Ok(Self(catalog))
    }

    /// The sizes if compression left this share of each chunk, for estimates without the data.
    #[must_use]
    pub fn scaled(mut self, ratio: f64) -> Self {
        for chunk in &mut self.0.chunks {
            chunk.length = (f64::from(chunk.length) * ratio).ceil() as u32;
        }
        self
    }

    /// The catalog that a store with this placement would have.
    pub fn placed(self, placement: &Placement) -> Result<Catalog> {
        let mut catalog = self.0;
        catalog.place(placement)?;
        Ok(catalog)
    }
}
