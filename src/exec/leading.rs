//! The top of a sorted pattern, from the first terms of its key. Estimates cannot tell whether those have solutions,
//! so the attempt has an allowance, and then gives way to the whole pattern.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::Sorter;
use super::execution::Stage;
use super::keys::column_or_unbound;
use crate::control::Reservation;
use crate::join::{Batch, Context, Flow, Stop};
use crate::plan::Leading;

/// The attempt may take a morsel for so many triples of the store, which is about the work of two scans.
const TRIPLES_FOR_A_MORSEL: u64 = 1000;
const FEWEST_MORSELS: u64 = 100;
/// Each round takes this many times the terms of all before it.
const GROWTH: usize = 2;

pub fn run(stage: &Stage<'_, '_>, plan: &Leading<'_>) -> Flow {
    let Stage { execution, context, onward, .. } = *stage;
    let (terms, memory) = (Mutex::new(Batch::default()), Reservation::new(context.control, "sorting"));
    execution.start(&plan.terms, context, &|batch| {
        memory.grow(2 * batch.bytes())?;
        Ok(terms.lock().unwrap().append_limited(&batch)?)
    })?;
    let (terms, sorter) = (terms.into_inner().unwrap(), Sorter::new(&plan.keys, Some(plan.top), execution.environment));
    let allowance = FEWEST_MORSELS.max(execution.store.len() / TRIPLES_FOR_A_MORSEL);
    match context.within(allowance, |context| attempt(stage, plan, &terms, &sorter, context)) {
        Ok(()) => sorter.finish(context, onward),
        Err(Stop::Enough) => {
            drop(sorter);
            // It may have been a LIMIT further on that ended the attempt.
            context.check()?;
            execution.start(&plan.whole, context, onward)
        }
        failed => failed,
    }
}

fn attempt(
    stage: &Stage<'_, '_>,
    plan: &Leading<'_>,
    terms: &Batch,
    sorter: &Sorter<'_>,
    context: &Context<'_>,
) -> Flow {
    let (execution, solutions) = (stage.execution, AtomicU64::new(0));
    let [ids, keys] = [plan.variable, plan.keys[0].0].map(|variable| column_or_unbound(terms, variable));
    execution.compute_tables(&plan.for_terms, context)?;
    let mut done = 0;
    while done < ids.len() && solutions.load(Relaxed) < plan.top {
        context.check()?;
        let last = ids.len().min(done + (GROWTH * done).max(1)) - 1;
        // A later key decides among terms that tie.
        let ties = |&key: &_| execution.environment.terms().compare_values(key, keys[last]).is_eq();
        let end = last + 1 + keys[last + 1..].partition_point(ties);
        let input = Batch::new(end - done).with(plan.variable, ids[done..end].to_vec());
        execution.run(&plan.for_terms, input, context, &|mut batch| {
            let found = batch.solutions().unwrap_or(u64::MAX);
            solutions.update(Relaxed, Relaxed, |before| before.saturating_add(found));
            batch.retain_columns(|variable| plan.columns.contains(variable));
            sorter.push(batch)
        })?;
        done = end;
    }
    Ok(())
}
