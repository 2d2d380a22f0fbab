//! Binds a variable to the non-zero rows of a matrix: the start of a join that has no constant to start from.

use std::time::Instant;

use super::preallocation::PrefixSums;
use super::{Candidates, StepRun};
use crate::base::simd;
use crate::join::{Domain, Flow};
use crate::model::Variable;
use crate::store::{Batch, Bitmap, Csr, TermId};

pub fn run(current: &StepRun<'_>, input: &Batch, variable: Variable, matrix: &Csr, domain: &Domain<'_>) -> Flow {
    let rows = &matrix.rows()[domain.narrow(matrix.rows())];
    if let Some(limit) = current.context.fan_out {
        return current.emit_limited(limit, input, variable, domain, |_| rows);
    }
    let sums = PrefixSums::of(std::iter::repeat_n(rows.len(), input.len()));
    let bitmaps = matrix.ranked_rows().and_then(|(own, _)| Some((own, domain.bitmap(sums.total() as usize)?)));
    current.for_each_morsel(sums.total(), current.morsel_size(), |outputs| {
        let started = Instant::now();
        let mut candidates = Candidates::default();
        for (source, piece) in sums.pieces(outputs) {
            match (bitmaps, &rows[piece]) {
                (Some((own, mask)), piece @ [first, ..]) => {
                    append_common(own, mask, *first, piece[piece.len() - 1], &mut candidates.terms);
                }
                (_, piece) => candidates.terms.extend_from_slice(piece),
            }
            candidates.sources.resize(candidates.terms.len(), source as u32);
        }
        if bitmaps.is_none() {
            domain.prune(&mut candidates);
        }
        current.emit_candidates(input, variable, candidates, started)
    })
}

/// Appends the terms from `first` to `last` that both bitmaps hold, testing 64 at once.
fn append_common(left: &Bitmap, right: &Bitmap, first: TermId, last: TermId, out: &mut Vec<TermId>) {
    let word = |set: &Bitmap, number: u32| {
        set.words().get(number.wrapping_sub(set.first_word()) as usize).map_or(0, |&word| word)
    };
    simd::with_best_instructions(
        #[inline(always)]
        || {
            for number in first.0 / 64..=last.0 / 64 {
                let mut bits = word(left, number) & word(right, number);
                if number == first.0 / 64 {
                    bits &= u64::MAX << (first.0 % 64);
                }
                if number == last.0 / 64 {
                    bits &= u64::MAX >> (63 - last.0 % 64);
                }
                out.extend((0..bits.count_ones()).map(|_| {
                    let lowest = bits.trailing_zeros();
                    bits &= bits - 1;
                    TermId(number * 64 + lowest)
                }));
            }
        },
    );
}
