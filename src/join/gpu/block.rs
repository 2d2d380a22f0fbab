//! Cuts a matrix into the blocks in which it goes to the device.
//!
//! An array is cut anywhere, even inside a row, so no hub is too large. The auxiliary arrays are cut by rows.

use std::borrow::Cow;
use std::ops::Range;

use super::kernels::{Column, Count, Value};
use crate::store::{Csr, Graphs, TermId};

/// Keys are kept as a ranked bitmap unless that takes more words for each than this.
const BITMAP_WORDS_PER_ROW: u32 = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Part {
    /// What finds a key's entries: the starts of the rows, then their keys.
    Index,
    Rows,
    Starts,
    Columns,
    Graphs,
}

/// A stretch of one part of a matrix.
#[derive(Clone, Copy)]
pub struct Block<'a> {
    matrix: &'a Csr,
    part: Part,
    pub start: u32,
    pub end: u32,
}

/// Tells a block from every other of this process.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct BlockKey {
    pub matrix: u64,
    pub part: Part,
    bounds: [u32; 2],
}

fn len_of(matrix: &Csr, part: Part) -> usize {
    match (part, matrix.graphs()) {
        (Part::Index | Part::Rows, _) => matrix.rows().len(),
        (Part::Starts, _) if matrix.has_one_entry_a_row() => 0,
        (Part::Starts, _) => matrix.rows().len() + 1,
        (Part::Graphs, Graphs::Sole(_)) => 0,
        (Part::Columns | Part::Graphs, _) => matrix.len(),
    }
}

fn words_of(matrix: &Csr, part: Part, range: Range<u32>) -> Cow<'_, [u32]> {
    let range = range.start as usize..range.end as usize;
    let ids = match (part, matrix.graphs()) {
        (Part::Starts, _) => return matrix.starts(range),
        (Part::Index | Part::Rows, _) => matrix.rows(),
        (Part::Columns, _) => matrix.columns(),
        (Part::Graphs, Graphs::Each(graphs)) => graphs,
        (Part::Graphs, Graphs::Sole(_)) => &[],
    };
    Cow::Borrowed(bytemuck::cast_slice(&ids[range]))
}

/// The blocks of at most `words` words that hold this range of a part. Their bounds do not depend on the range.
pub fn blocks(matrix: &Csr, part: Part, range: Range<u32>, words: u32) -> impl Iterator<Item = Block<'_>> {
    let size = if part == Part::Index { (words / (BITMAP_WORDS_PER_ROW + 2)).max(1) } else { words };
    let len = len_of(matrix, part) as u32;
    let numbers = if range.is_empty() { 0..0 } else { range.start / size..range.end.div_ceil(size) };
    numbers.map(move |at| Block { matrix, part, start: at * size, end: len.min((at * size).saturating_add(size)) })
}

impl<'a> Block<'a> {
    pub fn key(&self) -> BlockKey {
        BlockKey { matrix: self.matrix.identity(), part: self.part, bounds: [self.start, self.end] }
    }

    /// The word before the block.
    pub fn before(&self) -> u32 {
        self.start.checked_sub(1).map_or(0, |at| words_of(self.matrix, self.part, at..self.start)[0])
    }

    fn slice(&self) -> Cow<'a, [u32]> {
        words_of(self.matrix, self.part, self.start..self.end)
    }

    fn len(&self) -> usize {
        (self.end - self.start) as usize
    }

    /// How many starts stand before the keys of an index.
    fn starts_len(&self) -> usize {
        if self.matrix.has_one_entry_a_row() { 0 } else { self.len() + 1 }
    }

    /// The words of 32 ids that the keys span, or none if they are too sparse for a bitmap.
    fn bitmap(&self) -> Range<u32> {
        let keys = self.slice();
        let words = keys[0] / 32..keys[keys.len() - 1] / 32 + 1;
        if 2 * words.len() <= BITMAP_WORDS_PER_ROW as usize * keys.len() { words } else { 0..0 }
    }

    /// How many words [`Self::words`] gives.
    pub fn size(&self) -> usize {
        match self.part {
            Part::Index if !self.bitmap().is_empty() => self.starts_len() + 2 * self.bitmap().len(),
            Part::Index => self.starts_len() + self.len(),
            _ => self.len(),
        }
    }

    pub fn words(&self) -> Cow<'a, [u32]> {
        if self.part != Part::Index {
            return self.slice();
        }
        let (starts, bitmap) = (self.matrix.starts(self.start as usize..self.end as usize + 1), self.bitmap());
        if bitmap.is_empty() {
            return [starts, self.slice()].concat().into();
        }
        let mut ranked = vec![[0, 0]; bitmap.len()];
        for (rank, &key) in self.slice().iter().enumerate().rev() {
            let word = &mut ranked[(key / 32 - bitmap.start) as usize];
            *word = [word[0] | 1 << (key % 32), rank as u32];
        }
        [&*starts, ranked.as_flattened()].concat().into()
    }

    /// The kernel that looks `keys` up in this block of an index. Each possible key belongs to exactly one block.
    pub fn count(&self, keys: Value, old_flags: Value, [first, count]: [Column; 2]) -> Count {
        let (rows, bitmap) = (self.matrix.rows(), self.bitmap());
        Count {
            keys,
            old_flags,
            first,
            count,
            lowest: if self.start == 0 { 0 } else { rows[self.start as usize].0 },
            highest: rows.get(self.end as usize).map_or(u32::MAX, |&TermId(next)| next - 1),
            positions: self.end - self.start,
            keys_at: self.starts_len() as u32,
            first_word: bitmap.start,
            bitmap_words: bitmap.len() as u32,
            by_starts: (!self.matrix.has_one_entry_a_row()).into(),
            first_position: self.start,
        }
    }
}
