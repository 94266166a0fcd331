//! The compressors found in other programs' chunks. Each gives at most `limit` bytes, or fails.

mod blosc;
mod fastlz;

use std::io::Read;

pub(super) use blosc::blosc;
pub(super) use fastlz::lzf;
use flate2::bufread::{MultiGzDecoder, ZlibDecoder};

use super::damaged;
use crate::{Error, Result};

pub(super) type Decompress = fn(stored: &[u8], limit: usize) -> Result<Vec<u8>>;

/// A limit for any stage of decoding a chunk. A stage may exceed the cells, by a checksum say.
pub(super) fn stage_limit(chunk_bytes: usize) -> usize {
    chunk_bytes + chunk_bytes / 16 + 1024
}

pub(super) fn undecodable(codec: &str, cause: impl std::fmt::Display) -> Error {
    damaged(format!("cannot decode it as {codec}: {cause}"))
}

fn drain(codec: &str, decoder: impl Read, limit: usize) -> Result<Vec<u8>> {
    let mut out = Vec::with_capacity(limit + 1);
    match decoder.take(limit as u64 + 1).read_to_end(&mut out) {
        Ok(length) if length <= limit => Ok(out),
        Ok(_) => Err(undecodable(codec, "it is too long")),
        Err(cause) => Err(undecodable(codec, cause)),
    }
}

pub(super) fn zlib(stored: &[u8], limit: usize) -> Result<Vec<u8>> {
    drain("zlib", ZlibDecoder::new(stored), limit)
}

pub(super) fn gzip(stored: &[u8], limit: usize) -> Result<Vec<u8>> {
    drain("gzip", MultiGzDecoder::new(stored), limit)
}

pub(super) fn zstd(stored: &[u8], limit: usize) -> Result<Vec<u8>> {
    zstd::bulk::decompress(stored, limit).map_err(|cause| undecodable("zstd", cause))
}

/// One LZ4 block, without a frame.
pub(super) fn lz4(stored: &[u8], limit: usize) -> Result<Vec<u8>> {
    lz4_flex::block::decompress(stored, limit).map_err(|cause| undecodable("lz4", cause))
}

/// Undoes differencing: adds to each little-endian integer the one `distance` places before it.
pub(super) fn accumulate(values: &mut [u8], width: usize, distance: usize) {
    macro_rules! accumulate {
        ($word:ty) => {{
            let words = values.as_chunks_mut().0;
            for at in distance..words.len() {
                let before = <$word>::from_le_bytes(words[at - distance]);
                words[at] = <$word>::from_le_bytes(words[at]).wrapping_add(before).to_le_bytes();
            }
        }};
    }
    match width {
        1 => accumulate!(u8),
        2 => accumulate!(u16),
        4 => accumulate!(u32),
        _ => accumulate!(u64),
    }
}
