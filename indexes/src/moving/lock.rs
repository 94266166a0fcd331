//! Locks that outlive a panic, which reaches the caller by its own route.

use std::sync::{
    Mutex, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard,
    atomic::{AtomicUsize, Ordering::Relaxed},
};

use tilelab_engine::sync::lock;

pub(super) fn read<T>(lock: &RwLock<T>) -> RwLockReadGuard<'_, T> {
    lock.read().unwrap_or_else(PoisonError::into_inner)
}

pub(super) fn write<T>(lock: &RwLock<T>) -> RwLockWriteGuard<'_, T> {
    lock.write().unwrap_or_else(PoisonError::into_inner)
}

/// A reader-writer lock at which the two take turns. Behind a plain one, a stream of updates keeps
/// queries waiting, and their latency would measure the lock.
#[derive(Default)]
pub(super) struct TurnLock<T> {
    value: RwLock<T>,
    next_writer: Mutex<()>,
    waiting_readers: AtomicUsize,
}

impl<T> TurnLock<T> {
    pub fn new(value: T) -> Self {
        Self { value: value.into(), next_writer: Mutex::new(()), waiting_readers: 0.into() }
    }

    pub fn read(&self) -> RwLockReadGuard<'_, T> {
        if let Ok(value) = self.value.try_read() {
            return value;
        }
        self.waiting_readers.fetch_add(1, Relaxed);
        let value = read(&self.value);
        self.waiting_readers.fetch_sub(1, Relaxed);
        value
    }

    pub fn update<R>(&self, change: impl FnOnce(&mut T) -> R) -> R {
        let _turn = lock(&self.next_writer);
        while self.waiting_readers.load(Relaxed) > 0 {
            std::thread::yield_now();
        }
        change(&mut write(&self.value))
    }
}
