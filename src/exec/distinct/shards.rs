//! A set of rows that all threads add to at once, in shards that share no key.

use std::sync::{Mutex, MutexGuard, TryLockError};

use super::RowSet;
use crate::base::Error;
use crate::store::{KeyTable, TermId, gather, partition, rows_where, slices};

pub struct Shards(Box<[Shard]>);

/// Neighbours share no cache line.
#[repr(align(128))]
struct Shard(Mutex<KeyTable>);

impl Shard {
    fn if_free(&self) -> Option<MutexGuard<'_, KeyTable>> {
        match self.0.try_lock() {
            Err(TryLockError::WouldBlock) => None,
            locked => Some(locked.unwrap()),
        }
    }
}

impl Shards {
    pub fn new(width: usize) -> Self {
        Self((0..4 * rayon::current_num_threads() - 3).map(|_| Shard(KeyTable::new(width).into())).collect())
    }

    /// Adds the rows, and returns those that are new, in order.
    ///
    /// A shard is locked for long only while it grows, and the others are then about to grow too. So a thread that
    /// would have to wait grows those meanwhile.
    pub fn insert(&self, columns: &[&[TermId]], len: usize, owner: &RowSet<'_>) -> Result<Vec<u32>, Error> {
        let RowSet { control, memory, .. } = owner;
        // A table doubles before its growth can be counted, so twice its size is reserved.
        let reserve =
            |before: usize, after: usize| if after > before { memory.grow(2 * (after - before)) } else { Ok(()) };
        // Threads start at different shards, so that they do not queue behind one another.
        let start = 4 * rayon::current_thread_index().unwrap_or(0) % self.0.len();
        let mut open: Vec<_> = self.0.iter().zip(partition(columns, len, self.0.len())).collect();
        open.rotate_left(start);
        open.retain(|(_, rows)| !rows.is_empty());
        let mut others = self.0[start..].iter().chain(&self.0[..start]);
        let (mut is_new, mut numbers) = (vec![false; len], Vec::new());
        while !open.is_empty() {
            let free = open.iter().enumerate().rev().find_map(|(at, &(shard, _))| Some((at, shard.if_free()?)));
            if free.is_none()
                && let Some(mut other) = others.find_map(Shard::if_free)
            {
                let before = other.bytes();
                other.grow_early(control)?;
                reserve(before, other.bytes())?;
                continue;
            }
            let (at, mut table) = free.unwrap_or_else(|| (0, open[0].0.0.lock().unwrap()));
            let (before, rows) = (table.bytes(), open.remove(at).1);
            let keys: Vec<_> = columns.iter().map(|column| gather(column, &rows)).collect();
            let new = table.insert_new(&slices(&keys), rows.len(), &mut numbers, control)?;
            reserve(before, table.bytes())?;
            new.into_iter().for_each(|new| is_new[rows[new as usize] as usize] = true);
        }
        Ok(rows_where(&is_new, |new| new))
    }
}
