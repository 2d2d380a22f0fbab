//! From counts to output rows: the prefix sum, cut into windows that fit the workspace.

use super::{Join, Outcome};
use crate::join::gpu::host::{Counts, PrefixSums, Size};
use crate::join::gpu::kernels::{Column, Compact, Equal, Fill, TILE, Value, WORKGROUP};

/// Some adjacent outputs.
#[derive(Clone, Copy)]
pub struct Window {
    pub size: Size,
    /// The input row of each.
    pub source: Value,
    /// Its place among the outputs of that row.
    pub rank: Value,
}

type Body<'b, 'j> = &'b mut dyn FnMut(&mut Join<'j>, Window) -> Outcome;

impl<'j> Join<'j> {
    /// Runs `work`, and frees the columns that it has made. Work that is `repeated` is seen to its end before more
    /// is queued, so that an interrupt never has to wait for a long queue.
    pub fn in_window(&mut self, repeated: bool, work: impl FnOnce(&mut Self) -> Outcome) -> Outcome {
        self.job.context.check()?;
        let (top, waits) = (self.host.top, self.host.waits);
        work(self)?;
        if repeated && self.host.waits == waits {
            self.host.read(&[])?;
        }
        self.host.top = top;
        Ok(())
    }

    /// The rows whose flag is not zero, and how many they are.
    pub fn select(&mut self, flags: Value, rows: Size) -> Outcome<(Value, Size)> {
        if let Value::Constant(flag) = flags {
            return Ok((Value::ROW, if flag == 0 { Size::exactly(0) } else { rows }));
        }
        let capacity = self.host.settled(rows).capacity;
        let counts = Counts { values: flags, rows, most: 1 };
        let PrefixSums { sums, tiles, first_window } = self.host.prefix_sums(counts, capacity, u32::MAX)?;
        let [source] = self.host.columns(first_window);
        self.host.launch(Compact { flags, sums, tiles, source }, rows);
        Ok((source.into(), first_window))
    }

    /// Gives `body` every output, a window at a time.
    pub fn for_each_window(&mut self, counts: Counts, body: Body<'_, 'j>) -> Outcome {
        let rows = self.host.settled(counts.rows);
        match (counts.values, rows.known()) {
            (Value::ZERO, _) | (_, Some(0)) => Ok(()),
            (Value::Constant(total), Some(1)) => self.cut(0, total, |join, start, size| {
                body(join, Window { size, source: Value::ZERO, rank: Value::Counting(start) })
            }),
            _ if counts.most <= 1 => self.in_window(false, |join| {
                let (source, size) = join.select(counts.values, rows)?;
                body(join, Window { size, source, rank: Value::ZERO })
            }),
            _ => self.sum_in_halves(counts, body),
        }
    }

    /// Cuts the outputs from `first` to `end` into windows.
    pub fn cut(&mut self, first: u32, end: u32, mut work: impl FnMut(&mut Self, u32, Size) -> Outcome) -> Outcome {
        let rows = self.job.layout.window_rows;
        (first..end).step_by(rows as usize).try_for_each(|start| {
            self.in_window(start > 0, |join| work(join, start, Size::exactly(rows.min(end - start))))
        })
    }

    /// Where a sum passes 32 bits, each half of the rows is summed on its own, with the counts of the others at zero.
    fn sum_in_halves(&mut self, counts: Counts, body: Body<'_, 'j>) -> Outcome {
        let all = counts.rows.capacity.next_power_of_two().ilog2();
        let mut parts = vec![(all, 0)];
        while let Some((shift, part)) = parts.pop() {
            self.in_window(false, |join| {
                let mut values = counts.values;
                if shift < all {
                    let [flags] = join.host.columns(counts.rows);
                    let (left, right) = (Value::ROW, Value::Constant(part));
                    join.host.launch(Equal { left, right, old_flags: values, shift, flags }, counts.rows);
                    values = flags.into();
                }
                let ceiling = if shift == 0 { u32::MAX } else { join.job.layout.limits.ceiling };
                if !join.sum_and_fill(Counts { values, ..counts }, ceiling, body)? {
                    parts.extend([(shift - 1, 2 * part + 1), (shift - 1, 2 * part)]);
                }
                Ok(())
            })?;
        }
        Ok(())
    }

    /// Does nothing and returns false if the total reaches the ceiling.
    fn sum_and_fill(&mut self, counts: Counts, ceiling: u32, body: Body<'_, 'j>) -> Outcome<bool> {
        // The first window is launched before its size is known. It only needs room, so the guess is generous.
        let step = self.host.step;
        let guess = ((2.0 * self.step().estimated_work) as u32).max(self.largest_totals[step].saturating_mul(2));
        let possible = self.host.settled(counts.rows).capacity.saturating_mul(counts.most);
        let capacity = guess.max(TILE).min(possible).min(self.job.layout.window_rows);
        let sums = self.host.prefix_sums(Counts { most: u32::MAX, ..counts }, capacity, ceiling)?;
        let mut fill = |join: &mut Self, first_output, size| {
            let window = join.fill(&sums, counts.rows, first_output, size);
            body(join, window)
        };
        self.in_window(false, |join| fill(join, 0, sums.first_window))?;
        let total = self.host.total(&sums)?;
        self.largest_totals[step] = self.largest_totals[step].max(total);
        if total < ceiling {
            self.cut(capacity, total, fill)?;
        }
        Ok(total < ceiling)
    }

    fn fill(&mut self, sums: &PrefixSums, inputs: Size, first_output: u32, size: Size) -> Window {
        let [source, rank] = self.host.columns(size);
        let (inputs, &PrefixSums { sums, tiles, .. }) = (self.host.rows(inputs).value(), sums);
        let mut fill = Fill { inputs, sums, tiles, first_output, stride: 1, bounds: Column::NOWHERE, source, rank };
        // Finding each workgroup's first source beforehand leaves its invocations a search of a step or two.
        if size.capacity > 16 * TILE {
            let groups = Size::exactly(size.capacity.div_ceil(WORKGROUP) + 1);
            let [bounds] = self.host.columns(groups);
            self.host.launch(Fill { stride: WORKGROUP, source: bounds, rank: Column::NOWHERE, ..fill }, groups);
            fill.bounds = bounds;
        }
        self.host.launch(fill, size);
        Window { size, source: source.into(), rank: rank.into() }
    }
}
