//! Drops repeated rows between the steps of a chain under DISTINCT, which makes the chain a Boolean product.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use super::{Stage, Terms};
use crate::join::{Batch, Flow, Operand};
use crate::store::TermId;

const MOST_SLOTS: usize = 1 << 18;

/// The row last seen in each slot. Forgetting one only lets a repeat through, so threads need no lock.
#[derive(Default)]
pub struct SeenRows(OnceLock<Box<[AtomicU64]>>);

impl SeenRows {
    /// A slot holds a whole row.
    pub const MOST_COLUMNS: usize = 2;
}

pub fn run(stage: &Stage<'_>, input: Batch, seen: &SeenRows) -> Flow {
    const EMPTY: u64 = u64::MAX;
    assert!(stage.step.keep.len() <= SeenRows::MOST_COLUMNS);
    let started = Instant::now();
    let slots = seen.0.get_or_init(|| {
        let slots = (2.0 * stage.step.estimated_rows).clamp(4096.0, MOST_SLOTS as f64) as usize;
        (0..slots.next_power_of_two()).map(|_| AtomicU64::new(EMPTY)).collect()
    });
    let [low, high] = [0, 1].map(|at| match stage.step.keep.get(at) {
        Some(&variable) => Terms::of(Operand::Variable(variable), &input),
        None => Terms::Same(TermId::UNBOUND),
    });
    let mut rows = Vec::with_capacity(input.len());
    for row in 0..input.len() {
        let (low, high) = (u64::from(low.at(row).0), u64::from(high.at(row).0));
        // The ids of one column are neighbours, so left as they are they seldom collide.
        let slot = &slots[(low + (high.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32)) as usize & (slots.len() - 1)];
        if slot.load(Relaxed) != high << 32 | low {
            slot.store(high << 32 | low, Relaxed);
            rows.push(row as u32);
        }
    }
    stage.emit(stage.select(input, &rows), started)
}
