//! Runs a part of a query, with about as much work as the whole has had.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use crate::api::query::Query;
use crate::base::Control;
use crate::exec::Run;
use crate::model::{Prefixes, Variable};
use crate::sparql::{self, Form, Names, Pattern, Slot};
use crate::store::BATCH_ROWS;

/// The morsels that a probe may take beyond those of its query. Work is counted, so that what is said does not depend on
/// how busy the machine is.
const SPARE_MORSELS: u64 = 2048;
/// The time that all probes together may take beyond that of their query, for the work that morsels do not measure.
const SPARE_TIME: Duration = Duration::from_secs(2);

pub struct Prober<'p> {
    query: &'p Query<'p>,
    /// The query without its pattern.
    frame: sparql::Query,
    prefixes: Prefixes,
    morsels: u64,
    /// How long the query has taken.
    pub took: Duration,
    deadline: Instant,
}

impl<'p> Prober<'p> {
    pub fn new(query: &'p Query<'p>, mut frame: sparql::Query, pattern: &Pattern) -> Self {
        let (prefixes, profile) = (query.prefixes(), query.profile());
        for part in pattern.subpatterns() {
            let Pattern::Group { aggregates, .. } = part else { continue };
            for (variable, aggregate) in aggregates {
                let text = Names { variables: &frame.variables, prefixes: &prefixes }.aggregate(aggregate);
                frame.variables[variable.0 as usize] = text;
            }
        }
        let took = profile.planning + profile.running;
        let left = query.options.timeout.map_or(Duration::MAX, |timeout| timeout.saturating_sub(took));
        let morsels = SPARE_MORSELS + 4 * (profile.intermediate_rows() / BATCH_ROWS as u64);
        Self { query, frame, prefixes, morsels, took, deadline: Instant::now() + left.min(took + SPARE_TIME) }
    }

    pub fn names(&self) -> Names<'_> {
        Names { variables: &self.frame.variables, prefixes: &self.prefixes }
    }

    pub fn morsels(&self) -> u64 {
        self.morsels
    }

    /// A run that gives these columns of the pattern. `None` once the time is up, or at another limit.
    pub fn prepare(&self, pattern: Pattern, columns: Vec<Variable>) -> Option<Run<'p>> {
        let (options, store) = (self.query.options, &*self.query.dataset.store);
        let left = self.deadline.checked_duration_since(Instant::now())?;
        let control = Control::new(options.interrupt.clone(), Some(left), options.memory_limit, store.heap_bytes());
        let control = control.check().ok().map(|()| Arc::new(control))?;
        let probe = sparql::Query { form: Form::Select(columns), pattern, ..self.frame.clone() };
        let plan = || Arc::new(options.planning(store, &control).plan(probe));
        store.verified(|| Run::new(plan(), store, control.clone(), None)).ok()
    }

    /// `None` where the solutions are too much work to count.
    pub fn count(&self, pattern: Pattern) -> Option<u64> {
        let count = AtomicU64::new(0);
        let is_whole = self.prepare(pattern, Vec::new())?.execute_within(self.morsels, &|batch| {
            let rows = batch.solutions()?;
            count.fetch_add(rows, Relaxed).checked_add(rows).map(drop).ok_or(crate::join::Stop::Enough)
        });
        is_whole.then(|| count.into_inner())
    }

    pub fn is_empty(&self, pattern: Pattern) -> Option<bool> {
        self.count(Pattern::Slice { inner: pattern.into(), offset: 0, limit: Some(1) }).map(|rows| rows == 0)
    }
}

/// A part of a query, under the GRAPH that it stands in.
pub fn within(graph: Option<&Slot>, inner: Pattern) -> Pattern {
    match graph {
        Some(name) => Pattern::Graph { name: name.clone(), inner: inner.into() },
        None => inner,
    }
}
