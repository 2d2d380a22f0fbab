//! Binds a variable to the entries of the rows that the input selects: count, prefix sum, fill.

use std::time::Instant;

use super::preallocation::{Matches, PrefixSums};
use super::{Candidates, StepRun, Terms, intersect};
use crate::base::simd;
use crate::join::{Domain, Flow, Lookup, Mask};
use crate::model::Variable;
use crate::store::{Batch, Operand, TermId};

pub fn run(current: &StepRun, input: Batch, variable: Variable, lookups: &[Lookup], domain: &Domain) -> Flow {
    if let [lookup] = lookups
        && lookup.matrix.has_one_entry_a_row()
        && !domain.has_range()
    {
        let started = Instant::now();
        let mut candidates = single_entries(lookup, &input);
        domain.prune(&mut candidates);
        let output = current.select(input, &candidates.sources);
        return current.emit(current.bind(output, variable, candidates.terms), started);
    }
    let _held = current.context.hold(&input)?;
    if let (Some(limit), [lookup]) = (current.context.fan_out, lookups) {
        let matches = Matches::count(lookup, &input).within(domain);
        return current.emit_limited(limit, &input, variable, domain, |row| matches.of(row));
    }
    for_each_morsel(current, &input, lookups, domain, |candidates, started| {
        current.emit_candidates(&input, variable, candidates, started)
    })
}

/// A pattern whose ends are both bound: a filter.
pub fn check(current: &StepRun<'_>, input: Batch, lookup: &Lookup<'_>, column: Operand) -> Flow {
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

/// Gives `take` the terms that the look-ups and the domain allow, a morsel at a time, and when work on it began.
pub fn for_each_morsel(
    current: &StepRun<'_>,
    input: &Batch,
    lookups: &[Lookup<'_>],
    domain: &Domain<'_>,
    take: impl Fn(Candidates, Instant) -> Flow + Sync,
) -> Flow {
    let started = Instant::now();
    let (matches, sums) = count(input, lookups, domain);
    let size = current.morsel_size() * if matches.len() == 1 { 1 } else { 4 };
    // Rows that fill a vector are pruned as they are read.
    let long_rows = matches.len() == 1 && sums.total() >= 6 * input.len() as u64;
    let mask = long_rows.then(|| domain.bitmap(sums.total() as usize)).flatten();
    current.step.meter.record(0, started);
    current.for_each_morsel(sums.total(), size, |outputs| {
        let started = Instant::now();
        let mut candidates = match &matches[..] {
            [only] if let Some(mask) = mask => return take(only.fill_masked(&sums, outputs, mask), started),
            [only] => only.fill(&sums, outputs),
            all => intersect::rows(all, sums.rows_starting_in(outputs), &domain.cache.hubs),
        };
        domain.prune(&mut candidates);
        take(candidates, started)
    })
}

/// The lists to intersect for each row, and the sums of the shortest. A mask is one of them where the rows turn out
/// far longer than it: the planner's sample may have missed the hubs.
fn count<'a>(input: &Batch, lookups: &[Lookup<'a>], domain: &'a Domain<'_>) -> (Vec<Matches<'a>>, PrefixSums) {
    let mut matches: Vec<_> = lookups.iter().map(|lookup| Matches::count(lookup, input).within(domain)).collect();
    if let [only] = &matches[..] {
        let sums = PrefixSums::of(only.counts());
        let searching = |list: &[TermId]| (input.len() * (list.len() + 1) * intersect::SEARCH) as u64;
        match domain.masks.first().and_then(Mask::members).filter(|list| 2 * searching(list) < sums.total()) {
            Some(list) => matches.push(Matches::same(list, input.len()).within(domain)),
            None => return (matches, sums),
        }
    }
    let shortest = |row| matches.iter().map(|matches| matches.of(row).len()).min().unwrap_or(0);
    let sums = PrefixSums::of((0..input.len()).map(shortest));
    (matches, sums)
}

/// The look-up in a matrix with one entry a row, which needs no counting.
fn single_entries(lookup: &Lookup<'_>, input: &Batch) -> Candidates {
    let (matrix, keys) = (lookup.matrix, Terms::of(lookup.key, input));
    let (mut terms, mut sources) = (vec![TermId::UNBOUND; input.len()], vec![0; input.len()]);
    let mut found = 0;
    simd::with_best_instructions(
        #[inline(always)]
        || {
            for row in 0..input.len() {
                if let Some(position) = matrix.position(keys.at(row)) {
                    (terms[found], sources[found]) = (matrix.columns()[position], row as u32);
                    found += 1;
                }
            }
        },
    );
    terms.truncate(found);
    sources.truncate(found);
    Candidates { terms, sources }
}
