//! What threads share.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// A worker that panics ends the run, so what a poisoned lock holds no longer matters.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from).min(256)
}
