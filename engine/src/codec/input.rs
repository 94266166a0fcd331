//! Taking stored bytes apart without trusting them.

use crate::{Error, Result};

/// Appends `value` seven bits at a time, lowest first. A set top bit means that more follow.
pub(super) fn put_varint(mut value: u64, stored: &mut Vec<u8>) {
    while value >= 0x80 {
        stored.push(value as u8 | 0x80);
        value >>= 7;
    }
    stored.push(value as u8);
}

/// The stored bytes that a decoder has yet to read.
pub(super) struct Input<'a> {
    codec: &'static str,
    rest: &'a [u8],
}

impl<'a> Input<'a> {
    pub(super) fn new(codec: &'static str, stored: &'a [u8]) -> Self {
        Self { codec, rest: stored }
    }

    pub(super) fn damaged(&self, fault: &str) -> Error {
        super::cannot_decode(self.codec, fault)
    }

    #[inline]
    pub(super) fn take(&mut self, length: u64) -> Result<&'a [u8]> {
        let taken = usize::try_from(length).ok().and_then(|length| self.rest.split_off(..length));
        taken.ok_or_else(|| self.damaged("it ends too soon"))
    }

    #[inline]
    pub(super) fn byte(&mut self) -> Result<u8> {
        Ok(self.take(1)?[0])
    }

    pub(super) fn float(&mut self) -> Result<f64> {
        self.take(8).map(bytemuck::pod_read_unaligned)
    }

    #[inline]
    pub(super) fn varint(&mut self) -> Result<u64> {
        let mut value = 0;
        for shift in (0..63).step_by(7) {
            let byte = self.byte()?;
            value |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(value);
            }
        }
        Err(self.damaged("a number is too long"))
    }

    /// Splits the room for a run off the front of the `cells` that are still to be filled.
    #[inline]
    pub(super) fn room<'c>(&self, cells: &mut &'c mut [u8], length: u64) -> Result<&'c mut [u8]> {
        let room = usize::try_from(length).ok().and_then(|length| cells.split_off_mut(..length));
        room.ok_or_else(|| self.damaged("a run passes the end of the tile"))
    }

    pub(super) fn finish(self) -> Result<()> {
        if self.rest.is_empty() { Ok(()) } else { Err(self.damaged("bytes are left over")) }
    }
}
