//! The paper's preallocation: the prefix sum of the counts, and from it the source of each output row.
//!
//! A sum has two levels: `sums` runs within each tile, and `tiles` over the tiles' totals. Both stop at `u32::MAX`.

use std::ops::Range;

use super::{Column, Kernel, RowKernel, TILE, Value, WORKGROUP};

fn sum_tile(values: Value, most: u32, sums: Column, rows: Range<u32>, work: &mut [u32]) -> u32 {
    let mut sum: u32 = 0;
    for row in rows {
        sum = sum.saturating_add(values.at(work, row).min(most));
        work[sums.at(row)] = sum;
    }
    sum
}

fn sum_through(sums: Column, tiles: Column, row: u32, work: &[u32]) -> u32 {
    work[sums.at(row)].wrapping_add((row / TILE).checked_sub(1).map_or(0, |tile| work[tiles.at(tile)]))
}

kernel! {
    /// Sums each tile on its own. A value counts for no more than `most`.
    SumTiles = "sum_tiles" for Tiles with "work", "sum_tile" {
        values: Value,
        most: u32,
        sums: Column,
        tiles: Column,
    }
}

impl Kernel for SumTiles {
    fn twin(&self, rows: u32, work: &mut [u32], _: &[u32]) {
        for tile in 0..rows.div_ceil(TILE) {
            let rows = tile * TILE..rows.min((tile + 1) * TILE);
            work[self.tiles.at(tile)] = sum_tile(self.values, self.most, self.sums, rows, work);
        }
    }
}

kernel! {
    /// Sums one tile of values, and writes to `slot` the total and how much of it the first window takes.
    SumTotal = "sum_total" for Whole with "work", "sum_tile" {
        values: Value,
        most: u32,
        sums: Column,
        /// A tile's rows if the values are the totals of tiles, or else one.
        rows_per_value: u32,
        capacity: u32,
        /// A total this large counts as an overflow.
        ceiling: u32,
        slot: u32,
    }
}

impl Kernel for SumTotal {
    fn twin(&self, rows: u32, work: &mut [u32], _: &[u32]) {
        let total = sum_tile(self.values, self.most, self.sums, 0..rows.div_ceil(self.rows_per_value), work);
        let rows = if total < self.ceiling { total.min(self.capacity) } else { 0 };
        work[2 * self.slot as usize..][..2].copy_from_slice(&[total, rows]);
    }
}

kernel! {
    /// For every `stride`th output from `first_output` on: its source row, and its rank among that row's outputs.
    Fill = "fill" for Rows with "work", "each_row", "sums" {
        /// How many rows were summed.
        inputs: Value,
        sums: Column,
        tiles: Column,
        first_output: u32,
        stride: u32,
        /// The source of the first output of each workgroup, if an earlier pass has found those.
        bounds: Column,
        source: Column,
        rank: Column,
    }
}

impl Kernel for Fill {
    fn twin(&self, rows: u32, work: &mut [u32], _: &[u32]) {
        let (last, mut source) = (self.inputs.at(work, 0).saturating_sub(1), 0);
        for row in 0..rows {
            let output = self.first_output.saturating_add(row * self.stride);
            if self.bounds != Column::NOWHERE {
                source = source.max(work[self.bounds.at(row / WORKGROUP)]);
            }
            while source < last && sum_through(self.sums, self.tiles, source, work) <= output {
                source += 1;
            }
            work[self.source.at(row)] = source;
            if self.rank != Column::NOWHERE {
                let before = source.checked_sub(1).map_or(0, |row| sum_through(self.sums, self.tiles, row, work));
                work[self.rank.at(row)] = output - before;
            }
        }
    }
}

kernel! {
    /// Lists the rows whose flag is set, given the prefix sum of the flags.
    Compact = "compact" for Rows with "work", "each_row", "sums" {
        flags: Value,
        sums: Column,
        tiles: Column,
        source: Column,
    }
}

impl RowKernel for Compact {
    fn row(&self, row: u32, work: &mut [u32], _: &[u32]) {
        if self.flags.at(work, row) != 0 {
            work[self.source.at(sum_through(self.sums, self.tiles, row, work) - 1)] = row;
        }
    }
}
