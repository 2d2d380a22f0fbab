//! What every layer needs: errors, interrupts, the memory budget, threads and vector kernels.

mod control;
mod damage;
mod error;
pub mod parallel;
mod per_thread;
pub mod simd;
pub mod stoppable_sort;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use control::{Control, Interrupt, Reservation};
pub use damage::{DamageLog, DamageWatch};
pub use error::{Error, ErrorKind, Place};
pub use per_thread::PerThread;

/// Locks a mutex even if it is poisoned: the panic that did that is reported by its own thread.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs `work`, on a new stack if this one is nearly used up. Batches are pushed from step to step by nested calls,
/// so a long query needs a deep one.
#[inline]
pub fn with_stack<R>(work: impl FnOnce() -> R) -> R {
    stacker::maybe_grow(256 << 10, 4 << 20, work)
}
