//! What a dataset holds, read from its dictionary and its matrices without a query.

mod matrix;
mod ranking;
mod search;

pub use matrix::{Histogram, Matrix};
pub use ranking::Ranking;

use super::Dataset;
use crate::base::Error;
use crate::model::{RDF_TYPE, Term, TermRef, split_iri};
use crate::store::{Csr, End, Predicate, Store, TermId};

/// The predicates, classes, graphs and terms of a dataset, with counts that are taken over all its graphs.
///
/// Each method reads only the parts of a snapshot that it needs, and fails if one of those is damaged.
#[derive(Clone, Copy)]
pub struct Catalog<'a> {
    store: &'a Store,
}

impl Dataset {
    /// What the dataset holds. The catalog is a view, which costs nothing to make.
    pub fn catalog(&self) -> Catalog<'_> {
        Catalog { store: &self.store }
    }
}

impl Catalog<'_> {
    /// The distinct terms. After removals this may still count some that no triple has.
    pub fn term_count(self) -> u64 {
        self.store.dictionary().len() as u64
    }

    /// The triples of the default graph.
    pub fn default_graph_len(self) -> u64 {
        self.store.default_graph_len()
    }

    /// The named graphs that hold a triple. This is far cheaper than [`Self::graphs`].
    pub fn graph_count(self) -> Result<u64, Error> {
        self.read(|| self.store.graphs().len() as u64)
    }

    /// The bytes of each part of the data, in memory or mapped from a snapshot. The names are for people to read.
    pub fn footprint(self) -> Vec<(&'static str, u64)> {
        let parts = self.store.footprint();
        let bytes = [parts.dictionary, parts.matrices, parts.transposes, parts.indexes].map(|bytes| bytes as u64);
        ["dictionary", "matrix", "transpose", "index"].into_iter().zip(bytes).collect()
    }

    /// The predicates, by their triples.
    pub fn predicates(self) -> Ranking {
        self.ranking(self.store.predicates().iter().map(|predicate| (predicate.id(), predicate.len())))
    }

    /// The objects of `rdf:type`, by their instances.
    pub fn classes(self) -> Result<Ranking, Error> {
        self.read(|| {
            let types = self.store.dictionary().id(TermRef::Iri(RDF_TYPE)).and_then(|id| self.store.predicate(id));
            self.ranking(types.into_iter().flat_map(|types| row_lengths(types.union().by(End::Object))))
        })
    }

    /// The named graphs that hold a triple, by their triples.
    pub fn graphs(self) -> Result<Ranking, Error> {
        self.read(|| {
            let mut triples = hashbrown::HashMap::new();
            for matrix in self.store.predicates().iter().filter_map(|predicate| predicate.named_graphs()) {
                let csr = matrix.by(End::Subject);
                (0..csr.len()).for_each(|entry| *triples.entry(csr.graph(entry)).or_default() += 1);
            }
            self.ranking(triples)
        })
    }

    /// Whether any quad has the term, in any position.
    pub fn contains(self, term: &Term) -> Result<bool, Error> {
        self.read(|| self.id(term).is_some_and(|id| self.is_used(id)))
    }

    /// The triples that have the node as their subject, plus those that have it as their object.
    pub fn degree(self, node: &Term) -> Result<u64, Error> {
        self.read(|| self.id(node).map_or(0, |id| self.degree_of(id)))
    }

    /// What the data calls a node: the object of a predicate that is named `label`, `prefLabel`, `name` or `title` in
    /// any namespace. English, or no language, is preferred.
    pub fn label(self, node: &Term) -> Result<Option<Term>, Error> {
        const MOST_READ: usize = 500;
        const NAMING: [&str; 4] = ["label", "prefLabel", "name", "title"];
        let term = |id| self.store.dictionary().term(id);
        let is_naming = |predicate: &&Predicate| NAMING.contains(&split_iri(term(predicate.id()).value()).1);
        self.read(|| {
            let node = self.id(node)?;
            let matrices = self.store.predicates_at(End::Subject, node).filter(is_naming).flat_map(Predicate::matrices);
            let labels = matrices.flat_map(|matrix| matrix.by(End::Subject).row(node)).take(MOST_READ).copied();
            labels.map(term).min_by_key(|label| label.language().is_some_and(|language| !language.starts_with("en")))
        })
    }

    /// The distinct triples that have the term as their subject, then as their object, then as their predicate: at most
    /// `most` for each predicate and position. Also returns how many triples that leaves out.
    pub fn describe(self, term: &Term, most: usize) -> Result<(Vec<[Term; 3]>, u64), Error> {
        self.read(|| {
            let Some(node) = self.id(term) else { return (Vec::new(), 0) };
            let (mut triples, mut left_out) = (Vec::new(), 0);
            for end in End::BOTH {
                for predicate in self.store.predicates_at(end, node) {
                    let others = predicate.union().by(end).row(node);
                    left_out += others.len().saturating_sub(most);
                    triples.extend(others.iter().take(most).map(|&other| match end {
                        End::Subject => [node, predicate.id(), other],
                        End::Object => [other, predicate.id(), node],
                    }));
                }
            }
            if let Some(predicate) = self.store.predicate(node) {
                let csr = predicate.union().by(End::Subject);
                left_out += csr.len().saturating_sub(most);
                triples.extend(csr.iter().take(most).map(|[subject, object, _]| [subject, node, object]));
            }
            let triples = triples.into_iter().map(|triple| triple.map(|id| self.store.dictionary().term(id)));
            (triples.collect(), left_out as u64)
        })
    }

    fn read<T>(self, work: impl FnOnce() -> T) -> Result<T, Error> {
        self.store.verified(|| Ok(work()))
    }

    fn id(self, term: &Term) -> Option<TermId> {
        self.store.dictionary().id(term.into())
    }

    /// The dictionary keeps a term after its last quad is removed.
    fn is_used(self, id: TermId) -> bool {
        End::BOTH.into_iter().any(|end| self.store.predicates_at(end, id).next().is_some())
            || self.store.predicate(id).is_some()
            || self.store.graphs().binary_search(&id).is_ok()
    }

    fn degree_of(self, node: TermId) -> u64 {
        let at = |end| self.store.predicates_at(end, node).flat_map(Predicate::matrices).map(move |own| own.by(end));
        End::BOTH.into_iter().flat_map(at).map(|csr| csr.entries(node).len() as u64).sum()
    }

    /// Each matrix, and its transpose.
    fn orientations(&self) -> impl Iterator<Item = &Csr> {
        let matrices = self.store.predicates().iter().flat_map(|predicate| predicate.matrices());
        matrices.flat_map(|matrix| End::BOTH.map(|end| matrix.by(end)))
    }
}

fn row_lengths(csr: &Csr) -> impl Iterator<Item = (TermId, u64)> {
    csr.rows().iter().enumerate().map(|(position, &id)| (id, csr.entries_at(position).len() as u64))
}
