//! GROUP BY and the aggregates. Each thread groups its own batches, and the groups are merged at the end. Where
//! nearly every row starts a new group, a thread hash-partitions its rows instead, and one thread groups each part.

mod accumulator;
mod merge;
mod partitions;
#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock};

use self::accumulator::{Accumulator, Argument, Counts};
use self::partitions::{PARTS, PartitionedRows};
use super::distinct::RowSet;
use crate::base::{Control, Error, PerThread, Reservation, parallel};
use crate::expr::{Environment, Evaluator};
use crate::join::{Flow, RunContext, Sink};
use crate::model::Variable;
use crate::sparql::{Aggregate, AggregateFunction};
use crate::store::{BATCH_ROWS, Batch, KeyTable, TermId, column_or_unbound, gather, slices};

/// The groups that one task merges: few enough for its table to stay in the cache.
const GROUPS_PER_PART: usize = 1 << 14;
/// The rows that all threads may buffer, unless there are more groups than that.
const MOST_BUFFERED: usize = 1 << 23;
/// The texts that GROUP_CONCAT makes of so many rows take milliseconds to free.
const SLOW_TO_FREE_ROWS: usize = 1 << 20;

pub struct Grouper<'a> {
    keys: Vec<Variable>,
    aggregates: Vec<CompiledAggregate<'a>>,
    environment: &'a Environment,
    own: PerThread<(Option<Groups>, PartitionedRows)>,
    may_partition: bool,
    /// For each part, the groups of the buffers that have been flushed.
    shared: OnceLock<Vec<Mutex<Groups>>>,
    shared_groups: AtomicUsize,
    /// The groups of the part that was filled last, as an estimate for the next.
    groups_of_a_part: AtomicUsize,
    counts: PerThread<Counts>,
    memory: Reservation<'a>,
}

struct CompiledAggregate<'a> {
    variable: Variable,
    source: Source,
    /// An accumulator of no groups, to be copied.
    empty: Accumulator,
    /// Under DISTINCT: each key and argument that any thread has counted.
    seen: Option<RowSet<'a>>,
}

enum Source {
    /// The solutions themselves, which DISTINCT tells apart by these variables.
    Rows(Vec<Variable>),
    Expression(Evaluator),
}

struct Groups {
    keys: KeyTable,
    accumulators: Vec<Accumulator>,
    /// The group of each row of the latest batch.
    numbers: Vec<u32>,
    /// The groups that each batch has started, if it has started any.
    runs: Vec<Range<u32>>,
    rows: usize,
    reserved: usize,
}

impl<'a> Grouper<'a> {
    pub fn new(
        keys: &[Variable],
        aggregates: &[(Variable, Aggregate)],
        environment: &'a Environment,
    ) -> Result<Self, Error> {
        let computed = |(variable, aggregate): &(Variable, Aggregate)| {
            let (function, source, distinct_width) = match aggregate {
                Aggregate::CountRows => (&AggregateFunction::Count, Source::Rows(Vec::new()), None),
                Aggregate::CountDistinctRows(variables) => {
                    (&AggregateFunction::Count, Source::Rows(variables.clone()), Some(variables.len()))
                }
                Aggregate::Of { function, argument, distinct } => {
                    use AggregateFunction::{Max, Min, Sample};
                    let matters = *distinct && !matches!(function, Min | Max | Sample);
                    (function, Source::Expression(Evaluator::new(argument, environment)?), matters.then_some(1))
                }
            };
            let seen = distinct_width.map(|width| RowSet::new(keys.len() + width, environment.control()));
            Ok(CompiledAggregate { variable: *variable, source, empty: Accumulator::new(function), seen })
        };
        // The rows of a sorted subquery come from one thread, and its own groups keep their order.
        let follows_order = |(_, aggregate): &(Variable, Aggregate)| {
            matches!(aggregate, Aggregate::Of { function: AggregateFunction::GroupConcat { .. }, .. })
        };
        Ok(Self {
            keys: keys.to_vec(),
            aggregates: aggregates.iter().map(computed).collect::<Result<_, Error>>()?,
            environment,
            own: PerThread::default(),
            // A table of one key column is mostly a plain array, which is cheap to merge without partitioning.
            may_partition: keys.len() > 1 && !aggregates.iter().any(follows_order),
            shared: OnceLock::new(),
            shared_groups: AtomicUsize::new(0),
            groups_of_a_part: AtomicUsize::new(0),
            counts: PerThread::default(),
            memory: Reservation::new(environment.control(), "grouping"),
        })
    }

    /// Names what the memory is said to be for, should it run out.
    pub(super) fn with_purpose(self, purpose: &'static str) -> Self {
        Self { memory: Reservation::new(self.environment.control(), purpose), ..self }
    }

    pub fn push(&self, batch: &Batch) -> Flow {
        Ok(self.own.with(|(groups, buffer)| {
            let groups = groups.get_or_insert_with(|| self.no_groups());
            if !self.may_partition || groups.keys.len() <= GROUPS_PER_PART.max(groups.rows / 2) {
                return self.add(groups, batch);
            }
            buffer.push(batch, &self.keys, &self.memory)?;
            let threads = rayon::current_num_threads();
            if buffer.len() * threads > MOST_BUFFERED.max(self.shared_groups.load(Relaxed)) {
                let rows = self.flush(buffer)?;
                // Where the rows turn out to repeat much, the thread goes back to its own groups.
                groups.rows += if rows / 8 > self.shared_groups.load(Relaxed) { rows } else { 0 };
            }
            Ok(())
        })?)
    }

    /// Empties a buffer into the shared groups, and returns how many rows it had.
    fn flush(&self, buffer: &mut PartitionedRows) -> Result<usize, Error> {
        let shared = self.shared.get_or_init(|| (0..PARTS).map(|_| self.no_groups().into()).collect());
        buffer.sort(&self.keys);
        // Threads start at different parts, so that they do not queue behind one another.
        let first = PARTS * rayon::current_thread_index().unwrap_or(0) / rayon::current_num_threads();
        for part in (first..first + PARTS).map(|part| part % PARTS) {
            let groups = &mut *shared[part].lock().unwrap();
            let before = groups.keys.len();
            self.add_part(groups, std::slice::from_ref(buffer), part)?;
            self.shared_groups.fetch_add(groups.keys.len() - before, Relaxed);
        }
        let rows = buffer.len();
        buffer.clear();
        Ok(rows)
    }

    fn add_part(&self, groups: &mut Groups, buffers: &[PartitionedRows], part: usize) -> Result<(), Error> {
        let control = self.environment.control();
        groups.keys.grow_for(self.groups_of_a_part.load(Relaxed) * 9 / 8, control)?;
        for batch in buffers.iter().flat_map(|buffer| buffer.part(part)) {
            control.check()?;
            self.add(groups, &batch)?;
        }
        self.groups_of_a_part.store(groups.keys.len(), Relaxed);
        groups.reserve(&self.memory)
    }

    fn add(&self, groups: &mut Groups, batch: &Batch) -> Result<(), Error> {
        let keys: Vec<_> = self.keys.iter().map(|&key| column_or_unbound(batch, key)).collect();
        let keys = slices(&keys);
        groups.number(&keys, batch.len(), self.environment.control())?;
        groups.rows += batch.len();
        for (aggregate, accumulator) in self.aggregates.iter().zip(&mut groups.accumulators) {
            let (argument, rows) = aggregate.argument(batch, &keys, self.environment)?;
            let (numbers, weights) = match rows {
                Some(rows) => (Cow::from(gather(&groups.numbers, &rows)), None),
                None => (Cow::from(&groups.numbers), batch.weights()),
            };
            accumulator.add(&numbers, weights, &argument, self)?;
        }
        groups.reserve(&self.memory)
    }

    fn no_groups(&self) -> Groups {
        let accumulators = self.aggregates.iter().map(|aggregate| aggregate.empty.clone()).collect();
        let keys = KeyTable::new(self.keys.len());
        Groups { keys, accumulators, numbers: Vec::new(), runs: Vec::new(), rows: 0, reserved: 0 }
    }

    fn key_columns(&self, groups: &Groups, chosen: impl Iterator<Item = usize> + Clone) -> Vec<Vec<TermId>> {
        (0..self.keys.len()).map(|column| groups.keys.column(column, chosen.clone())).collect()
    }

    fn emit(&self, groups: &Groups, context: &RunContext<'_>, sink: Sink<'_>) -> Flow {
        context.for_each_morsel(0..groups.keys.len() as u64, BATCH_ROWS as u64, |chosen| {
            sink(self.results(groups, chosen.start as usize..chosen.end as usize)?)
        })
    }

    fn results(&self, groups: &Groups, chosen: Range<usize>) -> Result<Batch, Error> {
        let mut batch = Batch::new(chosen.len());
        for (&key, column) in self.keys.iter().zip(self.key_columns(groups, chosen.clone())) {
            batch.set(key, column);
        }
        for (aggregate, accumulator) in self.aggregates.iter().zip(&groups.accumulators) {
            batch.set(aggregate.variable, accumulator.results(chosen.clone(), self)?);
        }
        Ok(batch)
    }
}

impl CompiledAggregate<'_> {
    /// What the aggregate takes of a batch. Under DISTINCT that is only some of the rows, which come second.
    fn argument<'b>(
        &self,
        batch: &'b Batch,
        keys: &[&[TermId]],
        environment: &Environment,
    ) -> Result<(Argument<'b>, Option<Vec<u32>>), Error> {
        let wants_numbers = self.empty.takes_numbers();
        let Some(seen) = &self.seen else {
            let argument = match &self.source {
                Source::Rows(_) => Argument::Rows,
                Source::Expression(value) if wants_numbers => Argument::Numbers(value.numbers(batch, environment)?),
                Source::Expression(value) => Argument::Ids(value.column(batch, environment)?),
            };
            return Ok((argument, None));
        };
        let columns = match &self.source {
            Source::Rows(variables) => variables.iter().map(|&variable| column_or_unbound(batch, variable)).collect(),
            Source::Expression(value) => vec![value.column(batch, environment)?],
        };
        let rows = seen.insert(&[keys, &slices(&columns)].concat(), batch.len())?;
        let argument = match &self.source {
            Source::Rows(_) => Argument::Rows,
            Source::Expression(_) if wants_numbers => {
                Argument::Numbers(environment.numbers_of(&gather(&columns[0], &rows))?)
            }
            Source::Expression(_) => Argument::Ids(gather(&columns[0], &rows).into()),
        };
        Ok((argument, Some(rows)))
    }
}

impl Drop for Groups {
    fn drop(&mut self) {
        let has_texts = self.accumulators.iter().any(|own| matches!(own, Accumulator::Concatenation { .. }));
        if has_texts && self.rows > SLOW_TO_FREE_ROWS {
            parallel::drop_elsewhere(std::mem::take(&mut self.accumulators));
        }
    }
}

impl Groups {
    /// Finds or makes the group of each row.
    fn number(&mut self, keys: &[&[TermId]], len: usize, control: &Control) -> Result<(), Error> {
        let before = self.keys.len();
        self.keys.insert(keys, len, &mut self.numbers, control)?;
        if self.keys.len() > before {
            self.runs.push(before as u32..self.keys.len() as u32);
        }
        self.accumulators.iter_mut().for_each(|accumulator| accumulator.resize(self.keys.len()));
        Ok(())
    }

    fn reserve(&mut self, memory: &Reservation<'_>) -> Result<(), Error> {
        let values: usize = self.accumulators.iter().map(Accumulator::bytes).sum();
        // A table doubles before its growth can be counted, so twice its size is reserved.
        let bytes = 2 * (self.keys.bytes() + values + size_of_val(&self.runs[..]));
        if bytes > self.reserved {
            memory.grow(bytes - self.reserved)?;
            self.reserved = bytes;
        }
        Ok(())
    }
}
