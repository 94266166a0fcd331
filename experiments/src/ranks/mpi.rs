//! [`Ranks`] over the system's MPI library.

#![allow(unsafe_code)]

use std::{mem::ManuallyDrop, sync::Arc, thread, time::Duration};

use ::mpi::{
    Threading,
    environment::Universe,
    request::{Request, StaticScope},
    topology::SimpleCommunicator,
    traits::{Communicator, CommunicatorCollectives, Destination, Root, Source},
};
use tilelab_engine::{
    Error, Result,
    device::Bytes,
    host::{Notice, Parcel},
};

use super::{PostOffice, Ranks};

/// A parcel travels as its tag and length, since MPI's own tags can be as short as 15 bits, and
/// then its contents. Messages of one sender and sort stay in order.
const LABEL: i32 = 1;
const CONTENTS: i32 = 2;
const REPLY: i32 = 3;

pub struct Mpi {
    world: SimpleCommunicator,
    universe: ManuallyDrop<Option<Universe>>,
}

impl Mpi {
    pub fn start() -> Result<Self> {
        let (universe, _) =
            ::mpi::initialize_with_threading(Threading::Funneled).ok_or_else(|| {
                Error::invalid("MPI has been started in this process before")
                    .with_help("start one run per mpirun")
            })?;
        Ok(Self { world: universe.world(), universe: ManuallyDrop::new(Some(universe)) })
    }

    /// A barrier that sleeps, where MPI's own would take a core from the ranks that still work.
    fn wait_for_all(&self) {
        let mut barrier = self.world.immediate_barrier();
        while let Err(waiting) = barrier.test() {
            barrier = waiting;
            thread::sleep(Duration::from_micros(200));
        }
    }
}

impl Drop for Mpi {
    fn drop(&mut self) {
        // Finalising waits for the other ranks. Without it, the launcher ends them.
        if !thread::panicking() {
            self.universe.take();
        }
    }
}

impl Ranks for Mpi {
    fn rank(&self) -> usize {
        self.world.rank() as usize
    }

    fn count(&self) -> usize {
        self.world.size() as usize
    }

    fn broadcast(&self, message: &[u8]) -> Vec<u8> {
        self.wait_for_all();
        let (first, mut length) = (self.world.process_at_rank(0), message.len() as u64);
        first.broadcast_into(&mut length);
        let mut message = message.to_vec();
        message.resize(length as usize, 0);
        // An empty vector's address is 1, which Open MPI takes for MPI_IN_PLACE.
        if length > 0 {
            first.broadcast_into(&mut message[..]);
        }
        message
    }

    fn gather(&self, message: Vec<u8>) -> Vec<Vec<u8>> {
        self.wait_for_all();
        if self.rank() > 0 {
            self.world.process_at_rank(0).send_with_tag(&message[..], REPLY);
            return Vec::new();
        }
        let others = (1..self.world.size())
            .map(|rank| self.world.process_at_rank(rank).receive_vec_with_tag(REPLY).0);
        std::iter::once(message).chain(others).collect()
    }

    fn barrier(&self) {
        self.world.barrier();
    }

    fn post_office(&self) -> Box<dyn PostOffice + '_> {
        Box::new(Office { world: &self.world, free_buffers: 0, transfers: Vec::new() })
    }
}

struct Office<'a> {
    world: &'a SimpleCommunicator,
    /// Receives that were posted, and that no label has claimed yet.
    free_buffers: usize,
    transfers: Vec<Transfer>,
}

/// A message in flight, with the memory that MPI is using for it.
struct Transfer {
    request: Option<Request<'static, [u8]>>,
    /// Leaked if the transfer is dropped unfinished, since MPI may still touch it.
    memory: ManuallyDrop<Memory>,
}

enum Memory {
    Label(#[expect(dead_code, reason = "held until sent")] Arc<Bytes>),
    Outgoing(Parcel),
    Incoming(u64, Vec<u8>),
}

impl Office<'_> {
    fn send(&mut self, to: u32, sort: i32, data: &Arc<Bytes>, memory: Memory) {
        // SAFETY: `memory` holds a clone of `data`, whose bytes neither move nor change while it
        // does. `Transfer` drops it only after the request, and with it this slice, is gone.
        let bytes: &'static [u8] = unsafe { std::slice::from_raw_parts(data.as_ptr(), data.len()) };
        // A synchronous send ends only once it is being received, which keeps the buffers bounded.
        let request = self.world.process_at_rank(to as i32).immediate_synchronous_send_with_tag(
            StaticScope,
            bytes,
            sort,
        );
        self.transfers.push(Transfer { request: Some(request), memory: ManuallyDrop::new(memory) });
    }

    /// Starts to receive the parcels whose labels have arrived, as far as there are buffers.
    fn claim_labels(&mut self) {
        while self.free_buffers > 0
            && let Some(status) = self.world.any_process().immediate_probe_with_tag(LABEL)
        {
            let (sender, mut label) = (self.world.process_at_rank(status.source_rank()), [0u64; 2]);
            sender.receive_into_with_tag::<[u8]>(bytemuck::bytes_of_mut(&mut label), LABEL);
            let mut buffer = vec![0; label[1] as usize];
            // SAFETY: the vector's heap memory stays in place when it moves into the `Transfer`, which
            // does not touch or drop it until the request, and with it this slice, is gone.
            let bytes: &'static mut [u8] =
                unsafe { std::slice::from_raw_parts_mut(buffer.as_mut_ptr(), buffer.len()) };
            let request =
                Some(sender.immediate_receive_into_with_tag(StaticScope, bytes, CONTENTS));
            self.transfers.push(Transfer {
                request,
                memory: ManuallyDrop::new(Memory::Incoming(label[0], buffer)),
            });
            self.free_buffers -= 1;
        }
    }
}

impl PostOffice for Office<'_> {
    fn start_send(&mut self, to: u32, parcel: Parcel) {
        let label = Arc::new(Bytes::from(
            bytemuck::bytes_of(&[parcel.tag, parcel.data.len() as u64]).to_vec(),
        ));
        self.send(to, LABEL, &label, Memory::Label(Arc::clone(&label)));
        self.send(to, CONTENTS, &parcel.data, Memory::Outgoing(parcel.clone()));
    }

    fn post_receive(&mut self) {
        self.free_buffers += 1;
    }

    fn poll(&mut self) -> Option<Notice> {
        self.claim_labels();
        let mut place = 0;
        while let Some(transfer) = self.transfers.get_mut(place) {
            transfer.request = transfer.request.take().and_then(|request| request.test().err());
            if transfer.request.is_some() {
                place += 1;
                continue;
            }
            match ManuallyDrop::into_inner(self.transfers.remove(place).memory) {
                Memory::Label(_) => {}
                Memory::Outgoing(parcel) => return Some(Notice::Sent(parcel.tag)),
                Memory::Incoming(tag, data) => {
                    return Some(Notice::Received(Parcel::new(
                        tag,
                        data.len() as u64,
                        data.into(),
                    )));
                }
            }
        }
        None
    }
}

impl Drop for Office<'_> {
    /// A label was received before its contents, so what is left ends at once.
    fn drop(&mut self) {
        while !thread::panicking() && !self.transfers.is_empty() {
            self.poll();
        }
    }
}
