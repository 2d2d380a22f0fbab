//! DISTINCT on several columns, where neither the order of the rows matters nor how soon the last of them come. The
//! first rows are streamed. The rest are grouped, which keeps the tables in the cache and the threads apart.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::Deduplicator;
use crate::base::{Error, PerThread};
use crate::exec::Grouper;
use crate::expr::Environment;
use crate::join::{Flow, RunContext, Sink, Stop};
use crate::model::Variable;
use crate::sparql::{Aggregate, AggregateFunction, Expression};
use crate::store::{Batch, TermId, rows_where};

const MOST_STREAMED: usize = 1 << 15;
/// A marker column. It is bound in the rows that were streamed, so that their groups are not passed on again.
const STREAMED: Variable = Variable(u32::MAX - 1);

pub struct UnorderedDistinct<'a> {
    seen: Deduplicator<'a>,
    environment: &'a Environment,
    streamed: PerThread<Batch>,
    streamed_rows: AtomicUsize,
    rest: OnceLock<Result<Grouper<'a>, Error>>,
}

impl<'a> UnorderedDistinct<'a> {
    pub fn new(variables: &[Variable], environment: &'a Environment) -> Self {
        let seen = Deduplicator::new(variables, environment.control());
        Self { seen, environment, streamed: PerThread::default(), streamed_rows: 0.into(), rest: OnceLock::new() }
    }

    /// Returns the rows that go on at once.
    pub fn push(&self, mut batch: Batch) -> Result<Batch, Stop> {
        if self.streamed_rows.load(Relaxed) < MOST_STREAMED {
            let new = self.seen.first_seen(batch)?;
            self.streamed_rows.fetch_add(new.len(), Relaxed);
            self.streamed.with(|streamed| streamed.append(&new));
            return Ok(new);
        }
        batch.set_weights(None);
        self.rest.get_or_init(|| self.grouper()).as_ref().map_err(Error::clone)?.push(&batch)?;
        Ok(Batch::default())
    }

    fn grouper(&self) -> Result<Grouper<'a>, Error> {
        let (function, argument) = (AggregateFunction::Sample, Expression::Variable(STREAMED));
        let aggregates = [(STREAMED, Aggregate::Of { function, argument, distinct: false })];
        Ok(Grouper::new(&self.seen.variables, &aggregates, self.environment)?.with_purpose(super::PURPOSE))
    }

    pub fn finish(self, context: &RunContext<'_>, sink: Sink<'_>) -> Flow {
        let Some(rest) = self.rest.into_inner().transpose()? else { return Ok(()) };
        for rows in self.streamed.into_values() {
            let marks = vec![TermId(1); rows.len()];
            rest.push(&rows.with(STREAMED, marks))?;
        }
        rest.finish(context, &|mut groups| {
            let marks = groups.take(STREAMED).expect("it is an aggregate");
            let new = groups.select(&rows_where(&marks, |mark| !mark.is_bound()));
            if new.is_empty() { Ok(()) } else { sink(new) }
        })
    }
}
