//! The operators that work row by row: FILTER, BIND, and binding a variable to equal terms or to graph names.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::apply::merge;
use super::execution::OperatorRun;
use crate::base::Error;
use crate::join::Flow;
use crate::model::{TermRef, Variable};
use crate::plan::physical::equal_values;
use crate::store::{BATCH_ROWS, Batch, TermId};

/// A column that numbers the solutions: within one, `BNODE("a")` is always the same node.
pub const SOLUTION: Variable = Variable(u32::MAX);

impl OperatorRun<'_, '_> {
    pub fn filter(&self, input: Batch) -> Flow {
        let (evaluator, volatile) = self.evaluator();
        self.map(input, *volatile, |batch| {
            let rows = evaluator.select(&batch, self.execution.environment)?;
            Ok(batch.select(&rows))
        })
    }

    pub fn bind(&self, input: Batch, variable: Variable) -> Flow {
        let (evaluator, volatile) = self.evaluator();
        self.map(input, *volatile, |batch| {
            let ids = evaluator.evaluate(&batch, self.execution.environment)?;
            if batch.column(variable).is_none() {
                return Ok(batch.with(variable, ids));
            }
            // Within EXISTS, the outer row may have bound it.
            let rows: Vec<_> = (0..batch.len() as u32).collect();
            merge(&batch, &rows, Batch::new(rows.len()).with(variable, ids), |_| true)
        })
    }

    /// A volatile expression must see each solution on its own.
    fn map(&self, input: Batch, volatile: bool, work: impl Fn(Batch) -> Result<Batch, Error>) -> Flow {
        static SOLUTIONS: AtomicU32 = AtomicU32::new(0);
        let step = |batch| (self.onward)(self.meter.timed(|| work(batch))?);
        if !volatile || input.column(SOLUTION).is_some() {
            return step(input);
        }
        input.unweighted().try_for_each(|batch| {
            self.context.check()?;
            let first = SOLUTIONS.fetch_add(batch.len() as u32, Relaxed);
            let numbers = (0..batch.len() as u32).map(|row| TermId(first.wrapping_add(row))).collect();
            step(batch.with(SOLUTION, numbers))
        })
    }

    pub fn equal(&self, input: Batch, from: Variable, to: Variable, by_value: bool) -> Flow {
        let (terms, mut scratch) = (self.execution.environment.terms(), String::new());
        let Some(ids) = input.column(from) else { return Ok(()) };
        self.expand(&input, to, |row| {
            let stored = match (by_value && ids[row].is_bound()).then(|| terms.get(ids[row], &mut scratch)) {
                Some(term @ TermRef::Typed { .. }) => equal_values(term, terms.dictionary()),
                _ => ids[row]..TermId(ids[row].0 + u32::from(ids[row].is_bound())),
            };
            (stored.start.0..stored.end.0).map(TermId)
        })
    }

    pub fn graphs(&self, input: Batch, variable: Variable, among: Option<&[TermId]>) -> Flow {
        let graphs = among.unwrap_or(self.execution.store.graphs());
        self.expand(&input, variable, |row| {
            let matching = match input.column(variable).map(|ids| ids[row]).filter(|id| id.is_bound()) {
                Some(id) => graphs.binary_search(&id).map_or(&[][..], |at| &graphs[at..=at]),
                None => graphs,
            };
            matching.iter().copied()
        })
    }

    /// Joins each row with the terms that `terms_of` gives for it.
    fn expand<I: Iterator<Item = TermId>>(
        &self,
        input: &Batch,
        variable: Variable,
        mut terms_of: impl FnMut(usize) -> I,
    ) -> Flow {
        let mut pairs = (0..input.len()).flat_map(|row| terms_of(row).map(move |id| (row as u32, id)));
        loop {
            self.context.check()?;
            let (rows, ids): (Vec<_>, Vec<_>) = self.meter.timed(|| pairs.by_ref().take(BATCH_ROWS).unzip());
            if rows.is_empty() {
                return Ok(());
            }
            (self.onward)(merge(input, &rows, Batch::new(rows.len()).with(variable, ids), |_| true)?)?;
        }
    }
}
