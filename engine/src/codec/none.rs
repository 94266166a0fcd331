//! Cells stored as they are.

use std::sync::Arc;

use super::{Codec, MakeCodec, TileShape, check_decoded};
use crate::{Result, registry::Strategy};

pub(super) const STRATEGY: Strategy<MakeCodec> =
    Strategy::new("none", "no compression", MakeCodec::compression(|_| Ok(Arc::new(Uncompressed))));

#[derive(Debug)]
struct Uncompressed;

impl Codec for Uncompressed {
    fn encode(&self, _: TileShape<'_>, cells: &[u8], stored: &mut Vec<u8>) -> Result<()> {
        cells.clone_into(stored);
        Ok(())
    }

    fn decode(&self, _: TileShape<'_>, stored: &[u8], cells: &mut [u8]) -> Result<()> {
        check_decoded("the tile", Ok::<_, &str>(stored.len()), cells.len())?;
        cells.copy_from_slice(stored);
        Ok(())
    }

    fn is_identity(&self) -> bool {
        true
    }
}
