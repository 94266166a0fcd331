//! Small pieces for threads that cooperate.

use std::{
    sync::{
        Condvar, Mutex, MutexGuard, PoisonError, TryLockError,
        atomic::{AtomicU64, AtomicUsize, Ordering::SeqCst},
    },
    time::{Duration, Instant},
};

/// Locks a mutex even after a panic, which reaches the caller by its own route.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Like [`lock`], unless another thread holds the mutex.
pub(crate) fn try_lock<T>(mutex: &Mutex<T>) -> Option<MutexGuard<'_, T>> {
    match mutex.try_lock() {
        Ok(guard) => Some(guard),
        Err(TryLockError::Poisoned(guard)) => Some(guard.into_inner()),
        Err(TryLockError::WouldBlock) => None,
    }
}

/// Lets threads wait for news. Read [`Signal::epoch`], look for work, then wait on that epoch.
#[derive(Debug, Default)]
pub(crate) struct Signal {
    epoch: AtomicU64,
    sleepers: AtomicUsize,
    bed: Mutex<()>,
    bell: Condvar,
}

impl Signal {
    /// Waking a sleeping thread takes as long as a small query, so a waiter stays up this long.
    const PATIENCE: Duration = Duration::from_micros(250);

    pub fn epoch(&self) -> u64 {
        self.epoch.load(SeqCst)
    }

    pub fn notify(&self) {
        self.epoch.fetch_add(1, SeqCst);
        if self.sleepers.load(SeqCst) > 0 {
            drop(lock(&self.bed));
            self.bell.notify_all();
        }
    }

    /// Returns once there has been news since the epoch `seen`.
    pub fn wait(&self, seen: u64) {
        let start = Instant::now();
        while start.elapsed() < Self::PATIENCE {
            for _ in 0..64 {
                if self.epoch() != seen {
                    return;
                }
                std::hint::spin_loop();
            }
            // With more threads than cores, the one that has the news needs this core.
            std::thread::yield_now();
        }
        self.sleepers.fetch_add(1, SeqCst);
        drop(self.bell.wait_while(lock(&self.bed), |()| self.epoch() == seen));
        self.sleepers.fetch_sub(1, SeqCst);
    }
}
