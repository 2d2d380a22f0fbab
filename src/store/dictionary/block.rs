//! A block of neighbouring terms, which stores what they begin and end with only once.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use crate::model::TermRef;

/// As many as make a block one cache line.
pub const BLOCK_TERMS: usize = 13;

/// The text of a block is its prefix, its suffix, and then the middle of each term.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct Block {
    pub start: u64,
    prefix: u8,
    suffix: u8,
    /// A bit for each term: see [`TermRef::is_verbatim`].
    verbatim: u16,
    /// Where each middle ends, counted from `start`.
    ends: [u32; BLOCK_TERMS],
}

impl Block {
    /// The block of these encoded terms, whose text it appends.
    pub fn append(terms: &[&str], text: &mut Vec<u8>) -> Self {
        let first = terms[0].as_bytes();
        let others = || terms[1..].iter().map(|term| term.as_bytes());
        let prefix =
            others().fold(first.len().min(u8::MAX.into()), |length, term| common_prefix(&first[..length], term));
        let suffix = others().fold((first.len() - prefix).min(u8::MAX.into()), |length, term| {
            let pairs = first.iter().rev().zip(term[prefix..].iter().rev());
            pairs.take(length).take_while(|(a, b)| a == b).count()
        });
        let start = text.len();
        let mut block = Self { start: start as u64, prefix: prefix as u8, suffix: suffix as u8, ..Self::zeroed() };
        text.extend_from_slice(&first[..prefix]);
        text.extend_from_slice(&first[first.len() - suffix..]);
        for (slot, term) in terms.iter().enumerate() {
            text.extend_from_slice(&term.as_bytes()[prefix..term.len() - suffix]);
            block.ends[slot] = (text.len() - start) as u32;
            block.verbatim |= u16::from(TermRef::decode(term).is_verbatim()) << slot;
        }
        block.ends[terms.len()..].fill((text.len() - start) as u32);
        block
    }

    /// Where the prefix, the middle and the suffix of a term lie in the text, and whether it is verbatim.
    #[inline(always)]
    pub fn parts(&self, slot: usize) -> ([Range<usize>; 3], bool) {
        let (start, prefix) = (self.start as usize, self.prefix as usize);
        let shared = prefix + self.suffix as usize;
        let middle = std::hint::select_unpredictable(slot == 0, shared, self.ends[slot.saturating_sub(1)] as usize);
        let parts =
            [start..start + prefix, start + middle..start + self.ends[slot] as usize, start + prefix..start + shared];
        (parts, self.verbatim >> slot & 1 == 1)
    }

    /// Where the block's text ends.
    pub fn end(&self) -> u64 {
        self.start.saturating_add(self.ends[BLOCK_TERMS - 1].into())
    }
}

/// The number of bytes that both begin with.
#[inline]
pub fn common_prefix(a: &[u8], b: &[u8]) -> usize {
    let words = a.as_chunks::<8>().0.iter().zip(b.as_chunks::<8>().0).take_while(|(a, b)| a == b).count() * 8;
    words + a[words..].iter().zip(&b[words..]).take_while(|(a, b)| a == b).count()
}
