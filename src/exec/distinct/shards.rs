//! State that all threads change at once, in shards that share no key.

use std::sync::{Mutex, MutexGuard, TryLockError};

use crate::base::Error;
use crate::store::TermId;
use crate::store::batch::keys::partition;

pub struct Shards<T>(Box<[Shard<T>]>);

/// Neighbours share no cache line.
#[repr(align(128))]
struct Shard<T>(Mutex<T>);

impl<T> Shard<T> {
    fn if_free(&self) -> Option<MutexGuard<'_, T>> {
        match self.0.try_lock() {
            Err(TryLockError::WouldBlock) => None,
            locked => Some(locked.unwrap()),
        }
    }
}

impl<T> Shards<T> {
    pub fn new(make: impl Fn() -> T) -> Self {
        Self((0..4 * rayon::current_num_threads() - 3).map(|_| Shard(Mutex::new(make()))).collect())
    }

    /// Gives `work` each shard with the rows whose keys fall to it. It must not call into rayon.
    ///
    /// A shard is held long only while it grows, and the others are then about to. So a thread that has to wait gives
    /// those to `grow` meanwhile.
    pub fn for_each(
        &self,
        keys: &[&[TermId]],
        len: usize,
        mut work: impl FnMut(&mut T, &[u32]) -> Result<(), Error>,
        grow: impl Fn(&mut T) -> Result<(), Error>,
    ) -> Result<(), Error> {
        // Threads start at different shards, so that they do not queue behind one another.
        let start = 4 * rayon::current_thread_index().unwrap_or(0) % self.0.len();
        let mut open: Vec<_> = self.0.iter().zip(partition(keys, len, self.0.len())).collect();
        open.rotate_left(start);
        open.retain(|(_, rows)| !rows.is_empty());
        let mut others = self.0[start..].iter().chain(&self.0[..start]);
        while !open.is_empty() {
            let free = open.iter().enumerate().rev().find_map(|(at, &(shard, _))| Some((at, shard.if_free()?)));
            if free.is_none()
                && let Some(mut other) = others.find_map(Shard::if_free)
            {
                grow(&mut other)?;
                continue;
            }
            let (at, mut shard) = free.unwrap_or_else(|| (0, open[0].0.0.lock().unwrap()));
            work(&mut shard, &open.remove(at).1)?;
        }
        Ok(())
    }
}
