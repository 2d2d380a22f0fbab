//! State of which each thread has its own, so that an operator takes batches from all threads without their waiting.

use std::sync::{Mutex, OnceLock};

#[derive(Default)]
pub struct PerThread<T> {
    /// For threads outside the pool. A small query uses no other.
    caller: Mutex<Option<T>>,
    workers: OnceLock<Box<[Slot<T>]>>,
}

/// Neighbours share no cache line.
#[repr(align(128))]
struct Slot<T>(Mutex<Option<T>>);

impl<T: Default> PerThread<T> {
    /// `work` must not call into rayon, which might run another task on this thread meanwhile.
    pub fn with<R>(&self, work: impl FnOnce(&mut T) -> R) -> R {
        let slot = rayon::current_thread_index().map_or(&self.caller, |thread| {
            let make = || (0..rayon::current_num_threads()).map(|_| Slot(Mutex::new(None))).collect();
            let workers = self.workers.get_or_init(make);
            &workers[thread % workers.len()].0
        });
        work(slot.lock().unwrap().get_or_insert_default())
    }

    /// The state of each thread that has one.
    pub fn into_values(self) -> impl Iterator<Item = T> {
        let workers = self.workers.into_inner().into_iter().flatten().map(|slot| slot.0);
        std::iter::once(self.caller).chain(workers).filter_map(|slot| slot.into_inner().unwrap())
    }
}
