//! The kernels that count. A weight has 64 bits, so it takes two columns, the low word first.

use super::{Column, RowKernel, Value};

pub type Weight = [Value; 2];

/// A weight that reaches this has overflowed, and stays so unless it is multiplied by zero.
pub const TOO_MANY: u64 = 1 << 63;

fn weight_at([low, high]: Weight, work: &[u32], row: u32) -> u64 {
    u64::from(high.at(work, row)) << 32 | u64::from(low.at(work, row))
}

fn store([low, high]: [Column; 2], work: &mut [u32], row: u32, weight: u64) {
    let weight = weight.min(TOO_MANY);
    (work[low.at(row)], work[high.at(row)]) = (weight as u32, (weight >> 32) as u32);
}

kernel! {
    /// Multiplies two weights, and flags the products that are not zero.
    Multiply = "multiply" for Rows with "work", "each_row" {
        left: Weight,
        right: Weight,
        product: [Column; 2],
        flags: Column,
    }
}

impl RowKernel for Multiply {
    fn row(&self, row: u32, work: &mut [u32], _: &[u32]) {
        let product = weight_at(self.left, work, row).saturating_mul(weight_at(self.right, work, row));
        store(self.product, work, row, product);
        work[self.flags.at(row)] = u32::from(product != 0);
    }
}

kernel! {
    /// Adds each weight to the sum of its source row. Of a sum that has overflowed, only the top bit is defined.
    Accumulate = "accumulate" for Tiles with "atomic_work" {
        source: Value,
        weights: Weight,
        sums: [Column; 2],
    }
}

impl RowKernel for Accumulate {
    fn row(&self, row: u32, work: &mut [u32], _: &[u32]) {
        let source = self.source.at(work, row);
        let sum = weight_at(self.sums.map(Value::from), work, source);
        store(self.sums, work, source, sum.saturating_add(weight_at(self.weights, work, row)));
    }
}
