//! DISTINCT, as a stream: a row goes on the first time that any thread sees it.

mod shards;
#[cfg(test)]
mod tests;
mod unordered;

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use shards::Shards;
pub use unordered::UnorderedDistinct;

use crate::base::{Control, Error, PerThread, Reservation};
use crate::model::Variable;
use crate::store::{Batch, KeyTable, TermId, column_or_unbound, gather, slices};

const PURPOSE: &str = "DISTINCT";
/// The keys that a thread remembers for itself: few enough to stay in its cache.
const RECENT_KEYS: usize = 1 << 14;

pub struct Deduplicator<'a> {
    variables: Vec<Variable>,
    seen: RowSet<'a>,
}

impl<'a> Deduplicator<'a> {
    pub fn new(variables: &[Variable], control: &'a Control) -> Self {
        Self { variables: variables.to_vec(), seen: RowSet::new(variables.len(), control) }
    }

    /// The rows that no batch has had before, in their order and without weights.
    pub fn first_seen(&self, mut batch: Batch) -> Result<Batch, Error> {
        batch.set_weights(None);
        let columns: Vec<_> = self.variables.iter().map(|&variable| column_or_unbound(&batch, variable)).collect();
        let rows = self.seen.insert(&slices(&columns), batch.len())?;
        Ok(batch.select(&rows))
    }
}

/// A set of rows that all threads add to at once.
pub(super) struct RowSet<'a> {
    set: Set,
    control: &'a Control,
    memory: Reservation<'a>,
}

enum Set {
    EmptyRow(AtomicBool),
    Ids(IdSet),
    Rows { recent: PerThread<Recent>, shards: Shards },
}

impl<'a> RowSet<'a> {
    pub(super) fn new(width: usize, control: &'a Control) -> Self {
        let set = match width {
            0 => Set::EmptyRow(AtomicBool::new(false)),
            1 => Set::Ids(IdSet(unset())),
            _ => Set::Rows { recent: PerThread::default(), shards: Shards::new(width) },
        };
        Self { set, control, memory: Reservation::new(control, PURPOSE) }
    }

    /// Adds the rows, and returns those that are new, in order.
    pub(super) fn insert(&self, columns: &[&[TermId]], len: usize) -> Result<Vec<u32>, Error> {
        match &self.set {
            Set::EmptyRow(seen) => Ok(if len == 0 || seen.swap(true, Relaxed) { Vec::new() } else { vec![0] }),
            Set::Ids(ids) => ids.insert(columns[0], &self.memory),
            Set::Rows { recent, shards } => match recent.with(|recent| recent.unseen(columns, len, self.control))? {
                None => shards.insert(columns, len, self),
                Some(rows) if rows.is_empty() => Ok(rows),
                Some(rows) => {
                    let columns: Vec<_> = columns.iter().map(|column| gather(column, &rows)).collect();
                    Ok(gather(&rows, &shards.insert(&slices(&columns), rows.len(), self)?))
                }
            },
        }
    }
}

/// The keys that one thread has lately passed on. Where rows repeat much, few of them get as far as a lock.
#[derive(Default)]
struct Recent {
    table: Option<KeyTable>,
    numbers: Vec<u32>,
    /// The rows that the table has been asked about.
    asked: usize,
    /// The rows to let by before trying a table again.
    pause: usize,
}

impl Recent {
    /// The rows that this thread has not met lately. `None` stands for all the rows.
    fn unseen(&mut self, columns: &[&[TermId]], len: usize, control: &Control) -> Result<Option<Vec<u32>>, Error> {
        if self.pause > 0 {
            self.pause = self.pause.saturating_sub(len);
            return Ok(None);
        }
        let table = self.table.get_or_insert_with(|| KeyTable::new(columns.len()));
        let rows = table.insert_new(columns, len, &mut self.numbers, control)?;
        self.asked += len;
        if table.len() > RECENT_KEYS {
            let pause = if self.asked < 2 * table.len() { 32 * RECENT_KEYS } else { 0 };
            *self = Self { pause, ..Self::default() };
        }
        Ok(Some(rows))
    }
}

/// A bit for each id. An id's two high bytes lead to its page, which is made on first use.
struct IdSet(Directory<Directory<Box<[AtomicU64; PAGE_WORDS]>>>);

type Directory<T> = Box<[OnceLock<T>; 256]>;

const PAGE_WORDS: usize = (1 << 16) / 64;

fn unset<T>() -> Directory<T> {
    Box::new([const { OnceLock::new() }; 256])
}

impl IdSet {
    fn insert(&self, ids: &[TermId], memory: &Reservation<'_>) -> Result<Vec<u32>, Error> {
        let (mut rows, mut pages) = (Vec::new(), 0);
        for (id, row) in ids.iter().zip(0..) {
            let [high, low, ..] = id.0.to_be_bytes().map(usize::from);
            let page = self.0[high].get_or_init(unset)[low].get_or_init(|| {
                pages += 1;
                Box::new([const { AtomicU64::new(0) }; PAGE_WORDS])
            });
            let (word, bit) = (&page[id.index() / 64 % PAGE_WORDS], 1 << (id.0 % 64));
            // Reading first leaves the line shared between the cores where the id is known.
            if word.load(Relaxed) & bit == 0 && word.fetch_or(bit, Relaxed) & bit == 0 {
                rows.push(row);
            }
        }
        if pages > 0 {
            memory.grow(pages * PAGE_WORDS * size_of::<u64>())?;
        }
        Ok(rows)
    }
}
