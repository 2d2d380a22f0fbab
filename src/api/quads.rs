//! A dataset as a set of quads: adding, removing and matching them without SPARQL.

use std::iter;
use std::sync::Arc;

use hashbrown::HashSet;
use rayon::iter::Either::{Left, Right};

use super::Dataset;
use crate::base::{Control, Error, ErrorKind};
use crate::model::{Quad, Term};
use crate::store::{End, Predicate, QueryTerms, Store, TermId};

/// Fresh blank nodes are numbered on from the highest label `bN`, and the numbers end at 2^62. A label in this range
/// would leave too few of them, and one beyond it is never reached.
const RESERVED_BLANKS: std::ops::Range<u64> = 1 << 61..1 << 62;

/// The graphs in which [`Dataset::quads_matching`] looks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum InGraph<'a> {
    /// The default graph and every named one.
    Any,
    /// The default graph alone.
    Default,
    /// The graph with this name.
    Named(&'a Term),
}

impl Dataset {
    /// Adds these quads, all of them or after an error none, and returns how many were not there before.
    ///
    /// A call has a fixed cost, so pass many quads at once. Blank nodes keep their labels: see [`Term::blank`]. It is
    /// an error if a term stands where RDF allows none of its kind, such as a literal as a subject.
    pub fn insert(&mut self, quads: impl IntoIterator<Item = impl Into<Quad>>) -> Result<u64, Error> {
        let (before, terms) = (self.store.clone(), QueryTerms::new(self.store.dictionary().clone(), Arc::default()));
        let id = |term: &Term| match term.encoded().strip_prefix("_:b").and_then(|number| number.parse().ok()) {
            Some(number) if RESERVED_BLANKS.contains(&number) => {
                Err(Error::new(ErrorKind::Limit, format!("the label {term} is reserved for fresh blank nodes")))
            }
            // An update tells its own blank nodes from stored ones by labels that are not valid.
            _ if term.is_blank() => terms.intern((&Term::blank(term.value())?).into()),
            _ => terms.intern(term.into()),
        };
        self.store = before.verified(|| before.with(numbered(quads, id)?, &terms, &Control::default()))?.into();
        Ok(self.len() - before.len())
    }

    /// Removes these quads, all of them or after an error none, and returns how many were there.
    ///
    /// A named graph that loses its last triple goes on existing for `DROP` and `CLEAR`, as after `DELETE DATA`.
    pub fn remove(&mut self, quads: impl IntoIterator<Item = impl Into<Quad>>) -> Result<u64, Error> {
        let before = self.store.clone();
        let dictionary = before.dictionary();
        let (store, emptied) = before.verified(|| {
            // No stored quad has the id past the dictionary's last.
            let quads = numbered(quads, |term| Ok(dictionary.id(term.into()).unwrap_or(dictionary.end())))?;
            let graphs: HashSet<_> = quads.iter().map(|quad| quad[3]).filter(|graph| graph.is_bound()).collect();
            let store = before.without(quads, &Control::default())?;
            let has = |store: &Store, graph: TermId| store.graphs().binary_search(&graph).is_ok();
            let emptied = graphs.into_iter().filter(|&graph| has(&before, graph) && !has(&store, graph));
            let emptied: Vec<_> = emptied.map(|graph| dictionary.term(graph)).collect();
            Ok((store, emptied))
        })?;
        emptied.into_iter().for_each(|name| _ = Arc::make_mut(&mut self.empty_graphs).insert(name));
        self.store = store.into();
        Ok(before.len() - self.len())
    }

    /// Every quad, in no promised order. See [`Self::quads_matching`].
    pub fn quads(&self) -> impl Iterator<Item = Result<Quad, Error>> + Send {
        self.quads_matching(None, None, None, InGraph::Any)
    }

    /// The quads that have the given terms, in no promised order. `None` matches any term.
    ///
    /// Each is read from the matrices when it is asked for, so the cost follows the matches that are taken. The only
    /// error is a damaged snapshot, and it ends the iterator.
    pub fn quads_matching<'a>(
        &'a self,
        subject: Option<&Term>,
        predicate: Option<&Term>,
        object: Option<&Term>,
        graph: InGraph<'_>,
    ) -> impl Iterator<Item = Result<Quad, Error>> + Send + use<'a> {
        let dictionary = self.store.dictionary();
        let damage = dictionary.watch_damage();
        let id = |term: Option<&Term>| term.map_or(Some(None), |term| dictionary.id(term.into()).map(Some));
        let graph = match graph {
            InGraph::Any => Some(None),
            InGraph::Default => Some(Some(TermId::UNBOUND)),
            InGraph::Named(name) => id(Some(name)),
        };
        // A term that the dictionary lacks matches nothing.
        let pattern = graph.and_then(|graph| Some([id(subject)?, id(predicate)?, id(object)?, graph]));
        let mut matches = Some(pattern.into_iter().flat_map(|pattern| matching(&self.store, pattern)));
        iter::from_fn(move || {
            let quad = matches.as_mut()?.next().map(|[subject, predicate, object, graph]| {
                let [subject, predicate, object] = [subject, predicate, object].map(|id| dictionary.term(id));
                Quad { subject, predicate, object, graph: graph.is_bound().then(|| dictionary.term(graph)) }
            });
            damage.check().inspect_err(|_| matches = None).map(|()| quad).transpose()
        })
    }
}

/// Each quad as `[subject, predicate, object, graph]`, unless RDF forbids one.
fn numbered(
    quads: impl IntoIterator<Item = impl Into<Quad>>,
    id: impl Fn(&Term) -> Result<TermId, Error>,
) -> Result<Vec<[TermId; 4]>, Error> {
    let ids = |quad: Quad| {
        quad.check()?;
        let graph = quad.graph.as_ref().map_or(Ok(TermId::UNBOUND), &id)?;
        Ok([id(&quad.subject)?, id(&quad.predicate)?, id(&quad.object)?, graph])
    };
    quads.into_iter().map(Into::into).map(ids).collect()
}

/// The ids of the quads that match `[subject, predicate, object, graph]`.
fn matching(store: &Store, pattern: [Option<TermId>; 4]) -> impl Iterator<Item = [TermId; 4]> {
    let [subject, predicate, object, graph] = pattern;
    // All named graphs share their matrices. So a graph alone is read by its subjects, unless its predicate has fewer
    // triples than that to scan.
    let scanned = predicate.map_or(u64::MAX, |id| store.predicate(id).map_or(0, Predicate::len));
    let named = graph.filter(|graph| graph.is_bound() && subject.or(object).is_none());
    let subjects = match named.map(|graph| store.graph_subjects().row(graph)) {
        Some(subjects) if (subjects.len() as u64) < scanned => Left(subjects.iter().copied().map(Some)),
        _ => Right(iter::once(subject)),
    };
    subjects.flat_map(move |subject| {
        let (end, row, column) = match (subject, object) {
            (None, Some(_)) => (End::Object, object, None),
            _ => (End::Subject, subject, object),
        };
        let predicates = match (predicate, row) {
            (Some(id), _) => Left(store.predicate(id).into_iter()),
            (None, Some(row)) => Right(Left(store.predicates_at(end, row))),
            (None, None) => Right(Right(store.predicates().iter().map(|predicate| &**predicate))),
        };
        predicates.flat_map(move |predicate| {
            let default_graph = predicate.default_graph().filter(|_| graph.is_none_or(|graph| !graph.is_bound()));
            let named_graphs = predicate.named_graphs().filter(|_| graph.is_none_or(TermId::is_bound));
            let entries = default_graph.into_iter().chain(named_graphs).flat_map(move |matrix| {
                let csr = matrix.by(end);
                let Some(row) = row else { return Left(csr.iter()) };
                let (first, columns) = (csr.entries(row).start, csr.row(row));
                let wanted = column.map_or(0..columns.len(), |column| {
                    columns.partition_point(|&id| id < column)..columns.partition_point(|&id| id <= column)
                });
                Right(wanted.map(move |at| [row, columns[at], csr.graph(first + at)]))
            });
            entries.filter(move |entry| graph.is_none_or(|graph| graph == entry[2])).map(move |[row, column, graph]| {
                let [subject, object] = if end == End::Subject { [row, column] } else { [column, row] };
                [subject, predicate.id(), object, graph]
            })
        })
    })
}
