//! Collects all the rows of a pipeline, for a materialized join or to pass them on in long batches.

use crate::base::{Error, PerThread, Reservation};
use crate::join::{Flow, RunContext, Sink, Stop};
use crate::sparql::Variables;
use crate::store::{Batch, long_batch_rows};

pub fn run(feed: impl FnOnce(Sink) -> Flow, context: &RunContext, sink: Sink) -> Flow {
    let memory = Reservation::new(context.control, "a join");
    let rows = collect(feed, None, &memory)?;
    (0..rows.len()).step_by(long_batch_rows()).try_for_each(|start| {
        context.check()?;
        sink(rows.slice(start..rows.len().min(start + long_batch_rows())))
    })
}

/// The rows that `feed` gives, in these columns or else in all.
pub fn collect(feed: impl FnOnce(Sink) -> Flow, only: Option<&Variables>, memory: &Reservation) -> Result<Batch, Stop> {
    let kept = PerThread::<Batch>::default();
    feed(&|mut batch| {
        batch.retain_columns(|variable| only.is_none_or(|columns| columns.contains(variable)));
        Ok(kept.with(|kept| keep(kept, batch, memory))?)
    })?;
    Ok(Batch::concat(kept.into_values().collect(), memory.control)?)
}

fn keep(kept: &mut Batch, mut batch: Batch, memory: &Reservation<'_>) -> Result<(), Error> {
    if batch.columns().next().is_some() || kept.columns().next().is_some() {
        // A growing vector has up to twice the room that it uses, and the threads' rows are then copied into one batch.
        memory.grow(3 * batch.bytes())?;
        return kept.append_limited(&batch);
    }
    // Rows without columns are all alike, so one row with their total weight stands for them.
    batch.append(kept);
    *kept = Batch::new(1);
    kept.set_weights(Some(vec![batch.solutions()?]));
    Ok(())
}
