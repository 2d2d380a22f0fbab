//! Reads and searches matrices, block by block.

use std::ops::Range;

use super::Join;
use crate::join::gpu::block::{Block, Part, blocks};
use crate::join::gpu::host::{Counts, Size};
use crate::join::gpu::kernels::{Column, Count, Fetch, Narrow, Probe, Value};
use crate::join::{Domain, Mask};
use crate::store::{Csr, TermId};

/// For each row of a frame, a span of one array of a matrix.
#[derive(Clone)]
pub struct List<'a> {
    pub matrix: &'a Csr,
    pub part: Part,
    /// Every span lies in here, so other blocks need not be on the device.
    pub within: Range<u32>,
    pub first: Value,
    pub count: Value,
    pub longest: u32,
}

/// Which of several lists each row reads from, and the number of the list at hand.
pub type Choice = (Value, u32);
pub const READ: Choice = (Value::ZERO, 0);
pub const SEARCH: Choice = (Value::ZERO, 1);

impl<'a> List<'a> {
    /// The same span for every row.
    pub fn fixed(matrix: &'a Csr, part: Part, span: Range<usize>) -> Self {
        let (first, count) = (span.start as u32, span.len() as u32);
        let within = first..first + count;
        Self { matrix, part, within, first: Value::Constant(first), count: Value::Constant(count), longest: count }
    }

    /// The spans of the source rows.
    pub fn of(&self, source: Value) -> Self {
        Self { first: self.first.of(source), count: self.count.of(source), ..self.clone() }
    }

    pub fn counts(&self, rows: Size) -> Counts {
        Counts { values: self.count, rows, most: self.longest }
    }
}

/// The ids that all the ranges of a domain allow, if it has any.
fn allowed_range(domain: &Domain<'_>) -> Option<Range<TermId>> {
    let ranges = domain.masks.iter().filter_map(|mask| match mask {
        Mask::Range(range) => Some(range.clone()),
        _ => None,
    });
    ranges.reduce(|all, next| all.start.max(next.start)..all.end.min(next.end))
}

impl Join<'_> {
    fn blocks<'a>(&self, list: &List<'a>) -> impl Iterator<Item = Block<'a>> + use<'a> {
        blocks(list.matrix, list.part, list.within.clone(), self.job.layout.limits.block_words)
    }

    /// Runs on each block of an index the [`Count`] that `kernel` makes for it.
    pub fn search_index(&mut self, matrix: &Csr, size: Size, kernel: impl Fn(Block<'_>) -> Count) {
        for block in self.blocks(&List::fixed(matrix, Part::Index, 0..matrix.rows().len())) {
            self.host.launch_on(Some(block), kernel(block), size);
        }
    }

    /// The row of each key.
    pub fn look_up<'a>(&mut self, matrix: &'a Csr, keys: Value, size: Size) -> List<'a> {
        if let Value::Constant(key) = keys {
            return List::fixed(matrix, Part::Columns, matrix.entries(TermId(key)));
        }
        let all = List::fixed(matrix, Part::Columns, 0..matrix.len());
        if matrix.is_empty() {
            return all;
        }
        let [first, count] = self.host.columns(size);
        self.search_index(matrix, size, |block| block.count(keys, Value::ONE, [first, count]));
        List { first: first.into(), count: count.into(), longest: matrix.longest_row() as u32, ..all }
    }

    /// The entries from `low` to `high`, both included. Spans that are columns are overwritten.
    pub fn narrow<'a>(&mut self, mut list: List<'a>, [low, high]: [Value; 2], size: Size) -> List<'a> {
        let [first, count] = [list.first, list.count].map(|value| self.column_for(value, size));
        for block @ Block { start, end, .. } in self.blocks(&list) {
            let narrow = Narrow { old_first: list.first, old_count: list.count, low, high, first, count, start, end };
            self.host.launch_on(Some(block), narrow, size);
            (list.first, list.count) = (first.into(), count.into());
        }
        list
    }

    /// The entries that the ranges of a domain allow.
    pub fn in_ranges<'a>(&mut self, list: List<'a>, domain: &Domain<'_>, size: Size) -> List<'a> {
        match allowed_range(domain) {
            None => list,
            Some(range) if range.is_empty() => List::fixed(list.matrix, list.part, 0..0),
            Some(range) => self.narrow(list, [range.start.0, range.end.0 - 1].map(Value::Constant), size),
        }
    }

    /// Writes the entry of each row's span that has this rank.
    pub fn fetch(&mut self, list: &List<'_>, rank: Value, (chosen, number): Choice, terms: Column, size: Size) {
        for block @ Block { start, end, .. } in self.blocks(list) {
            let fetch = Fetch { first: list.first, rank, chosen, list: number, terms, start, end };
            self.host.launch_on(Some(block), fetch, size);
        }
    }

    /// The column in which a kernel can update this value: its own, if it has one.
    pub fn column_for(&mut self, value: Value, size: Size) -> Column {
        if let Value::Column(column) = value { column } else { self.host.columns::<1>(size)[0] }
    }

    /// Clears the flag of each row whose span lacks its term.
    pub fn probe(&mut self, list: &List<'_>, terms: Value, choice: Choice, mut old_flags: Value, size: Size) -> Value {
        if list.within.is_empty() {
            return Value::ZERO;
        }
        let (&List { first, count, .. }, flags) = (list, self.column_for(old_flags, size));
        for block @ Block { start, end, .. } in self.blocks(list) {
            let ((chosen, list), before) = (choice, block.before());
            let probe = Probe { first, count, terms, old_flags, chosen, list, flags, start, end, before };
            self.host.launch_on(Some(block), probe, size);
            old_flags = flags.into();
        }
        old_flags
    }

    /// Clears the flag of each term that a set of the domain refuses.
    pub fn mask(&mut self, domain: &Domain<'_>, terms: Value, mut old_flags: Value, size: Size) -> Value {
        for mask in &domain.masks {
            if let Mask::OwnRows(matrix) = mask {
                self.job.own.add_mask(matrix);
            }
            old_flags = match (mask, mask.rows_of()) {
                (&Mask::Row(matrix, key), _) => {
                    self.probe(&List::fixed(matrix, Part::Columns, matrix.entries(key)), terms, SEARCH, old_flags, size)
                }
                (_, None) => old_flags,
                (_, Some(matrix)) if matrix.is_empty() => Value::ZERO,
                (_, Some(matrix)) => {
                    let flags = self.column_for(old_flags, size);
                    let outputs = [Column::NOWHERE, flags];
                    let has_row = |block: Block<'_>| Count { by_starts: 0, ..block.count(terms, old_flags, outputs) };
                    self.search_index(matrix, size, has_row);
                    flags.into()
                }
            };
        }
        old_flags
    }
}
