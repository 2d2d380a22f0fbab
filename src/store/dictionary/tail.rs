//! The terms that updates have added, in the order that they came. It is flat, so that each update can copy it.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

#[derive(Clone, Default)]
pub struct Tail {
    text: String,
    ends: Vec<usize>,
    /// The hash and the position of each term.
    positions: HashTable<(u64, u32)>,
    hasher: RandomState,
}

impl Tail {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn get(&self, position: usize) -> &str {
        &self.text[position.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[position]]
    }

    pub fn position(&self, encoded: &str) -> Option<u32> {
        let found = self.positions.find(self.hasher.hash_one(encoded), |&(_, at)| self.get(at as usize) == encoded);
        found.map(|&(_, position)| position)
    }

    /// Adds a term that is not yet here.
    pub fn push(&mut self, encoded: &str) {
        let hash = self.hasher.hash_one(encoded);
        self.positions.insert_unique(hash, (hash, self.ends.len() as u32), |&(hash, _)| hash);
        self.text.push_str(encoded);
        self.ends.push(self.text.len());
    }

    pub fn bytes(&self) -> usize {
        self.text.len() + size_of_val(&*self.ends) + self.positions.allocation_size()
    }
}
