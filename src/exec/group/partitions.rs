//! The rows of one thread, hash-partitioned into parts that share no key. A table of millions of keys misses the cache
//! at every row. The table of one part fits the cache, and needs no lock while one thread fills it.

use crate::base::{Error, Reservation};
use crate::model::Variable;
use crate::store::{BATCH_ROWS, Batch, column_or_unbound, partition, slices};

pub const PARTS: usize = 256;
/// So many rows are sorted at once, while they are still in the cache.
const RUN_ROWS: usize = 32 * BATCH_ROWS;

#[derive(Default)]
pub struct PartitionedRows {
    unsorted: Batch,
    /// Each with the row at which each part starts.
    runs: Vec<(Batch, Vec<usize>)>,
    rows: usize,
    bytes: usize,
    reserved: usize,
}

impl PartitionedRows {
    pub fn len(&self) -> usize {
        self.rows
    }

    pub fn push(&mut self, batch: &Batch, keys: &[Variable], memory: &Reservation<'_>) -> Result<(), Error> {
        self.bytes += batch.bytes();
        if self.bytes > self.reserved {
            memory.grow(self.bytes - self.reserved)?;
            self.reserved = self.bytes;
        }
        self.rows += batch.len();
        self.unsorted.append(batch);
        if self.unsorted.len() >= RUN_ROWS {
            self.sort(keys);
        }
        Ok(())
    }

    /// Makes the latest rows ready for [`Self::part`].
    pub fn sort(&mut self, keys: &[Variable]) {
        let rows = std::mem::take(&mut self.unsorted);
        let columns: Vec<_> = keys.iter().map(|&key| column_or_unbound(&rows, key)).collect();
        let parts = partition(&slices(&columns), rows.len(), PARTS);
        let mut starts = vec![0];
        parts.iter().for_each(|part| starts.push(starts[starts.len() - 1] + part.len()));
        self.runs.push((rows.gather(&parts.concat()), starts));
    }

    /// The rows of one part, in batches.
    pub fn part(&self, part: usize) -> impl Iterator<Item = Batch> {
        let mut runs = self.runs.iter();
        std::iter::from_fn(move || {
            let mut batch = Batch::default();
            while batch.len() < BATCH_ROWS
                && let Some((rows, starts)) = runs.next()
            {
                batch.append_rows(rows, starts[part]..starts[part + 1]);
            }
            (!batch.is_empty()).then_some(batch)
        })
    }

    pub fn clear(&mut self) {
        *self = Self { reserved: self.reserved, ..Self::default() };
    }
}
