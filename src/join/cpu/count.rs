//! Counts the terms of variables that nothing needs, in place of listing them: a product of matrices and a vector.
//!
//! The vector is computed from the top down, and each row's sum is remembered. So counting costs no more than listing
//! would, and no more than one pass over its matrices.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use super::preallocation::{Matches, PrefixSums};
use super::{Candidates, StepRun, Terms, bits_of, expand, numbers};
use crate::base::{simd, with_stack};
use crate::join::{Flow, Lookup, RunContext, Semiring, Stop, Tree};
use crate::store::{BATCH_ROWS, Batch, Csr, TermId, too_many_solutions};

/// Summing a row this short is as quick as remembering its sum.
const SHORT_ROW: usize = 4;

pub fn run(current: &StepRun<'_>, input: Batch, lookups: &[Lookup<'_>], tree: Tree<'_>) -> Flow {
    let [lookup] = lookups else {
        return expand::for_each_morsel(current, &input, lookups, tree.domain, |candidates, started| {
            let sums = tree.sum_by_source(&candidates, current.context)?;
            current.emit(sums.apply(tree.semiring, |rows| current.gather(&input, rows))?, started)
        });
    };
    let started = Instant::now();
    let matches = Matches::count(lookup, &input).within(tree.domain);
    if tree.counts_every_entry() {
        let sums = Sums::of(matches.counts().map(|count| count as u64).zip(0..));
        return current.emit(sums.apply(tree.semiring, |rows| current.select(input, rows))?, started);
    }
    let (work, size) = (PrefixSums::of(matches.counts()), 16 * BATCH_ROWS as u64);
    let keys = Terms::of(lookup.key, &input);
    current.step.meter.record(0, started);
    current.context.for_each_morsel(0..work.total(), size, |outputs| {
        let (started, rows) = (Instant::now(), work.rows_starting_in(outputs));
        let mut sums = Vec::with_capacity(rows.len());
        for row in rows.clone() {
            matches.prefetch_whole_after(row);
            sums.push(tree.sum_row(lookup.matrix, keys.at(row), current.context)?);
        }
        let sums = Sums::of(sums.into_iter().zip(rows.start as u32..));
        current.emit(sums.apply(tree.semiring, |rows| current.gather(&input, rows))?, started)
    })
}

/// The input rows that count for something, and for how much.
struct Sums {
    rows: Vec<u32>,
    sums: Vec<u64>,
}

impl Sums {
    fn of(all: impl Iterator<Item = (u64, u32)>) -> Self {
        let room = all.size_hint().1.unwrap_or(0);
        let mut kept = (Vec::with_capacity(room), Vec::with_capacity(room));
        kept.extend(all.filter(|&(sum, _)| sum != 0));
        Self { sums: kept.0, rows: kept.1 }
    }

    fn apply(self, semiring: Semiring, pick: impl FnOnce(&[u32]) -> Batch) -> Result<Batch, Stop> {
        let mut batch = pick(&self.rows);
        match self.sums.iter().max() {
            _ if semiring == Semiring::Boolean => {}
            None | Some(1) => {}
            Some(&largest) if largest > i64::MAX as u64 => return Err(too_many_solutions().into()),
            Some(_) => batch.scale(self.sums)?,
        }
        Ok(batch)
    }
}

impl Tree<'_> {
    fn sum_by_source(&self, candidates: &Candidates, context: &RunContext<'_>) -> Result<Sums, Stop> {
        let (mut sums, mut terms) = (Vec::new(), &candidates.terms[..]);
        for run in candidates.sources.chunk_by(|a, b| a == b) {
            let own;
            (own, terms) = terms.split_at(run.len());
            sums.push((self.sum(own, |_| true, context)?, run[0]));
        }
        Ok(Sums::of(sums.into_iter()))
    }

    /// What the row of `key` sums to.
    fn sum_row(&self, matrix: &Csr, key: TermId, context: &RunContext<'_>) -> Result<u64, Stop> {
        let Some(position) = matrix.position(key) else { return Ok(0) };
        let row = &matrix.columns()[matrix.entries_at(position)];
        let row = &row[self.domain.narrow(row)];
        if self.counts_every_entry() {
            return Ok(row.len() as u64);
        }
        let rows = matrix.rows().len();
        let zeros = || (0..rows).map(|_| AtomicU64::new(0)).collect();
        let is_costly = row.len() > SHORT_ROW || !self.branches.is_empty();
        let sums = if is_costly { self.domain.cache.sums.get(row.len(), || rows / 4, zeros) } else { None };
        let known = sums.map(|sums| &sums[position]);
        if let Some(sum @ 1..) = known.map(|known| known.load(Relaxed)) {
            return Ok(sum - 1);
        }
        let sum = self.sum_in_domain(row, context)?;
        known.inspect(|known| known.store(sum.saturating_add(1), Relaxed));
        Ok(sum)
    }

    fn sum_in_domain(&self, row: &[TermId], context: &RunContext<'_>) -> Result<u64, Stop> {
        match self.domain.bitmap(row.len()) {
            Some(bitmap) if self.branches.is_empty() && self.semiring == Semiring::Counting => {
                Ok(bits_of(bitmap).count(numbers(row)) as u64)
            }
            Some(bitmap) if row.len() > 4 * SHORT_ROW && self.semiring == Semiring::Counting => {
                let mut allowed = Vec::new();
                bits_of(bitmap).select(numbers(row), &mut allowed);
                self.sum(bytemuck::cast_slice(&allowed), |_| true, context)
            }
            Some(bitmap) => self.sum(row, |term| bitmap.contains(term), context),
            None => self.sum(row, |term| self.domain.masks.iter().all(|mask| mask.contains(term)), context),
        }
    }

    #[inline(always)]
    fn sum(&self, terms: &[TermId], allowed: impl Fn(TermId) -> bool, context: &RunContext<'_>) -> Result<u64, Stop> {
        simd::with_best_instructions(
            #[inline(always)]
            || match (self.branches, self.semiring) {
                ([], Semiring::Counting) => Ok(terms.iter().filter(|&&term| allowed(term)).count() as u64),
                ([], Semiring::Boolean) => Ok(terms.iter().any(|&term| allowed(term)).into()),
                _ => {
                    let mut sum: u64 = 0;
                    for &term in terms.iter().filter(|&&term| allowed(term)) {
                        sum = sum.saturating_add(self.product(term, context)?);
                        if self.semiring == Semiring::Boolean && sum != 0 {
                            break;
                        }
                    }
                    Ok(sum)
                }
            },
        )
    }

    #[inline(always)]
    fn product(&self, term: TermId, context: &RunContext<'_>) -> Result<u64, Stop> {
        let mut product: u64 = 1;
        for branch in self.branches {
            let below = self.below(branch);
            let factor = if branch.branches.is_empty() && branch.domain.masks.is_empty() {
                branch.matrix.entries(term).len() as u64
            } else if branch.branches.is_empty() {
                below.sum_row(branch.matrix, term, context)?
            } else {
                context.check()?;
                with_stack(|| below.sum_row(branch.matrix, term, context))?
            };
            product = product.saturating_mul(factor);
            if product == 0 {
                break;
            }
        }
        Ok(product)
    }
}
