//! A pattern whose ends are both bound: a filter.

use std::time::Instant;

use super::preallocation::Matches;
use super::{StepRun, Terms};
use crate::join::{Flow, Lookup};
use crate::store::batch::{Batch, Operand};

pub fn run(current: &StepRun<'_>, input: Batch, lookup: &Lookup<'_>, column: Operand) -> Flow {
    let started = Instant::now();
    let (matches, columns) = (Matches::count(lookup, &input), Terms::of(column, &input));
    let mut rows = vec![0; input.len()];
    let mut kept = 0;
    for row in 0..input.len() {
        matches.prefetch_after(row);
        rows[kept] = row as u32;
        kept += usize::from(matches.of(row).binary_search(&columns.at(row)).is_ok());
    }
    current.emit(current.select(input, &rows[..kept]), started)
}
