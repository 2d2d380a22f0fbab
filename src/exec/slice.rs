//! OFFSET and LIMIT. Once the limit is reached, the work beneath it stops.

use std::sync::Mutex;
use std::time::Duration;

use crate::join::{Flow, RunContext, Sink, Stop};
use crate::store::{BATCH_ROWS, Batch, long_batch_rows};

/// A LIMIT that is met this soon gives the same rows in every run, since one thread finds them in one order.
const SAME_ROWS_WITHIN: Duration = Duration::from_millis(20);

pub fn run(
    offset: u64,
    limit: Option<u64>,
    feed: impl FnOnce(&RunContext<'_>, Sink<'_>) -> Flow,
    context: &RunContext<'_>,
    sink: Sink<'_>,
) -> Flow {
    if limit == Some(0) {
        return Ok(());
    }
    let wanted = u128::from(offset)..limit.map_or(u128::MAX, |limit| u128::from(offset) + u128::from(limit));
    // Pages fit together only if the order is the same for each.
    let serial = if offset > 0 { Duration::MAX } else { context.control.elapsed() + SAME_ROWS_WITHIN };
    let (seen, stopped) = (Mutex::new(0), Mutex::new(None));
    let is_long = limit.is_none_or(|limit| limit > 8 * BATCH_ROWS as u64);
    let buffer =
        Coalescer { rows: Mutex::default(), until: if is_long { serial } else { Duration::ZERO }, context, sink };
    let fed = context.serial_until(serial).haltable(|beneath, halt| {
        feed(beneath, &|batch| {
            let solutions = batch.wide_solutions();
            let start = {
                let mut seen = seen.lock().unwrap();
                *seen += solutions;
                *seen - solutions
            };
            let part = cut(batch, wanted.start.saturating_sub(start), wanted.end.saturating_sub(start), solutions);
            // The sink's stop is recorded on its own, since another thread's `Enough` could otherwise hide it.
            let stop = if part.is_empty() { None } else { buffer.push(part).err() };
            if stop.is_none() && start + solutions < wanted.end {
                return Ok(());
            }
            let mut stopped = stopped.lock().unwrap();
            if stop.is_some() && !matches!(*stopped, Some(Stop::Failed(_))) {
                *stopped = stop;
            }
            halt.raise();
            Err(Stop::Enough)
        })
    });
    match stopped.into_inner().unwrap() {
        Some(stop) => Err(stop),
        None if seen.into_inner().unwrap() >= wanted.end => buffer.finish(),
        None => fed.and_then(|()| buffer.finish()),
    }
}

/// Gathers the rows that one thread finds into long batches, which all threads can write.
struct Coalescer<'h> {
    /// With the age of the statement when the first of them came.
    rows: Mutex<Option<(Batch, Duration)>>,
    /// From this age on, all threads find rows.
    until: Duration,
    context: &'h RunContext<'h>,
    sink: Sink<'h>,
}

impl Coalescer<'_> {
    fn push(&self, batch: Batch) -> Flow {
        // Rows wait only briefly, since a later operator may need just the first few.
        const LONGEST_WAIT: Duration = Duration::from_millis(5);
        let (age, mut buffer) = (self.context.control.elapsed(), self.rows.lock().unwrap());
        let (mut rows, since) = buffer.take().unwrap_or((Batch::default(), age));
        if rows.is_empty() {
            rows = batch
        } else {
            rows.append(&batch)
        }
        if age < self.until.min(since + LONGEST_WAIT) && rows.len() < long_batch_rows() {
            *buffer = Some((rows, since));
            return Ok(());
        }
        drop(buffer);
        (self.sink)(rows)
    }

    fn finish(self) -> Flow {
        self.rows.into_inner().unwrap().map_or(Ok(()), |(rows, _)| (self.sink)(rows))
    }
}

/// The solutions from `start` to `end`, of the so many that a batch has.
fn cut(batch: Batch, start: u128, end: u128, solutions: u128) -> Batch {
    if start == 0 && end >= solutions {
        return batch;
    }
    let (mut rows, mut weights, mut before) = (Vec::new(), Vec::new(), 0);
    for row in 0..batch.len() {
        let after = before + u128::from(batch.weight(row));
        if let weight @ 1.. = after.min(end).saturating_sub(before.max(start)) {
            rows.push(row as u32);
            weights.push(weight as u64);
        }
        before = after;
        if before >= end {
            break;
        }
    }
    let mut part = batch.gather(&rows);
    part.set_weights(batch.weights().map(|_| weights));
    part
}
