//! Buffers that are used again from tile to tile.

use std::{cell::Cell, thread::LocalKey};

/// The first `length` bytes of a buffer that only ever grows, so that it is zeroed once.
pub(super) fn grown(buffer: &mut Vec<u8>, length: usize) -> &mut [u8] {
    if buffer.len() < length {
        *buffer = vec![0; length];
    }
    &mut buffer[..length]
}

/// Lends `length` bytes of a thread's own buffer. It is taken, not borrowed, because a codec that
/// waits for rayon may start on another tile in the middle of `work`.
pub(super) fn with_scratch<T>(
    home: &'static LocalKey<Cell<Vec<u8>>>,
    length: usize,
    work: impl FnOnce(&mut [u8]) -> T,
) -> T {
    let mut buffer = home.take();
    let outcome = work(grown(&mut buffer, length));
    home.set(buffer);
    outcome
}
