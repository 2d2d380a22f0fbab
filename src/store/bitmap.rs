//! A set of ids as one bit each, over just the range that it needs.

use super::{Array, TermId};

#[derive(Clone, Debug)]
pub struct Bitmap {
    first_word: u32,
    /// The last word is zero, and stands for every id outside the range.
    words: Array<u64>,
}

impl Bitmap {
    /// An empty set with room for `first..=last`.
    pub fn covering(first: TermId, last: TermId) -> Self {
        let first_word = first.0 / 64;
        Self { first_word, words: vec![0; (last.0 / 64).saturating_sub(first_word) as usize + 2].into() }
    }

    pub fn from_sorted(ids: &[TermId]) -> Self {
        let (first, last) = (ids.first().copied(), ids.last().copied());
        let mut bitmap = Self::covering(first.unwrap_or_default(), last.unwrap_or_default());
        for &id in ids {
            bitmap.insert(id);
        }
        bitmap
    }

    /// Bit `b` of word `w` stands for the id `(first_word + w) * 64 + b`.
    pub fn first_word(&self) -> u32 {
        self.first_word
    }

    pub fn words(&self) -> &[u64] {
        &self.words
    }

    /// The word that holds the bit of `id`.
    #[inline(always)]
    pub(super) fn word_of(&self, id: TermId) -> usize {
        ((id.0 / 64).wrapping_sub(self.first_word) as usize).min(self.words.len() - 1)
    }

    #[inline(always)]
    pub fn contains(&self, id: TermId) -> bool {
        self.words[self.word_of(id)] >> (id.0 % 64) & 1 == 1
    }

    /// Adds an id of the range, and tells whether it is new.
    #[inline(always)]
    pub fn insert(&mut self, id: TermId) -> bool {
        let (word, bit) = (&mut self.words[(id.0 / 64 - self.first_word) as usize], 1 << (id.0 % 64));
        let new = *word & bit == 0;
        *word |= bit;
        new
    }

    pub fn intersection(&self, other: &Self) -> Self {
        let first_word = self.first_word.max(other.first_word);
        let [left, right] = [self, other].map(|set| set.words.iter().skip((first_word - set.first_word) as usize));
        Self { first_word, words: left.zip(right).map(|(a, b)| a & b).chain([0]).collect() }
    }

    pub fn count(&self) -> usize {
        self.words.iter().map(|word| word.count_ones() as usize).sum()
    }

    /// The members, in order.
    pub fn to_vec(&self) -> Vec<TermId> {
        let mut ids = Vec::with_capacity(self.count());
        for (mut word, number) in self.words.iter().copied().zip(self.first_word..) {
            while word != 0 {
                ids.push(TermId(number * 64 + word.trailing_zeros()));
                word &= word - 1;
            }
        }
        ids
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&*self.words)
    }
}
