//! Rows of ids to lines of text. Most of the time of a large answer is spent in this one loop.

use std::ops::Range;

use super::{BLOCK_TERMS, Dictionary, TermId};
use crate::simd::{self, OVERREAD};

/// How many rows ahead a block is fetched. Nothing waits for a term's text, so that needs no such help.
const LOOKAHEAD: usize = 12;

impl Dictionary {
    /// Appends a line for each row, with tabs between its cells. `other` appends each cell that is not a sorted,
    /// [verbatim](crate::store::TermRef::is_verbatim) term.
    #[inline]
    pub fn append_rows(
        &self,
        columns: &[&[TermId]],
        rows: Range<usize>,
        out: &mut Vec<u8>,
        other: &mut dyn FnMut(TermId, &mut Vec<u8>),
    ) {
        if columns.is_empty() {
            return out.extend(rows.map(|_| b'\n'));
        }
        simd::with_best_instructions(
            #[inline(always)]
            || match self.checksums {
                None => self.copy_rows::<false>(columns, rows, out, other),
                Some(_) => self.copy_rows::<true>(columns, rows, out, other),
            },
        );
    }

    #[inline(always)]
    fn copy_rows<const VERIFY: bool>(
        &self,
        columns: &[&[TermId]],
        rows: Range<usize>,
        out: &mut Vec<u8>,
        other: &mut dyn FnMut(TermId, &mut Vec<u8>),
    ) {
        let (blocks, text, sorted) = (&self.blocks[..], self.text.as_ptr(), self.sorted_end().0 - 1);
        let mut room = Room::of(out);
        for row in rows {
            for column in columns {
                let ahead = column.get(row + LOOKAHEAD).map(|id| id.0.wrapping_sub(1) / BLOCK_TERMS as u32);
                if let Some(block) = ahead.and_then(|block| blocks.get(block as usize)) {
                    simd::prefetch(block);
                }
                let (id, index) = (column[row], column[row].0.wrapping_sub(1));
                if index < sorted {
                    let (block, slot) = ((index / BLOCK_TERMS as u32) as usize, (index % BLOCK_TERMS as u32) as usize);
                    if VERIFY {
                        self.verify_block(block);
                    }
                    let ([prefix, middle, suffix], verbatim) = blocks[block].parts(slot);
                    if verbatim && room.holds(middle.end - middle.start) {
                        // SAFETY: the parts of a block that was built here or has been verified lie in the text,
                        // which has `OVERREAD` spare bytes, and `holds` has found room for all three and the tab.
                        unsafe {
                            room.copy::<OVERREAD>(text, prefix);
                            room.copy::<OVERREAD>(text, middle);
                            room.copy::<16>(text, suffix);
                            room.push(b'\t');
                        }
                        continue;
                    }
                }
                // SAFETY: `room` was made of `out`, which nothing has touched since.
                unsafe { room.commit(out) };
                self.append_cell(id, out, other);
                room = Room::of(out);
            }
            // SAFETY: a row has a cell, and so the last byte is a tab.
            unsafe { room.next.sub(1).write(b'\n') };
        }
        // SAFETY: as above.
        unsafe { room.commit(out) };
    }

    #[inline(never)]
    fn append_cell(&self, id: TermId, out: &mut Vec<u8>, other: &mut dyn FnMut(TermId, &mut Vec<u8>)) {
        if !(id.is_bound() && id < self.end() && self.append_verbatim(id, out)) {
            other(id, out);
        }
        out.push(b'\t');
        out.reserve(2 * Room::MARGIN);
    }
}

/// The spare capacity of a vector. Unlike the vector's own fields, these two stay in registers.
struct Room {
    next: *mut u8,
    end: *mut u8,
}

impl Room {
    /// The longest prefix and suffix, the bytes copied too many, and a tab.
    const MARGIN: usize = 2 * u8::MAX as usize + OVERREAD + 1;

    #[inline(always)]
    fn of(out: &mut Vec<u8>) -> Self {
        let start = out.as_mut_ptr();
        Self { next: start.wrapping_add(out.len()), end: start.wrapping_add(out.capacity()) }
    }

    #[inline(always)]
    fn holds(&self, middle: usize) -> bool {
        self.end.addr() - self.next.addr() >= middle + Self::MARGIN
    }

    /// Copies `STEP` bytes at a time, and so reads and writes up to that many past the part.
    #[inline(always)]
    unsafe fn copy<const STEP: usize>(&mut self, text: *const u8, part: Range<usize>) {
        let (mut done, len) = (0, part.end - part.start);
        // SAFETY: the caller vouches for the part, the room, and `STEP` bytes after each.
        unsafe {
            loop {
                text.add(part.start + done).copy_to_nonoverlapping(self.next.add(done), STEP);
                done += STEP;
                if done >= len {
                    break;
                }
                // Keeps the compiler from turning the loop into a call of `memcpy`, or unrolling it.
                std::hint::black_box(());
            }
            self.next = self.next.add(len);
        }
    }

    #[inline(always)]
    unsafe fn push(&mut self, byte: u8) {
        // SAFETY: the caller vouches for the room.
        unsafe {
            self.next.write(byte);
            self.next = self.next.add(1);
        }
    }

    /// Makes what has been written part of the vector that this room is of.
    #[inline(always)]
    unsafe fn commit(&self, out: &mut Vec<u8>) {
        // SAFETY: every byte before `next` has been written.
        unsafe { out.set_len(self.next.addr() - out.as_ptr().addr()) };
    }
}
