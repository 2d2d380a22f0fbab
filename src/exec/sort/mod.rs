//! ORDER BY. Each key becomes a column of integer ranks, which the ids mostly are already, and integers are sorted.
//!
//! Where only the top is wanted, each thread sorts and cuts its rows now and then, and from then on takes only rows
//! that could come before the last that it kept.

mod order;
mod ranks;
#[cfg(test)]
mod tests;

use std::cmp::Ordering;

use self::order::sorted_rows;
use self::ranks::{Ranks, last_tie, ranks};
use crate::base::{Error, ErrorKind, PerThread, Reservation, parallel};
use crate::expr::Environment;
use crate::join::{Flow, RunContext, Sink};
use crate::model::Variable;
use crate::store::{BATCH_ROWS, Batch, KeyTable, TermId, column_or_unbound, gather, long_batch_rows, rows_where};

const PURPOSE: &str = "sorting";

pub struct Sorter<'a> {
    /// Each key, and whether it descends.
    keys: Vec<(Variable, bool)>,
    top: Option<u64>,
    ties_by: Vec<Variable>,
    environment: &'a Environment,
    kept: PerThread<Buffer>,
    memory: Reservation<'a>,
}

#[derive(Default)]
struct Buffer {
    rows: Batch,
    /// No row whose first key comes after this can be in the top.
    cutoff: Option<TermId>,
    reserved: usize,
}

impl<'a> Sorter<'a> {
    /// With `top`, rows past that many solutions may be dropped.
    pub fn new(keys: &[(Variable, bool)], top: Option<u64>, environment: &'a Environment) -> Self {
        let memory = Reservation::new(environment.control(), PURPOSE);
        Self { keys: keys.to_vec(), top, ties_by: Vec::new(), environment, kept: PerThread::default(), memory }
    }

    /// Breaks ties by these columns before any other.
    pub fn with_ties_by(self, columns: &[Variable]) -> Self {
        Self { ties_by: columns.to_vec(), ..self }
    }

    pub fn push(&self, batch: Batch) -> Flow {
        // Sorting may call into rayon, so it happens outside the thread's lock.
        let overfull = self.kept.with(|kept| {
            let batch = match kept.cutoff {
                Some(cutoff) => self.up_to(cutoff, batch)?,
                None => batch,
            };
            self.keep(kept, batch)?;
            let is_overfull = self.top.is_some_and(|top| kept.rows.len() as u64 / 2 > top.max(BATCH_ROWS as u64 / 4));
            Ok::<_, Error>(is_overfull.then(|| std::mem::take(&mut kept.rows)))
        })?;
        if let Some(rows) = overfull {
            let best = rows.gather(&self.order(&rows)?);
            let last = |&(key, _): &(Variable, bool)| column_or_unbound(&best, key).last().copied();
            let cutoff = self.keys.first().and_then(last);
            self.kept.with(|kept| {
                kept.cutoff = cutoff;
                self.keep(kept, best)
            })?;
        }
        Ok(())
    }

    /// Hands on the rows in order, from the calling thread.
    pub fn finish(mut self, context: &RunContext<'_>, sink: Sink<'_>) -> Flow {
        let parts: Vec<_> = std::mem::take(&mut self.kept).into_values().map(|kept| kept.rows).collect();
        if parts.len() > 1 {
            self.memory.grow(parts.iter().map(Batch::bytes).sum())?;
        }
        let all = Batch::concat(parts, context.control)?;
        // The writer shares a long batch out among the threads, and keeps its order.
        self.order(&all)?.chunks(long_batch_rows()).try_for_each(|rows| {
            context.check()?;
            sink(all.gather_many(rows, context.control)?)
        })
    }

    fn keep(&self, kept: &mut Buffer, batch: Batch) -> Result<(), Error> {
        // A growing column has up to twice the room that it uses.
        let bytes = 2 * (kept.rows.bytes() + batch.bytes());
        if bytes > kept.reserved {
            self.memory.grow(bytes - kept.reserved)?;
            kept.reserved = bytes;
        }
        if kept.rows.len() + batch.len() >= u32::MAX as usize {
            return Err(Error::new(ErrorKind::Limit, "ORDER BY has too many rows: the limit is 2^32 - 2"));
        }
        if kept.rows.is_empty() {
            kept.rows = batch;
        } else {
            let append = |rows| kept.rows.append_rows(&batch, rows);
            self.environment.control().in_strides(batch.len(), append)?;
        }
        Ok(())
    }

    /// The rows in order, as far as the top goes.
    fn order(&self, rows: &Batch) -> Result<Vec<u32>, Error> {
        let (terms, control) = (self.environment.terms(), self.environment.control());
        let memory = Reservation::new(control, PURPOSE);
        let mut keys = self.keys.clone();
        // Pages fit together only if ties fall the same way in each, whichever thread found a row first.
        if self.top.is_some() {
            let others = rows.columns().map(|(variable, _)| (variable, false));
            keys.extend(others.filter(|(variable, _)| self.keys.iter().all(|(key, _)| key != variable)));
            keys[self.keys.len()..].sort_unstable_by_key(|&(own, _)| (!self.ties_by.contains(&own), own));
        }
        memory.grow(rows.len() * (keys.len() * size_of::<u32>() + size_of::<u128>() + size_of::<u32>()))?;
        let (mut columns, mut tie_breakers) = (Vec::with_capacity(keys.len()), Vec::new());
        for (position, &(key, descending)) in keys.iter().enumerate() {
            let Some(ids) = rows.column(key) else { continue };
            let Ranks { mut ranks, untied } = ranks(ids, position + 1 < self.keys.len(), terms, control)?;
            memory.grow(untied.as_deref().map_or(0, size_of_val))?;
            tie_breakers.extend(untied);
            if descending {
                parallel::update(&mut ranks, control, |_, ranks| ranks.iter_mut().for_each(|rank| *rank = !*rank))?;
            }
            columns.push(ranks);
        }
        columns.append(&mut tie_breakers);
        let wanted = self.top.map_or(rows.len(), |top| top.min(rows.len() as u64) as usize);
        sorted_rows(&columns, rows.len(), wanted, control)
    }

    /// The rows whose first key does not come after the cutoff.
    fn up_to(&self, cutoff: TermId, batch: Batch) -> Result<Batch, Error> {
        let (terms, (key, descending)) = (self.environment.terms(), self.keys[0]);
        let ids = column_or_unbound(&batch, key);
        let sorted_end = terms.sorted_end();
        let rows = if cutoff < sorted_end && crate::store::bounds(&ids).1 < sorted_end.0 {
            let cutoff = last_tie(cutoff, descending, terms.dictionary());
            rows_where(&ids, |id| if descending { id >= cutoff } else { id <= cutoff })
        } else {
            let (mut distinct, mut numbers) = (KeyTable::new(1), Vec::new());
            let firsts = distinct.insert_new(&[&ids], ids.len(), &mut numbers, self.environment.control())?;
            let after = if descending { Ordering::Less } else { Ordering::Greater };
            let passes: Vec<_> =
                gather(&ids, &firsts).into_iter().map(|id| terms.compare_values(id, cutoff) != after).collect();
            rows_where(&numbers, |number| passes[number as usize])
        };
        Ok(batch.select(&rows))
    }
}
