//! A helper structure that is built only once doing without it has cost as much as building it.
//! A small query then never pays for one, and a large query pays at most twice.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

pub struct Lazy<T> {
    spent: AtomicUsize,
    value: OnceLock<T>,
}

impl<T> Default for Lazy<T> {
    fn default() -> Self {
        Self { spent: AtomicUsize::new(0), value: OnceLock::new() }
    }
}

impl<T> Lazy<T> {
    /// `work` is what the caller is about to spend if it gets nothing. `build` must not use the thread pool: a
    /// thread that waits there steals work, which could wait for this very value.
    #[inline]
    pub fn get(&self, work: usize, cost: impl FnOnce() -> usize, build: impl FnOnce() -> T) -> Option<&T> {
        self.value
            .get()
            .or_else(|| (self.spent.fetch_add(work, Relaxed) + work >= cost()).then(|| self.value.get_or_init(build)))
    }
}
