//! A store after an update. The cost follows the size of the update: matrices that it does not touch are shared, and
//! those that it does get a [`Patch`], which is merged when they are next read.

mod indexes;
mod patch;

use std::collections::BTreeMap;
use std::sync::Arc;

use hashbrown::hash_map::{Entry, HashMap};

use indexes::Change;
use patch::Edit;
pub(super) use patch::Patch;

use super::build::Builder;
use super::{Csr, End, Matrix, Predicate, QuadIds, QueryTerms, Store, TermId};
use crate::base::{Control, Error, ErrorKind, Reservation};

/// The tail of the dictionary is sorted in once it has this many terms, and an eighth as many as are sorted.
const LONG_TAIL: usize = 1 << 14;

/// What the lists and tables of a change take for each quad.
const BYTES_PER_EDIT: usize = 160;

/// The edits of each predicate, by subject: those of the default graph, and those of the named graphs.
type Edits = BTreeMap<TermId, [Vec<Edit>; 2]>;

impl Store {
    /// The store without these quads. Its ids are those of this store.
    pub fn without(&self, quads: impl IntoIterator<Item = QuadIds>, control: &Control) -> Result<Self, Error> {
        self.verified(|| self.edited(quads, None, control))
    }

    /// The store with these quads, whose ids are those of `terms`. Its ids may differ from those of this store.
    pub fn with(
        &self,
        quads: impl IntoIterator<Item = QuadIds>,
        terms: &QueryTerms,
        control: &Control,
    ) -> Result<Self, Error> {
        let store = self.verified(|| self.edited(quads, Some(terms), control))?;
        let sorted = store.dictionary.sorted_end().index();
        if store.dictionary.end().index() - sorted > LONG_TAIL.max(sorted / 8) {
            return Ok(store.sorted_if_it_fits(control)?.unwrap_or(store));
        }
        Ok(store)
    }

    /// The same triples under ids that all follow the order of their terms, unless the memory limit forbids it.
    pub(super) fn sorted_if_it_fits(&self, control: &Control) -> Result<Option<Self>, Error> {
        let mut builder = Builder::new(self.dictionary.next_blank(), control);
        match builder.add_own(self).and_then(|()| builder.finish()) {
            Err(error) if error.kind() == ErrorKind::Limit => Ok(None),
            sorted => sorted.map(Some),
        }
    }

    /// The store with just its default graph, just its named graphs, or neither.
    pub fn keeping(&self, default_graph: bool, named_graphs: bool, control: &Control) -> Result<Self, Error> {
        let predicates = self.predicates.iter().map(|predicate| {
            let kept = |matrix: Option<&Matrix>, keeps| matrix.filter(|_| keeps).cloned();
            let (default, named) = (predicate.default_graph(), predicate.named_graphs());
            Arc::new(Predicate::new(predicate.id(), kept(default, default_graph), kept(named, named_graphs)))
        });
        let predicates: Vec<_> = predicates.filter(|predicate| !predicate.is_empty()).collect();
        match predicates.iter().map(|predicate| predicate.len()).sum() {
            0 => Ok(Self::default()),
            len if len == self.len => Ok(self.clone()),
            _ => self.verified(|| Self::indexed(self.dictionary.clone(), predicates, control)),
        }
    }

    /// Inserts the quads if their terms are given, and else deletes them.
    fn edited(
        &self,
        quads: impl IntoIterator<Item = QuadIds>,
        terms: Option<&QueryTerms>,
        control: &Control,
    ) -> Result<Self, Error> {
        let (memory, inserts) = (Reservation::new(control, "the update"), terms.is_some());
        let (mut dictionary, damage) = (self.dictionary.clone(), self.dictionary.watch_damage());
        let (mut edits, mut stored_ids) = (Edits::new(), HashMap::new());
        for (count, mut quad) in quads.into_iter().enumerate() {
            check_now_and_then(count, control)?;
            memory.grow(BYTES_PER_EDIT)?;
            for id in quad.iter_mut().filter(|id| **id >= self.dictionary.end()) {
                let Some(terms) = terms else { break };
                *id = match stored_ids.entry(*id) {
                    Entry::Occupied(stored) => *stored.get(),
                    Entry::Vacant(new) => {
                        let term = terms.term(*id);
                        memory.grow(term.encoded().len())?;
                        *new.insert(Arc::make_mut(&mut dictionary).push(&term)?)
                    }
                };
            }
            let [subject, predicate, object, graph] = quad;
            let (entry, named) = ([subject, object, graph], graph.is_bound());
            let is_stored = self.matrix(predicate, named).is_some_and(|own| own.lazy(End::Subject).contains(entry));
            if inserts != is_stored {
                edits.entry(predicate).or_default()[usize::from(named)].push(Edit { entry, inserts });
            }
        }
        if edits.is_empty() {
            return Ok(self.clone());
        }
        // Edits that were worked out from a placeholder do not fit the real matrices.
        damage.check()?;
        let mut predicates = self.predicates.clone();
        for (&id, [default_edits, named_edits]) in &edits {
            control.check()?;
            let default_graph = patched(self.matrix(id, false), default_edits, &memory)?;
            let named_graphs = patched(self.matrix(id, true), named_edits, &memory)?;
            let predicate = Arc::new(Predicate::new(id, default_graph, named_graphs));
            match self.positions.get(&id) {
                Some(&position) => predicates[position as usize] = predicate,
                None => predicates.push(predicate),
            }
        }
        predicates.retain(|predicate| !predicate.is_empty());
        predicates.sort_by_key(|predicate| predicate.id());
        let change = Change { old: self, edits: &edits, predicates: &predicates, control };
        let sets = [change.predicate_sets(End::Subject)?, change.predicate_sets(End::Object)?];
        let graph_subjects = change.graph_subjects(&sets[End::Subject as usize])?;
        Ok(Self { edited: true, ..Self::new(dictionary, predicates, sets, graph_subjects) })
    }

    fn matrix(&self, predicate: TermId, named: bool) -> Option<&Matrix> {
        let predicate = self.predicate(predicate)?;
        if named { predicate.named_graphs() } else { predicate.default_graph() }
    }
}

fn check_now_and_then(count: usize, control: &Control) -> Result<(), Error> {
    if count.is_multiple_of(1024) { control.check() } else { Ok(()) }
}

/// The matrix after these edits, unless they empty it.
fn patched(matrix: Option<&Matrix>, edits: &[Edit], memory: &Reservation) -> Result<Option<Matrix>, Error> {
    let Some(first) = edits.first() else { return Ok(matrix.cloned()) };
    let old = matrix.map_or_else(Default::default, |matrix| matrix.orientations.clone());
    Csr::check_len(old[0].len() + edits.len())?;
    memory.grow(old[0].bytes() + old[1].bytes())?;
    let transposed = edits.iter().map(|&Edit { entry: [s, o, g], inserts }| Edit { entry: [o, s, g], inserts });
    let orientations = [old[0].patched(edits.iter().copied().collect()), old[1].patched(transposed.collect())];
    Ok(Some(Matrix { orientations, in_default_graph: !first.entry[2].is_bound() }).filter(|matrix| !matrix.is_empty()))
}
