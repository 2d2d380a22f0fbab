//! The data in memory: a dictionary that numbers the terms, and one sparse matrix for each predicate.
//!
//! A store never changes. A load builds a new one, so a failed load leaves the old one whole.

mod bitmap;
pub mod build;
mod csr;
mod dictionary;
mod fault;
mod matrix;
mod order;
mod predicate_sets;
mod query_terms;
mod row_index;
mod term;
pub mod vocabulary;

use std::sync::Arc;

use hashbrown::HashMap;

pub use bitmap::Bitmap;
pub use csr::{Csr, Graphs};
pub use dictionary::Dictionary;
pub use fault::catch_damage;
pub use matrix::{End, Matrix, Predicate};
pub use order::{Kind, SortKey};
pub use predicate_sets::PredicateSets;
pub use query_terms::QueryTerms;
pub use term::{Term, TermId, TermRef};

/// A flat, immutable run of plain numbers: the same bytes serve the CPU and upload to the GPU.
pub type Array<T> = Box<[T]>;

#[derive(Default)]
pub struct Store {
    dictionary: Arc<Dictionary>,
    /// In the order of their ids.
    predicates: Vec<Arc<Predicate>>,
    positions: HashMap<TermId, u32>,
    subject_sets: PredicateSets,
    object_sets: PredicateSets,
    /// A row for each named graph, which lists its subjects.
    graph_subjects: Csr,
}

impl Store {
    pub fn dictionary(&self) -> &Arc<Dictionary> {
        &self.dictionary
    }

    pub fn predicates(&self) -> &[Arc<Predicate>] {
        &self.predicates
    }

    pub fn predicate(&self, id: TermId) -> Option<&Predicate> {
        self.positions.get(&id).map(|&position| &*self.predicates[position as usize])
    }

    /// The predicates of the triples, in any graph, that have `node` at this end.
    pub fn predicates_at(&self, end: End, node: TermId) -> impl Iterator<Item = &Predicate> {
        self.predicate_sets(end).of(node).iter().map(|&position| &*self.predicates[position as usize])
    }

    pub fn predicate_sets(&self, end: End) -> &PredicateSets {
        match end {
            End::Subject => &self.subject_sets,
            End::Object => &self.object_sets,
        }
    }

    /// The names of the named graphs, in order.
    pub fn graphs(&self) -> &[TermId] {
        self.graph_subjects.rows()
    }

    pub fn graph_subjects(&self) -> &Csr {
        &self.graph_subjects
    }

    /// Distinct triples, summed over all graphs.
    pub fn len(&self) -> u64 {
        self.predicates.iter().map(|predicate| predicate.len()).sum()
    }

    pub fn is_empty(&self) -> bool {
        self.predicates.is_empty()
    }

    /// Triples of the default graph.
    pub fn default_graph_len(&self) -> u64 {
        self.predicates.iter().filter_map(|predicate| predicate.default_graph()).map(|matrix| matrix.len() as u64).sum()
    }

    /// The distinct subjects or objects of the default graph.
    pub fn default_graph_terms(&self, end: End) -> u64 {
        let matrices = self.predicates.iter().filter_map(|predicate| predicate.default_graph());
        matrices.flat_map(|matrix| matrix.by(end).rows()).collect::<hashbrown::HashSet<_>>().len() as u64
    }

    /// Whether updates have added terms whose ids do not follow the order of the terms.
    pub fn has_unsorted_terms(&self) -> bool {
        self.dictionary.sorted_end() != self.dictionary.end()
    }

    /// The memory that the store takes, without what is mapped from a snapshot.
    pub fn heap_bytes(&self) -> usize {
        self.footprint().total()
    }

    pub fn footprint(&self) -> Footprint {
        let matrices = || self.predicates.iter().flat_map(|predicate| predicate.matrices());
        Footprint {
            dictionary: self.dictionary.bytes(),
            matrices: matrices().map(|matrix| matrix.by(End::Subject).bytes()).sum(),
            transposes: matrices().map(|matrix| matrix.by(End::Object).bytes()).sum(),
            indexes: self.subject_sets.bytes() + self.object_sets.bytes() + self.graph_subjects.bytes(),
        }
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

impl Footprint {
    pub fn total(&self) -> usize {
        self.dictionary + self.matrices + self.transposes + self.indexes
    }
}
