//! Columns and sizes on the device, as the host sees them.
//!
//! The host does not wait to learn how many rows a step gives. It reserves room, and goes on with a [`Size`] that
//! only the device knows. The next wait, for whatever reason, brings back all such sizes at once.

use std::time::{Duration, Instant};

use super::block::Block;
use super::kernels::{Column, Gather, Kernel, SumTiles, SumTotal, TILE, Value};
use super::processor::{Fault, Processor, Rows, SLOTS};

/// Columns start on a boundary of this many words, which is a cache line.
pub const ALIGNMENT: u32 = 16;
/// The two counters of a step.
const ROWS: usize = 0;
const INVOCATIONS: usize = 1;

/// A number of rows.
#[derive(Clone, Copy)]
pub struct Size {
    /// There are no more than this, and exactly so many unless `sum` is set.
    pub capacity: u32,
    /// The number of the prefix sum that decides.
    sum: Option<u32>,
}

impl Size {
    pub fn exactly(rows: u32) -> Self {
        Self { capacity: rows, sum: None }
    }

    pub fn known(self) -> Option<u32> {
        self.sum.is_none().then_some(self.capacity)
    }
}

/// How many outputs each input row has.
#[derive(Clone, Copy)]
pub struct Counts {
    pub values: Value,
    pub rows: Size,
    /// None counts for more than this.
    pub most: u32,
}

pub struct PrefixSums {
    pub sums: Column,
    pub tiles: Column,
    /// As much of the total as there is room for.
    pub first_window: Size,
}

pub struct Host<'m> {
    processor: &'m mut dyn Processor,
    /// The workspace is a stack, which is in use up to here.
    pub top: u32,
    /// The total and the first window of each prefix sum that the host has seen.
    seen: Vec<[u32; 2]>,
    /// How many more have been launched. They are in the slots, in order.
    pending: u32,
    pub waits: u64,
    /// The step to which the kernels that are launched now belong.
    pub step: usize,
    /// The sizes that are to be added to a step's counters once the host knows them.
    uncounted: Vec<(usize, usize, Size)>,
    totals: Vec<[u64; 2]>,
    since: Instant,
}

impl<'m> Host<'m> {
    pub fn new(processor: &'m mut dyn Processor, steps: usize) -> Self {
        let mut host = Self {
            processor,
            top: 0,
            seen: Vec::new(),
            pending: 0,
            waits: 0,
            step: 0,
            uncounted: Vec::new(),
            totals: vec![[0; 2]; steps],
            since: Instant::now(),
        };
        host.allocate(2 * SLOTS);
        host
    }

    pub fn allocate(&mut self, words: u32) -> Column {
        let column = Column(self.top);
        self.top += words.next_multiple_of(ALIGNMENT);
        self.processor.reserve(self.top);
        column
    }

    pub fn columns<const N: usize>(&mut self, size: Size) -> [Column; N] {
        let words = self.settled(size).capacity;
        std::array::from_fn(|_| self.allocate(words))
    }

    pub fn upload(&mut self, words: &[u32]) -> Column {
        let column = self.allocate(words.len() as u32);
        self.processor.write(column, words);
        column
    }

    /// The same size, exact if the host has seen it by now.
    pub fn settled(&self, size: Size) -> Size {
        size.sum.and_then(|sum| self.seen.get(sum as usize)).map_or(size, |&[_, rows]| Size::exactly(rows))
    }

    /// Whether the host knows, without waiting, that there are no rows.
    pub fn is_empty(&self, size: Size) -> bool {
        self.settled(size).capacity == 0
    }

    /// The result is valid only until the next wait, which empties the slots.
    pub fn rows(&self, size: Size) -> Rows {
        let size = self.settled(size);
        size.sum.map_or(Rows::Known(size.capacity), |sum| Rows::InSlot(sum - self.seen.len() as u32))
    }

    pub fn launch(&mut self, kernel: impl Kernel, size: Size) {
        self.launch_on(None, kernel, size);
    }

    pub fn launch_on(&mut self, block: Option<Block<'_>>, kernel: impl Kernel, size: Size) {
        if !self.is_empty(size) {
            self.processor.launch(&kernel, self.rows(size), block);
            self.uncounted.push((self.step, INVOCATIONS, size));
        }
    }

    /// Writes to each column what its value gives for the source rows.
    pub fn copy(&mut self, pairs: &[(Value, Column)], source: Value, size: Size) {
        for pairs in pairs.chunks(4) {
            let pairs = [0, 1, 2, 3].map(|at| pairs.get(at).copied().unwrap_or((Value::ZERO, Column::NOWHERE)));
            self.launch(Gather { source, values: pairs.map(|pair| pair.0), columns: pairs.map(|pair| pair.1) }, size);
        }
    }

    /// Replaces each value by a constant or a column that gives the same for the source rows.
    pub fn gather<'v>(&mut self, values: impl IntoIterator<Item = &'v mut Value>, source: Value, size: Size) {
        let mut pairs = Vec::new();
        for value in values {
            if !matches!((*value, source), (Value::Constant(_), _) | (Value::Column(_), Value::ROW)) {
                let [column] = self.columns(size);
                pairs.push((std::mem::replace(value, column.into()), column));
            }
        }
        self.copy(&pairs, source, size);
    }

    pub fn zeros<const N: usize>(&mut self, size: Size) -> [Column; N] {
        let columns = self.columns(size);
        self.copy(&columns.map(|column| (Value::ZERO, column)), Value::ROW, size);
        columns
    }

    /// A total of `ceiling` or more leaves the first window empty.
    pub fn prefix_sums(&mut self, counts: Counts, capacity: u32, ceiling: u32) -> Result<PrefixSums, Fault> {
        let Counts { values, rows, most } = counts;
        if self.pending == SLOTS {
            self.read(&[])?;
        }
        let size = self.settled(rows);
        let [sums] = self.columns(size);
        let tiles = self.allocate(size.capacity.div_ceil(TILE));
        if size.capacity == 0 {
            return Ok(PrefixSums { sums, tiles, first_window: size });
        }
        let mut total = SumTotal { values, most, sums, rows_per_value: 1, capacity, ceiling, slot: self.pending };
        if size.capacity > TILE {
            self.launch(SumTiles { values, most, sums, tiles }, size);
            total = SumTotal { values: tiles.into(), most: u32::MAX, sums: tiles, rows_per_value: TILE, ..total };
        }
        self.processor.launch(&total, self.rows(size), None);
        let sum = Some(self.seen.len() as u32 + self.pending);
        self.pending += 1;
        Ok(PrefixSums { sums, tiles, first_window: Size { capacity, sum } })
    }

    /// The exact number of rows. This waits for the device unless the host has seen it.
    pub fn count(&mut self, size: Size) -> Result<u32, Fault> {
        if self.settled(size).known().is_none() {
            self.read(&[])?;
        }
        Ok(self.settled(size).capacity)
    }

    /// The whole sum, of which the first window is a part. This waits as [`Self::count`] does.
    pub fn total(&mut self, sums: &PrefixSums) -> Result<u32, Fault> {
        self.count(sums.first_window)?;
        Ok(sums.first_window.sum.map_or(0, |sum| self.seen[sum as usize][0]))
    }

    /// Waits for the device, and gives so many words of each column.
    pub fn read(&mut self, columns: &[(Column, u32)]) -> Result<Vec<Vec<u32>>, Fault> {
        let mut words = self.processor.read(&[columns, &[(Column(0), 2 * self.pending)]].concat())?;
        self.seen.extend_from_slice(words.pop().unwrap_or_default().as_chunks().0);
        self.pending = 0;
        self.waits += 1;
        self.add_up();
        Ok(words)
    }

    /// Notes rows that the current step has produced.
    pub fn produced(&mut self, size: Size) {
        self.uncounted.push((self.step, ROWS, size));
    }

    /// The rows and the time of each step since the last call. One wait covers many steps, so they share the time
    /// since [`Self::restart_clock`] by their invocations.
    pub fn take_costs(&mut self) -> Result<Vec<(u64, Duration)>, Fault> {
        if self.pending > 0 {
            self.read(&[])?;
        }
        self.add_up();
        let (time, totals) = (self.since.elapsed(), Vec::from_iter(self.totals.iter_mut().map(std::mem::take)));
        let all: u64 = totals.iter().map(|own| own[INVOCATIONS] + 1).sum();
        Ok(totals.iter().map(|own| (own[ROWS], time.mul_f64((own[INVOCATIONS] + 1) as f64 / all as f64))).collect())
    }

    fn add_up(&mut self) {
        for (step, counter, size) in std::mem::take(&mut self.uncounted) {
            self.totals[step][counter] += u64::from(self.settled(size).capacity);
        }
    }

    pub fn restart_clock(&mut self) {
        self.since = Instant::now();
    }
}
