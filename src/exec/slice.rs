//! OFFSET and LIMIT. Once the limit is reached, the work beneath it stops.

use std::sync::Mutex;
use std::time::Duration;

use crate::join::{Batch, Context, Flow, Sink, Stop};

/// A LIMIT that is met this soon gives the same rows in every run, since one thread finds them in one order.
const SAME_ROWS_WITHIN: Duration = Duration::from_millis(20);

pub fn run(
    offset: u64,
    limit: Option<u64>,
    feed: impl FnOnce(&Context<'_>, Sink<'_>) -> Flow,
    context: &Context<'_>,
    sink: Sink<'_>,
) -> Flow {
    if limit == Some(0) {
        return Ok(());
    }
    let wanted = u128::from(offset)..limit.map_or(u128::MAX, |limit| u128::from(offset) + u128::from(limit));
    // Pages fit together only if the order is the same for each.
    let serial = if offset > 0 { Duration::MAX } else { context.control.elapsed() + SAME_ROWS_WITHIN };
    let (seen, stopped) = (Mutex::new(0), Mutex::new(None));
    let fed = context.serial_until(serial).haltable(|beneath, halt| {
        feed(beneath, &|batch| {
            let solutions: u128 = (0..batch.len()).map(|row| u128::from(batch.weight(row))).sum();
            let start = {
                let mut seen = seen.lock().unwrap();
                *seen += solutions;
                *seen - solutions
            };
            let part = cut(batch, wanted.start.saturating_sub(start), wanted.end.saturating_sub(start), solutions);
            // Kept apart, since the end of the slice may overtake it on another thread.
            let stop = if part.is_empty() { None } else { sink(part).err() };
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
        None if seen.into_inner().unwrap() >= wanted.end => Ok(()),
        None => fed,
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
