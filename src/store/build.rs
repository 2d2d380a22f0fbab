//! Builds a store from terms and quads.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{Csr, Dictionary, End, Matrix, Predicate, PredicateSets, SortKey, Store, Term, TermId, TermRef};

impl Store {
    /// `predicates` are in the order of their ids.
    pub fn new(dictionary: Dictionary, predicates: Vec<Arc<Predicate>>) -> Self {
        let named = predicates.iter().filter_map(|predicate| predicate.named_graphs());
        let quads = named.flat_map(|matrix| matrix.by(End::Subject).iter());
        let mut graph_subjects: Vec<_> = quads.map(|[subject, _, graph]| [graph, subject, TermId::UNBOUND]).collect();
        graph_subjects.sort_unstable();
        graph_subjects.dedup();
        Self {
            dictionary: Arc::new(dictionary),
            positions: predicates.iter().map(|predicate| predicate.id()).zip(0..).collect(),
            subject_sets: PredicateSets::new(&predicates, End::Subject),
            object_sets: PredicateSets::new(&predicates, End::Object),
            graph_subjects: Csr::from_sorted(graph_subjects),
            predicates,
        }
    }

    /// The plain way to a store, from triples and their graphs.
    pub fn from_quads(quads: &[([Term; 3], Option<Term>)]) -> Self {
        let mut terms: Vec<TermRef> =
            quads.iter().flat_map(|(triple, graph)| triple.iter().chain(graph)).map(TermRef::from).collect();
        terms.sort_by_cached_key(|&term| SortKey::of(term));
        terms.dedup();
        let ids: hashbrown::HashMap<_, _> = terms.iter().copied().zip((1..).map(TermId)).collect();
        let mut entries: BTreeMap<TermId, [Vec<[TermId; 3]>; 2]> = BTreeMap::new();
        for (triple, graph) in quads {
            let [subject, predicate, object] = triple.each_ref().map(|term| ids[&TermRef::from(term)]);
            let graph = graph.as_ref().map_or(TermId::UNBOUND, |graph| ids[&TermRef::from(graph)]);
            entries.entry(predicate).or_default()[usize::from(graph.is_bound())].push([subject, object, graph]);
        }
        let csr = |mut entries: Vec<[TermId; 3]>| {
            entries.sort_unstable();
            entries.dedup();
            Csr::from_sorted(entries)
        };
        let predicates = entries.into_iter().map(|(id, parts)| {
            let [default_graph, named_graphs] = parts.map(|entries| {
                let transposed = csr(entries.iter().map(|&[s, o, g]| [o, s, g]).collect());
                (!entries.is_empty()).then(|| Matrix::new(csr(entries), transposed))
            });
            Arc::new(Predicate::new(id, default_graph, named_graphs))
        });
        let encode = |term: &TermRef| {
            let mut encoded = String::new();
            term.encode(&mut encoded);
            encoded
        };
        Self::new(Dictionary::from_sorted(&terms.iter().map(encode).collect::<Vec<_>>()), predicates.collect())
    }
}
