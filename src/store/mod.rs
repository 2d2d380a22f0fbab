//! The data in memory: a dictionary that numbers the terms, and one sparse matrix for each predicate.
//!
//! A store never changes. A load or an update builds a new one, so one that fails leaves the old store whole.

mod array;
mod batch;
mod bitmap;
pub mod build;
mod change;
mod csr;
mod dictionary;
mod lazy_csr;
mod matrix;
mod predicate_sets;
mod query_terms;
mod row_index;
pub mod snapshot;
mod starts;
mod term_id;
#[cfg(test)]
mod tests;

use std::cmp::Ordering;
use std::hash::BuildHasher;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use foldhash::fast::FixedState;
use hashbrown::HashMap;

pub use array::Array;
pub use batch::keys::*;
pub use batch::{BATCH_ROWS, Batch, Operand, gather, long_batch_rows, too_many_solutions};
pub use bitmap::Bitmap;
pub use csr::{Csr, Graphs};
pub use dictionary::{Dictionary, RowCopier};
use lazy_csr::LazyCsr;
pub use matrix::{End, Matrix, Predicate};
pub use predicate_sets::PredicateSets;
pub use query_terms::QueryTerms;
pub use term_id::TermId;

use crate::base::Error;
use crate::model::{SortKey, Term, TermRef};

/// A subject, a predicate, an object, and a graph, which is [`TermId::UNBOUND`] for the default one.
pub type QuadIds = [TermId; 4];

/// A triple, and its graph unless that is the default one.
pub type OwnedQuad = ([Term; 3], Option<Term>);

/// A clone shares the dictionary and the matrices.
#[derive(Clone, Default)]
pub struct Store {
    dictionary: Arc<Dictionary>,
    /// In the order of their ids. None is empty.
    predicates: Vec<Arc<Predicate>>,
    positions: HashMap<TermId, u32>,
    /// The ids that queries have lately found for predicates, by a hash of the term. Each is checked before it is used.
    recent_predicates: Arc<[[AtomicU32; 32]; 8]>,
    /// Of subjects, and of objects.
    sets: [PredicateSets; 2],
    /// A row for each named graph, which lists its subjects.
    graph_subjects: Arc<LazyCsr>,
    len: u64,
    default_graph_len: u64,
    heap_bytes: usize,
    /// Whether updates may have left terms in the dictionary that are out of order, or in no triple.
    edited: bool,
}

impl Store {
    fn new(
        dictionary: Arc<Dictionary>,
        predicates: Vec<Arc<Predicate>>,
        sets: [PredicateSets; 2],
        graph_subjects: Arc<LazyCsr>,
    ) -> Self {
        let default_graph = predicates.iter().filter_map(|predicate| predicate.default_graph());
        let matrices = predicates.iter().flat_map(|predicate| predicate.matrices());
        let orientations = matrices.flat_map(|matrix| &matrix.orientations).chain([&graph_subjects]);
        Self {
            positions: predicates.iter().map(|predicate| predicate.id()).zip(0..).collect(),
            len: predicates.iter().map(|predicate| predicate.len()).sum(),
            default_graph_len: default_graph.map(|matrix| matrix.len() as u64).sum(),
            heap_bytes: dictionary.heap_bytes()
                + orientations.map(|csr| csr.heap_bytes()).sum::<usize>()
                + sets.iter().map(PredicateSets::heap_bytes).sum::<usize>(),
            dictionary,
            predicates,
            sets,
            graph_subjects,
            recent_predicates: Arc::default(),
            edited: false,
        }
    }

    /// Runs work that reads this store, and fails if the work has read a damaged part of a snapshot. Work that hands
    /// results out as it goes must also check a [`Dictionary::watch_damage`] before each.
    pub fn verified<T>(&self, work: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
        let damage = self.dictionary.watch_damage();
        let outcome = work();
        damage.check().and(outcome)
    }

    pub fn dictionary(&self) -> &Arc<Dictionary> {
        &self.dictionary
    }

    pub fn predicates(&self) -> &[Arc<Predicate>] {
        &self.predicates
    }

    pub fn predicate(&self, id: TermId) -> Option<&Predicate> {
        self.positions.get(&id).map(|&position| &*self.predicates[position as usize])
    }

    /// The id of a predicate whose term is sorted. Those are far fewer to search than all terms.
    pub fn sorted_predicate_id(&self, term: TermRef<'_>) -> Option<TermId> {
        let (key, mut scratch) = (SortKey::of(term), String::with_capacity(256));
        let mut order = |id| match id {
            id if id >= self.dictionary.sorted_end() => Ordering::Greater,
            id => SortKey::of(self.dictionary.get(id, &mut scratch)).cmp(&key),
        };
        let recent = &self.recent_predicates.as_flattened()[usize::from(FixedState::default().hash_one(term) as u8)];
        let known = Some(TermId(recent.load(Relaxed))).filter(|&id| id.is_bound() && order(id).is_eq());
        let search = || self.predicates.binary_search_by(|own| order(own.id())).ok().map(|at| self.predicates[at].id());
        known.or_else(search).inspect(|id| recent.store(id.0, Relaxed))
    }

    /// The predicates of the triples, in any graph, that have `node` at this end.
    pub fn predicates_at(&self, end: End, node: TermId) -> impl Iterator<Item = &Predicate> {
        self.predicate_sets(end).of(node).map(|position| &*self.predicates[position as usize])
    }

    pub fn predicate_sets(&self, end: End) -> &PredicateSets {
        &self.sets[end as usize]
    }

    /// The names of the named graphs, in the order of their ids.
    pub fn graphs(&self) -> &[TermId] {
        self.graph_subjects().rows()
    }

    pub fn graph_subjects(&self) -> &Csr {
        self.graph_subjects.get()
    }

    /// Distinct triples, summed over all graphs.
    pub fn len(&self) -> u64 {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.predicates.is_empty()
    }

    /// Triples of the default graph.
    pub fn default_graph_len(&self) -> u64 {
        self.default_graph_len
    }

    /// The distinct subjects or objects of the default graph.
    pub fn default_graph_terms(&self, end: End) -> u64 {
        self.predicate_sets(end).default_graph_terms as u64
    }

    /// Whether updates have added terms whose ids do not follow the order of the terms.
    pub fn has_unsorted_terms(&self) -> bool {
        self.dictionary.sorted_end() != self.dictionary.end()
    }

    /// Every quad, a matrix at a time.
    pub fn quads(&self) -> impl Iterator<Item = QuadIds> {
        self.predicates.iter().flat_map(|predicate| predicate.matrices().flat_map(|matrix| predicate.quads_of(matrix)))
    }

    /// The quads of one graph, without reading those of the others.
    pub fn quads_in(&self, graph: TermId) -> Box<dyn Iterator<Item = QuadIds> + '_> {
        if !graph.is_bound() {
            let matrices = self.predicates.iter().filter_map(|predicate| Some((predicate, predicate.default_graph()?)));
            return Box::new(matrices.flat_map(|(predicate, matrix)| predicate.quads_of(matrix)));
        }
        Box::new(self.graph_subjects().row(graph).iter().flat_map(move |&subject| {
            let predicates = self.predicates_at(End::Subject, subject);
            let matrices = predicates.filter_map(|own| Some((own.id(), own.named_graphs()?.by(End::Subject))));
            matrices.flat_map(move |(predicate, csr)| {
                let entries = csr.entries(subject).filter(move |&entry| csr.graph(entry) == graph);
                entries.map(move |entry| [subject, predicate, csr.columns()[entry], graph])
            })
        }))
    }

    /// The memory that the store takes, without what is mapped from a snapshot.
    pub fn heap_bytes(&self) -> usize {
        self.heap_bytes
    }

    pub fn footprint(&self) -> Footprint {
        let [matrices, transposes] = End::BOTH.map(|end| {
            let matrices = self.predicates.iter().flat_map(|predicate| predicate.matrices());
            matrices.map(|matrix| matrix.lazy(end).bytes()).sum()
        });
        let indexes = self.sets.iter().map(PredicateSets::bytes).sum::<usize>() + self.graph_subjects.bytes();
        Footprint { dictionary: self.dictionary.bytes(), matrices, transposes, indexes }
    }
}

/// The bytes that each part of a store takes.
#[derive(Clone, Copy, Debug)]
pub struct Footprint {
    pub dictionary: usize,
    pub matrices: usize,
    pub transposes: usize,
    /// The predicate sets and the subjects of each graph.
    pub indexes: usize,
}
