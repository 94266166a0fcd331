//! Threads that stay warm between queries and join whichever is running.
//!
//! Unlike a scope of a thread pool, a job does not wait for threads that wake too late to help.

#![allow(unsafe_code)]

use std::{
    any::Any,
    io,
    panic::{self, AssertUnwindSafe},
    sync::{Arc, Mutex},
    thread::{self, JoinHandle},
};

use crate::sync::{Signal, lock};

pub(super) struct Crew {
    shared: Arc<Shared>,
    helpers: Vec<JoinHandle<()>>,
}

#[derive(Default)]
struct Shared {
    board: Mutex<Board>,
    posted: Signal,
    left: Signal,
}

#[derive(Default)]
struct Board {
    job: Option<&'static (dyn Fn() + Sync)>,
    jobs_posted: u64,
    helpers_inside: usize,
    panic: Option<Box<dyn Any + Send>>,
    dismissed: bool,
}

impl Crew {
    pub fn new(helpers: usize) -> io::Result<Self> {
        let mut crew = Self { shared: Arc::default(), helpers: Vec::new() };
        for _ in 0..helpers {
            let shared = Arc::clone(&crew.shared);
            crew.helpers.push(
                thread::Builder::new().name("tilelab-read".into()).spawn(move || shared.serve())?,
            );
        }
        Ok(crew)
    }

    /// Runs `job` on this thread, and on each helper that arrives before it has ended here.
    pub fn run(&mut self, job: &(dyn Fn() + Sync)) {
        // SAFETY: a helper copies the reference only under the lock, where it counts itself inside.
        // Below, the job is taken off the board and every helper inside is waited for, even if the
        // job panics, so none uses it after this function has returned.
        let posted =
            unsafe { std::mem::transmute::<&(dyn Fn() + Sync), &'static (dyn Fn() + Sync)>(job) };
        let mut board = lock(&self.shared.board);
        (board.job, board.jobs_posted) = (Some(posted), board.jobs_posted + 1);
        drop(board);
        self.shared.posted.notify();

        let own_panic = panic::catch_unwind(AssertUnwindSafe(job)).err();
        let helper_panic = loop {
            let seen = self.shared.left.epoch();
            let mut board = lock(&self.shared.board);
            board.job = None;
            if board.helpers_inside == 0 {
                break board.panic.take();
            }
            drop(board);
            self.shared.left.wait(seen);
        };
        if let Some(payload) = own_panic.or(helper_panic) {
            panic::resume_unwind(payload);
        }
    }
}

impl Shared {
    fn serve(&self) {
        let mut last_job = 0;
        loop {
            let seen = self.posted.epoch();
            let mut board = lock(&self.board);
            if board.dismissed {
                return;
            }
            let Some(job) = board.job.filter(|_| board.jobs_posted != last_job) else {
                drop(board);
                self.posted.wait(seen);
                continue;
            };
            last_job = board.jobs_posted;
            board.helpers_inside += 1;
            drop(board);
            let panic = panic::catch_unwind(AssertUnwindSafe(job)).err();
            let mut board = lock(&self.board);
            board.helpers_inside -= 1;
            if board.panic.is_none() {
                board.panic = panic;
            }
            drop(board);
            self.left.notify();
        }
    }
}

impl Drop for Crew {
    fn drop(&mut self) {
        lock(&self.shared.board).dismissed = true;
        self.shared.posted.notify();
        self.helpers.drain(..).for_each(|helper| drop(helper.join()));
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;

    use super::*;

    #[test]
    fn a_helpers_panic_reaches_the_caller_and_the_crew_works_on() {
        let mut crew = Crew::new(2).unwrap();
        let (everyone, caller) = (Barrier::new(3), thread::current().id());
        let job = || {
            everyone.wait();
            assert_eq!(thread::current().id(), caller);
        };
        assert!(panic::catch_unwind(AssertUnwindSafe(|| crew.run(&job))).is_err());

        let visits = Mutex::new(0);
        crew.run(&|| {
            everyone.wait();
            *lock(&visits) += 1;
        });
        assert_eq!(*lock(&visits), 3);
    }
}
