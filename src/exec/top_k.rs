//! The top of a sorted pattern, from the first terms of its key. Where those terms may have no solutions, the attempt
//! has a budget, after which the whole pattern runs.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::execution::OperatorRun;
use super::{Deduplicator, Sorter};
use crate::base::Reservation;
use crate::join::{Flow, Stop};
use crate::plan::physical::TopK;
use crate::store::{Batch, column_or_unbound};

/// The attempt may take a morsel for so many triples of the store, which is about the work of two scans.
const TRIPLES_FOR_A_MORSEL: u64 = 1000;
const FEWEST_MORSELS: u64 = 100;
/// Each round takes this many times the terms of all before it.
const GROWTH: usize = 2;

pub fn run<'e>(operator: &OperatorRun<'_, 'e>, plan: &'e TopK) -> Flow {
    let OperatorRun { execution, context, onward, .. } = *operator;
    let memory = Reservation::new(context.control, "sorting");
    let terms = ordered_terms(operator, plan, &memory)?;
    // If rows that DISTINCT takes as one may differ in a key, the top may need any number of rows, so the sorter keeps all.
    let is_one_row_each = plan.distinct.iter().all(|kept| plan.columns.iter().all(|own| kept.contains(&own)));
    let sorter = Sorter::new(&plan.keys, is_one_row_each.then_some(plan.top), execution.environment);
    let Some(fallback) = &plan.fallback else {
        return attempt(operator, plan, &terms, &sorter).and_then(|()| sorter.finish(context, onward));
    };
    let allowance = FEWEST_MORSELS.max(execution.store.len() / TRIPLES_FOR_A_MORSEL);
    match context.within(allowance, |context| attempt(&OperatorRun { context, ..*operator }, plan, &terms, &sorter)) {
        Ok(()) => sorter.finish(context, onward),
        Err(Stop::Enough) => {
            drop(sorter);
            // It may have been a LIMIT further on that ended the attempt.
            context.check()?;
            execution.start(fallback, context, onward)
        }
        failed => failed,
    }
}

fn ordered_terms<'e>(operator: &OperatorRun<'_, 'e>, plan: &'e TopK, memory: &Reservation<'_>) -> Result<Batch, Stop> {
    let keys = &plan.keys[..plan.keys.len().min(plan.first_keys.len())];
    let sorter = Sorter::new(keys, Some(u64::MAX), operator.execution.environment).with_ties_by(&plan.first_keys);
    operator.execution.start(&plan.terms, operator.context, &|batch| sorter.push(batch))?;
    let terms = Mutex::new(Batch::default());
    sorter.finish(operator.context, &|batch| {
        memory.grow(2 * batch.bytes())?;
        Ok(terms.lock().unwrap().append_limited(&batch)?)
    })?;
    Ok(terms.into_inner().unwrap())
}

fn attempt<'e>(operator: &OperatorRun<'_, 'e>, plan: &'e TopK, terms: &Batch, sorter: &Sorter) -> Flow {
    let context = operator.context;
    let (execution, solutions, columns) = (operator.execution, AtomicU64::new(0), Vec::from_iter(plan.columns.iter()));
    let seen = plan.distinct.as_ref().map(|own| [&columns, own].map(|kept| Deduplicator::new(kept, context.control)));
    let sink = |mut batch: Batch| {
        batch.retain_columns(|variable| plan.columns.contains(variable));
        let found = match &seen {
            Some([rows, counted]) => {
                batch = rows.first_seen(batch)?;
                counted.first_seen(batch.clone())?.len() as u64
            }
            None => batch.solutions().unwrap_or(u64::MAX),
        };
        solutions.update(Relaxed, Relaxed, |before| before.saturating_add(found));
        sorter.push(batch)
    };
    let keys: Vec<_> = plan.first_keys.iter().map(|&key| column_or_unbound(terms, key)).collect();
    let tie = |a: usize, b: usize| {
        keys.iter().all(|ids| ids[a] == ids[b] || execution.environment.terms().compare_values(ids[a], ids[b]).is_eq())
    };
    execution.materialize(&plan.for_terms, context)?;
    let mut done = 0;
    while done < terms.len() && solutions.load(Relaxed) < plan.top {
        context.check()?;
        let least = terms.len().min(done + (GROWTH * done).max(1));
        // A later key decides among terms that tie.
        let end = (least..terms.len()).find(|&row| !tie(row - 1, row)).unwrap_or(terms.len());
        execution.run(&plan.for_terms, terms.slice(done..end), context, &sink)?;
        done = end;
    }
    Ok(())
}
