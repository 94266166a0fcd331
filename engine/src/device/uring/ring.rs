//! One io_uring, and the buffers that the kernel is writing into.

#![allow(unsafe_code)]

use std::{
    collections::VecDeque,
    fs::File,
    io,
    os::fd::{AsRawFd, RawFd},
};

use io_uring::{IoUring, opcode, types::Fd};
use rustix::io::Errno;

use crate::device::{Completion, Request, transfer::Transfer};

pub(super) struct Ring {
    ring: IoUring,
    /// A transfer stays in its slot from its submission until its completion has been seen.
    slots: Vec<Option<(RawFd, Transfer)>>,
    free_slots: Vec<usize>,
    bytes_in_flight: u64,
    failed: VecDeque<Completion>,
    /// Set when the kernel refuses the ring itself. It is never entered again.
    broken: Option<Errno>,
}

impl Ring {
    pub fn new(entries: usize) -> io::Result<Self> {
        Ok(Self {
            ring: IoUring::new(entries as u32)?,
            slots: (0..entries).map(|_| None).collect(),
            free_slots: (0..entries).rev().collect(),
            bytes_in_flight: 0,
            failed: VecDeque::new(),
            broken: None,
        })
    }

    pub fn has_room(&self) -> bool {
        !self.free_slots.is_empty()
    }

    pub fn bytes_in_flight(&self) -> u64 {
        self.bytes_in_flight
    }

    pub fn is_idle(&self) -> bool {
        self.free_slots.len() == self.slots.len() && self.failed.is_empty()
    }

    /// Queues a read of `file`, which the caller keeps open for as long as the ring exists.
    pub fn start(&mut self, file: &File, transfer: Transfer) {
        if let Some(errno) = self.broken {
            return self.fail(transfer.request, errno.into());
        }
        let slot = self.free_slots.pop().expect("the caller checked for room");
        self.bytes_in_flight += transfer.request.length;
        self.slots[slot] = Some((file.as_raw_fd(), transfer));
        self.push(slot);
    }

    pub fn fail(&mut self, request: Request, error: io::Error) {
        self.failed.push_back(Completion::new(request, Err(error)));
    }

    fn push(&mut self, slot: usize) {
        const MAX_READ_BYTES: usize = 1 << 30;
        let (fd, transfer) = self.slots[slot].as_mut().expect("the slot is in use");
        let (offset, memory) = transfer.remainder();
        let read = opcode::Read::new(
            Fd(*fd),
            memory.as_mut_ptr(),
            memory.len().min(MAX_READ_BYTES) as u32,
        );
        let entry = read.offset(offset).build().user_data(slot as u64);
        // SAFETY: the memory is a mapping that the slot owns, so it never moves. Nothing touches or
        // frees it until `take` sees this entry's completion: `drop` waits for that, and `abandon`
        // leaks it.
        unsafe { self.ring.submission().push(&entry) }
            .expect("the queue has an entry for each slot");
    }

    /// Hands queued reads to the kernel and, if asked, waits until something can be taken.
    pub fn enter(&mut self, wait: bool) {
        let wait = wait && self.failed.is_empty();
        if self.broken.is_some() || (!wait && self.ring.submission().is_empty()) {
            return;
        }
        match self.ring.submit_and_wait(usize::from(wait)).map_err(|e| Errno::from_io_error(&e)) {
            // The caller reaps what it can and comes back.
            Ok(_) | Err(Some(Errno::INTR | Errno::AGAIN | Errno::BUSY)) => {}
            Err(errno) => self.abandon(errno.unwrap_or(Errno::IO)),
        }
    }

    /// Fails every read. The kernel may still write to their buffers, so those are leaked.
    fn abandon(&mut self, errno: Errno) {
        self.broken = Some(errno);
        for slot in 0..self.slots.len() {
            if self.slots[slot].is_some() {
                let transfer = self.vacate(slot);
                self.fail(transfer.request, errno.into());
                std::mem::forget(transfer);
            }
        }
    }

    fn vacate(&mut self, slot: usize) -> Transfer {
        let (_, transfer) = self.slots[slot].take().expect("the slot is in use");
        self.free_slots.push(slot);
        self.bytes_in_flight -= transfer.request.length;
        transfer
    }

    /// A finished read, without waiting. Short and interrupted reads are queued again.
    pub fn take(&mut self) -> Option<Completion> {
        while self.broken.is_none() {
            let Some(entry) = self.ring.completion().next() else { break };
            let slot = entry.user_data() as usize;
            let count = usize::try_from(entry.result())
                .map_err(|_| io::Error::from_raw_os_error(-entry.result()));
            match self.slots[slot].as_mut().expect("the slot is in use").1.advance(count) {
                Some(outcome) => return Some(self.vacate(slot).finish(outcome)),
                None => self.push(slot),
            }
        }
        self.failed.pop_front()
    }
}

impl Drop for Ring {
    /// Closing a ring does not wait for its reads, so this does.
    fn drop(&mut self) {
        while !self.is_idle() {
            self.enter(true);
            while self.take().is_some() {}
        }
    }
}
