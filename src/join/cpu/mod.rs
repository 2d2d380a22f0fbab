//! The SM-join on the CPU. Each step cuts its output into morsels, and each morsel flows through all later steps
//! before the next is made. So no intermediate result is ever whole in memory, and LIMIT stops early.

mod count;
mod distinct;
mod domain;
mod expand;
mod intersect;
mod lazy;
mod preallocation;
mod quads;
mod scan;

use std::ops::Range;
use std::time::Instant;

pub use distinct::SeenRows;
pub use domain::DomainCache;
pub use preallocation::PrefixSums;
pub use quads::Matcher;

use super::{Domain, FanOutLimit, Flow, Operation, RunContext, Sink, Step, Tree};
use crate::base::simd::Bits;
use crate::base::with_stack;
use crate::model::Variable;
use crate::store::{BATCH_ROWS, Batch, Bitmap, Operand, TermId};

pub fn run(steps: &[Step<'_>], input: Batch, context: &RunContext<'_>, sink: Sink<'_>) -> Flow {
    let Some((step, rest)) = steps.split_first() else { return sink(input) };
    let current = StepRun { step, rest, context, sink };
    let keeps_input = matches!(step.operation, Operation::Scan { .. } | Operation::Match(..));
    let _held = if keeps_input { context.hold(&input)? } else { None };
    with_stack(|| match &step.operation {
        Operation::Scan { variable, matrix, domain } => scan::run(&current, &input, *variable, matrix, domain),
        Operation::Expand { variable, lookups, domain } => expand::run(&current, input, *variable, lookups, domain),
        Operation::Check { lookup, column } => expand::check(&current, input, lookup, *column),
        Operation::Count { lookups, domain, branches, semiring } => {
            count::run(&current, input, lookups, Tree { domain, branches, semiring: *semiring })
        }
        Operation::Match(pattern, semiring) => quads::run(&current, &input, pattern, *semiring),
        Operation::Distinct(seen) => distinct::run(&current, input, seen),
    })
}

/// A running step, and the way on for its output.
struct StepRun<'s> {
    step: &'s Step<'s>,
    rest: &'s [Step<'s>],
    context: &'s RunContext<'s>,
    sink: Sink<'s>,
}

impl StepRun<'_> {
    /// Hands on a batch that has been in the making since `started`.
    fn emit(&self, batch: Batch, started: Instant) -> Flow {
        self.step.meter.record(batch.len(), started);
        if batch.is_empty() { Ok(()) } else { run(self.rest, batch, self.context, self.sink) }
    }

    /// Hands on a row for each candidate: its input row, with the variable bound to its term.
    fn emit_candidates(&self, input: &Batch, variable: Variable, candidates: Candidates, started: Instant) -> Flow {
        self.emit(self.bind(self.gather(input, &candidates.sources), variable, candidates.terms), started)
    }

    /// These rows of the input, in the columns that the step passes on.
    fn gather(&self, input: &Batch, rows: &[u32]) -> Batch {
        input.gather_columns(rows, |variable| self.step.keeps(variable))
    }

    /// As [`Self::gather`] for rows that ascend without repeats: where none is lost, nothing is copied.
    fn select(&self, mut input: Batch, rows: &[u32]) -> Batch {
        input.retain_columns(|variable| self.step.keeps(variable));
        input.select(rows)
    }

    fn bind(&self, batch: Batch, variable: Variable, ids: Vec<TermId>) -> Batch {
        if self.step.keeps(variable) { batch.with(variable, ids) } else { batch }
    }

    /// Cuts so many outputs into morsels of at most `size`, and gives each to `work`.
    fn for_each_morsel(&self, outputs: u64, size: u64, work: impl Fn(Range<u64>) -> Flow + Sync) -> Flow {
        // Less work than rows is expected only under a LIMIT, for which a few rows may well do.
        let is_limited = self.step.estimated_work < self.step.estimated_rows && self.step.meter.rows() == 0;
        let mut first = 0;
        for end in [16, 128].into_iter().take_while(|&end| is_limited && outputs > 2 * end) {
            work(std::mem::replace(&mut first, end)..end)?;
        }
        self.context.for_each_morsel(first..outputs, size, work)
    }

    /// Binds the variable to a few of the `matches` of each input row.
    fn emit_limited<'m>(
        &self,
        limit: &FanOutLimit,
        input: &Batch,
        variable: Variable,
        domain: &Domain<'_>,
        matches: impl Fn(usize) -> &'m [TermId] + Sync,
    ) -> Flow {
        let chosen = limit.choose((0..input.len()).map(|row| matches(row).len()));
        self.for_each_morsel(chosen.total(), self.morsel_size(), |choices| {
            let started = Instant::now();
            let (sources, terms) = chosen.places(choices).map(|(row, at)| (row as u32, matches(row)[at])).unzip();
            let mut candidates = Candidates { terms, sources };
            domain.prune(&mut candidates);
            self.emit_candidates(input, variable, candidates, started)
        })
    }

    /// How many candidates make a morsel. Where most are pruned it takes more to fill a batch.
    fn morsel_size(&self) -> u64 {
        let pruning = self.step.estimated_work / self.step.estimated_rows.max(1.0);
        (BATCH_ROWS as f64 * pruning.clamp(1.0, 8.0)) as u64
    }
}

/// The term that an operand has in each row of a batch.
#[derive(Clone, Copy)]
enum Terms<'b> {
    Same(TermId),
    Column(&'b [TermId]),
}

impl<'b> Terms<'b> {
    fn of(operand: Operand, batch: &'b Batch) -> Self {
        match operand {
            Operand::Constant(id) => Self::Same(id),
            Operand::Variable(variable) => batch.column(variable).map_or(Self::Same(TermId::UNBOUND), Self::Column),
        }
    }

    #[inline(always)]
    fn at(self, row: usize) -> TermId {
        match self {
            Self::Same(id) => id,
            Self::Column(ids) => ids[row],
        }
    }
}

/// Terms for a new variable, each with the input row that it goes with.
#[derive(Default)]
struct Candidates {
    terms: Vec<TermId>,
    sources: Vec<u32>,
}

impl Candidates {
    /// Compacts without a branch, since whether a term passes cannot be predicted.
    #[inline(always)]
    fn retain(&mut self, passes: impl Fn(TermId) -> bool) {
        let terms = &mut self.terms[..];
        let sources = &mut self.sources[..terms.len()];
        let mut kept = 0;
        for at in 0..terms.len() {
            let term = terms[at];
            (terms[kept], sources[kept]) = (term, sources[at]);
            kept += usize::from(passes(term));
        }
        self.terms.truncate(kept);
        self.sources.truncate(kept);
    }
}

/// Candidates in the making, as the plain numbers that the vector kernels write.
#[derive(Default)]
struct Found {
    terms: Vec<u32>,
    sources: Vec<u32>,
}

impl Found {
    /// Gives the terms that have come since the last call to this input row.
    #[inline(always)]
    fn close(&mut self, source: usize) {
        // Writing a fixed number, and cutting off the excess, saves a mispredicted branch for most rows.
        self.sources.extend_from_slice(&[source as u32; 16]);
        if self.sources.len() < self.terms.len() {
            self.sources.resize(self.terms.len(), source as u32);
        }
        self.sources.truncate(self.terms.len());
    }
}

impl From<Found> for Candidates {
    fn from(found: Found) -> Self {
        Self { terms: bytemuck::cast_vec(found.terms), sources: found.sources }
    }
}

#[inline(always)]
fn numbers(ids: &[TermId]) -> &[u32] {
    bytemuck::cast_slice(ids)
}

#[inline(always)]
fn bits_of(bitmap: &Bitmap) -> Bits<'_> {
    const { assert!(cfg!(target_endian = "little")) };
    Bits::new(2 * bitmap.first_word(), bytemuck::cast_slice(bitmap.words()))
}
