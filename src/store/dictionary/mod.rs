//! Terms to ids and back. Ids follow the order of the terms, so neighbours are alike, and each block of neighbours
//! stores what its terms begin and end with only once. Reading a term takes three copies and no decoding.
//!
//! Terms that updates add take the ids after those, in an unsorted tail.

mod block;
mod format_1;
mod rows;
mod stored;
mod tail;
mod writer;

use std::cmp::Ordering;
use std::ops::Range;
use std::sync::Arc;

pub(super) use block::common_prefix;
use block::{BLOCK_TERMS, Block};
pub use rows::RowCopier;
use stored::Checksums;
use tail::Tail;
pub(super) use writer::DictionaryWriter;

use super::{Array, TermId};
use crate::base::{Error, ErrorKind, simd};
use crate::model::{Kind, SortKey, Term, TermRef};

/// Fresh blank nodes never get a number this high, so a label `bN` beyond it cannot clash with one.
const MAX_BLANK: u64 = 1 << 62;

/// A clone shares the sorted terms, and copies the tail.
#[derive(Clone)]
pub struct Dictionary {
    blocks: Array<Block>,
    /// Ends in [`simd::OVERREAD`] spare bytes.
    text: Array<u8>,
    /// The first id of each kind, and then the first id of the tail.
    sections: [u32; Kind::COUNT + 1],
    tail: Tail,
    next_blank: u64,
    /// For a dictionary that is mapped from a snapshot.
    checksums: Option<Arc<Checksums>>,
    is_format_1: bool,
}

impl Default for Dictionary {
    fn default() -> Self {
        DictionaryWriter::new(0, 0).finish([1; _], 0)
    }
}

impl Dictionary {
    /// The longest encoded term: a block's offsets have 32 bits.
    pub const MAX_TERM_BYTES: usize = 256 << 20;

    /// Ids have 32 bits, and the last of them are left for the terms that queries make.
    pub const MAX_TERMS: usize = u32::MAX as usize - (1 << 24);

    /// Fails if a dictionary cannot hold this many terms.
    pub fn check_len(terms: usize) -> Result<(), Error> {
        if terms <= Self::MAX_TERMS {
            return Ok(());
        }
        let message = format!("a dataset holds at most {} distinct terms, because ids have 32 bits", Self::MAX_TERMS);
        Err(Error::new(ErrorKind::Limit, message))
    }

    /// Fails if a dictionary cannot hold an encoded term this long.
    #[inline]
    pub fn check_term(encoded: &str) -> Result<(), Error> {
        if encoded.len() <= Self::MAX_TERM_BYTES {
            return Ok(());
        }
        Err(Error::new(ErrorKind::Limit, format!("a term is over the limit of {} MiB", Self::MAX_TERM_BYTES >> 20)))
    }

    /// Adds a term that is not yet stored to the tail.
    pub(super) fn push(&mut self, term: &Term) -> Result<TermId, Error> {
        let id = self.end();
        Self::check_len(self.len() + 1)?;
        Self::check_term(term.encoded())?;
        self.tail.push(term.encoded());
        self.next_blank = self.next_blank.max(blank_after(term.encoded()));
        Ok(id)
    }

    pub fn len(&self) -> usize {
        self.end().index() - 1
    }

    /// The first id that no stored term has.
    #[inline]
    pub fn end(&self) -> TermId {
        TermId(self.sorted_end().0 + self.tail.len() as u32)
    }

    /// Ids below this one follow the order of their terms. Sections and searches see only those.
    #[inline(always)]
    pub fn sorted_end(&self) -> TermId {
        TermId(self.sections[Kind::COUNT])
    }

    /// No stored blank node has the label `b` and then this number, or a greater one.
    pub fn next_blank(&self) -> u64 {
        self.next_blank
    }

    pub fn section(&self, kind: Kind) -> Range<TermId> {
        TermId(self.sections[kind as usize])..TermId(self.sections[kind as usize + 1])
    }

    pub fn bytes(&self) -> usize {
        self.blocks.bytes() + self.text.bytes() + self.tail.bytes()
    }

    pub(super) fn heap_bytes(&self) -> usize {
        self.blocks.heap_bytes() + self.text.heap_bytes() + self.tail.bytes()
    }

    /// Finds and records any damage to these terms now, and tells whether all can be read.
    pub fn verify(&self, ids: &[TermId]) -> bool {
        self.checksums.is_none() || self.sorted_among(ids).all(|id| self.is_intact((id.index() - 1) / BLOCK_TERMS))
    }

    /// As [`Self::verify`], but tells whether the verbatim ones among these terms may be copied.
    fn can_copy(&self, ids: &[TermId]) -> bool {
        self.checksums.is_none() || self.sorted_among(ids).all(|id| self.is_copyable((id.index() - 1) / BLOCK_TERMS))
    }

    #[inline(always)]
    fn sorted_among(&self, ids: &[TermId]) -> impl Iterator<Item = TermId> {
        ids.iter().copied().filter(|&id| id.is_bound() && id < self.sorted_end())
    }

    /// Where the prefix, the middle and the suffix of a term lie in `text`, and whether it is verbatim. `None` for a
    /// term of the tail or of a damaged block.
    #[inline(always)]
    fn parts(&self, id: TermId) -> Option<([Range<usize>; 3], bool)> {
        let (block, slot) = ((id.index() - 1) / BLOCK_TERMS, (id.index() - 1) % BLOCK_TERMS);
        if id < self.sorted_end() && self.is_intact(block) { Some(self.blocks[block].parts(slot)) } else { None }
    }

    /// Appends the encoded term if it is sorted and [verbatim](TermRef::is_verbatim), and tells whether it was.
    #[inline(always)]
    pub fn append_verbatim(&self, id: TermId, out: &mut Vec<u8>) -> bool {
        let (block, slot) = ((id.index() - 1) / BLOCK_TERMS, (id.index() - 1) % BLOCK_TERMS);
        let is_copyable = id < self.sorted_end() && self.is_copyable(block);
        let Some((parts, true)) = is_copyable.then(|| self.blocks[block].parts(slot)) else { return false };
        simd::append_parts(&self.text, parts, out);
        true
    }

    /// The encoded term, put together in `scratch`.
    #[inline]
    pub fn encoded<'a>(&self, id: TermId, scratch: &'a mut String) -> &'a str {
        scratch.clear();
        match self.parts(id) {
            // SAFETY: the three parts were cut from one `str`, and are joined again in their order. Where they come
            // from a snapshot, `parts` has checked that.
            Some((parts, _)) => simd::append_parts(&self.text, parts, unsafe { scratch.as_mut_vec() }),
            None => scratch.push_str(self.outside_blocks(id)),
        }
        scratch
    }

    /// The term, put together in `scratch`.
    #[inline]
    pub fn get<'a>(&self, id: TermId, scratch: &'a mut String) -> TermRef<'a> {
        TermRef::decode(self.encoded(id, scratch))
    }

    pub fn term(&self, id: TermId) -> Term {
        self.get(id, &mut String::new()).into()
    }

    /// Starts to fetch the blocks, and then the text, of these terms, so that the cache misses overlap.
    /// Ids that are not stored are passed over.
    #[inline]
    pub fn prefetch(&self, ids: &[TermId]) {
        self.sorted_among(ids).for_each(|id| simd::prefetch(&self.blocks[(id.index() - 1) / BLOCK_TERMS]));
        for id in self.sorted_among(ids) {
            let Some(([prefix, middle, _], _)) = self.parts(id) else { continue };
            simd::prefetch(&self.text[prefix.start]);
            simd::prefetch_run(&self.text, middle);
        }
    }

    pub fn id(&self, term: TermRef<'_>) -> Option<TermId> {
        self.search(&SortKey::of(term)).ok().or_else(|| {
            let tail = Some(&self.tail).filter(|tail| tail.len() > 0)?;
            Some(TermId(self.sorted_end().0 + tail.position(Term::from(term).encoded())?))
        })
    }

    /// The id of the term with this key, or else the first id past it.
    pub fn search(&self, key: &SortKey<'_>) -> Result<TermId, TermId> {
        let mut found = false;
        let id = self.partition_point(key.kind, |stored| {
            let order = stored.cmp(key);
            found |= order == Ordering::Equal;
            order == Ordering::Less
        });
        if found { Ok(id) } else { Err(id) }
    }

    /// The first id of this kind whose key is not `before`, which must hold for a leading run of the kind.
    pub fn partition_point(&self, kind: Kind, mut before: impl FnMut(&SortKey<'_>) -> bool) -> TermId {
        self.partition_point_of(self.section(kind), |term| before(&SortKey::of(term)))
    }

    #[inline]
    fn partition_point_of(&self, ids: Range<TermId>, mut before: impl FnMut(TermRef<'_>) -> bool) -> TermId {
        let Range { start: TermId(mut low), end: TermId(mut high) } = ids;
        let mut scratch = String::with_capacity(256);
        while low < high {
            let middle = low.midpoint(high);
            if before(self.get(TermId(middle), &mut scratch)) {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        TermId(low)
    }

    /// The terms of an IRI or string kind whose text starts with `prefix`.
    pub fn starting_with(&self, kind: Kind, prefix: &str) -> Range<TermId> {
        self.partition_point(kind, |key| key.spelling.0 < prefix)
            ..self.partition_point(kind, |key| key.spelling.0 < prefix || key.spelling.0.starts_with(prefix))
    }
}

/// The least that [`Dictionary::next_blank`] can be, once this term is stored.
pub(super) fn blank_after(encoded: &str) -> u64 {
    let number = encoded.strip_prefix("_:b").and_then(|number| number.parse::<u64>().ok());
    number.filter(|&number| number < MAX_BLANK).map_or(0, |number| number + 1)
}
