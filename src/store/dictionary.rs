//! Terms to ids and back. Ids follow the order of the terms, so neighbours are alike, and each block of neighbours
//! stores what its terms begin and end with only once. A term is then three copies away, with nothing to unpack.

use std::cmp::Ordering;
use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use super::{Array, Kind, SortKey, Term, TermId, TermRef};
use crate::simd;

/// As many as make a block one cache line.
const BLOCK_TERMS: usize = 13;

/// The text of a block is its prefix, its suffix, and then the middle of each term.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct Block {
    start: u64,
    prefix: u8,
    suffix: u8,
    /// A bit for each term: see [`TermRef::is_verbatim`].
    verbatim: u16,
    /// Where each middle ends, counted from `start`.
    ends: [u32; BLOCK_TERMS],
}

pub struct Dictionary {
    blocks: Array<Block>,
    /// Ends in [`simd::OVERREAD`] spare bytes.
    text: Array<u8>,
    /// The first id of each kind, and then the first id that no term has.
    sections: [u32; Kind::COUNT + 1],
}

impl Default for Dictionary {
    fn default() -> Self {
        Self::from_sorted::<&str>(&[])
    }
}

impl Dictionary {
    /// The longest encoded term: a block's offsets have 32 bits.
    pub const MAX_TERM_BYTES: usize = 256 << 20;

    /// `terms` are encoded, distinct and in the order of their [`SortKey`]s. The first gets id 1.
    pub fn from_sorted<T: AsRef<str>>(terms: &[T]) -> Self {
        let mut text = Vec::new();
        let blocks = terms.chunks(BLOCK_TERMS).map(|terms| Block::append(terms, &mut text)).collect();
        text.extend([0; simd::OVERREAD]);
        let kind = |term: &T| SortKey::of(TermRef::decode(term.as_ref())).kind as usize;
        let sections = std::array::from_fn(|section| terms.partition_point(|term| kind(term) < section) as u32 + 1);
        Self { blocks, text: text.into(), sections }
    }

    pub fn len(&self) -> usize {
        self.end().index() - 1
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The first id that no stored term has.
    pub fn end(&self) -> TermId {
        TermId(self.sections[Kind::COUNT])
    }

    /// Ids below this one follow the order of their terms.
    pub fn sorted_end(&self) -> TermId {
        self.end()
    }

    /// Makes sure that these terms can be read.
    pub fn verify(&self, _ids: &[TermId]) {}

    pub fn section(&self, kind: Kind) -> Range<TermId> {
        TermId(self.sections[kind as usize])..TermId(self.sections[kind as usize + 1])
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&*self.blocks) + self.text.len()
    }

    /// Where the prefix, the middle and the suffix of a term lie in `text`, and whether it is verbatim.
    #[inline(always)]
    fn parts(&self, id: TermId) -> ([Range<usize>; 3], bool) {
        let (block, slot) = (&self.blocks[(id.index() - 1) / BLOCK_TERMS], (id.index() - 1) % BLOCK_TERMS);
        let (start, prefix) = (block.start as usize, block.prefix as usize);
        let shared = prefix + block.suffix as usize;
        let middle = if slot == 0 { shared } else { block.ends[slot - 1] as usize };
        let parts =
            [start..start + prefix, start + middle..start + block.ends[slot] as usize, start + prefix..start + shared];
        (parts, block.verbatim >> slot & 1 == 1)
    }

    /// Appends the encoded term if it [is verbatim](TermRef::is_verbatim), and tells whether it was.
    #[inline(always)]
    pub fn append_verbatim(&self, id: TermId, out: &mut Vec<u8>) -> bool {
        let (parts, verbatim) = self.parts(id);
        if verbatim {
            simd::append_parts(&self.text, parts, out);
        }
        verbatim
    }

    /// The encoded term, put together in `scratch`.
    #[inline]
    pub fn encoded<'a>(&self, id: TermId, scratch: &'a mut String) -> &'a str {
        scratch.clear();
        // SAFETY: the three parts were cut from one `str`, and are joined again in their order.
        simd::append_parts(&self.text, self.parts(id).0, unsafe { scratch.as_mut_vec() });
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
        let block = |id: &TermId| self.blocks.get(id.index().wrapping_sub(1) / BLOCK_TERMS);
        ids.iter().filter_map(block).for_each(simd::prefetch);
        for &id in ids.iter().filter(|id| block(id).is_some()) {
            let ([prefix, middle, _], _) = self.parts(id);
            simd::prefetch(&self.text[prefix.start]);
            simd::prefetch(&self.text[middle.start]);
        }
    }

    pub fn id(&self, term: TermRef<'_>) -> Option<TermId> {
        self.search(&SortKey::of(term)).ok()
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
        let Range { start: TermId(mut low), end: TermId(mut high) } = self.section(kind);
        let mut scratch = String::with_capacity(256);
        while low < high {
            let middle = low.midpoint(high);
            if before(&SortKey::of(self.get(TermId(middle), &mut scratch))) {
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

impl Block {
    fn append<T: AsRef<str>>(terms: &[T], text: &mut Vec<u8>) -> Self {
        let first = terms[0].as_ref().as_bytes();
        let all = || terms.iter().map(|term| term.as_ref().as_bytes());
        let prefix = all().fold(first.len().min(u8::MAX.into()), |length, term| {
            first[..length].iter().zip(term).take_while(|(a, b)| a == b).count()
        });
        let suffix = all().fold(usize::from(u8::MAX), |length, term| {
            let pairs = first[prefix..].iter().rev().zip(term[prefix..].iter().rev());
            pairs.take(length).take_while(|(a, b)| a == b).count()
        });
        let start = text.len();
        let mut block = Self { start: start as u64, prefix: prefix as u8, suffix: suffix as u8, ..Self::zeroed() };
        text.extend_from_slice(&first[..prefix]);
        text.extend_from_slice(&first[first.len() - suffix..]);
        for (slot, term) in terms.iter().map(AsRef::as_ref).enumerate() {
            text.extend_from_slice(&term.as_bytes()[prefix..term.len() - suffix]);
            block.ends[slot] = (text.len() - start) as u32;
            block.verbatim |= u16::from(TermRef::decode(term).is_verbatim()) << slot;
        }
        block.ends[terms.len()..].fill((text.len() - start) as u32);
        block
    }
}
