//! Drops repeated rows between the steps of a chain under DISTINCT, which makes the chain a Boolean product.

use std::ops::RangeInclusive;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use super::StepRun;
use crate::join::Flow;
use crate::store::{Batch, TermId};

const MOST_WORDS: usize = 1 << 18;

/// The rows that a step has seen: a Boolean matrix if the ranges of its columns allow one, and otherwise the row
/// last seen in each slot of a table. Forgetting a row only lets a repeat through, so threads need no lock.
#[derive(Default)]
pub struct SeenRows {
    /// The first id and the number of ids of each column.
    matrix: Option<[(u32, u64); 2]>,
    words: OnceLock<Box<[AtomicU64]>>,
}

impl SeenRows {
    /// A slot holds a whole row.
    pub const MOST_COLUMNS: usize = 2;

    /// For about so many rows, whose columns lie in these ranges. `None` if a matrix would be too large to pay.
    pub fn within(ranges: &[RangeInclusive<TermId>], rows: f64) -> Option<Self> {
        let extent = |ids: &RangeInclusive<TermId>| (ids.start().0, u64::from(ids.end().0 - ids.start().0) + 1);
        let side = |at: usize| ranges.get(at).map_or((0, 1), extent);
        let words = side(0).1.checked_mul(side(1).1)? / 64;
        (words < MOST_WORDS as u64 && (words as f64) < rows)
            .then(|| Self { matrix: Some([side(0), side(1)]), ..Self::default() })
    }
}

pub fn run(current: &StepRun<'_>, input: Batch, seen: &SeenRows) -> Flow {
    assert!(current.step.keep.len() <= SeenRows::MOST_COLUMNS);
    let started = Instant::now();
    let column = |at: usize| current.step.keep.get(at).and_then(|&variable| input.column(variable));
    let unbound = vec![TermId::UNBOUND; if column(0).and(column(1)).is_some() { 0 } else { input.len() }];
    let pairs = column(0).unwrap_or(&unbound).iter().zip(column(1).unwrap_or(&unbound));
    let words = |count: usize, empty| seen.words.get_or_init(|| (0..count).map(|_| AtomicU64::new(empty)).collect());
    let rows = if let Some([(first_low, lows), (first_high, highs)]) = seen.matrix {
        let words = words((lows * highs).div_ceil(64) as usize, 0);
        // The longer side runs along the words, since the shorter changes less often.
        let (low_stride, high_stride) = if lows >= highs { (1, lows) } else { (highs, 1) };
        let bit = |(low, high): (&TermId, &TermId)| {
            u64::from(low.0 - first_low) * low_stride + u64::from(high.0 - first_high) * high_stride
        };
        unseen(pairs.map(bit).collect(), |bit| {
            let word = words[bit as usize / 64].load(Relaxed);
            (&words[bit as usize / 64], word, word | 1 << (bit % 64))
        })
    } else {
        let count = (2.0 * current.step.estimated_rows).clamp(4096.0, MOST_WORDS as f64) as usize;
        let slots = words(count.next_power_of_two(), u64::MAX);
        unseen(pairs.map(|(low, high)| u64::from(high.0) << 32 | u64::from(low.0)).collect(), |key| {
            // The ids of one column are neighbours, so left as they are they seldom collide.
            let offset = (key >> 32).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32;
            let slot = &slots[key.wrapping_add(offset) as usize & (slots.len() - 1)];
            (slot, slot.load(Relaxed), key)
        })
    };
    current.emit(current.select(input, &rows), started)
}

/// The rows that change their slot. `look` gives a key's slot, what it holds, and what it would hold with the key.
#[inline(always)]
fn unseen<'s>(keys: Vec<u64>, look: impl Fn(u64) -> (&'s AtomicU64, u64, u64)) -> Vec<u32> {
    let (mut rows, mut candidates, mut kept) = (vec![0; keys.len()], 0, 0);
    // The first pass only reads, so that a repeat does not take its cache line from the other threads.
    for (&key, row) in keys.iter().zip(0..) {
        let (_, before, after) = look(key);
        rows[candidates] = row;
        candidates += usize::from(before != after);
    }
    for at in 0..candidates {
        let (slot, before, after) = look(keys[rows[at] as usize]);
        slot.store(after, Relaxed);
        rows[kept] = rows[at];
        kept += usize::from(before != after);
    }
    rows.truncate(kept);
    rows
}
