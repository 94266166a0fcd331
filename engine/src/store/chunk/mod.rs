//! A tile's cells to a chunk's bytes and back: cells → plain bytes → shuffle → codec → checksum.

mod group;
pub(super) mod sparse;

use std::{cell::Cell, sync::Arc};

pub(super) use group::Group;

use super::{Chunk, MAX_TILE_BYTES, scratch::with_scratch};
use crate::{
    CellType, Error, Lists, Region, Result, Storage,
    codec::{Codec, Loss, MakeCodec, TileShape, shuffle},
    registry::Family,
};

/// What a chunk's plain bytes are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Form {
    /// Every cell, in C order.
    #[default]
    Dense = 0,
    /// The positions and values of the cells that are not empty.
    Sparse = 1,
    /// The positions, lengths and values of the lists that are not empty.
    Lists = 2,
}

pub(super) fn checksum(bytes: &[u8]) -> u64 {
    xxhash_rust::xxh3::xxh3_64(bytes)
}

thread_local! {
    static SHUFFLED: Cell<Vec<u8>> = const { Cell::new(Vec::new()) };
}

#[derive(Clone, Debug)]
pub(super) struct ChunkCoder {
    pub codec: Arc<dyn Codec>,
    shuffle: bool,
    /// Whether new chunks leave out the codec.
    verbatim: bool,
}

impl ChunkCoder {
    pub fn new(storage: &Storage, codecs: &Family<MakeCodec>) -> Result<Self> {
        let codec = storage.codec.build(codecs)?;
        if storage.shuffle && codec.needs_cells() {
            return Err(Error::invalid(format!(
                "{} works on numbers, not on shuffled bytes",
                storage.codec.name
            ))
            .with_help("leave out `shuffle`"));
        }
        Ok(Self { codec, shuffle: storage.shuffle, verbatim: false })
    }

    /// The coder for tiles that are written again. A lossy codec is left out, since each pass
    /// would move the untouched cells further from their originals.
    pub fn for_rewriting(&self) -> Self {
        Self { verbatim: self.codec.loss() != Loss::Exact, ..self.clone() }
    }

    /// Whether the codec leaves a chunk's bytes as they are.
    pub fn is_raw(&self, chunk: &Chunk) -> bool {
        chunk.verbatim || self.codec.is_identity()
    }

    /// Whether a chunk's stored bytes are its plain bytes.
    pub fn is_plain(&self, chunk: &Chunk) -> bool {
        self.is_raw(chunk) && !(self.shuffle && chunk.form == Form::Dense)
    }

    /// Encodes the cells of `region`, and records in `chunk` all but where the result goes.
    pub fn encode_cells(
        &self,
        chunk: &mut Chunk,
        group: &Group,
        region: &Region,
        cells: &[u8],
    ) -> Result<Vec<u8>> {
        let fill = group.fill.as_ref().filter(|_| !self.codec.needs_cells());
        if let Some(plain) = fill.and_then(|fill| sparse::pack_cells(cells, fill)) {
            return self.encode(chunk, Form::Sparse, group, region, &plain);
        }
        if !self.shuffle {
            return self.encode(chunk, Form::Dense, group, region, cells);
        }
        with_scratch(&SHUFFLED, cells.len(), |shuffled| {
            shuffle::shuffle(group.cell_bytes, cells, shuffled);
            self.encode(chunk, Form::Dense, group, region, shuffled)
        })
    }

    pub fn encode_lists(
        &self,
        chunk: &mut Chunk,
        group: &Group,
        region: &Region,
        lists: &Lists,
    ) -> Result<Vec<u8>> {
        if lists.iter().any(|(_, list)| list.len() % group.cell_bytes != 0) {
            return Err(Error::invalid(format!(
                "a list is not a whole number of {} values",
                group.fields[0]
            )));
        }
        if lists.iter().any(|(position, _)| position >= region.cells()) {
            return Err(Error::invalid("the source gave a list for a cell outside it"));
        }
        self.encode(chunk, Form::Lists, group, region, &sparse::pack_lists(lists))
    }

    fn encode(
        &self,
        chunk: &mut Chunk,
        form: Form,
        group: &Group,
        region: &Region,
        plain: &[u8],
    ) -> Result<Vec<u8>> {
        let too_long = || Error::invalid("it needs more than 2 GiB").with_help("use smaller tiles");
        if plain.len() as u64 > MAX_TILE_BYTES {
            return Err(too_long());
        }
        chunk.form = form;
        chunk.plain_length = plain.len() as u32;
        chunk.verbatim = self.verbatim || (form != Form::Dense && self.codec.needs_cells());
        let mut stored = Vec::new();
        if chunk.verbatim {
            stored.extend_from_slice(plain);
        } else {
            self.with_shape(chunk, group, region, |shape| {
                self.codec.encode(shape, plain, &mut stored)
            })?;
            stored.shrink_to_fit();
        }
        chunk.length = stored.len().try_into().map_err(|_| too_long())?;
        chunk.checksum = checksum(&stored);
        Ok(stored)
    }

    /// Checks a chunk's stored bytes against its checksum.
    pub fn check(chunk: &Chunk, stored: &[u8]) -> Result<()> {
        if checksum(stored) == chunk.checksum {
            return Ok(());
        }
        Err(Error::damaged("its checksum does not match"))
    }

    /// Fills `plain`, which is `chunk.plain_length` long, from stored bytes that were checked.
    pub fn decode(
        &self,
        chunk: &Chunk,
        group: &Group,
        region: &Region,
        stored: &[u8],
        plain: &mut [u8],
    ) -> Result<()> {
        let decode = |out: &mut [u8]| {
            self.with_shape(chunk, group, region, |shape| self.codec.decode(shape, stored, out))
        };
        match (self.is_raw(chunk), self.shuffle && chunk.form == Form::Dense) {
            (true, false) => plain.copy_from_slice(stored),
            (true, true) => shuffle::unshuffle(group.cell_bytes, stored, plain),
            (false, false) => decode(plain)?,
            (false, true) => with_scratch(&SHUFFLED, plain.len(), |shuffled| {
                decode(shuffled).map(|()| shuffle::unshuffle(group.cell_bytes, shuffled, plain))
            })?,
        }
        Ok(())
    }

    /// Whether the first of a chunk's cells can be had without decoding the last.
    pub fn can_stop_early(&self, chunk: &Chunk) -> bool {
        chunk.form == Form::Dense && !chunk.verbatim && !self.shuffle
    }

    /// For such a chunk: like [`ChunkCoder::decode`], but only the first `needed` bytes are sure to be filled.
    pub fn decode_start(
        &self,
        chunk: &Chunk,
        group: &Group,
        region: &Region,
        stored: &[u8],
        plain: &mut [u8],
        needed: usize,
    ) -> Result<()> {
        self.with_shape(chunk, group, region, |shape| {
            self.codec.decode_start(shape, stored, plain, needed)
        })
    }

    /// Calls `work` with the form in which the codec sees a chunk.
    fn with_shape<T>(
        &self,
        chunk: &Chunk,
        group: &Group,
        region: &Region,
        work: impl FnOnce(TileShape<'_>) -> T,
    ) -> T {
        if self.shuffle || chunk.form != Form::Dense {
            return work(TileShape::new(&[chunk.plain_length.into()], &[CellType::U8]));
        }
        let extents: [u64; crate::MAX_RANK] = std::array::from_fn(|axis| region.extent(axis));
        work(TileShape::new(&extents[..region.rank()], &group.fields).with_fills(&group.fills))
    }
}
