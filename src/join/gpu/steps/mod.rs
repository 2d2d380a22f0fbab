//! Turns the steps of a join into kernels.
//!
//! A step cuts its output into windows, and each window goes through all later steps before the next is made. So the
//! workspace is a stack with a frame for each step, and its size does not depend on the data. Given the same
//! [`Limits`], a join always launches the same kernels and delivers the same rows in the same order.

mod count;
mod deliver;
mod distinct;
mod expand;
mod layout;
mod lists;
mod quads;
mod windows;

pub use layout::{Layout, Limits};

use super::host::{Host, Size};
use super::kernels::{Value, Weight};
use super::own_matrices::OwnMatrices;
use super::processor::{Fault, Processor};
use crate::base::with_stack;
use crate::join::{Operation, RunContext, Sink, Step, Stop, Tree};
use crate::model::Variable;
use crate::store::{Batch, Operand};

/// Why a join ends early.
pub enum Break {
    Stop(Stop),
    Fault(Fault),
}

impl From<Stop> for Break {
    fn from(stop: Stop) -> Self {
        Self::Stop(stop)
    }
}

impl From<Fault> for Break {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault)
    }
}

type Outcome<T = ()> = Result<T, Break>;

/// A batch on the device. Its values are constants or columns.
#[derive(Clone)]
struct Frame {
    size: Size,
    columns: Vec<(Variable, Value)>,
    weights: Option<Weight>,
}

impl Frame {
    fn column(&self, variable: Variable) -> Option<Value> {
        self.columns.iter().find(|(own, _)| *own == variable).map(|&(_, value)| value)
    }

    /// `None` for a variable that is not bound.
    fn bound(&self, operand: Operand) -> Option<Value> {
        match operand {
            Operand::Constant(id) => id.is_bound().then_some(Value::Constant(id.0)),
            Operand::Variable(variable) => self.column(variable),
        }
    }

    fn terms(&self, operand: Operand) -> Value {
        self.bound(operand).unwrap_or(Value::ZERO)
    }

    fn values_mut(&mut self) -> impl Iterator<Item = &mut Value> {
        self.columns.iter_mut().map(|(_, value)| value).chain(self.weights.iter_mut().flatten())
    }
}

/// One call of the join, which may be made again on another processor if the first fails.
#[derive(Clone, Copy)]
pub struct Job<'j> {
    pub steps: &'j [Step<'j>],
    pub input: &'j Batch,
    pub layout: &'j Layout,
    pub own: &'j OwnMatrices,
    pub context: &'j RunContext<'j>,
    pub sink: Sink<'j>,
}

impl Job<'_> {
    /// Skips the first `delivered` batches, which an earlier attempt has given the sink, and counts on from there.
    pub fn run(self, processor: &mut dyn Processor, delivered: &mut u64) -> Outcome {
        let mut host = Host::new(processor, self.steps.len());
        let mut join = Join {
            memos: count::memos(self.layout, &mut host),
            tables: distinct::tables(self.layout, &mut host),
            largest_totals: vec![0; self.steps.len()],
            deliveries: 0,
            delivered,
            job: self,
            host,
        };
        for batch in quads::split_by_bound_variables(self.steps, self.input) {
            join.start(&batch)?;
        }
        join.hand_on(Batch::new(0))
    }
}

struct Join<'j> {
    job: Job<'j>,
    host: Host<'j>,
    memos: count::Memos,
    tables: Vec<Option<distinct::SeenTable>>,
    /// The most candidates that each step has had for one frame.
    largest_totals: Vec<u32>,
    /// The batches that this attempt has made.
    deliveries: u64,
    /// The batches that have reached the sink, in this attempt or an earlier one.
    delivered: &'j mut u64,
}

impl Join<'_> {
    fn start(&mut self, input: &Batch) -> Outcome {
        let window = self.job.layout.window_rows as usize;
        for start in (0..input.len()).step_by(window) {
            let rows = start..input.len().min(start + window);
            self.in_window(start > 0, |join| {
                let mut upload = |words: &[u32]| Value::from(join.host.upload(words));
                let columns = input.columns().map(|(own, ids)| (own, upload(bytemuck::cast_slice(&ids[rows.clone()]))));
                let columns = columns.collect();
                let weights = input.weights().map(|weights| {
                    let half = |shift| weights[rows.clone()].iter().map(|w| (w >> shift) as u32).collect::<Vec<_>>();
                    [upload(&half(0)), upload(&half(32))]
                });
                join.run_step(0, &Frame { size: Size::exactly(rows.len() as u32), columns, weights })
            })?;
        }
        Ok(())
    }

    fn run_step(&mut self, at: usize, input: &Frame) -> Outcome {
        if self.host.is_empty(input.size) {
            return Ok(());
        }
        let Some(step) = self.job.steps.get(at) else { return self.deliver(input) };
        let outer = std::mem::replace(&mut self.host.step, at);
        with_stack(|| match &step.operation {
            Operation::Scan { variable, matrix, domain } => self.scan(input, *variable, matrix, domain),
            Operation::Expand { variable, lookups, domain } => {
                let lists = self.lists(input, lookups, domain);
                self.bind(input, *variable, &lists, domain)
            }
            Operation::Check { lookup, column } => self.check(input, lookup, *column),
            Operation::Count { lookups, domain, branches, semiring } => {
                self.count(input, lookups, Tree { domain, branches, semiring: *semiring })
            }
            Operation::Match(pattern, _) => self.match_quads(input, pattern),
            Operation::Distinct(_) => self.drop_repeats(input),
        })?;
        self.host.step = outer;
        Ok(())
    }

    fn step(&self) -> &Step<'_> {
        &self.job.steps[self.host.step]
    }

    /// Gives the next step the source rows of `input`, with `bound` as new columns, as far as they are to be kept.
    fn pass_on(&mut self, input: &Frame, source: Value, size: Size, bound: &[(Variable, Value)]) -> Outcome {
        let step = self.step();
        let is_new = |variable| bound.iter().any(|&(own, _)| own == variable);
        let columns = input.columns.iter().copied().filter(|&(own, _)| step.keeps(own) && !is_new(own)).collect();
        let bound: Vec<_> = bound.iter().copied().filter(|&(own, _)| step.keeps(own)).collect();
        let mut output = Frame { size, columns, weights: input.weights };
        self.host.gather(output.values_mut(), source, size);
        output.columns.extend(bound);
        self.host.produced(size);
        self.run_step(self.host.step + 1, &output)
    }

    /// Gives the next step the rows of `input` whose flag is not zero.
    fn pass_on_flagged(&mut self, input: &Frame, flags: Value) -> Outcome {
        let (source, size) = self.select(flags, input.size)?;
        self.pass_on(input, source, size, &[])
    }
}
