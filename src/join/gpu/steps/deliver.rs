//! Brings the rows of the last step back to the host, in as few bytes as will do.

use super::{Frame, Join, Outcome};
use crate::join::Stop;
use crate::join::gpu::host::{Counts, Size};
use crate::join::gpu::kernels::{Accumulate, TOO_MANY, Value, Weight};
use crate::store::{BATCH_ROWS, Batch, too_many_solutions};

/// A first frame of no more words than this comes back whole with its size, which saves a wait.
const SMALL_FRAME: usize = 4096;
const SLICE_ROWS: usize = 4 * BATCH_ROWS;

fn wide(low: u32, high: u32) -> u64 {
    u64::from(high) << 32 | u64::from(low)
}

impl Join<'_> {
    pub fn deliver(&mut self, frame: &Frame) -> Outcome {
        let solutions = frame.weights.map(|weights| self.sum(weights, frame.size)).transpose()?;
        if frame.columns.is_empty() {
            let solutions = solutions.unwrap_or(self.host.count(frame.size)?.into());
            let mut batch = Batch::new(usize::from(solutions > 0));
            batch.set_weights((solutions > 1).then(|| vec![solutions]));
            return self.hand_on(batch);
        }
        let Some((solutions, [low, high])) = solutions.zip(frame.weights) else { return self.download(frame) };
        let (rows, width) = (u64::from(self.host.count(frame.size)?), frame.columns.len() as u64);
        let plain = Frame { weights: None, ..frame.clone() };
        if solutions == rows {
            self.download(&plain)
        } else if solutions.saturating_mul(width) < rows * (width + 1) {
            // So few rows stand for several that repeating them takes fewer bytes than a column of weights.
            self.for_each_window(Counts { values: low, rows: frame.size, most: u32::MAX }, &mut |join, window| {
                let mut repeated = Frame { size: window.size, ..plain.clone() };
                join.host.gather(repeated.values_mut(), window.source, window.size);
                join.download(&repeated)
            })
        } else {
            let high = if solutions > u32::MAX.into() { high } else { Value::ZERO };
            self.download(&Frame { weights: Some([low, high]), ..plain })
        }
    }

    fn sum(&mut self, weights: Weight, size: Size) -> Outcome<u64> {
        let sums = self.host.zeros(Size::exactly(1));
        self.host.launch(Accumulate { source: Value::ZERO, weights, sums }, size);
        let words = self.host.read(&sums.map(|column| (column, 1)))?;
        Ok(wide(words[0][0], words[1][0]).min(TOO_MANY))
    }

    fn download(&mut self, frame: &Frame) -> Outcome {
        let mut frame = frame.clone();
        let values: Vec<Value> = frame.values_mut().map(|value| *value).collect();
        if self.deliveries > 0 || self.host.settled(frame.size).capacity as usize * values.len() > SMALL_FRAME {
            self.host.count(frame.size)?;
        }
        let room = self.host.settled(frame.size).capacity;
        if room == 0 {
            return self.hand_on(Batch::new(0));
        }
        let stored =
            values.iter().filter_map(|value| if let Value::Column(at) = value { Some((*at, room)) } else { None });
        let mut stored = self.host.read(&stored.collect::<Vec<_>>())?.into_iter();
        let rows = self.host.count(frame.size)? as usize;
        let mut words = values.iter().map(|value| {
            let mut words = if let Value::Constant(word) = *value { vec![word; rows] } else { stored.next()? };
            words.truncate(rows);
            Some(words)
        });
        let mut batch = Batch::new(rows);
        for (&(variable, _), ids) in frame.columns.iter().zip(words.by_ref().flatten()) {
            batch.set(variable, bytemuck::cast_vec(ids));
        }
        if let (Some(low), Some(high)) = (words.next().flatten(), words.next().flatten()) {
            batch.set_weights(Some(low.into_iter().zip(high).map(|(low, high)| wide(low, high)).collect()));
        }
        self.hand_on(batch)
    }

    /// Makes one delivery: the meters get what has been done since the last, and the sink gets the rows.
    pub fn hand_on(&mut self, batch: Batch) -> Outcome {
        let costs = self.host.take_costs()?;
        self.deliveries += 1;
        if self.deliveries <= *self.delivered {
            return Ok(());
        }
        if batch.weights().is_some_and(|weights| weights.iter().any(|&weight| weight >= TOO_MANY)) {
            return Err(Stop::from(too_many_solutions()).into());
        }
        for (step, (rows, time)) in self.job.steps.iter().zip(costs) {
            step.meter.add(rows as usize, time);
        }
        *self.delivered += 1;
        let (sink, rows) = (self.job.sink, batch.len());
        self.job.context.for_each(rows.div_ceil(SLICE_ROWS), |slice| {
            sink(batch.slice(slice * SLICE_ROWS..rows.min((slice + 1) * SLICE_ROWS)))
        })?;
        self.host.restart_clock();
        Ok(())
    }
}
