//! The set of each term, and each distinct set once. A set is stored as the gaps between its members, in 16 bits each:
//! with thousands of predicates few terms share a set, and the sets then take as much memory as a matrix does.

use std::hash::BuildHasher;

use hashbrown::HashTable;

use crate::base::{Control, Error, simd};
use crate::store::snapshot::Part;
use crate::store::{Array, TermId};

/// An escape for long gaps: it adds to the next gap, and is no member itself.
const LONG_GAP: u16 = u16::MAX;
/// The memberships that one pass scatters. With many predicates it is raised, as each pass visits every list.
const SCATTERED_AT_ONCE: usize = 1 << 16;
const SCATTERED_PER_LIST: usize = 16;

/// The members of a set, in order.
#[derive(Clone)]
pub struct Members<'a> {
    gaps: &'a [u16],
    position: u32,
}

impl<'a> Members<'a> {
    pub(super) fn new(gaps: &'a [u16]) -> Self {
        Self { gaps, position: 0 }
    }

    pub fn is_empty(&self) -> bool {
        self.gaps.is_empty()
    }
}

impl Iterator for Members<'_> {
    type Item = u32;

    #[inline]
    fn next(&mut self) -> Option<u32> {
        loop {
            let gap = *self.gaps.split_off_first()?;
            self.position = self.position.saturating_add(gap.into());
            if gap != LONG_GAP {
                return Some(self.position);
            }
        }
    }
}

/// Appends the gaps of members that ascend.
pub fn push_gaps(members: impl IntoIterator<Item = u32>, gaps: &mut Vec<u16>) {
    let mut last = 0;
    for member in members {
        let gap = member - std::mem::replace(&mut last, member);
        gaps.extend(std::iter::repeat_n(LONG_GAP, (gap / u32::from(LONG_GAP)) as usize));
        gaps.push((gap % u32::from(LONG_GAP)) as u16);
    }
}

/// A clone shares the arrays.
#[derive(Clone)]
pub struct SetTable {
    /// By term id. Set 0 is the empty one.
    pub set_of_term: Array<u32>,
    pub starts: Array<u32>,
    pub gaps: Array<u16>,
}

impl SetTable {
    pub fn empty() -> Self {
        SetTableBuilder::default().into_table(Array::default())
    }

    /// From the position of each predicate, in order, with each list of the terms that have it.
    pub fn new(mut lists: Vec<(u32, &[TermId])>, control: &Control) -> Result<Self, Error> {
        let terms = lists.iter().filter_map(|(_, rows)| rows.last()).max().map_or(0, |last| last.index() + 1);
        // A term's cell counts its predicates, then marks its next place among those scattered, and at last names its set.
        let mut set_of_term = Array::<u32>::zeroed(terms);
        let cells = &mut *set_of_term;
        for (_, rows) in &lists {
            control.check()?;
            control.in_strides(rows.len(), |stride| rows[stride].iter().for_each(|term| cells[term.index()] += 1))?;
        }
        // The predicates are scattered to a range of terms at a time, whose places then stay in the cache.
        let most = SCATTERED_AT_ONCE.max(SCATTERED_PER_LIST * lists.len());
        let (mut sets, mut scattered, mut first) = (SetTableBuilder::default(), Vec::new(), 0);
        while first < terms {
            control.check()?;
            let (mut end, mut total) = (first, 0);
            while end < terms.min(first + most) && total < most {
                total += std::mem::replace(&mut cells[end], total as u32) as usize;
                end += 1;
            }
            scattered.resize(total, 0);
            for at in 0..lists.len() {
                lists.get(at + 8).and_then(|(_, rows)| rows.first()).inspect(|&ahead| simd::prefetch(ahead));
                let (position, rows) = &mut lists[at];
                while let [term, rest @ ..] = *rows
                    && term.index() < end
                {
                    scattered[cells[term.index()] as usize] = *position;
                    cells[term.index()] += 1;
                    *rows = rest;
                }
            }
            lists.retain(|(_, rows)| !rows.is_empty());
            let mut start = 0;
            for cell in &mut cells[first..end] {
                let members = &scattered[std::mem::replace(&mut start, *cell as usize)..start];
                // A term has a predicate twice where it has it in the default graph and in a named one.
                *cell = sets.number(members.chunk_by(u32::eq).map(|repeats| repeats[0]));
            }
            first = end;
        }
        Ok(sets.into_table(set_of_term))
    }

    #[inline]
    pub fn set(&self, number: usize) -> Members<'_> {
        Members::new(&self.gaps[self.starts[number] as usize..self.starts[number + 1] as usize])
    }

    /// This table with each member replaced or dropped, in a way that keeps their order.
    pub fn map_members(&self, replace: impl Fn(u32) -> Option<u32>) -> Self {
        let mut sets = SetTableBuilder::default();
        for number in 1..self.starts.len() - 1 {
            push_gaps(self.set(number).filter_map(&replace), &mut sets.gaps);
            sets.close();
        }
        sets.into_table(self.set_of_term.clone())
    }

    /// This table with other sets for some terms.
    pub fn with<'a>(&self, changed: impl Iterator<Item = (TermId, Members<'a>)> + Clone) -> Self {
        let Some(last) = changed.clone().map(|(term, _)| term).max() else { return self.clone() };
        let len = self.set_of_term.len().max(last.index() + 1);
        let mut set_of_term = Array::collect(len, self.set_of_term.iter().copied());
        let mut sets = SetTableBuilder { starts: self.starts.to_vec(), gaps: self.gaps.to_vec(), ..Default::default() };
        changed.for_each(|(term, members)| set_of_term[term.index()] = sets.number(members));
        sets.into_table(set_of_term)
    }

    pub fn heap_bytes(&self) -> usize {
        self.set_of_term.heap_bytes() + self.starts.heap_bytes() + self.gaps.heap_bytes()
    }

    /// `None` if the parts of the snapshot are damaged.
    pub fn open([set_of_term, starts, gaps]: &[Part; 3], predicates: usize) -> Option<Self> {
        let table = Self { set_of_term: set_of_term.verified()?, starts: starts.verified()?, gaps: gaps.verified()? };
        let sets = table.starts.len().checked_sub(1)?;
        let is_valid = table.starts.is_sorted()
            && table.starts.get(1) == Some(&0)
            && table.starts[sets] as usize == table.gaps.len()
            && (table.set_of_term.iter().copied().max().unwrap_or(0) as usize) < sets
            && (0..sets).all(|set| table.set(set).last().is_none_or(|last| (last as usize) < predicates));
        is_valid.then_some(table)
    }
}

/// Numbers distinct sets, and lays them out for a [`SetTable`].
struct SetTableBuilder {
    starts: Vec<u32>,
    gaps: Vec<u16>,
    /// The hash and the number of each set.
    known: HashTable<(u32, u32)>,
    hasher: foldhash::fast::RandomState,
}

impl Default for SetTableBuilder {
    fn default() -> Self {
        Self { starts: vec![0, 0], gaps: Vec::new(), known: HashTable::new(), hasher: Default::default() }
    }
}

impl SetTableBuilder {
    /// The number of a set, which is added if it is new.
    fn number(&mut self, members: impl Iterator<Item = u32>) -> u32 {
        let start = self.gaps.len();
        push_gaps(members, &mut self.gaps);
        let set = &self.gaps[start..];
        if set.is_empty() {
            return 0;
        }
        let (hash, spread) = (self.hasher.hash_one(set) as u32, |hash: u32| u64::from(hash) * 0x1_0000_0001);
        let stored = |number: usize| &self.gaps[self.starts[number] as usize..self.starts[number + 1] as usize];
        let same = |&(other, number): &(u32, u32)| other == hash && stored(number as usize) == set;
        if let Some(&(_, number)) = self.known.find(spread(hash), same) {
            self.gaps.truncate(start);
            return number;
        }
        let number = self.close();
        self.known.insert_unique(spread(hash), (hash, number), |&(hash, _)| spread(hash));
        number
    }

    /// Makes a set of the gaps since the last one.
    fn close(&mut self) -> u32 {
        self.starts.push(u32::try_from(self.gaps.len()).expect("the distinct sets have fewer than 2^32 members"));
        self.starts.len() as u32 - 2
    }

    fn into_table(self, set_of_term: Array<u32>) -> SetTable {
        SetTable {
            set_of_term: set_of_term.into_shared(),
            starts: Array::collect(self.starts.len(), self.starts).into_shared(),
            gaps: Array::collect(self.gaps.len(), self.gaps).into_shared(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_term_has_the_predicates_that_list_it_wherever_the_stretches_end() {
        let (mut random, terms) = (fastrand::Rng::with_seed(1), 3 * SCATTERED_AT_ONCE as u32);
        let mut listing = |one_in| (1..terms).filter(|_| random.u32(..one_in) == 0).map(TermId).collect::<Vec<_>>();
        let lists = [(0, 2), (0, 3), (1, 50_000), (4, 1), (5, 7)].map(|(position, one_in)| (position, listing(one_in)));
        let borrowed = lists.iter().map(|(position, rows)| (*position, &rows[..])).collect();
        let table = SetTable::new(borrowed, &Control::default()).unwrap();
        for term in (0..terms).map(TermId) {
            let having = lists.iter().filter(|(_, rows)| rows.binary_search(&term).is_ok());
            let mut expected: Vec<_> = having.map(|&(position, _)| position).collect();
            expected.dedup();
            assert!(table.set(table.set_of_term[term.index()] as usize).eq(expected), "{term:?}");
        }
    }

    #[test]
    fn gaps_of_any_length_give_their_members_back() {
        let (members, mut gaps) = ([0, 1, 65_535, 131_070, 131_071, 400_000], Vec::new());
        push_gaps(members, &mut gaps);
        assert!(Members::new(&gaps).eq(members));
    }
}
