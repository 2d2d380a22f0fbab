//! The kernels that read a matrix. Each runs once for each block, and the blocks together give the whole answer.
//!
//! A *span* is a row's stretch of entries, `first` and `count`, numbered over the whole matrix. `start` and `end` are
//! the entries that the block holds.

use std::ops::Range;

use super::{Column, RowKernel, Value};

kernel! {
    /// The span of each key's row. The block answers for the keys from `lowest` to `highest`.
    Count = "count" for Rows with "work", "each_row", "block" {
        keys: Value,
        /// Where this is zero, so is the count.
        old_flags: Value,
        first: Column,
        count: Column,
        lowest: u32,
        highest: u32,
        /// The non-zero rows of the block.
        positions: u32,
        /// Where their keys lie in the block: as a ranked bitmap, or as a sorted list if `bitmap_words` is zero.
        keys_at: u32,
        first_word: u32,
        bitmap_words: u32,
        /// Unless this is set, a row's span is the one entry at `first_position` plus its position in the block.
        by_starts: u32,
        first_position: u32,
    }
}

impl Count {
    fn position(&self, block: &[u32], key: u32) -> Option<usize> {
        let keys = &block[self.keys_at as usize..];
        if self.bitmap_words == 0 {
            return keys[..self.positions as usize].binary_search(&key).ok();
        }
        let word = (key / 32).checked_sub(self.first_word).filter(|&word| word < self.bitmap_words)? as usize;
        let (bits, bit) = (keys[2 * word], 1 << (key % 32));
        (bits & bit != 0).then(|| (keys[2 * word + 1] + (bits & (bit - 1)).count_ones()) as usize)
    }
}

impl RowKernel for Count {
    fn row(&self, row: u32, work: &mut [u32], block: &[u32]) {
        let key = self.keys.at(work, row);
        if !(self.lowest..=self.highest).contains(&key) {
            return;
        }
        let (first, count) = match self.position(block, key).filter(|_| self.old_flags.at(work, row) != 0) {
            None => (0, 0),
            Some(position) if self.by_starts == 0 => (self.first_position + position as u32, 1),
            Some(position) => (block[position], block[position + 1] - block[position]),
        };
        work[self.count.at(row)] = count;
        if self.first != Column::NOWHERE {
            work[self.first.at(row)] = first;
        }
    }
}

/// The part of a span that lies in the block, if any does, and its entries.
fn share<'b>(span: &Range<u32>, held: Range<u32>, block: &'b [u32]) -> Option<(Range<u32>, &'b [u32])> {
    let own = span.start.max(held.start)..span.end.min(held.end);
    (!own.is_empty()).then(|| (own.clone(), &block[(own.start - held.start) as usize..][..own.len()]))
}

kernel! {
    /// Cuts spans down to the entries from `low` to `high`, both included.
    Narrow = "narrow" for Rows with "work", "each_row", "block" {
        old_first: Value,
        old_count: Value,
        low: Value,
        high: Value,
        first: Column,
        count: Column,
        start: u32,
        end: u32,
    }
}

impl RowKernel for Narrow {
    fn row(&self, row: u32, work: &mut [u32], block: &[u32]) {
        let first = self.old_first.at(work, row);
        let mut span = first..first + self.old_count.at(work, row);
        if let Some((own, entries)) = share(&span, self.start..self.end, block) {
            let (low, high) = (self.low.at(work, row), self.high.at(work, row));
            let too_low = entries.partition_point(|&id| id < low);
            let not_too_high = entries.partition_point(|&id| id <= high).max(too_low);
            if too_low > 0 {
                span.start = own.start + too_low as u32;
            }
            if not_too_high < entries.len() {
                span.end = own.start + not_too_high as u32;
            }
        }
        (work[self.first.at(row)], work[self.count.at(row)]) = (span.start, span.end - span.start);
    }
}

kernel! {
    /// Reads entry `first + rank`, in the rows that have `chosen` this `list`.
    Fetch = "fetch" for Rows with "work", "each_row", "block" {
        first: Value,
        rank: Value,
        chosen: Value,
        list: u32,
        terms: Column,
        start: u32,
        end: u32,
    }
}

impl RowKernel for Fetch {
    fn row(&self, row: u32, work: &mut [u32], block: &[u32]) {
        let entry = self.first.at(work, row).wrapping_add(self.rank.at(work, row));
        if self.chosen.at(work, row) == self.list && (self.start..self.end).contains(&entry) {
            work[self.terms.at(row)] = block[(entry - self.start) as usize];
        }
    }
}

kernel! {
    /// Keeps the flag of each row whose span holds its term, or that has `chosen` this `list` to read it from.
    Probe = "probe" for Rows with "work", "each_row", "block" {
        first: Value,
        count: Value,
        terms: Value,
        old_flags: Value,
        chosen: Value,
        list: u32,
        flags: Column,
        start: u32,
        end: u32,
        /// The entry before the block.
        before: u32,
    }
}

impl RowKernel for Probe {
    fn row(&self, row: u32, work: &mut [u32], block: &[u32]) {
        let (first, term) = (self.first.at(work, row), self.terms.at(work, row));
        let span = first..first + self.count.at(work, row);
        let lacks = share(&span, self.start..self.end, block).map_or(span.is_empty(), |(own, entries)| {
            let lies_earlier = own.start > span.start && term <= self.before;
            let lies_later = own.end < span.end && term > entries[entries.len() - 1];
            !lies_earlier && !lies_later && entries.binary_search(&term).is_err()
        });
        let refused = lacks && self.chosen.at(work, row) != self.list;
        work[self.flags.at(row)] = if refused { 0 } else { self.old_flags.at(work, row) };
    }
}
