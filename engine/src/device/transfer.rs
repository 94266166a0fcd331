//! The progress of one read through short reads and O_DIRECT's alignment.

use std::{io, sync::Arc};

use super::{
    Bytes, Completion, Request,
    buffer::{Buffer, Buffers},
    disk_file::cut_short,
};

pub(super) struct Transfer {
    pub request: Request,
    buffer: Buffer,
    alignment: usize,
    /// The bytes read before the request's first, to start on an aligned offset.
    lead: usize,
    done: usize,
}

impl Transfer {
    pub fn new(request: Request, direct_alignment: Option<usize>, buffers: &Arc<Buffers>) -> Self {
        let alignment = direct_alignment.unwrap_or(1);
        let lead = (request.offset % alignment as u64) as usize;
        let length = (lead + request.length as usize).next_multiple_of(alignment);
        Self { request, buffer: buffers.take(length, alignment), alignment, lead, done: 0 }
    }

    fn needed(&self) -> usize {
        self.lead + self.request.length as usize
    }

    /// The file offset and the memory for the next system call.
    pub fn remainder(&mut self) -> (u64, &mut [u8]) {
        let end = self.needed().next_multiple_of(self.alignment);
        let offset = self.request.offset - self.lead as u64 + self.done as u64;
        (offset, &mut self.buffer.bytes_mut()[self.done..end])
    }

    /// Takes in the outcome of a system call. `None` means that another is needed.
    pub fn advance(&mut self, outcome: io::Result<usize>) -> Option<io::Result<()>> {
        use io::ErrorKind::{Interrupted, WouldBlock};
        match outcome {
            Err(error) if matches!(error.kind(), Interrupted | WouldBlock) => None,
            Err(error) => Some(Err(error)),
            Ok(count) if self.done + count >= self.needed() => Some(Ok(())),
            Ok(count) if count < self.alignment => Some(Err(cut_short())),
            Ok(count) => {
                self.done += count - count % self.alignment;
                None
            }
        }
    }

    pub fn finish(self, outcome: io::Result<()>) -> Completion {
        let range = self.lead..self.needed();
        Completion::new(self.request, outcome.map(|()| Bytes::pooled(self.buffer, range)))
    }

    /// Runs the whole transfer with a blocking call.
    pub fn run(
        mut self,
        mut read_at: impl FnMut(&mut [u8], u64) -> io::Result<usize>,
    ) -> Completion {
        loop {
            let (offset, memory) = self.remainder();
            let outcome = read_at(memory, offset);
            if let Some(outcome) = self.advance(outcome) {
                return self.finish(outcome);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Reads from a file that is interrupted every other call and gives at most 700 bytes at once.
    fn read(file: &[u8], offset: u64, length: u64, alignment: Option<usize>) -> io::Result<Bytes> {
        let mut calls = 0;
        let transfer =
            Transfer::new(Request::new(0, 0, offset, length), alignment, &Arc::default());
        let read_at = |memory: &mut [u8], at: u64| {
            let unit = alignment.unwrap_or(1);
            assert_eq!(
                [at as usize, memory.len(), memory.as_ptr().addr()].map(|n| n % unit),
                [0; 3]
            );
            calls += 1;
            if calls % 2 == 1 {
                return Err(io::ErrorKind::Interrupted.into());
            }
            let count = memory.len().min(700).min(file.len() - at as usize);
            memory[..count].copy_from_slice(&file[at as usize..][..count]);
            Ok(count)
        };
        transfer.run(read_at).result
    }

    #[test]
    fn short_reads_are_retried_on_aligned_offsets_until_the_file_ends() {
        let file: Vec<u8> = (0..5000u32).map(|i| (i % 251) as u8).collect();
        for alignment in [None, Some(512)] {
            assert_eq!(*read(&file, 777, 4223, alignment).unwrap(), file[777..]);
            let error = read(&file, 777, 4224, alignment).unwrap_err();
            assert_eq!(error.kind(), io::ErrorKind::UnexpectedEof);
        }
    }
}
