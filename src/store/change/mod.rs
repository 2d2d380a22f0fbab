//! A store after an update. The cost follows the size of the update: matrices that it does not touch are shared, and
//! those that it does get a [`Patch`], which is merged when they are next read.

mod indexes;
mod patch;

use std::collections::BTreeMap;
use std::sync::Arc;

use hashbrown::HashMap;

use patch::Edit;
pub(super) use patch::Patch;

use super::build::Builder;
use super::{Csr, Dictionary, End, Matrix, OwnedQuad, Predicate, Store, TermId};
use crate::base::{Control, Error, ErrorKind, Reservation};
use crate::model::Term;

/// The tail of the dictionary is sorted in once it has this many terms, and an eighth as many as are sorted.
const LONG_TAIL: usize = 1 << 14;

/// What the lists and tables of a change take for each quad.
const BYTES_PER_EDIT: usize = 160;

/// What one operation does to a store, in the order of the fields.
#[derive(Clone, Debug, Default)]
pub struct Changes {
    pub clear: Vec<GraphSet>,
    pub delete: Vec<OwnedQuad>,
    pub insert: Vec<OwnedQuad>,
}

#[derive(Clone, Debug)]
pub enum GraphSet {
    Default,
    Named(Term),
    AllNamed,
}

/// The edits of each predicate, by subject: those of the default graph, and those of the named graphs.
type Edits = BTreeMap<TermId, [Vec<Edit>; 2]>;

impl Store {
    /// The store after these changes. Its ids may differ from those of this store.
    pub fn changed(&self, changes: &Changes, control: &Control) -> Result<Self, Error> {
        self.verified(|| {
            let keeps_default = !changes.clear.iter().any(|graphs| matches!(graphs, GraphSet::Default));
            let keeps_named = !changes.clear.iter().any(|graphs| matches!(graphs, GraphSet::AllNamed));
            let store = if keeps_default && keeps_named {
                self.edited(changes, control)?
            } else {
                self.keeping(keeps_default, keeps_named, control)?.edited(changes, control)?
            };
            let sorted = store.dictionary.sorted_end().index();
            if store.dictionary.end().index() - sorted > LONG_TAIL.max(sorted / 8) {
                return Ok(store.sorted_if_it_fits(control)?.unwrap_or(store));
            }
            Ok(store)
        })
    }

    /// The same triples under ids that all follow the order of their terms, unless the memory limit forbids it.
    pub(super) fn sorted_if_it_fits(&self, control: &Control) -> Result<Option<Self>, Error> {
        let mut builder = Builder::new(self.dictionary.next_blank(), control);
        match builder.add_own(self).and_then(|()| builder.finish()) {
            Err(error) if error.kind() == ErrorKind::Limit => Ok(None),
            sorted => sorted.map(Some),
        }
    }

    fn keeping(&self, default_graph: bool, named_graphs: bool, control: &Control) -> Result<Self, Error> {
        let predicates = self.predicates.iter().map(|predicate| {
            let kept = |matrix: Option<&Matrix>, keeps| matrix.filter(|_| keeps).cloned();
            let (default, named) = (predicate.default_graph(), predicate.named_graphs());
            Arc::new(Predicate::new(predicate.id(), kept(default, default_graph), kept(named, named_graphs)))
        });
        let predicates: Vec<_> = predicates.filter(|predicate| !predicate.is_empty()).collect();
        match predicates.iter().map(|predicate| predicate.len()).sum() {
            0 => Ok(Self::default()),
            len if len == self.len => Ok(self.clone()),
            _ => Self::indexed(self.dictionary.clone(), predicates, control),
        }
    }

    fn edited(&self, changes: &Changes, control: &Control) -> Result<Self, Error> {
        let memory = Reservation::new(control, "the update");
        let (mut dictionary, damage) = (self.dictionary.clone(), self.dictionary.watch_damage());
        let wanted = self.wanted(changes, &mut dictionary, &memory, control)?;
        let mut edits = Edits::new();
        for (count, ([subject, predicate, object, graph], inserts)) in wanted.into_iter().enumerate() {
            check_now_and_then(count, control)?;
            let (entry, named) = ([subject, object, graph], graph.is_bound());
            let matrix = self.matrix(predicate, named);
            if inserts != matrix.is_some_and(|matrix| matrix.lazy(End::Subject).contains(entry)) {
                edits.entry(predicate).or_default()[usize::from(named)].push(Edit { entry, inserts });
            }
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
        self.reindexed(dictionary, predicates, &edits, control)
    }

    fn matrix(&self, predicate: TermId, named: bool) -> Option<&Matrix> {
        let predicate = self.predicate(predicate)?;
        if named { predicate.named_graphs() } else { predicate.default_graph() }
    }

    /// Each quad that the changes speak of, and whether it is to be there afterwards. New terms enter `dictionary`.
    fn wanted(
        &self,
        changes: &Changes,
        dictionary: &mut Arc<Dictionary>,
        memory: &Reservation,
        control: &Control,
    ) -> Result<HashMap<[TermId; 4], bool>, Error> {
        let mut wanted = HashMap::new();
        for graphs in &changes.clear {
            let GraphSet::Named(name) = graphs else { continue };
            let Some(graph) = dictionary.id(name.into()) else { continue };
            for &subject in self.graph_subjects().row(graph) {
                control.check()?;
                let before = wanted.len();
                for predicate in self.predicates_at(End::Subject, subject) {
                    let Some(csr) = predicate.named_graphs().map(|matrix| matrix.by(End::Subject)) else { continue };
                    let entries = csr.entries(subject).filter(|&entry| csr.graph(entry) == graph);
                    wanted.extend(entries.map(|at| ([subject, predicate.id(), csr.columns()[at], graph], false)));
                }
                memory.grow((wanted.len() - before) * BYTES_PER_EDIT)?;
            }
        }
        memory.grow((changes.delete.len() + changes.insert.len()) * BYTES_PER_EDIT)?;
        let mut known: HashMap<&Term, TermId> = HashMap::new();
        for (quads, inserts) in [(&changes.delete, false), (&changes.insert, true)] {
            'quads: for (count, (triple, graph)) in quads.iter().enumerate() {
                check_now_and_then(count, control)?;
                let mut quad = [TermId::UNBOUND; 4];
                for (id, term) in quad.iter_mut().zip(triple.iter().chain(graph)) {
                    *id = match known.get(term).copied().or_else(|| dictionary.id(term.into())) {
                        Some(id) => id,
                        None if inserts => {
                            memory.grow(term.encoded().len())?;
                            Arc::make_mut(dictionary).push(term)?
                        }
                        None => continue 'quads,
                    };
                    known.insert(term, *id);
                }
                wanted.insert(quad, inserts);
            }
        }
        Ok(wanted)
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
