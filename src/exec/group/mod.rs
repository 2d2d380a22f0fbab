//! GROUP BY and the aggregates. Each thread groups its own batches, and the groups are merged at the end. A thread
//! whose rows nearly all start a new group puts them in shared shards, which need no merging.

mod accumulator;
mod merge;

use std::borrow::Cow;
use std::ops::Range;
use std::sync::OnceLock;

use self::accumulator::{Accumulator, Argument, Counts};
use super::distinct::RowSet;
use super::keys::{column_or_unbound, slices};
use super::shards::Shards;
use super::{Environment, Evaluator, KeyTable, PerThread};
use crate::control::{Control, Reservation};
use crate::join::{BATCH_ROWS, Batch, Context, Flow, Sink, gather};
use crate::sparql::algebra::{Aggregate, AggregateFunction, Variable};
use crate::store::TermId;
use crate::{Error, parallel};

/// The groups that one task merges: few enough for its table to stay in the cache.
const GROUPS_PER_PART: usize = 1 << 14;
/// The texts that GROUP_CONCAT makes of so many rows take milliseconds to free.
const SLOW_TO_FREE_ROWS: usize = 1 << 20;

pub struct Grouper<'a> {
    keys: Vec<Variable>,
    aggregates: Vec<Computed<'a>>,
    environment: &'a Environment,
    groups: PerThread<Option<Groups>>,
    may_share: bool,
    shared: OnceLock<Shards<Groups>>,
    counts: PerThread<Counts>,
    memory: Reservation<'a>,
}

struct Computed<'a> {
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
            Ok(Computed { variable: *variable, source, empty: Accumulator::new(function), seen })
        };
        // The rows of a sorted subquery come from one thread, and its own groups keep their order.
        let follows_order = |(_, aggregate): &(Variable, Aggregate)| {
            use AggregateFunction::{GroupConcat, Sample};
            matches!(aggregate, Aggregate::Of { function: GroupConcat { .. } | Sample, .. })
        };
        Ok(Self {
            keys: keys.to_vec(),
            aggregates: aggregates.iter().map(computed).collect::<Result<_, Error>>()?,
            environment,
            groups: PerThread::default(),
            // One column is mostly indexed directly, which makes merging cheap.
            may_share: keys.len() > 1 && !aggregates.iter().any(follows_order) && rayon::current_num_threads() > 1,
            shared: OnceLock::new(),
            counts: PerThread::default(),
            memory: Reservation::new(environment.control(), "grouping"),
        })
    }

    pub fn push(&self, batch: &Batch) -> Flow {
        Ok(self.groups.with(|groups| {
            let groups = groups.get_or_insert_with(|| self.no_groups());
            if !self.may_share || groups.keys.len() <= GROUPS_PER_PART.max(groups.rows / 2) {
                return self.add(groups, batch);
            }
            let keys: Vec<_> = self.keys.iter().map(|&key| column_or_unbound(batch, key)).collect();
            let shards = self.shared.get_or_init(|| Shards::new(|| self.no_groups()));
            let add = |groups: &mut Groups, rows: &[u32]| self.add(groups, &batch.gather(rows));
            shards.for_each(&slices(&keys), batch.len(), add, |groups| self.grow_early(groups))
        })?)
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
            accumulator.add(&numbers, weights, &argument, self.environment, &self.memory)?;
        }
        groups.reserve(&self.memory)
    }

    fn grow_early(&self, groups: &mut Groups) -> Result<(), Error> {
        groups.keys.grow_early(self.environment.control())?;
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

    fn emit(&self, groups: &Groups, context: &Context<'_>, sink: Sink<'_>) -> Flow {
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
            let column = self.counts.with(|counts| accumulator.results(chosen.clone(), counts, self.environment))?;
            batch.set(aggregate.variable, column);
        }
        Ok(batch)
    }
}

impl Computed<'_> {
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
                Argument::Numbers(environment.numbers_of(&gather(&columns[0], &rows)))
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
        // Twice, since the tables double before their growth can be counted.
        let bytes = 2 * (self.keys.bytes() + values + size_of_val(&self.runs[..]));
        if bytes > self.reserved {
            memory.grow(bytes - self.reserved)?;
            self.reserved = bytes;
        }
        Ok(())
    }
}
