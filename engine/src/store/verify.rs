//! Checking every chunk of a store.

use std::{io, os::unix::fs::FileExt};

use rayon::prelude::*;

use super::{
    Chunk, Store,
    chunk::{ChunkCoder, Form, sparse},
    scratch::grown,
};
use crate::{Error, Result};

impl Store {
    /// Reads, checks and decodes every chunk, and gives an error for each that is damaged.
    pub fn verify(&self) -> Vec<Error> {
        let mut chunks: Vec<&Chunk> = self.catalog.chunks().iter().collect();
        chunks.sort_unstable_by_key(|chunk| (chunk.disk, chunk.offset));
        let check = |(stored, plain): &mut (Vec<u8>, Vec<u8>), chunk: &Chunk| {
            self.verify_chunk(chunk, stored, plain).err().map(|error| self.blame(chunk, error))
        };
        chunks.into_par_iter().map_init(Default::default, check).flatten().collect()
    }

    fn verify_chunk(&self, chunk: &Chunk, stored: &mut Vec<u8>, plain: &mut Vec<u8>) -> Result<()> {
        let disk = &self.files[chunk.disk as usize];
        if chunk.extent().end > disk.length() {
            return Err(unreadable(&io::ErrorKind::UnexpectedEof.into()));
        }
        let stored = grown(stored, chunk.length as usize);
        disk.file().read_exact_at(stored, chunk.offset).map_err(|cause| unreadable(&cause))?;
        ChunkCoder::check(chunk, stored)?;
        if self.catalog.block_count(chunk) > 0 {
            self.catalog.check_blocks(chunk, 0, stored)?;
        }
        let (group, region) =
            (self.catalog.group_of(chunk), self.catalog.design().stored_box(chunk.tile));
        let plain = grown(plain, chunk.plain_length as usize);
        self.coder.decode(chunk, group, &region, stored, plain)?;
        match chunk.form {
            Form::Dense => Ok(()),
            Form::Sparse => sparse::unpack_cells(plain, region.cells(), group.cell_bytes).map(drop),
            Form::Lists => sparse::unpack_lists(plain, region.cells()).map(drop),
        }
    }
}

/// The error for a chunk whose bytes the device did not give.
pub(super) fn unreadable(cause: &io::Error) -> Error {
    match cause.kind() {
        io::ErrorKind::UnexpectedEof => Error::damaged("the file is truncated"),
        _ => Error::io("read", "it".as_ref(), cause),
    }
}
