//! The paper's preallocation: count each left row's matches, and prefix-sum the counts. Any stretch of the output can
//! then be filled on its own, so work is divided by output row and a hub stalls nothing.

use std::ops::Range;

use super::{Candidates, Found, Terms, bits_of, numbers};
use crate::base::simd;
use crate::join::{Domain, Lookup};
use crate::store::{Batch, Bitmap, TermId};

/// Row `i` has the outputs from `self.0[i]` to `self.0[i + 1]`.
pub struct PrefixSums(Vec<u64>);

impl PrefixSums {
    pub fn of(counts: impl Iterator<Item = usize>) -> Self {
        let mut total = 0;
        let sums = counts.map(|count| {
            total += count as u64;
            total
        });
        Self(std::iter::once(0).chain(sums).collect())
    }

    pub fn total(&self) -> u64 {
        self.0[self.0.len() - 1]
    }

    /// The row that has this output, and which of its matches that is.
    #[inline]
    pub fn place_of(&self, output: u64) -> (usize, usize) {
        let row = self.0.partition_point(|&sum| sum <= output) - 1;
        (row, (output - self.0[row]) as usize)
    }

    /// The rows whose first output lies in this stretch: a way to divide work that keeps each row whole.
    pub fn rows_starting_in(&self, outputs: Range<u64>) -> Range<usize> {
        let first_from = |output| self.0.partition_point(|&sum| sum < output);
        first_from(outputs.start)..first_from(outputs.end)
    }

    /// Each row that has outputs in this stretch, and which of its matches those are.
    #[inline(always)]
    pub fn pieces(&self, outputs: Range<u64>) -> impl Iterator<Item = (usize, Range<usize>)> {
        let first = self.0.partition_point(|&sum| sum <= outputs.start) - 1;
        let end = self.0.partition_point(|&sum| sum < outputs.end).max(first);
        self.0[first..=end].windows(2).zip(first..).map(move |(sums, row)| {
            (row, (outputs.start.max(sums[0]) - sums[0]) as usize..(outputs.end.min(sums[1]) - sums[0]) as usize)
        })
    }
}

/// For each left row, the entries that it matches in one matrix.
pub struct Matches<'a> {
    columns: &'a [TermId],
    entries: Vec<Range<u32>>,
}

impl<'a> Matches<'a> {
    /// Looks all rows up in one tight loop, so that their cache misses overlap.
    pub fn count(lookup: &Lookup<'a>, input: &Batch) -> Self {
        let matrix = lookup.matrix;
        let entries = simd::with_best_instructions(
            #[inline(always)]
            || {
                let mut entries = vec![0..0; input.len()];
                let keys = Terms::of(lookup.key, input);
                for (row, entries) in entries.iter_mut().enumerate() {
                    let Range { start, end } = matrix.entries(keys.at(row));
                    *entries = start as u32..end as u32;
                }
                entries
            },
        );
        Self { columns: matrix.columns(), entries }
    }

    /// One list for all of so many rows.
    pub fn same(list: &'a [TermId], rows: usize) -> Self {
        Self { columns: list, entries: vec![0..list.len() as u32; rows] }
    }

    /// Leaves the entries that lie in the domain's ranges.
    pub fn within(mut self, domain: &Domain<'_>) -> Self {
        if domain.has_range() {
            for row in 0..self.entries.len() {
                let (start, part) = (self.entries[row].start, domain.narrow(self.of(row)));
                self.entries[row] = start + part.start as u32..start + part.end as u32;
            }
        }
        self
    }

    pub fn counts(&self) -> impl Iterator<Item = usize> {
        self.entries.iter().map(|entries| (entries.end - entries.start) as usize)
    }

    #[inline(always)]
    pub fn of(&self, row: usize) -> &'a [TermId] {
        &self.columns[self.entries[row].start as usize..self.entries[row].end as usize]
    }

    /// Starts to fetch the entries of a row that comes a little after this one.
    #[inline(always)]
    pub fn prefetch_after(&self, row: usize) {
        const DISTANCE: usize = 8;
        let ahead = self.entries.get(row + DISTANCE);
        if let Some(first) = ahead.and_then(|entries| self.columns.get(entries.start as usize)) {
            simd::prefetch(first);
        }
    }

    /// As [`Self::prefetch_after`], for rows that will be read to their end.
    #[inline(always)]
    pub fn prefetch_whole_after(&self, row: usize) {
        const DISTANCE: usize = 4;
        const LINE: usize = 16;
        // Past so many lines, the processor follows by itself.
        const MOST_LINES: usize = 12;
        if let Some([before, entries]) = self.entries.get(row + DISTANCE - 1..=row + DISTANCE)
            && before != entries
        {
            let list = self.of(row + DISTANCE);
            let Some(last) = list.len().checked_sub(1) else { return };
            for line in 0..(last / LINE + 2).min(MOST_LINES) {
                simd::prefetch(&list[last.min(line * LINE)]);
            }
        }
    }

    /// As [`Self::fill`], for just the entries that the mask holds.
    pub fn fill_masked(&self, sums: &PrefixSums, outputs: Range<u64>, mask: &Bitmap) -> Candidates {
        let (mut found, bits) = (Found::default(), bits_of(mask));
        found.terms.reserve((outputs.end - outputs.start) as usize + 8);
        found.sources.reserve(found.terms.capacity() + 16);
        simd::with_best_instructions(
            #[inline(always)]
            || {
                for (row, piece) in sums.pieces(outputs) {
                    self.prefetch_whole_after(row);
                    bits.select(numbers(&self.of(row)[piece]), &mut found.terms);
                    found.close(row);
                }
            },
        );
        found.into()
    }

    /// Lists a stretch of the output.
    pub fn fill(&self, sums: &PrefixSums, outputs: Range<u64>) -> Candidates {
        // Most rows are short. Copying a fixed number of entries for them, and writing over the excess, saves a
        // mispredicted branch for each.
        const SHORT: usize = 8;
        let len = (outputs.end - outputs.start) as usize;
        let (mut terms, mut sources) = (vec![TermId::UNBOUND; len + SHORT], vec![0; len + SHORT]);
        let mut at = 0;
        simd::with_best_instructions(
            #[inline(always)]
            || {
                for (row, piece) in sums.pieces(outputs) {
                    self.prefetch_after(row);
                    let (from, count) = (&self.columns[self.entries[row].start as usize + piece.start..], piece.len());
                    if count <= SHORT && from.len() >= SHORT {
                        terms[at..at + SHORT].copy_from_slice(&from[..SHORT]);
                        sources[at..at + SHORT].fill(row as u32);
                    } else {
                        terms[at..at + count].copy_from_slice(&from[..count]);
                        sources[at..at + count].fill(row as u32);
                    }
                    at += count;
                }
            },
        );
        terms.truncate(len);
        sources.truncate(len);
        Candidates { terms, sources }
    }
}
