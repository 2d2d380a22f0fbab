//! The terms that a search has reached, in the order that it did.

use hashbrown::HashSet;

use crate::base::simd;
use crate::store::{Bitmap, TermId};

/// Up to so many members are simply looked through.
const FEW: usize = 16;

pub struct Visited {
    members: Vec<TermId>,
    /// Of a small set, and of a large one those that the dictionary lacks.
    hashed: HashSet<TermId>,
    /// Made once the set is large enough to pay for clearing it.
    bits: Option<Bitmap>,
    end: TermId,
}

impl Visited {
    /// `end` is that of the dictionary.
    pub fn new(end: TermId) -> Self {
        Self { members: Vec::new(), hashed: HashSet::new(), bits: None, end }
    }

    pub fn members(&self) -> &[TermId] {
        &self.members
    }

    pub fn into_members(self) -> Vec<TermId> {
        self.members
    }

    #[inline]
    pub fn contains(&self, id: TermId) -> bool {
        match &self.bits {
            Some(bits) if id < self.end => bits.contains(id),
            _ if self.hashed.is_empty() && self.bits.is_none() => self.members.contains(&id),
            _ => self.hashed.contains(&id),
        }
    }

    /// The terms of these sorted lists that are not members, in their order and with their repeats.
    pub fn lacking<'a>(&self, lists: impl Iterator<Item = &'a [TermId]>) -> Vec<TermId> {
        let (lists, mut lacking): (Vec<_>, _) = (lists.collect(), Vec::new());
        for (at, list) in lists.iter().enumerate() {
            for ahead in lists.get(at + 4).into_iter().flat_map(|list| list.iter().step_by(16).take(8)) {
                simd::prefetch(ahead);
            }
            match &self.bits {
                Some(bits) if list.last() < Some(&self.end) => {
                    lacking.extend(list.iter().filter(|&&id| !bits.contains(id)))
                }
                _ => lacking.extend(list.iter().filter(|&&id| !self.contains(id))),
            }
        }
        lacking
    }

    #[inline]
    pub fn extend(&mut self, ids: &[TermId]) {
        for &id in ids {
            if !self.contains(id) {
                self.add(id);
            }
        }
    }

    fn add(&mut self, id: TermId) {
        self.members.push(id);
        let len = self.members.len();
        let unindexed = if self.bits.is_none() && len > FEW && len > self.end.index() / 4096 {
            self.bits = Some(Bitmap::covering(TermId::UNBOUND, self.end));
            0
        } else if len <= FEW {
            len
        } else if len == FEW + 1 {
            0
        } else {
            len - 1
        };
        for &id in &self.members[unindexed..] {
            match &mut self.bits {
                Some(bits) if id < self.end => bits.insert(id),
                _ => self.hashed.insert(id),
            };
        }
    }
}
