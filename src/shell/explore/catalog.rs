//! What the data holds, commonest first. Counts are over all graphs.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use gsmat::Term;
use gsmat::internal::store::{Csr, End, Predicate, Store, TermId, TermRef};

use crate::shell::names::split_iri;
use crate::shell::view::rows::{Listing, Value};

pub const RDF_TYPE: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#type";
const ENDS: [End; 2] = [End::Subject, End::Object];

/// Terms with how often each occurs, the commonest first.
pub type Ranking = Vec<(TermId, u64)>;

fn ranked(counts: impl IntoIterator<Item = (TermId, u64)>) -> Ranking {
    let mut ranking: Ranking = counts.into_iter().collect();
    ranking.sort_unstable_by_key(|&(id, count)| (Reverse(count), id));
    ranking
}

fn row_lengths(csr: &Csr) -> impl Iterator<Item = (TermId, u64)> {
    csr.rows().iter().enumerate().map(|(position, &id)| (id, csr.entries_at(position).len() as u64))
}

pub fn predicate<'a>(store: &'a Store, term: TermRef<'_>) -> Option<&'a Predicate> {
    store.predicate(store.dictionary().id(term)?)
}

/// By their triples.
pub fn predicates(store: &Store) -> Ranking {
    ranked(store.predicates().iter().map(|predicate| (predicate.id(), predicate.len())))
}

/// By their instances.
pub fn classes(store: &Store) -> Ranking {
    let types = predicate(store, TermRef::Iri(RDF_TYPE));
    ranked(types.into_iter().flat_map(|types| row_lengths(types.union().by(End::Object))))
}

/// The named graphs, by their triples.
pub fn graphs(store: &Store) -> Ranking {
    let mut triples = hashbrown::HashMap::new();
    for matrix in store.predicates().iter().filter_map(|predicate| predicate.named_graphs()) {
        let csr = matrix.by(End::Subject);
        (0..csr.len()).for_each(|entry| *triples.entry(csr.graph(entry)).or_default() += 1);
    }
    ranked(triples)
}

/// The triples that have the node as their subject or their object.
pub fn degree(store: &Store, node: TermId) -> u64 {
    let at = |end| store.predicates_at(end, node).flat_map(Predicate::matrices).map(move |matrix| matrix.by(end));
    ENDS.into_iter().flat_map(at).map(|csr| csr.entries(node).len() as u64).sum()
}

/// What the data calls a node, in English if it says so in several languages.
pub fn label(store: &Store, node: &Term) -> Option<Term> {
    let (dictionary, node) = (store.dictionary(), store.dictionary().id(node.into())?);
    let is_naming = |predicate: &&Predicate| {
        matches!(split_iri(dictionary.term(predicate.id()).value()).1, "label" | "prefLabel" | "name" | "title")
    };
    let matrices = store.predicates_at(End::Subject, node).filter(is_naming).flat_map(Predicate::matrices);
    let labels = matrices.flat_map(|matrix| matrix.by(End::Subject).row(node)).take(500).map(|&id| dictionary.term(id));
    labels.min_by_key(|label| label.language().is_some_and(|language| !language.starts_with("en")))
}

/// About `most` terms of a range of ids, by their degree: those with the longest rows, and else the first.
///
/// The range's first and last terms are always there, so that what all these terms start with, the whole range does.
pub fn commonest_in(store: &Store, range: Range<TermId>, most: usize) -> Ranking {
    let matrices = store.predicates().iter().flat_map(|predicate| predicate.matrices());
    let mut csrs: Vec<_> = matrices.flat_map(|matrix| ENDS.map(|end| matrix.by(end))).collect();
    csrs.sort_unstable_by_key(|csr| Reverse(csr.longest_row()));
    let (mut longest, mut to_beat) = (BinaryHeap::new(), 1);
    for csr in csrs {
        if csr.longest_row() <= to_beat {
            break;
        }
        let [start, end] = [range.start, range.end].map(|bound| csr.rows().partition_point(|&id| id < bound));
        for position in start..end {
            let length = csr.entries_at(position).len();
            if length > to_beat {
                longest.push(Reverse((length, csr.rows()[position])));
                if longest.len() > 2 * most {
                    to_beat = longest.pop().map_or(to_beat, |Reverse((length, _))| length);
                }
            }
        }
    }
    let ids = || (range.start.0..range.end.0).map(TermId);
    let mut candidates: Vec<_> = longest.into_iter().map(|Reverse((_, id))| id).chain(ids().take(8 * most)).collect();
    candidates.sort_unstable();
    candidates.dedup();
    let with_degree = |id| (id, degree(store, id));
    let mut ranking = ranked(candidates.into_iter().map(with_degree));
    ranking.truncate(most);
    for bound in ids().next().into_iter().chain(ids().next_back()) {
        if ranking.iter().all(|&(id, _)| id != bound) {
            ranking.push(with_degree(bound));
        }
    }
    ranking
}

/// The nodes of each degree, counted in powers of two: 1, 2 to 3, 4 to 7 and so on.
#[derive(Default)]
pub struct Histogram {
    pub nodes: Vec<u64>,
    pub highest: Option<(TermId, u64)>,
}

impl Histogram {
    fn of(degrees: impl Iterator<Item = (TermId, u64)>) -> Self {
        let mut histogram = Self::default();
        for (id, degree) in degrees.filter(|&(_, degree)| degree > 0) {
            let bin = degree.ilog2() as usize;
            histogram.nodes.resize(histogram.nodes.len().max(bin + 1), 0);
            histogram.nodes[bin] += 1;
            if histogram.highest.is_none_or(|(_, highest)| degree > highest) {
                histogram.highest = Some((id, degree));
            }
        }
        histogram
    }

    /// The paper's measure of sparsity: a node's edges, in and out, under any predicate.
    pub fn of_store(store: &Store) -> Self {
        let mut degrees = vec![0u32; store.dictionary().end().index()];
        let matrices = store.predicates().iter().flat_map(|predicate| predicate.matrices());
        for (id, length) in matrices.flat_map(|matrix| ENDS.map(|end| matrix.by(end))).flat_map(row_lengths) {
            degrees[id.index()] = degrees[id.index()].saturating_add(length as u32);
        }
        Self::of((0..).map(TermId).zip(degrees.into_iter().map(u64::from)))
    }

    pub fn of_predicate(predicate: &Predicate, end: End) -> Self {
        Self::of(row_lengths(predicate.union().by(end)))
    }
}

/// The triples that the term is the subject of, and then those that it is the object of: at most `most` of each
/// predicate and end. Also tells how many that leaves out.
pub fn describe(store: &Store, term: &Term, most: usize) -> (Listing, usize) {
    let dictionary = store.dictionary();
    let (mut triples, mut left_out) = (Vec::new(), 0);
    if let Some(node) = dictionary.id(term.into()) {
        for end in ENDS {
            for predicate in store.predicates_at(end, node) {
                let others = predicate.union().by(end).row(node);
                left_out += others.len().saturating_sub(most);
                triples.extend(others.iter().take(most).map(|&other| match end {
                    End::Subject => [node, predicate.id(), other],
                    End::Object => [other, predicate.id(), node],
                }));
            }
        }
        if let Some(predicate) = store.predicate(node) {
            let csr = predicate.union().by(End::Subject);
            left_out += csr.len().saturating_sub(most);
            triples.extend(csr.iter().take(most).map(|[subject, object, _]| [subject, node, object]));
        }
    }
    let rows = triples.into_iter().map(|triple| triple.map(|id| Value::Term(dictionary.term(id))));
    (Listing::new(["subject", "predicate", "object"], rows), left_out)
}
