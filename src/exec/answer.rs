//! Turns the solutions of a pattern into the answer of its query: the same rows, or for CONSTRUCT and DESCRIBE,
//! distinct triples.

use std::sync::Mutex;

use super::template::{instantiate, kind};
use super::{Deduplicator, Execution, Run};
use crate::base::Error;
use crate::join::{self, Flow, GraphScope, RunContext, Semiring, Sink};
use crate::model::{Kind, Variable};
use crate::plan::logical::Output;
use crate::plan::physical::{JoinStep, Matrices, StepOperation};
use crate::store::{BATCH_ROWS, Batch, Operand, TermId};

/// The columns of an answer that is triples.
pub const TRIPLE: [Variable; 3] = [Variable(0), Variable(1), Variable(2)];

pub fn run(run: &Run<'_>, context: &RunContext<'_>, sink: Sink<'_>) -> Flow {
    let (execution, Run { plan, environment, .. }) = (Execution::new(run)?, run);
    let solutions = |sink: Sink<'_>| execution.start(&plan.pipeline, context, sink);
    match &plan.output {
        Output::Rows(_) | Output::Boolean => solutions(sink),
        Output::Construct(template) => {
            let seen = Deduplicator::new(&TRIPLE, context.control);
            solutions(&|batch| {
                let triples = seen.first_seen(instantiate(template, &batch, environment.terms()))?;
                if triples.is_empty() { Ok(()) } else { sink(triples) }
            })
        }
        Output::Describe { resources, graph } => {
            let frontier = Frontier { seen: Deduplicator::new(&TRIPLE[..1], context.control), new: Mutex::default() };
            frontier.add(resources.iter().map(|&resource| Batch::new(1).term(resource, 0)))?;
            solutions(&|batch| {
                let rows = (0..batch.len()).flat_map(|row| resources.iter().map(move |&resource| (resource, row)));
                Ok(frontier.add(rows.map(|(resource, row)| batch.term(resource, row)))?)
            })?;
            describe(&frontier, run, graph, context, sink)
        }
    }
}

/// The resources that have yet to be described.
struct Frontier<'f> {
    seen: Deduplicator<'f>,
    new: Mutex<Batch>,
}

impl Frontier<'_> {
    fn add(&self, ids: impl Iterator<Item = TermId>) -> Result<(), Error> {
        let ids: Vec<_> = ids.filter(|id| id.is_bound()).collect();
        let new = self.seen.first_seen(Batch::new(ids.len()).with(TRIPLE[0], ids))?;
        self.new.lock().unwrap().append(&new);
        Ok(())
    }
}

/// Gives the triples of each resource, and of the blank nodes that those lead to.
fn describe(frontier: &Frontier, run: &Run, graph: &GraphScope, context: &RunContext, sink: Sink) -> Flow {
    let all =
        StepOperation::Match { operands: TRIPLE.map(Operand::Variable), graph: None, semiring: Semiring::Counting };
    let step = JoinStep { keep: TRIPLE.into(), ..JoinStep::new(all, Vec::new(), 1.0, 1.0) };
    let (steps, terms) = ([Matrices { store: run.store, graph }.step(&step)], run.environment.terms());
    loop {
        let resources = std::mem::take(&mut *frontier.new.lock().unwrap());
        if resources.is_empty() {
            return Ok(());
        }
        context.for_each(resources.len().div_ceil(BATCH_ROWS), |morsel| {
            let part = resources.slice(morsel * BATCH_ROWS..resources.len().min((morsel + 1) * BATCH_ROWS));
            join::cpu::run(&steps, part, context, &|triples| {
                let objects = triples.column(TRIPLE[2]).unwrap_or_default().iter().copied();
                frontier.add(objects.filter(|&id| kind(id, terms) == Kind::Blank))?;
                sink(triples)
            })
        })?;
    }
}
