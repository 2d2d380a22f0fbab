//! A random sample. Each solution gets a random priority, and those with the lowest are kept.

use crate::base::{Control, Error, PerThread, Reservation};
use crate::join::{Flow, RunContext, Sink};
use crate::store::{BATCH_ROWS, Batch, gather};

pub struct Sampler<'a> {
    count: usize,
    kept: PerThread<Kept>,
    control: &'a Control,
    memory: Reservation<'a>,
}

#[derive(Default)]
struct Kept {
    rows: Batch,
    priorities: Vec<u64>,
    /// Enough rows have had a lower priority that no row with this one or more can be in the sample.
    cutoff: Option<u64>,
    reserved: usize,
}

impl<'a> Sampler<'a> {
    pub fn new(count: u64, control: &'a Control) -> Self {
        let (count, memory) = (count.try_into().unwrap_or(usize::MAX), Reservation::new(control, "sorting"));
        Self { count, kept: PerThread::default(), control, memory }
    }

    pub fn push(&self, batch: &Batch) -> Flow {
        let mut random = fastrand::Rng::new();
        for batch in batch.unweighted() {
            self.control.check()?;
            self.kept.with(|kept| {
                let priorities = (0..batch.len() as u32).map(|row| (row, random.u64(..)));
                let may_stay = |&(_, priority): &(u32, u64)| kept.cutoff.is_none_or(|cutoff| priority < cutoff);
                let (rows, priorities): (Vec<_>, Vec<_>) = priorities.filter(may_stay).unzip();
                self.add(kept, &batch.select(&rows), &priorities)
            })?;
        }
        Ok(())
    }

    pub fn finish(mut self, context: &RunContext<'_>, sink: Sink<'_>) -> Flow {
        let mut all = Kept::default();
        for kept in std::mem::take(&mut self.kept).into_values() {
            context.check()?;
            self.add(&mut all, &kept.rows, &kept.priorities)?;
        }
        all.keep_the_lowest(self.count);
        let part = |rows: std::ops::Range<u64>| sink(all.rows.slice(rows.start as usize..rows.end as usize));
        context.for_each_morsel(0..all.priorities.len() as u64, BATCH_ROWS as u64, part)
    }

    fn add(&self, kept: &mut Kept, rows: &Batch, priorities: &[u64]) -> Result<(), Error> {
        // A growing vector has up to twice the room that it uses.
        let bytes = 2 * (kept.rows.bytes() + rows.bytes() + size_of::<u64>() * (kept.rows.len() + rows.len()));
        if bytes > kept.reserved {
            self.memory.grow(bytes - std::mem::replace(&mut kept.reserved, bytes))?;
        }
        kept.rows.append_limited(rows)?;
        kept.priorities.extend_from_slice(priorities);
        if kept.priorities.len() / 2 > self.count {
            kept.keep_the_lowest(self.count);
        }
        Ok(())
    }
}

impl Kept {
    fn keep_the_lowest(&mut self, count: usize) {
        if self.priorities.len() > count {
            let mut rows = Vec::from_iter(0..self.priorities.len() as u32);
            let (lowest, &mut next, _) = rows.select_nth_unstable_by_key(count, |&row| self.priorities[row as usize]);
            self.cutoff = Some(self.priorities[next as usize]);
            (self.rows, self.priorities) = (self.rows.gather(lowest), gather(&self.priorities, lowest));
        }
    }
}
