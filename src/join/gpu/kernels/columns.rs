//! The kernels that compare and copy columns.

use super::{Column, Kernel, RowKernel, Value};

kernel! {
    /// Chooses this `list` in the rows where its `count` is less than the least so far.
    Shortest = "shortest" for Rows with "work", "each_row" {
        count: Value,
        old_least: Value,
        old_chosen: Value,
        list: u32,
        least: Column,
        chosen: Column,
    }
}

impl RowKernel for Shortest {
    fn row(&self, row: u32, work: &mut [u32], _: &[u32]) {
        let (count, least) = (self.count.at(work, row), self.old_least.at(work, row));
        work[self.chosen.at(row)] = if count < least { self.list } else { self.old_chosen.at(work, row) };
        work[self.least.at(row)] = count.min(least);
    }
}

kernel! {
    /// Copies the old flag of each row in which `left >> shift` equals `right`, and clears the others.
    Equal = "equal" for Rows with "work", "each_row" {
        left: Value,
        right: Value,
        old_flags: Value,
        shift: u32,
        flags: Column,
    }
}

impl RowKernel for Equal {
    fn row(&self, row: u32, work: &mut [u32], _: &[u32]) {
        let equal = self.left.at(work, row) >> self.shift == self.right.at(work, row);
        work[self.flags.at(row)] = if equal { self.old_flags.at(work, row) } else { 0 };
    }
}

kernel! {
    /// Writes to each column what its value gives for the source row.
    Gather = "gather" for Rows with "work", "each_row" {
        source: Value,
        values: [Value; 4],
        columns: [Column; 4],
    }
}

impl Kernel for Gather {
    fn twin(&self, rows: u32, work: &mut [u32], _: &[u32]) {
        for (value, column) in self.values.into_iter().zip(self.columns).filter(|&(_, to)| to != Column::NOWHERE) {
            for row in 0..rows {
                work[column.at(row)] = value.at(work, self.source.at(work, row));
            }
        }
    }
}
