//! Which predicates each term has at one end of a triple, so that `<s> ?p ?o` need not probe every matrix.
//! Terms of one class have much the same predicates, so each distinct set is stored once.

use std::sync::Arc;

use hashbrown::HashMap;

use super::{Array, End, Predicate, TermId};

#[derive(Default)]
pub struct PredicateSets {
    /// By term id. Set 0 is the empty one.
    set_of_term: Array<u32>,
    starts: Array<u32>,
    /// Positions in the store's list of predicates.
    members: Array<u32>,
    /// The terms whose set is not empty.
    terms: usize,
}

impl PredicateSets {
    pub fn new(predicates: &[Arc<Predicate>], end: End) -> Self {
        let mut pairs: Vec<(TermId, u32)> = Vec::new();
        for (predicate, position) in predicates.iter().zip(0..) {
            pairs.extend(predicate.matrices().flat_map(|matrix| matrix.by(end).rows()).map(|&term| (term, position)));
        }
        pairs.sort_unstable();
        pairs.dedup();
        let mut set_of_term = vec![0; pairs.last().map_or(0, |(term, _)| term.index() + 1)];
        let (mut starts, mut members, mut terms) = (vec![0, 0], Vec::new(), 0);
        let mut known: HashMap<Vec<u32>, u32> = HashMap::new();
        for run in pairs.chunk_by(|a, b| a.0 == b.0) {
            terms += 1;
            let set = run.iter().map(|&(_, position)| position).collect();
            set_of_term[run[0].0.index()] = *known.entry(set).or_insert_with_key(|set| {
                members.extend(set);
                starts.push(members.len() as u32);
                starts.len() as u32 - 2
            });
        }
        Self { set_of_term: set_of_term.into(), starts: starts.into(), members: members.into(), terms }
    }

    #[inline]
    pub fn of(&self, term: TermId) -> &[u32] {
        let Some(&set) = self.set_of_term.get(term.index()) else { return &[] };
        &self.members[self.starts[set as usize] as usize..self.starts[set as usize + 1] as usize]
    }

    /// How many terms stand at this end of some triple, in any graph.
    pub fn terms(&self) -> usize {
        self.terms
    }

    pub fn bytes(&self) -> usize {
        (self.set_of_term.len() + self.starts.len() + self.members.len()) * 4
    }
}
