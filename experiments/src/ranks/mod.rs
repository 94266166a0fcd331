//! The processes of an MPI job. Without one, this process is the only rank.
//!
//! The first rank runs the experiment as usual. The others load the same file and wait for its orders.

#[cfg(feature = "mpi")]
mod mpi;

use std::{
    cell::{Cell, RefCell},
    rc::Rc,
};

use tilelab_engine::{
    Error, Result,
    host::{Notice, Parcel},
};

use crate::{console, runner::Job};

/// What the ranks can do together. All call the collective methods in the same order.
pub trait Ranks {
    fn rank(&self) -> usize;

    fn count(&self) -> usize;

    /// Collective: gives every rank what the first passed. A waiting rank leaves its core free.
    fn broadcast(&self, message: &[u8]) -> Vec<u8>;

    /// Collective: gives the first rank what each passed.
    fn gather(&self, message: Vec<u8>) -> Vec<Vec<u8>>;

    /// Collective: returns once all have called it.
    fn barrier(&self);

    /// The network half of a [`Host`](tilelab_engine::host::Host).
    fn post_office(&self) -> Box<dyn PostOffice + '_>;
}

/// Parcels between ranks. No call waits.
pub trait PostOffice {
    fn start_send(&mut self, to: u32, parcel: Parcel);

    fn post_receive(&mut self);

    fn poll(&mut self) -> Option<Notice>;
}

thread_local! {
    /// MPI belongs to the process, and to the one thread that started it.
    static WORLD: RefCell<Rc<dyn Ranks>> = RefCell::new(Rc::new(Alone));
    static HAS_COMMANDED: Cell<bool> = const { Cell::new(false) };
}

pub fn world() -> Rc<dyn Ranks> {
    WORLD.with_borrow(Rc::clone)
}

impl dyn Ranks {
    /// On the first rank: has every rank carry out `order`, this one through `obey`. Gives all
    /// replies, or the first error.
    pub fn command(
        &self,
        order: &[u8],
        obey: impl FnOnce(&[u8]) -> Result<Vec<u8>>,
    ) -> Result<Vec<Vec<u8>>> {
        HAS_COMMANDED.set(true);
        self.broadcast(order);
        let own = obey(order);
        let mut replies = self.gather(Vec::new());
        replies[0] = own?;
        for (rank, reply) in replies.iter_mut().enumerate().skip(1) {
            if reply.pop() != Some(SUCCEEDED) {
                return Err(Error::invalid(String::from_utf8_lossy(reply))
                    .within(format_args!("rank {rank}")));
            }
        }
        Ok(replies)
    }
}

/// The last byte of a reply that is not an error's text.
const SUCCEEDED: u8 = 1;

/// This process's part in a job. When the first rank's ends, the others return.
pub struct Session(Rc<dyn Ranks>);

impl Session {
    /// Joins the MPI job that started this process, if one did.
    pub fn start() -> Result<Self> {
        let size = |name| std::env::var(name).ok()?.parse::<usize>().ok();
        let is_launched =
            ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE"].into_iter().any(|name| size(name) > Some(1))
                || (cfg!(feature = "mpi") && size("PMIX_RANK").is_some());
        if is_launched {
            WORLD.set(join()?);
        }
        HAS_COMMANDED.set(false);
        Ok(Self(world()))
    }

    pub fn is_first(&self) -> bool {
        self.0.rank() == 0
    }

    /// Carries out the first rank's orders until there are no more. That rank reports any error.
    pub fn assist<'a>(&self, load: impl Fn() -> Result<Job<'a>>) -> Result<()> {
        let mut job = None;
        loop {
            let order = self.0.broadcast(&[]);
            if order.is_empty() {
                return Ok(());
            }
            let job = job.get_or_insert_with(&load).as_mut().map_err(|error| error.clone());
            let (mut reply, status) = match job.and_then(|job| job.experiment.assist(&order)) {
                Ok(reply) => (reply, SUCCEEDED),
                Err(error) => (error.to_string().into_bytes(), 0),
            };
            reply.push(status);
            self.0.gather(reply);
        }
    }

    pub fn warn_if_unused(&self) {
        if self.0.count() > 1 && !HAS_COMMANDED.get() {
            console::warn(
                "only the first MPI rank had work: Titan on a real back end uses them all, and --shard spreads any other sweep",
            );
        }
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        if self.is_first() && !std::thread::panicking() {
            self.0.broadcast(&[]);
        }
        WORLD.set(Rc::new(Alone));
    }
}

#[cfg(feature = "mpi")]
fn join() -> Result<Rc<dyn Ranks>> {
    Ok(Rc::new(mpi::Mpi::start()?))
}

#[cfg(not(feature = "mpi"))]
fn join() -> Result<Rc<dyn Ranks>> {
    // A script may use mpirun only to start independent runs.
    console::warn(
        "this tilelab was built without MPI, so each process runs alone: to use the ranks together, build it with --features mpi",
    );
    Ok(Rc::new(Alone))
}

struct Alone;

impl Ranks for Alone {
    fn rank(&self) -> usize {
        0
    }

    fn count(&self) -> usize {
        1
    }

    fn broadcast(&self, message: &[u8]) -> Vec<u8> {
        message.to_vec()
    }

    fn gather(&self, message: Vec<u8>) -> Vec<Vec<u8>> {
        vec![message]
    }

    fn barrier(&self) {}

    fn post_office(&self) -> Box<dyn PostOffice + '_> {
        Box::new(Self)
    }
}

impl PostOffice for Alone {
    fn start_send(&mut self, to: u32, _: Parcel) {
        unreachable!("there is no rank {to}");
    }

    fn post_receive(&mut self) {}

    fn poll(&mut self) -> Option<Notice> {
        None
    }
}
