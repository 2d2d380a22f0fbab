//! Rows of ids to lines of text. A large answer spends most of its time here, mostly on cache misses.
//!
//! So some dozens of rows are taken in two passes. The first finds where each term lies and prefetches its text. The
//! second only copies, and meanwhile the blocks of the next rows arrive.

use std::ops::Range;

use super::{BLOCK_TERMS, Dictionary, TermId};
use crate::base::simd::{self, OVERREAD};

/// Rows are repeated in place only while their text is no longer than this.
const MOST_REPEATED_BYTES: usize = 1 << 20;
const RECENT_IDS: usize = 64;
/// Past this, the text that was set aside for earlier rows is dropped.
const MOST_KEPT_BYTES: usize = 8 << 10;

/// Writes lines with tabs between their cells, and keeps its buffers from one call to the next.
#[derive(Default)]
pub struct RowCopier {
    /// Row after row.
    cells: Vec<Cell>,
    /// The text of the cells that are not a copy of the dictionary's.
    aside: Vec<u8>,
    /// A direct-mapped cache of the ids whose text is in `aside`. It pays because numbers repeat often.
    recent: Vec<(TermId, Range<usize>)>,
}

/// Where a term's three parts lie. The suffix follows the prefix.
#[derive(Clone, Copy, Default)]
struct Cell {
    start: usize,
    middle: usize,
    middle_len: usize,
    prefix_len: u8,
    suffix_len: u8,
    is_aside: bool,
}

impl RowCopier {
    /// Finds the text of these rows. `other` appends each cell that is not a sorted,
    /// [verbatim](crate::model::TermRef::is_verbatim) term. It must give an id the same text in every call.
    #[inline]
    pub fn locate<'a>(
        &'a mut self,
        dictionary: &'a Dictionary,
        columns: &[&[TermId]],
        rows: Range<usize>,
        other: &mut dyn FnMut(TermId, &mut Vec<u8>),
    ) -> Lines<'a> {
        let width = columns.len().max(1);
        if columns.is_empty() {
            self.cells.clear();
        }
        self.cells.resize(rows.len() * width, Cell::default());
        if self.aside.len() > MOST_KEPT_BYTES {
            self.aside.clear();
            self.recent.clear();
        }
        self.aside.truncate(self.aside.len().saturating_sub(OVERREAD));
        let mut bytes = self.cells.len();
        for (position, column) in columns.iter().enumerate().filter(|_| !rows.is_empty()) {
            let (ids, cells) = (&column[rows.clone()], &mut self.cells[position..]);
            // The offsets of a damaged block must not be followed, so then every cell is left to `other`.
            let sorted = if dictionary.can_copy(ids) { dictionary.sorted_end().0 - 1 } else { 0 };
            let (copied, all_found) = locate_column(dictionary, sorted, ids, cells, width);
            bytes += copied;
            if !all_found {
                self.recent.resize(RECENT_IDS, (TermId(u32::MAX), 0..0));
                for (cell, &id) in cells.iter_mut().step_by(width).zip(ids).filter(|(cell, _)| cell.is_aside) {
                    let (known, text) = &mut self.recent[id.index() % RECENT_IDS];
                    if *known != id {
                        let start = self.aside.len();
                        other(id, &mut self.aside);
                        assert!(self.aside.len() >= start, "a cell is appended");
                        (*known, *text) = (id, start..self.aside.len());
                    }
                    (cell.middle, cell.middle_len) = (text.start, self.aside[text.clone()].len());
                    bytes += text.len();
                }
            }
            for id in column[rows.end..].iter().take(ids.len()) {
                simd::prefetch_at(&dictionary.blocks, (id.0.wrapping_sub(1) / BLOCK_TERMS as u32) as usize);
            }
        }
        self.aside.extend([0; OVERREAD]);
        Lines { cells: &self.cells, width, bytes, text: &dictionary.text, aside: &self.aside }
    }
}

/// Fills every `width`th cell, and returns the length of their text and whether none is left to be set aside.
/// Ids past `sorted` are set aside. It makes no call, so that all it needs stays in registers.
#[inline(never)]
fn locate_column(
    dictionary: &Dictionary,
    sorted: u32,
    ids: &[TermId],
    cells: &mut [Cell],
    width: usize,
) -> (usize, bool) {
    let (blocks, text) = (&dictionary.blocks[..], &dictionary.text[..]);
    let (mut bytes, mut all_found) = (0, true);
    for (row, id) in ids.iter().enumerate() {
        let index = id.0.wrapping_sub(1);
        let (block, slot) = ((index / BLOCK_TERMS as u32) as usize, (index % BLOCK_TERMS as u32) as usize);
        cells[row * width] = if index < sorted
            && let ([prefix, middle, suffix], true) = blocks[block].parts(slot)
        {
            simd::prefetch_at(text, prefix.start);
            simd::prefetch_run(text, middle.clone());
            let middle_len = middle.end - middle.start;
            bytes += suffix.end - prefix.start + middle_len;
            Cell {
                start: prefix.start,
                middle: middle.start,
                middle_len,
                prefix_len: (prefix.end - prefix.start) as u8,
                suffix_len: (suffix.end - suffix.start) as u8,
                is_aside: false,
            }
        } else {
            all_found = false;
            Cell { is_aside: true, ..Cell::default() }
        };
    }
    (bytes, all_found)
}

/// Rows whose text has been found. Each part of each cell lies in its source, with [`OVERREAD`] bytes after it.
pub struct Lines<'a> {
    cells: &'a [Cell],
    width: usize,
    /// The length of all the lines.
    bytes: usize,
    text: &'a [u8],
    aside: &'a [u8],
}

impl Lines<'_> {
    /// Appends each line as often as its weight says, or else, where that is much text, nothing and returns false.
    pub fn append(&self, weights: Option<&[u64]>, out: &mut Vec<u8>) -> bool {
        let heaviest = weights.and_then(|weights| weights.iter().copied().max()).unwrap_or(1).max(1);
        if heaviest > 1 && heaviest > (MOST_REPEATED_BYTES / self.bytes.max(1)) as u64 {
            return false;
        }
        out.reserve(self.bytes * heaviest as usize + OVERREAD);
        let (first, old_len) = (out.spare_capacity_mut().as_mut_ptr().cast::<u8>(), out.len());
        // SAFETY: no more is written than has just been reserved, every part lies in its source with spare bytes after
        // it, and all before `next` has been written.
        unsafe {
            let next = simd::with_best_instructions(
                #[inline(always)]
                || self.copy(weights, first),
            );
            out.set_len(old_len + next.offset_from_unsigned(first));
        }
        true
    }

    /// Returns the end of what it has written. The caller vouches for the room at `next`.
    #[inline(always)]
    unsafe fn copy(&self, weights: Option<&[u64]>, mut next: *mut u8) -> *mut u8 {
        for (number, row) in self.cells.chunks_exact(self.width).enumerate() {
            let line = next;
            // SAFETY: see `append`. A row has a cell, so the byte before `next` is its last tab.
            unsafe {
                for cell in row {
                    let source = if cell.is_aside { self.aside } else { self.text }.as_ptr();
                    let prefix_len = cell.prefix_len.into();
                    next = copy_past::<OVERREAD>(source.add(cell.start), prefix_len, next);
                    next = copy_past::<OVERREAD>(source.add(cell.middle), cell.middle_len, next);
                    next = copy_past::<16>(source.add(cell.start + prefix_len), cell.suffix_len.into(), next);
                    next.write(b'\t');
                    next = next.add(1);
                }
                next.sub(1).write(b'\n');
                let len = next.offset_from_unsigned(line);
                for _ in 1..weights.map_or(1, |weights| weights[number]) {
                    next = copy_past::<OVERREAD>(line, len, next);
                }
            }
        }
        next
    }
}

/// Copies `STEP` bytes at a time, and so reads and writes up to that many past `len`. Returns the end of the copy.
#[inline(always)]
unsafe fn copy_past<const STEP: usize>(from: *const u8, len: usize, to: *mut u8) -> *mut u8 {
    let mut done = 0;
    // SAFETY: the caller vouches for both runs, and for `STEP` bytes after each.
    unsafe {
        loop {
            from.add(done).copy_to(to.add(done), STEP);
            done += STEP;
            if done >= len {
                return to.add(len);
            }
            // Keeps the compiler from unrolling the loop, or making it a call.
            std::hint::black_box(());
        }
    }
}
