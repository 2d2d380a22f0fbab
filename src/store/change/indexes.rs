//! Keeps the predicate sets and the subjects of each graph right, by looking again at just the terms that were edited.

use std::sync::Arc;

use super::{Edit, Edits, check_now_and_then};
use crate::base::{Control, Error};
use crate::store::{End, LazyCsr, Matrix, Predicate, PredicateSets, Store, TermId};

/// A store, and what its predicates are after some edits.
pub struct Change<'a> {
    pub old: &'a Store,
    pub edits: &'a Edits,
    pub predicates: &'a [Arc<Predicate>],
    pub control: &'a Control,
}

impl Change<'_> {
    pub fn predicate_sets(&self, end: End) -> Result<PredicateSets, Error> {
        let &Self { old, edits, predicates, control } = self;
        let position = |id| predicates.binary_search_by_key(&id, |predicate| predicate.id()).ok().map(|at| at as u32);
        let mut sets = old.predicate_sets(end).clone();
        let old_ids = || old.predicates.iter().map(|predicate| predicate.id());
        if !old_ids().eq(predicates.iter().take(old.predicates.len()).map(|predicate| predicate.id())) {
            sets.reposition(&old_ids().map(position).collect::<Vec<_>>());
        }
        let mut touched = Vec::new();
        for (&predicate, edits) in edits {
            touched.extend(edits.iter().flatten().map(|edit| (edit.entry[end as usize], predicate)));
        }
        touched.sort_unstable();
        touched.dedup();
        for (count, run) in touched.chunk_by(|a, b| a.0 == b.0).enumerate() {
            check_now_and_then(count, control)?;
            let term = run[0].0;
            let has_term = |matrix: &Matrix| matrix.lazy(end).has_row(term, None);
            // Only a predicate with both kinds of graph has to be read to tell.
            let in_default_graph = |predicate: &Predicate| {
                predicate.default_graph().is_some_and(|matrix| predicate.named_graphs().is_none() || has_term(matrix))
            };
            let untouched = old.predicates_at(end, term).map(Predicate::id);
            let untouched = untouched.filter(|&id| run.binary_search(&(term, id)).is_err()).filter_map(position);
            let edited = run.iter().filter_map(|&(_, id)| position(id));
            let mut set: Vec<_> =
                untouched.chain(edited.filter(|&at| predicates[at as usize].matrices().any(has_term))).collect();
            set.sort_unstable();
            let was = old.predicates_at(end, term).any(in_default_graph);
            let is = set.iter().any(|&at| in_default_graph(&predicates[at as usize]));
            let growth = isize::from(!set.is_empty()) - isize::from(!old.predicate_sets(end).of(term).is_empty());
            sets.set(term, &set, growth, isize::from(is) - isize::from(was));
        }
        sets.compact();
        Ok(sets)
    }

    pub fn graph_subjects(&self, subject_sets: &PredicateSets) -> Result<Arc<LazyCsr>, Error> {
        let &Self { old, edits, predicates, control } = self;
        let named = edits.values().flat_map(|[_, named]| named);
        let mut touched: Vec<_> = named.map(|edit| (edit.entry[2], edit.entry[0], edit.inserts)).collect();
        touched.sort_unstable();
        touched.dedup();
        let mut patch = Vec::new();
        for (count, (graph, subject, inserted)) in touched.into_iter().enumerate() {
            check_now_and_then(count, control)?;
            let mut matrices = subject_sets.of(subject).filter_map(|at| predicates[at as usize].named_graphs());
            let inserts = inserted || matrices.any(|matrix| matrix.lazy(End::Subject).has_row(subject, Some(graph)));
            let entry = [graph, subject, TermId::UNBOUND];
            if inserts != old.graph_subjects.contains(entry) {
                patch.push(Edit { entry, inserts });
            }
        }
        let old = &old.graph_subjects;
        Ok(if patch.is_empty() { old.clone() } else { old.patched(patch.into_iter().collect()) })
    }
}
