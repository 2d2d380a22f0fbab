//! The triples of one predicate: a matrix of subjects by objects, and its transpose.

use std::sync::{Arc, OnceLock};

use super::lazy_csr::LazyCsr;
use super::{Csr, Graphs, QuadIds, TermId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum End {
    Subject,
    Object,
}

impl End {
    pub const BOTH: [Self; 2] = [Self::Subject, Self::Object];

    pub fn other(self) -> Self {
        match self {
            Self::Subject => Self::Object,
            Self::Object => Self::Subject,
        }
    }
}

/// A clone shares the arrays.
#[derive(Clone)]
pub struct Matrix {
    /// By subject, and by object.
    pub(super) orientations: [Arc<LazyCsr>; 2],
    /// Whether the entries are known, without reading them, to be in the default graph.
    pub(super) in_default_graph: bool,
}

impl Matrix {
    /// `by_object` is the transpose of `by_subject`.
    pub fn new(by_subject: Csr, by_object: Csr) -> Self {
        assert_eq!(by_subject.len(), by_object.len());
        let in_default_graph = matches!(by_subject.graphs(), Graphs::Sole(TermId::UNBOUND));
        Self { orientations: [by_subject, by_object].map(LazyCsr::ready), in_default_graph }
    }

    /// The orientation whose rows are the terms at this end. The first call may have to verify it in a snapshot, or
    /// to merge updates into it.
    #[inline]
    pub fn by(&self, end: End) -> &Csr {
        self.lazy(end).get()
    }

    #[inline]
    pub(super) fn lazy(&self, end: End) -> &Arc<LazyCsr> {
        &self.orientations[end as usize]
    }

    fn is_damaged(&self) -> bool {
        self.orientations.iter().any(|csr| csr.intact().is_none())
    }

    pub fn len(&self) -> usize {
        self.lazy(End::Subject).len()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The graph that holds every triple of the matrix, if one does.
    pub fn sole_graph(&self) -> Option<TermId> {
        if self.in_default_graph {
            return Some(TermId::UNBOUND);
        }
        if let Graphs::Sole(graph) = self.by(End::Subject).graphs() { Some(*graph) } else { None }
    }
}

pub struct Predicate {
    id: TermId,
    default_graph: Option<Matrix>,
    named_graphs: Option<Matrix>,
    union: OnceLock<Matrix>,
}

impl Predicate {
    pub fn new(id: TermId, default_graph: Option<Matrix>, named_graphs: Option<Matrix>) -> Self {
        Self { id, default_graph, named_graphs, union: OnceLock::new() }
    }

    pub fn id(&self) -> TermId {
        self.id
    }

    pub fn default_graph(&self) -> Option<&Matrix> {
        self.default_graph.as_ref()
    }

    /// One matrix for all named graphs: each entry carries its graph.
    pub fn named_graphs(&self) -> Option<&Matrix> {
        self.named_graphs.as_ref()
    }

    /// Each triple of any graph, once. Where that needs a matrix of its own, the first call builds it.
    pub fn union(&self) -> &Matrix {
        match (self.default_graph(), self.named_graphs()) {
            (Some(matrix), None) | (None, Some(matrix)) if matrix.sole_graph().is_some() => matrix,
            // A union of placeholders must not be kept, or later queries would read it without an error.
            _ if self.union.get().is_none()
                && let Some(damaged) = self.matrices().find(|matrix| matrix.is_damaged()) =>
            {
                damaged
            }
            _ => self.union.get_or_init(|| {
                let [by_subject, by_object] = End::BOTH.map(|end| {
                    let entries = self.matrices().flat_map(|matrix| matrix.by(end).iter());
                    let mut entries: Vec<_> = entries.map(|[row, column, _]| [row, column, TermId::UNBOUND]).collect();
                    // The stable sort merges the two runs in one pass.
                    entries.sort();
                    entries.dedup();
                    Csr::from_sorted(entries)
                });
                Matrix::new(by_subject, by_object)
            }),
        }
    }

    pub fn matrices(&self) -> impl Iterator<Item = &Matrix> {
        self.default_graph().into_iter().chain(self.named_graphs())
    }

    pub(super) fn quads_of(&self, matrix: &Matrix) -> impl Iterator<Item = QuadIds> {
        matrix.by(End::Subject).iter().map(|[subject, object, graph]| [subject, self.id, object, graph])
    }

    /// Triples, summed over all graphs.
    pub fn len(&self) -> u64 {
        self.matrices().map(|matrix| matrix.len() as u64).sum()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }
}
